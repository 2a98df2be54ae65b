from sinter_ppbf import Comparison

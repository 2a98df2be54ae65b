from sinter_ppbf import Matching

from sinter_ppbf import PPBF

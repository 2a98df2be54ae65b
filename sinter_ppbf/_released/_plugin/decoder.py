from sinter_ppbf import PPBFDecoder

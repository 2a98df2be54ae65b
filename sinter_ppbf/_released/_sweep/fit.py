from sinter_ppbf import ThresholdFit

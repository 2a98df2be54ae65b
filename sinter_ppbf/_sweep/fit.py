from sinter_ppbf._analysis.fit import ThresholdFit as ThresholdFit

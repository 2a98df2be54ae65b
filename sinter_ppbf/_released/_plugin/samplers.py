from sinter_ppbf import ClassicBitFlipping, FastSampler

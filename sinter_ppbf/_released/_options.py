from sinter_ppbf._core.options import Options

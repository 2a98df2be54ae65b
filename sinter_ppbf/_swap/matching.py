from sinter_ppbf._pymatching.matching import Matching as Matching

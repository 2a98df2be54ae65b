from sinter_ppbf._api.pickles import Errors

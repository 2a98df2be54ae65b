"""`ppbf-exact`: a lightest matching, on summed paths. All its work is done by `_matching`."""

from sinter_ppbf._algorithms.matching.decoder import MatchingDecoder
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.options import Options


def exact_decoder(model: ErrorModel, _: Options) -> MatchingDecoder:
    return MatchingDecoder(model, sums=True)

"""`ppbf-exact`: a lightest matching, on summed paths. All its work is done by `_matching`."""

from sinter_ppbf._matching.decoder import MatchingDecoder
from sinter_ppbf._model.error_model import ErrorModel
from sinter_ppbf._options import Options


def exact_decoder(model: ErrorModel, _: Options) -> MatchingDecoder:
    return MatchingDecoder(model, sums=True)

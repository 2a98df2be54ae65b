"""A decoder for one model, as sinter calls it."""

import contextlib

import numpy as np
import sinter
import stim

from sinter_ppbf._core.options import Options
from sinter_ppbf._core.read.model import as_stim, errors_of_model
from sinter_ppbf._core.read.shots import packed_shots
from sinter_ppbf._core.runtime.engine import ImpossibleShotError
from sinter_ppbf._decoders import decoder_for


class CompiledPPBF(sinter.CompiledDecoder):
    """Sinter times each batch, and not this set-up. So it decodes the likeliest shot here, since a
    decoder's first batch loads every kernel that a later one could need.
    """

    def __init__(self, dem: stim.DetectorErrorModel, options: Options) -> None:
        self._model, self._min_gap = errors_of_model(as_stim(dem)), options.min_gap
        self._decoder = decoder_for(self._model, options)
        likeliest = self._model.checks.T @ (self._model.weights < 0).view(np.uint8) & 1
        with contextlib.suppress(ImpossibleShotError):
            self._decode(np.packbits(likeliest[None], 1, "little"))

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        size = self._decoder.num_detectors
        try:
            return self._decode(
                packed_shots(bit_packed_detection_event_data, size, bit_packed=True)
            )
        except ImpossibleShotError as error:
            error.blame(self._model)
            raise

    def _decode(self, shots: np.ndarray) -> np.ndarray:
        decoder, min_gap = self._decoder, self._min_gap
        if min_gap is None:
            return decoder.predict_batch(shots)
        answers = decoder.answer_batch(shots, gap_limit=min_gap)
        assert answers.gaps is not None
        is_discarded = (answers.gaps < min_gap).any(axis=1).view(np.uint8)
        return np.column_stack([answers.predicted(decoder.num_observables, True), is_discarded])

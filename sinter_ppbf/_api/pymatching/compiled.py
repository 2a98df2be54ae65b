"""A PyMatching graph made ready to decode, on shots as PyMatching takes them."""

from typing import Any

import numpy as np
import pymatching
import stim

from sinter_ppbf._algorithms.matching.decoder import MatchingDecoder
from sinter_ppbf._api.pymatching.graph import correlated_errors, detector_numbers, errors_of_edges
from sinter_ppbf._core.model.causes import has_links
from sinter_ppbf._core.model.graph import BOUNDARY
from sinter_ppbf._core.runtime.engine import ImpossibleShotError
from sinter_ppbf._core.runtime.protocol import Decoder

_ROW_WIDTH = 32  # Wider rows decode a little faster, but programs often build many graphs.


class CompiledMatching:
    """It uses the correlations in `model`, if there is one.

    Attributes:
        nodes: The node of each of the decoder's detectors, and then `BOUNDARY`.
    """

    def __init__(
        self, matching: pymatching.Matching, model: stim.DetectorErrorModel | None
    ) -> None:
        numbers = detector_numbers(matching)
        self.num_fault_ids = matching.num_fault_ids
        self.nodes = np.append(np.flatnonzero(numbers != BOUNDARY), BOUNDARY)
        self._least, self._most = len(self.nodes) - 1, len(numbers) - 1
        self._is_in_order = bool((numbers[: self._least] != BOUNDARY).all())
        self._usual_shape = (self._least,) if self._is_in_order else None
        if model is not None and has_links(errors := correlated_errors(model, matching, numbers)):
            from sinter_ppbf._decoders.correlated.decoder import decoder_of_split

            self.decoder: Decoder = decoder_of_split(errors)
        else:
            errors = errors_of_edges(matching.edges(), numbers, self.num_fault_ids)
            self.decoder = MatchingDecoder(errors, sums=False, width=_ROW_WIDTH)

    def shot(self, syndrome: Any) -> np.ndarray:
        """One syndrome, as a packed batch of one."""
        try:
            bits = np.asarray(syndrome, np.uint8)
        except ValueError as error:
            raise ValueError(
                f"A syndrome must be an array of 0s and 1s, not {syndrome!r}."
            ) from error
        if bits.shape == self._usual_shape:
            return np.packbits(bits, None, "little")[None]
        if bits.ndim == 2 and bits.size == self._least:
            bits = bits.T.ravel()
        if bits.ndim != 1 or not self._least <= len(bits) <= self._most:
            raise ValueError(
                f"A syndrome must have from {self._least} entries (the detectors) to {self._most} "
                f"(the nodes), but has shape {bits.shape}."
            )
        return self._packed(bits[None])

    def shots(self, shots: Any, bit_packed: bool) -> np.ndarray:
        try:
            array = np.asarray(shots, dtype=np.uint8)
        except (ValueError, OverflowError) as error:
            raise TypeError(f"shots must be an array of small integers: {error}") from error
        least, most = ((n + 7) // 8 if bit_packed else n for n in (self._least, self._most))
        if array.ndim != 2 or not least <= array.shape[1] <= most:
            raise ValueError(
                f"shots must have two dimensions, and from {least} columns (for the detectors) to "
                f"{most} (for the nodes), but has shape {array.shape}."
            )
        if not bit_packed:
            return self._packed(array)
        if (array[:, self._most // 8 :] >> self._most % 8).any():
            raise ValueError(
                f"A shot has a bit set past the graph's {self._most} nodes. Check that the shots "
                "come from this graph, and are packed little-endian."
            )
        if self._is_in_order:
            return np.ascontiguousarray(array[:, :least])
        return self._packed(np.unpackbits(array, axis=1, bitorder="little"))

    def _packed(self, bits: np.ndarray) -> np.ndarray:
        if self._is_in_order:
            bits = bits[:, : self._least]
        else:
            missing = max(self._most - bits.shape[1], 0)
            bits = np.pad(bits, ((0, 0), (0, missing)))[:, self.nodes[:-1]]
        return np.ascontiguousarray(np.packbits(bits, axis=1, bitorder="little"))

    def refusal(self, error: ImpossibleShotError) -> ValueError:
        """The error in the graph's terms, beginning with the words that programs look for."""
        shot, detector, why = error.args
        own = ImpossibleShotError(shot, self.nodes[detector], why)
        return ValueError(f"No perfect matching could be found. {own}")

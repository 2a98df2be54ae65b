"""A fixed table of recent syndromes and their predictions, for the smallest codes.

A syndrome's low bits choose its slot, and its high bits are its tag. An entry is
(tag + 1) << 8 | prediction, or zero. It is written in one store, so threads can share the table.
"""

from collections.abc import Callable

import numpy as np

from sinter_ppbf._core.model.graph import Graph
from sinter_ppbf._core.native.jit import Bound, kernel, step
from sinter_ppbf._core.runtime.batch import read_word
from sinter_ppbf._core.runtime.engine import numbered

SLOT_BITS = 21
MAX_DETECTORS = SLOT_BITS + 7
MAX_OBSERVABLES = 8


@step
def slot_and_tag(syndrome: int) -> tuple[int, int]:
    """The tag is mixed in, so that the commonest syndromes do not share slots."""
    tag = syndrome >> SLOT_BITS
    return ((syndrome ^ tag * 0x9E3779B1) & ((1 << SLOT_BITS) - 1)), (tag + 1) << 8


@kernel
def recall(
    table: np.ndarray, mask: int, shots: np.ndarray, out: np.ndarray, missed: np.ndarray
) -> int:
    """Fills in the predictions that the table knows. Lists the other shots, and counts them."""
    width, count = len(shots) // len(out), 0
    for shot in range(len(out)):
        slot, tag = slot_and_tag(read_word(shots, shot * width) & mask)
        prediction = out[shot] = table[slot] ^ tag
        if prediction > 255:
            missed[count] = shot
            count += 1
    return count


@kernel
def remember(
    table: np.ndarray,
    mask: int,
    shots: np.ndarray,
    out: np.ndarray,
    missed: np.ndarray,
    decoded: np.ndarray,
) -> None:
    """Enters the predictions for the missed shots in `out` and in the table."""
    width = len(shots) // len(out)
    for i in range(len(decoded)):
        slot, tag = slot_and_tag(read_word(shots, missed[i] * width) & mask)
        out[missed[i]], table[slot] = decoded[i], tag | decoded[i]


class Memo:
    def __init__(self, num_detectors: int) -> None:
        self._table = np.zeros(1 << min(num_detectors, SLOT_BITS), np.uint16)
        self._mask = (1 << num_detectors) - 1
        self._recall, self._remember = Bound(recall), Bound(remember)

    @staticmethod
    def suits(graph: Graph) -> bool:
        return 0 < graph.num_detectors <= MAX_DETECTORS and graph.num_observables <= MAX_OBSERVABLES

    def predict(
        self, defects: np.ndarray, decode: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """The same as `decode(defects)`, which is called on the unknown rows only."""
        flat = defects.ravel()
        out, missed = np.empty(len(defects), np.uint8), np.empty(len(defects), np.int64)
        if count := self._recall.call(self._table, self._mask, flat, out, missed):
            with numbered(missed):
                decoded = decode(defects.take(missed[:count], axis=0))
            self._remember.call(self._table, self._mask, flat, out, missed, decoded.ravel())
        return out[:, None]

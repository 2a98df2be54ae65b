"""Spares the engines the syndromes that a very small code has met before."""

from collections.abc import Callable

import numpy as np

from sinter_ppbf._graph import Graph
from sinter_ppbf._kernels import memo
from sinter_ppbf._kernels.jit import Bound


class Memo:
    def __init__(self, num_detectors: int) -> None:
        self._table = np.zeros(1 << min(num_detectors, memo.SLOT_BITS), np.uint16)
        self._mask = (1 << num_detectors) - 1
        self._recall, self._remember = Bound(memo.recall), Bound(memo.remember)

    @staticmethod
    def suits(graph: Graph) -> bool:
        is_small = 0 < graph.num_detectors <= memo.MAX_DETECTORS
        return is_small and graph.num_observables <= memo.MAX_OBSERVABLES

    def predict(
        self, defects: np.ndarray, decode: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """The same as `decode(defects)`, which is called on the unknown rows only."""
        flat = defects.ravel()
        out, missed = np.empty((len(defects), 1), np.uint8), np.empty(len(defects), np.int64)
        if count := self._recall.call(self._table, self._mask, flat, out, missed):
            try:
                decoded = decode(defects.take(missed[:count], axis=0))
            except ValueError:
                return decode(defects)  # Raises again, with the shot's true number.
            self._remember.call(self._table, self._mask, flat, out, missed, decoded)
        return out

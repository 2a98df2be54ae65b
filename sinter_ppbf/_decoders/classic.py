"""Traditional bit flipping: flip every qubit that touches two defects, all at once, and repeat."""

import numpy as np

from sinter_ppbf._core.model.graph import BOUNDARY, Graph
from sinter_ppbf._core.model.pieces import incidence_matrix

MAX_ROUNDS = 100


class ClassicDecoder:
    def __init__(self, graph: Graph) -> None:
        is_inner = graph.ends[:, 1] != BOUNDARY
        self._graph = graph
        self._ends = graph.ends[is_inner]
        # Products of uint8 wrap at 256, which keeps their parity.
        self._checks = incidence_matrix(self._ends, graph.num_detectors).astype(np.uint8)
        self._faults = graph.faults[np.flatnonzero(is_inner)].T.tocsr()

    def decode(self, shots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Packed predictions for packed shots, and whether each shot still has a syndrome."""
        certain = self._graph.certain
        if certain is not None:
            shots = shots ^ certain.detectors
        syndromes = np.unpackbits(shots.T, 0, count=self._graph.num_detectors, bitorder="little")
        flipped = np.zeros((self._graph.num_observables, len(shots)), np.uint8)
        moving = np.arange(len(shots))
        for _ in range(MAX_ROUNDS):
            current = syndromes[:, moving]
            flips = current[self._ends[:, 0]] & current[self._ends[:, 1]]
            syndromes[:, moving] = current ^ (self._checks @ flips & 1)
            flipped[:, moving] ^= self._faults @ flips & 1
            moving = moving[flips.any(axis=0)]
            if not len(moving):
                break
        predictions = np.packbits(flipped.T, axis=1, bitorder="little")
        if certain is not None:
            predictions ^= certain.observables
        return predictions, np.asarray(syndromes.any(axis=0))

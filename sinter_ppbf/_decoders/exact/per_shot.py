"""Decodes a whole model under each shot's own probabilities, on plain weights."""

import functools

import numpy as np
import scipy.sparse

from sinter_ppbf._blossom.gaps import has_two_sides, move_to_boundary
from sinter_ppbf._blossom.loops import Loops, loops_of, no_loops
from sinter_ppbf._decoders.exact.engine import MOST_KEPT_EDGES
from sinter_ppbf._decoders.exact.varying import Task, VaryingEngine
from sinter_ppbf._model.error_model import ErrorModel
from sinter_ppbf._model.graph import BOUNDARY, Certain, ends_of
from sinter_ppbf._model.pieces import Piece, incidence_matrix
from sinter_ppbf._read.overrides import Entries
from sinter_ppbf._runtime.batch import bits_of
from sinter_ppbf._runtime.changes import Changes, Reweigher
from sinter_ppbf._runtime.engine import NO_SCORES
from sinter_ppbf._runtime.protocol import Answers, Given


def whole_piece(errors: ErrorModel) -> Piece:
    """All the detectors, with every part as an edge."""
    size = errors.num_detectors
    ends = np.where(ends_of(errors) == BOUNDARY, size, ends_of(errors)).astype(np.int64)
    return Piece(np.arange(size), np.arange(len(ends)), ends, np.abs(errors.weights), None)


class PerShot:
    def __init__(self, errors: ErrorModel, certain: Certain | None) -> None:
        self.errors, self._certain = errors, certain
        self.piece = whole_piece(errors)
        self._engine = VaryingEngine(self.piece)
        self._predictor = self._engine.writer(errors.faults)
        self._reweigher = Reweigher(errors.uses, errors.probabilities, len(ends_of(errors)))
        self._checks = incidence_matrix(self.piece.ends, self.piece.size).T.tocsr()
        self._askers: dict[int, VaryingEngine | Loops | None] = {}

    def answer(self, shots: np.ndarray, part: Answers, given: Given) -> None:
        changes = self._reweigher.changes(*given)
        defects, out = shots.copy(), np.zeros_like(part.predictions)
        self._take_as_happened(changes, defects, part.predictions)
        self._decode(defects, changes, given, part._replace(predictions=out))
        part.predictions[:] ^= out

    def _take_as_happened(self, changes: Changes, defects: np.ndarray, out: np.ndarray) -> None:
        """Flips what the parts that are likelier than not flip."""
        if self._certain is not None:
            defects ^= self._certain.detectors
            out[:, : len(self._certain.observables)] ^= self._certain.observables
        elif changes.weights.min(initial=0) >= 0:
            return
        turned = np.flatnonzero((changes.weights < 0) != (self.errors.weights[changes.groups] < 0))
        shots = changes.shots()[turned]
        for flips, packed in ((self._checks, defects), (self.errors.faults, out)):
            found = flips[changes.groups[turned]].tocoo()
            bits = (1 << (found.col & 7)).astype(np.uint8)
            np.bitwise_xor.at(packed, (shots[found.row], found.col >> 3), bits)

    def _decode(
        self, defects: np.ndarray, changes: Changes, given: list[Entries], answers: Answers
    ) -> None:
        task, out = Task(changes, no_loops()), answers.predictions
        scores = NO_SCORES if answers.confidence is None else answers.confidence
        self._engine.decode(defects, self._predictor, out, scores, task)
        if answers.weights is not None:
            corrections = self._no_corrections(len(defects))
            self._engine.decode(defects, self._corrector, corrections, NO_SCORES, task)
            answers.weights[:] = self._weigh(corrections, changes)
        if answers.gaps is not None:
            for observable in range(self.errors.faults.shape[1]):
                answers.gaps[:, observable] = self.gaps(defects, changes, observable, out)

    @functools.cached_property
    def _corrector(self) -> object:
        return self._engine.writer(scipy.sparse.identity(len(self.piece.ends), np.uint8, "csr"))

    def _no_corrections(self, num_shots: int) -> np.ndarray:
        return np.zeros((num_shots, len(self.piece.ends) // 8 + 1), np.uint8)

    def _weigh(self, corrections: np.ndarray, changes: Changes) -> np.ndarray:
        weights = np.tile(self.errors.weights, (len(corrections), 1))
        weights[changes.shots(), changes.groups] = changes.weights
        flipped = np.unpackbits(corrections, axis=1, count=weights.shape[1], bitorder="little")
        return weights.sum(axis=1, where=(flipped != (weights < 0)) & np.isfinite(weights))

    def gaps(
        self, defects: np.ndarray, changes: Changes, observable: int, out: np.ndarray
    ) -> np.ndarray:
        """One observable's gaps. They are 0 where the lighter class is not the one in `out`."""
        asker, gaps = self._asker(observable), np.full(len(defects), np.inf)
        own = np.zeros_like(out)
        if isinstance(asker, Loops):
            self._engine.decode(defects, self._predictor, own, gaps, Task(changes, asker))
            gaps[bits_of(own ^ out, observable) == 1] = 0
        elif asker is not None:
            asker.decode(defects, self._predictor, own, gaps, Task(changes, no_loops()))
            gaps[:] = np.where(bits_of(out, observable), -gaps, gaps).clip(min=0)
        return gaps

    def _asker(self, observable: int) -> VaryingEngine | Loops | None:
        """What finds an observable's gaps. None if the detectors alone decide it."""
        if observable in self._askers:
            return self._askers[observable]
        piece, faults = self.piece, self.errors.faults[:, [observable]]
        move = move_to_boundary(piece.size, piece.ends, np.diff(faults.indptr) > 0)
        asker: VaryingEngine | Loops | None = None
        if move is None or not piece.size:
            asker = loops_of(piece.ends, faults)
        elif has_two_sides(piece, move):
            asker = VaryingEngine(piece, move)
        if len(self._askers) * (len(piece.ends) + (1 << 12)) * 8 < MOST_KEPT_EDGES:
            self._askers[observable] = asker
        return asker

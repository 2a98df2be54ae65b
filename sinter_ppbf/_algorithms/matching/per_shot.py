"""Decodes a whole model under each shot's own probabilities, on plain weights."""

import functools

import numpy as np
import scipy.sparse

from sinter_ppbf._algorithms.matching.engine import MatchingEngine, under
from sinter_ppbf._algorithms.matching.gaps import GapFinder
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.model.graph import BOUNDARY, ends_of, graph_of
from sinter_ppbf._core.model.pieces import Piece
from sinter_ppbf._core.runtime.batch import NO_SCORES, Writer, scores_of
from sinter_ppbf._core.runtime.changes import Changes, Reweigher, flip_rows
from sinter_ppbf._core.runtime.protocol import Answers, Given


def whole_piece(errors: ErrorModel) -> Piece:
    """All the detectors, with every part as an edge."""
    size = errors.num_detectors
    ends = np.where(ends_of(errors) == BOUNDARY, size, ends_of(errors)).astype(np.int64)
    return Piece(np.arange(size), np.arange(len(ends)), ends, np.abs(errors.weights), None)


class PerShot:
    def __init__(self, errors: ErrorModel) -> None:
        self.errors, self._certain = errors, graph_of(errors).certain
        self.piece = whole_piece(errors)
        self.engine = MatchingEngine(self.piece)
        self._predictor = self.engine.writer(errors.faults)
        self._reweigher = Reweigher(errors.uses, errors.probabilities, len(errors.weights))

    def answer(self, shots: np.ndarray, answers: Answers, given: Given) -> None:
        changes = self._reweigher.changes(*given)
        defects, out = shots.copy(), np.zeros_like(answers.predictions)
        self._take_as_happened(changes, defects, answers.predictions)
        self._decode(defects, changes, given, answers._replace(predictions=out))
        answers.predictions[:] ^= out
        if answers.weights is not None:
            weights, flipped = self._flipped(defects, changes, given)
            answers.weights[:] = weights.sum(axis=1, where=flipped & np.isfinite(weights))

    def parts(self, shots: np.ndarray, given: Given) -> np.ndarray:
        """(shots, parts) booleans: the corrections."""
        changes, defects = self._reweigher.changes(*given), shots.copy()
        out = np.zeros((len(shots), self.errors.num_observables // 8 + 1), np.uint8)
        self._take_as_happened(changes, defects, out)
        return self._flipped(defects, changes, given)[1]

    def _take_as_happened(self, changes: Changes, defects: np.ndarray, out: np.ndarray) -> None:
        """Flips what the parts that are likelier than not flip."""
        if self._certain is not None:
            defects ^= self._certain.detectors
            out[:, : len(self._certain.observables)] ^= self._certain.observables
        elif changes.weights.min(initial=0) >= 0:
            return
        turned = np.flatnonzero((changes.weights < 0) != (self.errors.weights[changes.groups] < 0))
        shots = changes.shots()[turned]
        for flips, packed in ((self.errors.checks, defects), (self.errors.faults, out)):
            flip_rows(packed, shots, flips[changes.groups[turned]])

    def _decode(self, defects: np.ndarray, changes: Changes, _: Given, answers: Answers) -> None:
        out, question = answers.predictions, under(self.engine.tables, changes)
        if answers.confidence is not None or answers.gaps is None:
            wanted = answers.confidence
            scores = NO_SCORES if wanted is None else scores_of(confidences=wanted)
            self.engine.decode(defects, self._predictor, out, scores, question)
        if answers.gaps is not None:
            out[:], gaps = 0, np.ascontiguousarray(answers.gaps.T)
            self._gap_finder.decode(defects, out, gaps, changes)
            answers.gaps[:] = gaps.T

    def _correct(self, defects: np.ndarray, changes: Changes, _: Given, out: np.ndarray) -> None:
        """Writes a bit for each part."""
        question = under(self.engine.tables, changes)
        self.engine.decode(defects, self._corrector, out, NO_SCORES, question)

    def _flipped(
        self, defects: np.ndarray, changes: Changes, given: Given
    ) -> tuple[np.ndarray, np.ndarray]:
        """By shot and part: its weight, and whether it is in the correction."""
        weights = np.tile(self.errors.weights, (len(defects), 1))
        weights[changes.shots(), changes.groups] = changes.weights
        out = np.zeros((len(defects), weights.shape[1] // 8 + 1), np.uint8)
        self._correct(defects, changes, given, out)
        return weights, np.unpackbits(out, 1, weights.shape[1], "little") != (weights < 0)

    @functools.cached_property
    def _corrector(self) -> Writer:
        return self.engine.writer(scipy.sparse.identity(len(self.piece.ends), np.uint8, "csr"))

    @functools.cached_property
    def _gap_finder(self) -> GapFinder:
        return GapFinder(self.engine, self.errors.faults)

"""A model made ready for exact matching, with its gaps, and with probabilities by shot."""

import functools
from typing import Any

import numpy as np

from sinter_ppbf._algorithms.blossom.sums import sum_unit
from sinter_ppbf._algorithms.matching.engine import MatchingEngine, row_width
from sinter_ppbf._algorithms.matching.gaps import GapFinder
from sinter_ppbf._algorithms.matching.per_shot import PerShot
from sinter_ppbf._core.model.arrays import sizes_of
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.model.graph import Graph, ends_of, graph_of, likeliest, unsplit_errors
from sinter_ppbf._core.model.pieces import POOL_BELOW, Piece, split
from sinter_ppbf._core.runtime.batch import bits_of, scores_of
from sinter_ppbf._core.runtime.graph_decoder import GraphDecoder
from sinter_ppbf._core.runtime.protocol import Answers, Given


def lightest_unseen(errors: ErrorModel) -> np.ndarray:
    """By observable, the weight of the lightest part that flips it and no detector."""
    ceilings = np.full(errors.num_observables, np.inf)
    unseen = np.flatnonzero(sizes_of(errors.checks) == 0)
    flips = errors.faults[unseen].tocoo()
    np.minimum.at(ceilings, flips.col, np.abs(errors.weights[unseen][flips.row]))
    return ceilings


def contested_observables(errors: ErrorModel) -> np.ndarray:
    """Those on which two parallel parts differ, as at distance 2. The graph keeps only one."""
    kept, edges = likeliest(ends_of(errors), errors.weights)
    differ = errors.faults[np.flatnonzero(edges >= 0)] != errors.faults[kept[edges[edges >= 0]]]
    return np.unique(differ.indices)


class MatchingDecoder(GraphDecoder):
    """Args:
    sums: Whether to sum paths.
    width: The most checks in a row. By default, as many as the model can afford.
    """

    def __init__(self, model: ErrorModel, *, sums: bool = True, width: int = 0) -> None:
        graph = graph_of(model)
        self.errors, self.unsplit = model, unsplit_errors(model)
        self._sums = sums * sum_unit(model)
        self._row_width = width or row_width(max(graph.num_detectors, 1))
        super().__init__(graph, self._new_engine, self._split(graph))

    def _split(self, graph: Graph) -> list[Piece]:
        return split(graph, pool_below=POOL_BELOW, lattices=False)

    def _new_engine(self, piece: Piece) -> Any:
        return MatchingEngine(piece, self._row_width, sums=self._sums)

    def answer(self, shots: np.ndarray, answers: Answers, given: Given | None) -> None:
        if given is not None:
            return self.per_shot.answer(shots, answers, given)
        if answers.confidence is not None or answers.gaps is None:
            super().answer(shots, answers._replace(weights=None), None)
        if answers.weights is not None:
            answers.weights[:] = self.predict_with_weights(shots)[1]
        if answers.gaps is not None:
            answers.predictions[:, : self._width], answers.gaps[:] = self.predict_with_gaps(
                shots, answers.gaps.max(initial=0)
            )

    @functools.cached_property
    def per_shot(self) -> PerShot:
        return PerShot(self.errors)

    def predict_with_weights(self, shots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._sums:  # Summed paths may share an edge, which would count twice.
            return self.predict(shots), self.weights(shots)
        defects, out = self.defects(shots), np.zeros((len(shots), self._width or 1), np.uint8)
        weights = np.full(len(shots), self.graph.certain.weight if self.graph.certain else 0.0)
        for engine, writer in self._weighers:
            engine.decode(defects, writer, out, scores_of(weights=weights))
        return self._finished(out), weights

    @functools.cached_property
    def _weighers(self) -> list[tuple[Any, Any]]:
        return [self._writing(index, self.graph.faults) for index in range(len(self.pieces))]

    def predict_with_gaps(
        self, shots: np.ndarray, limit: float = np.inf
    ) -> tuple[np.ndarray, np.ndarray]:
        """Packed observables, and (shots, observables) gaps, which stop at `limit`."""
        ceilings, contested = self._left_out
        gaps = np.minimum(ceilings, limit)[:, None].repeat(len(shots), axis=1)
        defects, out = self.defects(shots), np.zeros((len(shots), self._width or 1), np.uint8)
        for finder in self._gap_finders:
            finder.decode(defects, out, gaps)
        if contested is not None:
            finder, observables = contested
            finder.decode(defects, lightest := np.zeros_like(out), gaps)
            for observable in observables:
                gaps[observable][bits_of(lightest ^ out, observable) == 1] = 0
        return self._finished(out), np.ascontiguousarray(gaps.T)

    @functools.cached_property
    def _gap_finders(self) -> list[GapFinder]:
        engines: list[Any] = [engine for engine, _ in self._predictors]
        return [GapFinder(engine, self.graph.faults[engine.piece.edges]) for engine in engines]

    @functools.cached_property
    def _left_out(self) -> tuple[np.ndarray, tuple[GapFinder, np.ndarray] | None]:
        """The graph leaves out parts that bear on gaps.

        Returns each observable's lightest undetectable part, and the observables on which two
        parallel parts differ, if any do, with what finds their gaps among all the parts.
        """
        errors, ceilings = self.errors, lightest_unseen(self.errors)
        if not len(contested := contested_observables(errors)):
            return ceilings, None
        return ceilings, (GapFinder(self.per_shot.engine, errors.faults, contested), contested)

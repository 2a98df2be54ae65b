"""A model made ready for exact matching, with its gaps, and with probabilities by shot."""

import functools
from typing import Any

import numpy as np

from sinter_ppbf._decoders.exact.engine import ExactEngine, row_width
from sinter_ppbf._decoders.exact.per_shot import PerShot
from sinter_ppbf._model.error_model import ErrorModel
from sinter_ppbf._model.graph import BOUNDARY, Graph, ends_of, graph_of, likeliest, unsplit_errors
from sinter_ppbf._model.pieces import POOL_BELOW, Piece, split
from sinter_ppbf._options import Options
from sinter_ppbf._runtime.changes import no_changes
from sinter_ppbf._runtime.graph_decoder import GraphDecoder
from sinter_ppbf._runtime.protocol import Answers, Given


def exact_decoder(model: ErrorModel, _: Options) -> "ExactDecoder":
    return ExactDecoder(model)


class ExactDecoder(GraphDecoder):
    """Args:
    sums: Whether to sum paths.
    width: The most checks in a row. By default, as many as the model can afford.
    """

    def __init__(self, model: ErrorModel, *, sums: bool = True, width: int = 0) -> None:
        graph = graph_of(model)
        self.errors, self._sums, self.unsplit = model, sums, unsplit_errors(model)
        self._row_width = width or row_width(max(graph.num_detectors, 1))
        super().__init__(graph, self._new_engine, self._split(graph))

    def _split(self, graph: Graph) -> list[Piece]:
        return split(graph, pool_below=POOL_BELOW, lattices=False)

    def _new_engine(self, piece: Piece) -> Any:
        return ExactEngine(piece, self._row_width, sums=self._sums)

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
        return PerShot(self.errors, self.graph.certain)

    def predict_with_weights(self, shots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._sums:
            return self.predict(shots), self.weights(shots)
        defects, out = self.defects(shots), np.zeros((len(shots), self._width or 1), np.uint8)
        weights = np.full(len(shots), self.graph.certain.weight if self.graph.certain else 0.0)
        for engine, writer in self._weighers:
            engine.decode(defects, writer, out, weights, engine.weight_question)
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
        for engine, writer in self._predictors:
            engine.decode_with_gaps(defects, writer, out, self.graph.faults, gaps)  # type: ignore[attr-defined]
        for observable in contested:
            whole = self.per_shot.gaps(defects, no_changes(len(shots)), observable, out)
            np.minimum(gaps[observable], whole, out=gaps[observable])
        return self._finished(out), np.ascontiguousarray(gaps.T)

    @functools.cached_property
    def _left_out(self) -> tuple[np.ndarray, np.ndarray]:
        """The graph leaves out parts that bear on gaps.

        Returns each observable's lightest undetectable part, and the observables on which two
        parallel parts differ.
        """
        errors, ceilings = self.errors, np.full(self.graph.num_observables, np.inf)
        unseen = np.flatnonzero(ends_of(errors)[:, 0] == BOUNDARY)
        flips = errors.faults[unseen].tocoo()
        np.minimum.at(ceilings, flips.col, np.abs(errors.weights[unseen][flips.row]))
        edges = likeliest(ends_of(errors), errors.weights)[1]
        differ = errors.faults[np.flatnonzero(edges >= 0)] != self.graph.faults[edges[edges >= 0]]
        return ceilings, np.unique(differ.indices)

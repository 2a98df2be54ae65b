"""A decoder for a graph: runs each piece's engine on packed shots, and joins the results."""

import functools
from collections.abc import Callable

import numpy as np
import scipy.sparse

from sinter_ppbf._core.model.graph import BOUNDARY, Graph
from sinter_ppbf._core.model.pieces import NO_EXIT, POOL_BELOW, Piece, split
from sinter_ppbf._core.runtime.batch import NO_SCORES, Scores, Writer, scores_of
from sinter_ppbf._core.runtime.engine import Engine, Matches, numbered, require_idle
from sinter_ppbf._core.runtime.memo import Memo
from sinter_ppbf._core.runtime.protocol import Answers, Decoder, Given

CORRECTION_BITS = 1 << 22  # How many are held at once while weighing a batch.


class GraphDecoder(Decoder):
    """Args:
    engine_for: Makes a piece's engine, when it is first needed.
    pieces: By default the graph's, with lattices recognised, and labelled along their rows.
    """

    def __init__(
        self, graph: Graph, engine_for: Callable[[Piece], Engine], pieces: list[Piece] | None = None
    ) -> None:
        super().__init__(graph.num_detectors, graph.num_observables)
        self.graph = graph
        self._engine_for = engine_for
        self.pieces = split(graph, pool_below=POOL_BELOW) if pieces is None else pieces
        is_idle = np.bincount(graph.ends.ravel() + 1, minlength=graph.num_detectors + 1)[1:] == 0
        self._idle = np.packbits(is_idle, bitorder="little") if is_idle.any() else None
        self._width = (graph.num_observables + 7) // 8
        self._memo = Memo(graph.num_detectors) if Memo.suits(graph) else None
        self._engines: dict[int, Engine] = {}
        self._predictors = [
            self._writing(index, graph.faults)
            for index, piece in enumerate(self.pieces)
            if self._bears_on_predictions(piece)
        ]

    def __str__(self) -> str:
        return f"{self.num_detectors} detectors, {len(self.graph.ends)} edges"

    def engine(self, index: int) -> Engine:
        if index not in self._engines:
            self._engines[index] = self._engine_for(self.pieces[index])
        return self._engines[index]

    def _writing(self, index: int, faults: scipy.sparse.csr_matrix) -> tuple[Engine, Writer]:
        """A piece's engine, and its writer for these rows of output bits."""
        engine = self.engine(index)
        return engine, engine.writer(faults[engine.piece.edges])

    def _bears_on_predictions(self, piece: Piece) -> bool:
        """A piece that flips no observable, and can explain any syndrome, need not be decoded."""
        starts = self.graph.faults.indptr
        flips = starts[piece.edges + 1] > starts[piece.edges]
        return bool(flips.any() or (piece.exits.distance == NO_EXIT).any())

    @functools.cached_property
    def _correctors(self) -> list[tuple[Engine, Writer]]:
        """Every piece's engine, set to write one bit per edge of the graph."""
        identity = scipy.sparse.identity(len(self.graph.ends), np.uint8, format="csr")
        return [self._writing(index, identity) for index in range(len(self.pieces))]

    def predict(self, shots: np.ndarray, scores: Scores = NO_SCORES) -> np.ndarray:
        """Packed observables. Any scores are filled in too."""
        if not len(shots):
            return np.zeros((0, self._width), np.uint8)
        defects = self.defects(shots)
        if self._memo is not None and scores is NO_SCORES:
            out = self._memo.predict(defects, self._decode)
        else:
            out = self._decode(defects, scores)
        return self._finished(out)

    def answer(self, shots: np.ndarray, answers: Answers, given: Given | None) -> None:
        wanted = answers.confidence
        scores = NO_SCORES if wanted is None else scores_of(confidences=wanted)
        answers.predictions[:, : self._width] = self.predict(shots, scores)
        if answers.weights is not None:
            answers.weights[:] = self.weights(shots)

    def _finished(self, out: np.ndarray) -> np.ndarray:
        if self.graph.certain is not None:
            out[:, : self._width] ^= self.graph.certain.observables
        return out if self._width else out[:, :0]

    def _decode(self, defects: np.ndarray, scores: Scores = NO_SCORES) -> np.ndarray:
        out = np.zeros((len(defects), self._width or 1), np.uint8)
        for engine, writer in self._predictors:
            engine.decode(defects, writer, out, scores)
        return out

    def corrections(self, shots: np.ndarray) -> np.ndarray:
        """(shots, edges) bits: the edges flipped, apart from those taken as having happened."""
        out = np.zeros((len(shots), len(self.graph.ends) // 8 + 1), np.uint8)
        defects = self.defects(shots)
        for engine, writer in self._correctors:
            engine.decode(defects, writer, out, NO_SCORES)
        return np.unpackbits(out, axis=1, count=len(self.graph.ends), bitorder="little")

    def weights(self, shots: np.ndarray) -> np.ndarray:
        """The weight of each shot's correction."""
        certain = self.graph.certain
        weights = np.full(len(shots), 0.0 if certain is None else certain.weight)
        chunk = CORRECTION_BITS // (len(self.graph.ends) + 1) + 1
        for start in range(0, len(shots), chunk):
            with numbered(range(start, len(shots))):
                rows, edges = np.nonzero(self.corrections(shots[start : start + chunk]))
            np.add.at(weights, start + rows, self.graph.weights[edges])
        return weights

    def edges(self, shot: np.ndarray) -> np.ndarray:
        ends = self.graph.ends[np.flatnonzero(self.corrections(shot))]
        if self.graph.certain is not None:
            ends = np.concatenate([ends, self.graph.certain.ends])
            ends, times = np.unique(ends, axis=0, return_counts=True)
            ends = ends[times % 2 == 1]
        return ends.astype(np.int64)

    def matches(self, shot: np.ndarray) -> list[Matches]:
        """One shot's matches in each of `pieces`."""
        out = np.zeros((1, len(self.graph.ends) // 8 + 1), np.uint8)
        defects = self.defects(shot)
        return [engine.match(defects, writer, out) for engine, writer in self._correctors]

    def matched_detectors(self, shot: np.ndarray) -> np.ndarray:
        if self.graph.certain is not None and len(self.graph.certain.ends):
            raise ValueError(
                "Edges of negative weight (p > 0.5) are taken as having happened, so the solution "
                "is no matching of the detectors that fired. Use decode_to_edges_array."
            )
        pairs = [
            np.append(piece.detectors, BOUNDARY)[matches.pairs]
            for piece, matches in zip(self.pieces, self.matches(shot), strict=True)
        ]
        return np.concatenate([np.empty((0, 2), np.int64), *pairs])

    def defects(self, shots: np.ndarray) -> np.ndarray:
        """The detection events that are left to explain."""
        if self.graph.certain is not None:
            shots = shots ^ self.graph.certain.detectors
        if self._idle is not None:
            require_idle(shots, self._idle)
        return shots

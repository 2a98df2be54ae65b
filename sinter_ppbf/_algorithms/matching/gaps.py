"""Finds each observable's gap in a piece, by matching only the components that it lies on."""

import functools

import numpy as np

from sinter_ppbf._algorithms.matching.engine import MatchingEngine, under
from sinter_ppbf._algorithms.matching.kernel import Question
from sinter_ppbf._core.model.arrays import Sets, distinct_sets, sets_of, sizes_of
from sinter_ppbf._core.model.pieces import Piece, components_of, groups_of, part_of
from sinter_ppbf._core.runtime.batch import NO_SCORES, Writer, bits_of, scores_of
from sinter_ppbf._core.runtime.changes import NO_CHANGES, Changes, Partition

_PLAIN_WIDTH = 64
_BUNDLE = 32  # Smaller components share an engine, up to about so many edges.
_MOST_KEPT_EDGES = 1 << 22  # Tables are kept for so many edges, summed over observables.


class GapFinder:
    """Args:
    faults: A row for each of the piece's edges.
    observables: Those whose gaps are wanted. By default all.
    """

    def __init__(
        self, engine: MatchingEngine, faults: Sets, observables: np.ndarray | None = None
    ) -> None:
        self._engine, self._faults = engine, faults
        if observables is not None:
            faults = faults.copy()
            faults.data *= np.isin(faults.indices, observables)
            faults.eliminate_zeros()
        bundles = _bundles(engine.piece, faults)
        self._partition = Partition(bundles, faults.shape[0])
        self._is_whole = observables is None and [*map(len, bundles)] == [faults.shape[0]]
        self._bundles = [_Bundle(engine, edges, faults[edges]) for edges in bundles]

    def decode(
        self, shots: np.ndarray, out: np.ndarray, gaps: np.ndarray, changes: Changes = NO_CHANGES
    ) -> None:
        """Adds the piece's predictions to `out`. Lowers `gaps`, which has a row by observable."""
        lightest, is_prediction = np.zeros_like(out), self._is_whole
        for bundle, own in zip(self._bundles, self._partition.split(changes), strict=True):
            for observable in bundle.observables:
                engine, writer, question = bundle.asker(observable)
                flips = np.zeros((len(shots), 1), np.uint8)
                engine.decode(
                    shots, writer, flips, scores_of(gaps=gaps[observable]), under(question, own)
                )
                lightest[:, observable >> 3] ^= flips[:, 0] << (observable & 7)
                is_prediction &= engine is self._engine
        predicted = lightest
        if not is_prediction:
            predicted, question = np.zeros_like(out), under(self._engine.tables, changes)
            self._engine.decode(shots, self._predictor, predicted, NO_SCORES, question)
            differences = predicted ^ lightest
            for observable in {k for bundle in self._bundles for k in bundle.observables}:
                gaps[observable][bits_of(differences, observable) == 1] = 0
        out ^= predicted

    @functools.cached_property
    def _predictor(self) -> Writer:
        return self._engine.writer(self._faults)


class _Bundle:
    def __init__(self, whole: MatchingEngine, edges: np.ndarray, faults: Sets) -> None:
        self._engine, self._faults = whole, faults
        if len(edges) < len(whole.piece.ends):
            self._engine = MatchingEngine(part_of(whole.piece, edges), whole.width, sums=whole.sums)
        self.observables = np.unique(faults.indices).tolist()
        self._askers: dict[int, tuple[MatchingEngine, Writer, Question]] = {}

    def asker(self, observable: int) -> tuple[MatchingEngine, Writer, Question]:
        if observable in self._askers:
            return self._askers[observable]
        engine, faults = self._engine, self._faults[:, [observable]]
        question = engine.gap_question(faults)
        if engine.sums and not question.logicals.has_sides[0]:
            engine = self._unsummed
        found = engine, engine.writer(faults), question
        if len(self._askers) * faults.shape[0] < _MOST_KEPT_EDGES:
            self._askers[observable] = found
        return found

    @functools.cached_property
    def _unsummed(self) -> MatchingEngine:
        """Loops are measured on plain weights. Duals from path sums would leave them too long."""
        return MatchingEngine(self._engine.piece, _PLAIN_WIDTH)


def _bundles(piece: Piece, faults: Sets) -> list[np.ndarray]:
    """The edges of the components that flip anything. Those that flip the same stay together."""
    components = components_of(piece)
    count = components.max(initial=-1) + 2  # The last is for the parts that no detector sees.
    owners = np.append(components, count - 1)[piece.ends[:, 0]]
    flipped = Sets(
        sets_of(owners, np.ones(len(owners)), count).T.astype(bool) @ faults.astype(bool)
    )
    flipped.sort_indices()
    kinds = distinct_sets(flipped)[1][owners]
    wanted = np.flatnonzero(sizes_of(flipped)[owners] > 0)
    sizes = np.bincount(kinds[wanted])
    numbers = ((np.cumsum(sizes) - sizes) // _BUNDLE)[kinds[wanted]]
    distinct, numbers = np.unique(numbers, return_inverse=True)
    return [wanted[own] for own in groups_of(numbers, len(distinct)) if len(own)]

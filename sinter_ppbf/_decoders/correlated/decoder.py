"""A model with links, made ready to decode."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from sinter_ppbf._algorithms.matching.decoder import (
    MatchingDecoder,
    contested_observables,
    lightest_unseen,
)
from sinter_ppbf._algorithms.matching.engine import NO_ROWS
from sinter_ppbf._algorithms.matching.per_shot import PerShot
from sinter_ppbf._core.model.causes import causes_of, has_links
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.model.graph import BOUNDARY, Graph, ends_of, likeliest
from sinter_ppbf._core.model.heralds import heralds_of
from sinter_ppbf._core.model.pieces import POOL_BELOW, Piece, general_piece, part_of, split
from sinter_ppbf._core.model.splitting import FORCED_SPLIT, is_split_by_force, resplit
from sinter_ppbf._core.options import Options
from sinter_ppbf._core.runtime.batch import NO_SCORES, scores_of
from sinter_ppbf._core.runtime.changes import NO_CHANGES, Changes, Partition, Reweigher
from sinter_ppbf._core.runtime.heralded import HeraldedDecoder
from sinter_ppbf._core.runtime.protocol import Answers, Decoder, Given
from sinter_ppbf._decoders.correlated.engine import CorrelatedEngine
from sinter_ppbf._decoders.correlated.family import families_of

_Job = tuple[Any, Any, Changes]  # An engine, its writer, and its changes.


def correlated_decoder(model: ErrorModel, _: Options) -> Decoder:
    whole, heralds = model, heralds_of(model)
    if heralds is None and len(contested_observables(model := resplit(whole))):
        heralds = heralds_of(whole, or_strays=True)  # Such a check can choose between those parts.
    if heralds is not None:
        model = resplit(heralds.model, heralds.possible)
    if is_split_by_force(model):
        warnings.warn(FORCED_SPLIT, stacklevel=4)
    if heralds is None:
        return decoder_of_split(model)
    per_shot = CorrelatedPerShot(model, is_strict=False) if has_links(model) else PerShot(model)
    return HeraldedDecoder(heralds, per_shot)


def decoder_of_split(model: ErrorModel) -> MatchingDecoder:
    return (CorrelatedDecoder if has_links(model) else MatchingDecoder)(model)


class CorrelatedDecoder(MatchingDecoder):
    """Each family is one of its `pieces`. What no link touches is decoded as by `ppbf-exact`."""

    def __init__(self, errors: ErrorModel) -> None:
        edge_of = likeliest(ends_of(errors), errors.weights)[1]
        self._causes = causes_of(errors, edge_of, impossible=False)
        super().__init__(errors)

    def _split(self, graph: Graph) -> list[Piece]:
        size = graph.num_detectors
        families, rest = families_of(graph.ends % (size + 1), size, self._causes)
        self._is_linked = np.bincount(rest, minlength=len(graph.ends)) == 0
        unlinked = split(graph, pool_below=POOL_BELOW, lattices=False, among=rest)
        return [general_piece(graph, edges) for edges in families] + unlinked

    def _new_engine(self, piece: Piece) -> Any:
        if not self._is_linked[piece.edges[0]]:
            return super()._new_engine(piece)
        faults, causes = self.graph.faults[piece.edges], self._causes.among(piece.edges)[0]
        return CorrelatedEngine(piece, faults, causes, self._row_width)

    def answer(self, shots: np.ndarray, answers: Answers, given: Given | None) -> None:
        if given is not None or (answers.gaps is None and answers.confidence is None):
            return super().answer(shots, answers, given)
        super().answer(shots, answers._replace(gaps=None, confidence=None), None)
        defects, gauged, jobs = self.defects(shots), np.zeros_like(answers.predictions), []
        for engine, writer in self._predictors:
            if isinstance(engine, CorrelatedEngine):
                jobs.append((engine, writer, NO_CHANGES))
            else:
                engine.decode(defects, writer, gauged, NO_SCORES)

        def plain_gaps(rows: np.ndarray) -> np.ndarray:
            return self._plain.predict_with_gaps(shots[rows], _limit_of(answers))[1]

        gaps = _gaps(jobs, defects, gauged, self.num_observables, plain_gaps)
        _report(answers, gaps, self._finished(gauged), self.errors)

    @functools.cached_property
    def _plain(self) -> MatchingDecoder:
        return MatchingDecoder(self.errors)

    @functools.cached_property
    def per_shot(self) -> PerShot:
        return CorrelatedPerShot(self.errors, is_strict=True)


class CorrelatedPerShot(PerShot):
    """Every part is an edge. If it is strict, a shot's own odds may leave it impossible."""

    def __init__(self, errors: ErrorModel, *, is_strict: bool) -> None:
        super().__init__(errors)
        piece, is_seen = self.piece, ends_of(errors)[:, 0] != BOUNDARY
        causes = causes_of(errors, np.where(is_seen, piece.edges, -1), impossible=True)
        self._causes = Reweigher(causes.uses, errors.probabilities, len(causes.odds))
        self._families, kept, is_unlinked = [], [], np.ones(piece.size, bool)
        for edges in families_of(piece.ends, piece.size, causes)[0]:
            family, (own, numbers) = part_of(piece, edges), causes.among(edges)
            engine = CorrelatedEngine(family, errors.faults[edges], own, NO_ROWS)
            self._families.append(
                (engine, engine.writer(errors.faults[edges], is_strict=is_strict))
            )
            kept.append(numbers)
            is_unlinked[family.detectors] = False
        self._partition = Partition(kept, len(causes.odds))
        self._unlinked = np.packbits(is_unlinked, bitorder="little")

    def _jobs(self, families: list[tuple[Any, Any]], given: Given) -> list[_Job]:
        changes = self._partition.split(self._causes.changes(*given))
        return [(*family, own) for family, own in zip(families, changes, strict=True)]

    def _decode(
        self, defects: np.ndarray, changes: Changes, given: Given, answers: Answers
    ) -> None:
        out = answers.predictions
        if (unlinked := defects & self._unlinked).any() or not self.engine.is_loaded:
            super()._decode(unlinked, changes, given, Answers(out))
        jobs, gauged = self._jobs(self._families, given), out.copy()
        _run(jobs, defects, out)
        if answers.gaps is not None or answers.confidence is not None:
            plain = np.full((len(out), self.errors.num_observables), _limit_of(answers))
            super()._decode(defects, changes, given, Answers(np.zeros_like(out), gaps=plain))
            _report(
                answers,
                _gaps(jobs, defects, gauged, plain.shape[1], plain.__getitem__),
                gauged,
                self.errors,
            )

    def _correct(
        self, defects: np.ndarray, changes: Changes, given: Given, out: np.ndarray
    ) -> None:
        super()._correct(defects & self._unlinked, changes, given, out)
        _run(self._jobs(self._correctors, given), defects, out)

    @functools.cached_property
    def _correctors(self) -> list[tuple[Any, Any]]:
        identity = scipy.sparse.identity(len(self.piece.ends), np.uint8, "csr")
        return [(e, e.writer(identity[e.piece.edges])) for e, _ in self._families]


def _limit_of(answers: Answers) -> float:
    is_limited = answers.gaps is not None and answers.confidence is None
    return answers.gaps.max(initial=0) if is_limited else np.inf  # type: ignore[union-attr]


def _run(jobs: list[_Job], defects: np.ndarray, out: np.ndarray) -> None:
    for engine, writer, changes in jobs:
        engine.decode(defects, writer, out, NO_SCORES, changes)


def _gaps(
    jobs: list[_Job],
    defects: np.ndarray,
    out: np.ndarray,
    width: int,
    plain_gaps: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """By shot and observable: the gaps of the classes that this adds to `out`.

    Where a plain matching has no rival near, its own gap stands. Only those shots need it.
    """
    gaps, is_plain = np.full((len(out), width), np.nan), np.zeros((len(out), width), bool)
    for family, _, changes in jobs:
        for engine, writer in family.gap_engines:
            found = np.full((len(out), len(engine.observables)), np.nan)
            engine.decode(defects, writer, out, scores_of(gaps=found.ravel()), changes)
            for (observable,), own in zip(engine.observables, found.T, strict=True):
                is_plain[:, observable] |= np.isnan(own)
                gaps[:, observable] = np.fmin(gaps[:, observable], own)
    is_plain |= np.isnan(gaps)
    rows = np.flatnonzero(is_plain.any(axis=1) | (np.arange(len(out)) == 0))  # One loads kernels.
    gaps[rows] = np.fmin(gaps[rows], np.where(is_plain[rows], plain_gaps(rows), np.nan))
    return gaps


def _report(answers: Answers, gaps: np.ndarray, gauged: np.ndarray, errors: ErrorModel) -> None:
    """A prediction that is not the class whose gap was found has no gap."""
    differences = answers.predictions[:, : gauged.shape[1]] ^ gauged
    gaps[np.unpackbits(differences, 1, errors.num_observables, "little") == 1] = 0
    gaps = np.minimum(gaps, lightest_unseen(errors))
    if answers.gaps is not None:
        np.minimum(answers.gaps, gaps, out=answers.gaps)
    if answers.confidence is not None:
        answers.confidence[:] = 1 - 1 / (1 + gaps.min(axis=1, initial=np.inf))

"""A model with links, made ready to decode."""

import functools
import warnings
from typing import Any

import numpy as np
import scipy.sparse

from sinter_ppbf._decoders.correlated.engine import CorrelatedEngine
from sinter_ppbf._decoders.correlated.family import families_of
from sinter_ppbf._matching.decoder import MatchingDecoder, contested_observables, lightest_unseen
from sinter_ppbf._matching.engine import NO_ROWS
from sinter_ppbf._matching.per_shot import PerShot
from sinter_ppbf._model.causes import causes_of, has_links
from sinter_ppbf._model.error_model import ErrorModel
from sinter_ppbf._model.graph import BOUNDARY, Graph, ends_of, likeliest
from sinter_ppbf._model.heralds import heralds_of
from sinter_ppbf._model.pieces import POOL_BELOW, Piece, general_piece, part_of, split
from sinter_ppbf._model.splitting import FORCED_SPLIT, is_split_by_force, resplit
from sinter_ppbf._options import Options
from sinter_ppbf._runtime.batch import bits_of
from sinter_ppbf._runtime.changes import NO_CHANGES, Changes, Partition, Reweigher
from sinter_ppbf._runtime.engine import NO_SCORES
from sinter_ppbf._runtime.heralded import HeraldedDecoder
from sinter_ppbf._runtime.protocol import Answers, Decoder, Given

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
        plain, gaps = self._plain.predict_with_gaps(shots, _limit_of(answers))
        jobs = [
            (*job, NO_CHANGES) for job in self._predictors if isinstance(job[0], CorrelatedEngine)
        ]
        margins = _run(jobs, self.defects(shots), np.zeros_like(answers.predictions), True)
        _revise(answers, gaps, plain ^ answers.predictions[:, : self._width], margins, self.errors)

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
        out, has_gaps = (
            answers.predictions,
            answers.gaps is not None or answers.confidence is not None,
        )
        if (unlinked := defects & self._unlinked).any() or not self.engine.is_loaded:
            super()._decode(unlinked, changes, given, Answers(out))
        margins = _run(self._jobs(self._families, given), defects, out, has_gaps)
        if has_gaps:
            gaps = np.full((len(out), self.errors.num_observables), _limit_of(answers))
            super()._decode(
                defects, changes, given, Answers(plain := np.zeros_like(out), gaps=gaps)
            )
            _revise(answers, gaps, plain ^ out, margins, self.errors)

    def _correct(
        self, defects: np.ndarray, changes: Changes, given: Given, out: np.ndarray
    ) -> None:
        super()._correct(defects & self._unlinked, changes, given, out)
        _run(self._jobs(self._correctors, given), defects, out, False)

    @functools.cached_property
    def _correctors(self) -> list[tuple[Any, Any]]:
        identity = scipy.sparse.identity(len(self.piece.ends), np.uint8, "csr")
        return [(e, e.writer(identity[e.piece.edges])) for e, _ in self._families]


def _limit_of(answers: Answers) -> float:
    is_limited = answers.gaps is not None and answers.confidence is None
    return answers.gaps.max(initial=0) if is_limited else np.inf  # type: ignore[union-attr]


def _run(
    jobs: list[_Job], defects: np.ndarray, out: np.ndarray, has_margins: bool
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each piece's observables, and its margin in each shot, or NaN. Or none, if not wanted."""
    found: list[tuple[np.ndarray, np.ndarray]] = []
    for engine, writer, changes in jobs:
        margins = np.full((len(out), len(engine.observables)), np.nan) if has_margins else NO_SCORES
        engine.decode(defects, writer, out, margins.ravel(), changes)
        found += zip(engine.observables, margins.T, strict=False)
    return found


def _revise(
    answers: Answers,
    plain: np.ndarray,
    overruled: np.ndarray,
    margins: list[tuple[np.ndarray, np.ndarray]],
    errors: ErrorModel,
) -> None:
    """A piece's margin, if it has one, is the gap of its most doubtful observable. The others lie
    as far above that as their plain gaps do. Without one a gap is plain, or 0 if overruled.
    """
    gaps = np.full_like(plain, np.nan)
    for observables, margin in margins:
        is_overruled = np.column_stack([bits_of(overruled, k) for k in observables]) == 1
        own = np.where(is_overruled, 0, plain[:, observables])
        with np.errstate(invalid="ignore"):
            above = np.nan_to_num(own - own.min(axis=1, keepdims=True), posinf=np.inf)
        own = np.where(np.isnan(margin)[:, None], own, margin[:, None] + above)
        gaps[:, observables] = np.fmin(gaps[:, observables], own)
    gaps = np.minimum(np.where(np.isnan(gaps), plain, gaps), lightest_unseen(errors))
    if answers.gaps is not None:
        np.minimum(answers.gaps, gaps, out=answers.gaps)
    if answers.confidence is not None:
        answers.confidence[:] = 1 - 1 / (1 + gaps.min(axis=1, initial=np.inf))

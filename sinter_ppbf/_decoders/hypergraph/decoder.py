"""Any model, made ready to decode."""

import dataclasses
import functools

import numpy as np
import scipy.optimize
import scipy.sparse

from sinter_ppbf._core.model.arrays import sizes_of
from sinter_ppbf._core.model.bases import in_bases
from sinter_ppbf._core.model.causes import Causes, causes_of
from sinter_ppbf._core.model.error_model import ErrorModel, combined_weights
from sinter_ppbf._core.model.heralds import heralds_of
from sinter_ppbf._core.options import Options
from sinter_ppbf._core.runtime.changes import NO_CHANGES, Changes, Reweigher, Signs
from sinter_ppbf._core.runtime.engine import require_idle
from sinter_ppbf._core.runtime.heralded import HeraldedDecoder
from sinter_ppbf._core.runtime.protocol import Answers, Decoder, Given
from sinter_ppbf._decoders.hypergraph import units
from sinter_ppbf._decoders.hypergraph.engine import Problem
from sinter_ppbf._decoders.hypergraph.sliding_windows import Layering, Windows
from sinter_ppbf._decoders.hypergraph.state import Aim


def hypergraph_decoder(model: ErrorModel, _: Options, is_fast: bool = False) -> Decoder:
    if (heralds := heralds_of(model)) is None:
        return HypergraphDecoder(model, is_fast)
    return HeraldedDecoder(heralds, HypergraphDecoder(heralds.model, is_fast), is_graph=False)


fast_decoder = functools.partial(hypergraph_decoder, is_fast=True)


class HypergraphDecoder(Decoder):
    def __init__(self, model: ErrorModel, is_fast: bool) -> None:
        super().__init__(model.num_detectors, model.num_observables)
        self._unit = units.unit_of(model)
        self._model = model = units.with_odds(model, self._unit)
        self.errors, bases = in_bases(model)
        checks, faults = self.errors.checks, self.errors.faults
        seen, self._unseen = (np.flatnonzero((sizes_of(checks) > 0) == x) for x in (True, False))
        own = bases[checks.indices[checks.indptr[seen]]]
        if not faults[seen[own == 0]].nnz:
            bases, own = 1 - bases, 1 - own
        if (own == 1).all():
            bases, own = np.zeros_like(bases), np.zeros_like(own)
        parts = seen[np.argsort(own, kind="stable")]
        numbers = np.full(checks.shape[0], -1)
        numbers[parts] = np.arange(len(seen))
        causes = causes_of(self.errors, numbers, impossible=True)
        weights = units.exact_weights(model, causes.uses, causes.weights)
        causes = dataclasses.replace(causes, weights=weights)
        self._problem = Problem(checks[parts], faults[parts], causes, bases)
        self._is_observed = np.array([True, faults[seen[own == 1]].nnz > 0])
        is_idle = np.bincount(checks.indices, minlength=len(bases)) == 0
        self._idle = np.packbits(is_idle, None, "little") if is_idle.any() else None
        sharpness = 1.0
        if len(causes.weights) == len(seen):
            sharpness = units.sharpness_of(causes.weights, (~is_idle).sum())
        self._aim = Aim(sharpness, model.is_matrix, model.is_bare, is_fast=is_fast)
        self._signs = Signs(self.errors)
        self._windows = None
        if len(seen):
            self._layering = Layering(self._problem, self._is_observed, self._aim)
            self._windows = Windows(self._layering, self._problem.faults)
        self._is_plain = self._idle is None and not (self.errors.probabilities > 0.5).any()
        self._width = (self.num_observables + 7) // 8

    def __str__(self) -> str:
        return f"{self.num_detectors} detectors, {len(self._problem.causes.weights)} causes"

    def predict(self, shots: np.ndarray) -> np.ndarray:
        if not (self._is_plain and self._windows and self._width and len(shots)):
            return super().predict(shots)
        out = np.zeros((len(shots), self._width), np.uint8)
        self._windows.decode(shots, out, NO_CHANGES)
        return out

    def answer(self, shots: np.ndarray, answers: Answers, given: Given | None) -> None:
        defects, changes, margins = shots.copy(), NO_CHANGES, np.full(len(shots), np.inf)
        self._signs.take_as_happened(given, defects, answers.predictions)
        if self._idle is not None:
            require_idle(defects, self._idle)
        odds = None if answers.gaps is None else np.zeros(answers.gaps.shape)
        if self._windows is not None:
            changes = self._reweigher.changes(*given) if given else NO_CHANGES
            margins = self._windows.decode(defects, answers.predictions, changes, odds)
        if answers.confidence is not None:
            answers.confidence[:] = 1 - 1 / (1 + margins)
        if odds is not None and answers.gaps is not None:
            odds += np.exp(-np.abs(self._unseen_weights(given))) @ self.errors.faults[self._unseen]
            with np.errstate(divide="ignore"):
                gaps = -self._unit * np.log(odds.clip(max=1)) + 0
            np.minimum(answers.gaps, gaps, out=answers.gaps)
        if answers.weights is not None:
            unseen = self._unseen_weights(given)
            happened = unseen.sum(axis=1, where=(unseen < 0) & np.isfinite(unseen))
            answers.weights[:] = self._unit * (happened + self._weigh(defects, changes))

    @functools.cached_property
    def _reweigher(self) -> Reweigher:
        causes = self._problem.causes
        return Reweigher(causes.uses, self.errors.probabilities, len(causes.weights))

    @functools.cached_property
    def _part_reweigher(self) -> Reweigher:
        return Reweigher(self.errors.uses, self.errors.probabilities, len(self.errors.weights))

    def _unseen_weights(self, given: Given | None) -> np.ndarray:
        """Of the parts that flip no detector: a row for each shot, or one for all."""
        weights = units.exact_weights(self._model, self.errors.uses, self.errors.weights)
        weights = weights[None, self._unseen]
        if given and len(self._unseen):
            own = self._part_reweigher.changes(*given).among(self._unseen)
            weights = weights.repeat(len(own.starts) - 1, axis=0)
            weights[own.shots(), own.groups] = own.weights
        return weights

    def _weigh(self, defects: np.ndarray, changes: Changes) -> np.ndarray:
        """The summed log odds of the lightest causes that make up each correction's parts."""
        causes, totals = self._problem.causes, np.zeros(len(defects))
        count = causes.parts.shape[1]
        out = np.zeros((len(defects), count // 8 + 1), np.uint8)
        for windows in self._correctors:
            windows.decode(defects, out, changes)
        p = self.errors.probabilities[causes.uses[:, 0]]
        signed = combined_weights(causes.uses[:, 1], p, len(causes.weights))
        usual = np.copysign(causes.weights, signed)
        for shot, row in enumerate(out):
            weights, changed = usual.copy(), changes.of(np.array([shot]))
            weights[changed.groups] = changed.weights
            parts = np.flatnonzero(np.unpackbits(row, None, count, "little"))
            happened = weights[(weights < 0) & np.isfinite(weights)].sum()
            totals[shot] = happened + _paired_weight(causes, parts, np.abs(weights))
        return totals

    @functools.cached_property
    def _correctors(self) -> list[Windows]:
        """A basis that flips no observable is decoded only for these."""
        problem, layerings = self._problem, [self._layering] if self._windows else []
        if not self._is_observed[1] and problem.part_bases.any():
            unobserved = dataclasses.replace(problem, faults=problem.faults[:, :0])
            layerings.append(Layering(unobserved, ~self._is_observed, self._aim))
        identity = scipy.sparse.identity(len(problem.part_bases), np.uint8, "csr")
        return [Windows(layering, identity) for layering in layerings]


def _paired_weight(causes: Causes, parts: np.ndarray, weights: np.ndarray) -> float:
    """Of some parts, each alone or linked to another. One that is never alone weighs its links."""
    own, numbers = causes.among(parts)
    alone, linked = np.split(weights[numbers], [len(parts)])
    for place in np.flatnonzero(alone == np.inf):
        alone[place] = weights[causes.by_part[parts[place]].indices].min()
    if not len(linked):
        return float(alone.sum())
    ones, others = own.parts[len(parts) :].indices.reshape(-1, 2).T
    savings = np.zeros((len(parts), len(parts)))
    savings[ones, others] = (alone[ones] + alone[others] - linked).clip(min=0)
    return float(alone.sum() - savings[scipy.optimize.linear_sum_assignment(savings, True)].sum())

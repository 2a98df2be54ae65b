"""Any model, made ready to decode."""

import dataclasses
import functools

import numpy as np
import scipy.sparse

from sinter_ppbf._decoders.hypergraph import constants, units
from sinter_ppbf._decoders.hypergraph.engine import Problem
from sinter_ppbf._decoders.hypergraph.state import Scale
from sinter_ppbf._decoders.hypergraph.windows import Windows
from sinter_ppbf._model.arrays import Sets, sizes_of
from sinter_ppbf._model.bases import in_bases
from sinter_ppbf._model.causes import causes_of
from sinter_ppbf._model.error_model import ErrorModel
from sinter_ppbf._model.heralds import heralds_of
from sinter_ppbf._options import Options
from sinter_ppbf._runtime.batch import Writer
from sinter_ppbf._runtime.changes import NO_CHANGES, Changes, Reweigher, Signs
from sinter_ppbf._runtime.engine import require_idle
from sinter_ppbf._runtime.heralded import HeraldedDecoder
from sinter_ppbf._runtime.protocol import Answers, Decoder, Given


def hypergraph_decoder(model: ErrorModel, _: Options) -> Decoder:
    if (heralds := heralds_of(model)) is None:
        return HypergraphDecoder(model)
    return HeraldedDecoder(heralds, HypergraphDecoder(heralds.model), is_graph=False)


class HypergraphDecoder(Decoder):
    def __init__(self, model: ErrorModel) -> None:
        super().__init__(model.num_detectors, model.num_observables)
        self._unit = units.unit_of(model)
        self.errors, bases = in_bases(self._unit.to_odds(model))
        checks, faults = self.errors.checks, self.errors.faults
        seen = np.flatnonzero(sizes_of(checks))
        own = bases[checks.indices[checks.indptr[seen]]]
        if not faults[seen[own == 0]].nnz:
            bases, own = 1 - bases, 1 - own
        if (own == 1).all():
            bases, own = np.zeros_like(bases), np.zeros_like(own)
        self._parts = seen[np.argsort(own, kind="stable")]
        numbers = np.full(checks.shape[0], -1)
        numbers[self._parts] = np.arange(len(seen))
        causes = causes_of(self.errors, numbers, impossible=True)
        self._faults = faults[self._parts]
        self._problem = Problem(checks[self._parts], self._faults, causes, bases)
        self._is_observed = np.array([True, faults[seen[own == 1]].nnz > 0])
        is_idle = np.bincount(checks.indices, minlength=len(bases)) == 0
        self._idle = np.packbits(is_idle, None, "little") if is_idle.any() else None
        self._signs, self._tuning = Signs(self.errors), constants.TUNING
        sharpness = 1.0
        if len(causes.odds) == len(seen):
            sharpness = units.sharpness_of(np.abs(self.errors.weights[seen]), (~is_idle).sum())
        self._scale = Scale(sharpness=sharpness, is_bare=model.is_bare, is_matrix=model.is_matrix)
        self._windows = self._windows_of(self._problem, self._is_observed) if len(seen) else None
        self._writers = self._windows.writers(self._faults) if self._windows else []
        self._is_plain = self._idle is None and not (self.errors.probabilities > 0.5).any()
        self._width = (self.num_observables + 7) // 8

    def _windows_of(self, problem: Problem, is_observed: np.ndarray) -> Windows:
        return Windows(problem, is_observed, self._scale, self._tuning)

    def __str__(self) -> str:
        return f"{self.num_detectors} detectors, {len(self._problem.causes.odds)} causes"

    def predict(self, shots: np.ndarray) -> np.ndarray:
        if not (self._is_plain and self._windows and self._width and len(shots)):
            return super().predict(shots)
        out = np.zeros((len(shots), self._width), np.uint8)
        self._windows.decode(shots, self._writers, out, NO_CHANGES)
        return out

    def answer(self, shots: np.ndarray, answers: Answers, given: Given | None) -> None:
        defects, changes, margins = shots.copy(), NO_CHANGES, np.full(len(shots), np.inf)
        self._signs.take_as_happened(given, defects, answers.predictions)
        if self._idle is not None:
            require_idle(defects, self._idle)
        odds = None if answers.gaps is None else np.zeros(answers.gaps.shape)
        if self._windows is not None:
            changes = self._reweigher.changes(*given) if given else NO_CHANGES
            out = answers.predictions
            margins = self._windows.decode(defects, self._writers, out, changes, odds)
        if answers.confidence is not None:
            answers.confidence[:] = 1 - 1 / (1 + margins)
        if odds is not None and answers.gaps is not None:
            np.minimum(answers.gaps, self._gaps(odds, margins, given), out=answers.gaps)
        if answers.weights is not None:
            answers.weights[:] = self._weigh(defects, changes, given)

    def _gaps(self, odds: np.ndarray, margins: np.ndarray, given: Given | None) -> np.ndarray:
        """Where no rival was sought, the gap is the quick stage's bound."""
        bound = np.maximum(margins, self._tuning.sure_margin) - self._tuning.close_margin
        is_flipped = np.bincount(self._faults.indices, minlength=self.num_observables) > 0
        odds = np.where(odds == 0, np.exp(-bound)[:, None] * is_flipped, odds)
        unseen = np.flatnonzero(sizes_of(self.errors.checks) == 0)
        if len(unseen):
            weights = np.tile(self.errors.weights[unseen], (len(odds), 1))
            if given:
                own = self._part_reweigher.changes(*given).among(unseen)
                weights[own.shots(), own.groups] = own.weights
            odds += np.exp(-np.abs(weights)) @ self.errors.faults[unseen]
        with np.errstate(divide="ignore"):
            return self._unit.from_odds(np.abs(np.log(odds.clip(max=1))))

    @functools.cached_property
    def _reweigher(self) -> Reweigher:
        causes = self._problem.causes
        return Reweigher(causes.uses, self.errors.probabilities, len(causes.odds))

    def _weigh(self, defects: np.ndarray, changes: Changes, given: Given | None) -> np.ndarray:
        """The summed log odds of the correction's parts."""
        errors, totals = self.errors, np.empty(len(defects))
        out = np.zeros((len(defects), len(errors.weights) // 8 + 1), np.uint8)
        for windows, writers in self._correctors:
            windows.decode(defects, writers, out, changes)
        own = self._part_reweigher.changes(*given) if given else NO_CHANGES
        for shot, row in enumerate(out):
            weights, changed = errors.weights.copy(), own.of(shot)
            weights[changed.groups] = changed.weights
            is_flipped = np.unpackbits(row, None, len(weights), "little") != (weights < 0)
            totals[shot] = self._unit.from_odds(weights[is_flipped & np.isfinite(weights)]).sum()
        return totals

    @functools.cached_property
    def _part_reweigher(self) -> Reweigher:
        return Reweigher(self.errors.uses, self.errors.probabilities, len(self.errors.weights))

    @functools.cached_property
    def _correctors(self) -> list[tuple[Windows, list[Writer]]]:
        """A basis that flips no observable is decoded only for these."""
        identity: Sets = scipy.sparse.identity(len(self.errors.weights), np.uint8, "csr")[
            self._parts
        ]
        all_windows = [self._windows] if self._windows else []
        if not self._is_observed[1] and self._problem.part_bases.any():
            unobserved = dataclasses.replace(self._problem, faults=self._faults[:, :0])
            all_windows.append(self._windows_of(unobserved, ~self._is_observed))
        return [(windows, windows.writers(identity)) for windows in all_windows]

"""Any model, made ready to decode."""

import dataclasses
import functools

import numpy as np
import scipy.sparse

from sinter_ppbf._decoders.hypergraph.engine import Problem
from sinter_ppbf._decoders.hypergraph.windows import Windows
from sinter_ppbf._model.arrays import Sets, sizes_of, sums_of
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
    def __init__(self, model: ErrorModel, *, has_quick_stage: bool = True) -> None:
        super().__init__(model.num_detectors, model.num_observables)
        self.errors, bases = in_bases(model)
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
        keys = np.random.default_rng(0).integers(1, 1 << 62, model.num_observables)
        self._faults = faults[self._parts]
        self._problem = Problem(checks[self._parts], causes, bases, sums_of(self._faults, keys))
        self._is_observed = np.array([True, faults[seen[own == 1]].nnz > 0])
        self._idle = np.packbits(
            np.bincount(checks.indices, minlength=len(bases)) == 0, None, "little"
        )
        self._signs = Signs(self.errors)
        self._windows = (
            Windows(self._problem, self._is_observed, has_quick_stage=has_quick_stage)
            if len(seen)
            else None
        )
        self._writers = self._windows.writers(self._faults) if self._windows else []

    def __str__(self) -> str:
        return f"{self.num_detectors} detectors, {len(self._problem.causes.odds)} causes"

    def answer(self, shots: np.ndarray, answers: Answers, given: Given | None) -> None:
        defects, changes = shots.copy(), NO_CHANGES
        self._signs.take_as_happened(given, defects, answers.predictions)
        require_idle(defects, self._idle)
        if self._windows is not None:
            changes = self._reweigher.changes(*given) if given else NO_CHANGES
            confidence = self._windows.decode(defects, self._writers, answers.predictions, changes)
            if answers.confidence is not None:
                answers.confidence[:] = confidence
        if answers.weights is not None:
            answers.weights[:] = self._weigh(defects, changes, given)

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
            totals[shot] = weights.sum(where=is_flipped & np.isfinite(weights))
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
            unobserved = dataclasses.replace(self._problem, signatures=0 * self._problem.signatures)
            all_windows.append(Windows(unobserved, ~self._is_observed, has_quick_stage=False))
        return [(windows, windows.writers(identity)) for windows in all_windows]

"""Decodes some of a model's parts on some of its detectors: the whole, or a window."""

import dataclasses
import functools
from typing import Any

import numpy as np

from sinter_ppbf._algorithms.explanations.lightest import Logicals, bound_logicals
from sinter_ppbf._core.model.arrays import Sets, odd_entries, sets_of, sums_of
from sinter_ppbf._core.model.causes import Causes
from sinter_ppbf._core.native.jit import Bound
from sinter_ppbf._core.runtime.batch import DECODED, NO_SCORES, Writer
from sinter_ppbf._core.runtime.changes import NO_CHANGES, Changes, Lists
from sinter_ppbf._core.runtime.engine import (
    batch_of,
    borrowed,
    heed_interrupt,
    in_background,
    reader_of,
)
from sinter_ppbf._decoders.hypergraph import stages
from sinter_ppbf._decoders.hypergraph.block import Block, new_block
from sinter_ppbf._decoders.hypergraph.constants import Tuning
from sinter_ppbf._decoders.hypergraph.evidence import stages_of
from sinter_ppbf._decoders.hypergraph.state import (
    Aim,
    Gaps,
    Job,
    Workspace,
    new_workspace,
    window_of,
)

_LARGE = 3000  # Detectors.
_NO_FLIPS = Lists(np.empty(0, np.int64), np.empty(0, np.int32))
_NO_ODDS = np.empty(0)
_NO_GAPS = Gaps(_NO_ODDS, _NO_FLIPS, _NO_FLIPS.members, _NO_ODDS, _NO_ODDS, np.empty(0, np.uint8))


@dataclasses.dataclass(frozen=True)
class Problem:
    """Parts are sorted by basis.

    Attributes:
        checks: (parts, detectors).
        faults: (parts, observables).
        bases: By detector.
    """

    checks: Sets
    faults: Sets
    causes: Causes
    bases: np.ndarray

    @functools.cached_property
    def part_bases(self) -> np.ndarray:
        return self.bases[self.checks.indices[self.checks.indptr[:-1]]]

    @functools.cached_property
    def part_weights(self) -> np.ndarray:
        return self.causes.part_weights()

    @functools.cached_property
    def signatures(self) -> np.ndarray:
        """As in a `Window`."""
        return _hashes(self.faults)


def _hashes(sets: Sets, is_counted: np.ndarray | bool = True) -> np.ndarray:
    keys = np.random.default_rng(0).integers(1, 1 << 62, sets.shape[1], np.int64)
    return sums_of(sets, keys * is_counted)


class Engine:
    """Args:
    parts: Increasing.
    detectors: Increasing. The parts' other detectors are ignored.
    """

    def __init__(
        self, problem: Problem, parts: np.ndarray, detectors: np.ndarray, aim: Aim, tuning: Tuning
    ) -> None:
        bases = problem.bases[detectors]
        order = np.argsort(bases, kind="stable")
        self.parts, self._detectors, names = parts, detectors[order], np.argsort(order)
        rows = problem.checks[parts]
        places = np.searchsorted(detectors, rows.indices).clip(max=len(detectors) - 1)
        is_ours = detectors[places] == rows.indices
        sizes = np.diff(np.append(0, np.cumsum(is_ours))[rows.indptr])
        checks = sets_of(names[places[is_ours]], sizes, len(detectors))
        beyond, numbers = np.unique(np.where(is_ours, -1, rows.indices), return_inverse=True)
        strays = _hashes(sets_of(numbers, np.diff(rows.indptr), len(beyond)), beyond >= 0)
        causes, self._causes = problem.causes.among(parts)
        firsts = int((bases == 0).sum()), int((problem.part_bases[parts] == 0).sum())
        window = window_of(checks, causes, (problem.signatures[parts], strays), firsts, aim, tuning)
        self._logicals = Logicals(0.0, 0.0, [], np.empty(0))
        if not aim.is_bare:
            weights = window.part_weights[: window.num_observed_parts]
            self._logicals = bound_logicals(window.observed, weights)
        self.lightest, self._is_fast = float(self._logicals.lightest), aim.is_fast
        self._window = dataclasses.replace(window, lightest=self.lightest)
        is_known = self._logicals.errors and not aim.is_matrix
        self.expect(self.lightest if is_known else aim.logical_weight)
        self._faults, self._reader = problem.faults, reader_of(detectors, names)
        self._decode, self._spare = Bound(stages.decode), list[tuple[Workspace, Block]]()

    def expect(self, logical_weight: float) -> None:
        self._window = dataclasses.replace(self._window, logical_weight=float(logical_weight))
        self._stages = stages_of(self._window, self._is_fast)

    def decode(
        self,
        shots: np.ndarray,
        writer: Writer,
        out: np.ndarray,
        changes: Changes = NO_CHANGES,
        odds: np.ndarray | None = None,
    ) -> tuple[np.ndarray, dict[int, int]]:
        """Adds to `out`, and to the `odds` of each shot's and observable's rivals if given.

        Returns each shot's margin, and by shot a detector that nothing explains.
        """
        gaps = _NO_GAPS
        if odds is not None:
            sums = np.zeros(odds.shape[1])
            gaps = Gaps(odds.ravel(), *self._flips, sums, sums.astype(np.uint8))
        outcomes, margins = np.empty(len(shots), int), np.empty(len(shots))
        job = Job(self._stages, changes.among(self._causes), outcomes, margins, gaps)
        scratch, batch = borrowed(self._spare, self._new_scratch), batch_of(shots, out, NO_SCORES)
        while (shot := self._call(*scratch, job, self._reader, writer, batch)) != DECODED:
            heed_interrupt()
            batch = batch._replace(first=shot)
        self._spare.append(scratch)
        stuck = np.flatnonzero(job.outcomes != DECODED)
        return job.margins, {shot: self._detectors[job.outcomes[shot]] for shot in stuck.tolist()}

    def _call(self, *arguments: Any) -> int:
        """In a large window, one shot can outlast the wait for Ctrl-C."""
        is_large = len(self._detectors) > _LARGE or len(self._window.parts_at.members) > 64 * _LARGE
        call = self._decode.call
        return in_background(call, *arguments) if is_large else call(*arguments)

    def _new_scratch(self) -> tuple[Workspace, Block]:
        return new_workspace(self._window), new_block(self._window)

    @functools.cached_property
    def _flips(self) -> tuple[Lists, np.ndarray, np.ndarray]:
        """The tables of `Gaps`."""
        faults, logicals = self._faults[self.parts], self._logicals
        flips = Lists(faults.indptr.astype(np.int64), faults.indices.astype(np.int32))
        members = np.concatenate([flips.members[:0], *logicals.errors])
        errors = sets_of(members, [*map(len, logicals.errors)], len(self.parts))
        observables = np.unique(flips.members)
        odds = (logicals.odds @ odd_entries(errors @ faults))[observables]
        return flips, observables, np.maximum(odds, np.exp(-logicals.bound))

"""Decodes some of a model's parts on some of its detectors: the whole, or a window."""

import dataclasses
import functools

import numpy as np

from sinter_ppbf._decoders.hypergraph import ensemble, quick
from sinter_ppbf._decoders.hypergraph.constants import Tuning
from sinter_ppbf._decoders.hypergraph.state import Scale, Workspace, new_workspace, tanner_of
from sinter_ppbf._model.arrays import Sets, sets_of, sums_of
from sinter_ppbf._model.causes import Causes
from sinter_ppbf._native.jit import Bound
from sinter_ppbf._runtime.batch import DECODED, Writer
from sinter_ppbf._runtime.changes import NO_CHANGES, Changes, Lists
from sinter_ppbf._runtime.engine import NO_SCORES, batch_of, borrowed, heed_interrupt, reader_of

_NO_ROWS = np.empty((0, 0), np.uint8)
_NOTHING_KEPT = batch_of(_NO_ROWS, _NO_ROWS, NO_SCORES)
_NO_FLIPS = Lists(np.empty(0, np.int64), np.empty(0, np.int32))
_PLAIN = ensemble.Question(NO_CHANGES, NO_SCORES, _NO_FLIPS, _NO_FLIPS.members, _NO_ROWS.ravel())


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
    def signatures(self) -> np.ndarray:
        """As in a `Tanner`."""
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
        self,
        problem: Problem,
        parts: np.ndarray,
        detectors: np.ndarray,
        scale: Scale,
        tuning: Tuning,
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
        bases_of = int((bases == 0).sum()), problem.part_bases[parts] == 1
        hashes = problem.signatures[parts], strays
        self._tanner = tanner_of(checks, causes, *hashes, *bases_of, scale, tuning)
        self._odds, self._faults = (causes.by_part @ causes.odds).clip(max=1), problem.faults
        self._reader = reader_of(detectors, names)
        self._has_quick_stage = tuning.quick_rounds > 0 and scale.lightest < np.inf
        self._quick, self._ensemble = Bound(quick.decode), Bound(ensemble.decode)
        self._lanes: list[quick.Lanes] = []
        self._workspaces: list[Workspace] = []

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
        margins, stuck, size = np.empty(len(shots)), dict[int, int](), len(shots)
        batch, kept, question = batch_of(shots, out, margins), _NOTHING_KEPT, _PLAIN
        if odds is not None:
            kept = batch_of(shots, np.zeros((size, len(self.parts) // 8 + 1), np.uint8), NO_SCORES)
            parities = np.zeros(odds.shape[1], np.uint8)
            question = ensemble.Question(NO_CHANGES, odds.ravel(), *self._flips, parities)
        if changes is NO_CHANGES and self._has_quick_stage:
            lanes = borrowed(self._lanes, quick.new_lanes, self._tanner, self._odds)
            tables = self._tanner, lanes, self._reader, writer
            done, is_any_left = self._quick.call(*tables, batch, kept)
            while done < size:
                heed_interrupt()
                done, is_left = self._quick.call(*tables, batch._replace(first=done), kept)
                is_any_left |= is_left
            self._lanes.append(lanes)
            if not is_any_left and odds is None and self._ensemble.is_loaded:
                return margins, stuck
        else:
            margins[:] = quick.UNDECIDED
            question = dataclasses.replace(question, changes=changes.among(self._causes))
        w = borrowed(self._workspaces, new_workspace, self._tanner)
        while True:
            heed_interrupt()
            done, check = self._ensemble.call(w, self._reader, writer, batch, kept, question)
            if check != DECODED:
                stuck[done - 1] = self._detectors[check]
            if done == size:
                break
            batch = batch._replace(first=done)
        self._workspaces.append(w)
        return margins, stuck

    @functools.cached_property
    def _flips(self) -> tuple[Lists, np.ndarray]:
        faults = self._faults[self.parts]
        members = faults.indices.astype(np.int32)
        return Lists(faults.indptr.astype(np.int64), members), np.unique(members)

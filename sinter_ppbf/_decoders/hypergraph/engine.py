"""Decodes some of a model's parts on some of its detectors: the whole, or a window."""

import dataclasses

import numpy as np

from sinter_ppbf._decoders.hypergraph import ensemble, quick
from sinter_ppbf._decoders.hypergraph.constants import GROUPS
from sinter_ppbf._decoders.hypergraph.state import Workspace, new_workspace, tanner_of
from sinter_ppbf._model.arrays import Sets, sets_of
from sinter_ppbf._model.causes import Causes
from sinter_ppbf._native.jit import Bound
from sinter_ppbf._runtime.batch import DECODED, Writer
from sinter_ppbf._runtime.changes import NO_CHANGES, Changes
from sinter_ppbf._runtime.engine import batch_of, reader_of

MOST_CHECKS = 40_000  # In one basis of one window. Elimination may take 400 MB for so many.


@dataclasses.dataclass(frozen=True)
class Problem:
    """Parts are sorted by basis.

    Attributes:
        checks: (parts, detectors).
        bases: By detector.
        signatures: As in a `Tanner`.
    """

    checks: Sets
    causes: Causes
    bases: np.ndarray
    signatures: np.ndarray

    @property
    def part_bases(self) -> np.ndarray:
        return self.bases[self.checks.indices[self.checks.indptr[:-1]]]


class Engine:
    """Args:
    parts: Increasing.
    detectors: Increasing. The parts' other detectors are ignored.
    lightest: The weight of the lightest logical error. With 0 there is no quick stage.
    groups: The most that the ensemble runs.
    """

    def __init__(
        self,
        problem: Problem,
        parts: np.ndarray,
        detectors: np.ndarray,
        lightest: float,
        groups: int = GROUPS,
    ) -> None:
        bases = problem.bases[detectors]
        if (most := np.bincount(bases).max(initial=0)) > MOST_CHECKS:
            raise ValueError(
                f"ppbf-hypergraph would have to decode {most:,} detectors of one basis at once, "
                f"and its limit is {MOST_CHECKS:,}. Use a smaller code, or ppbf-correlated if its "
                "errors split into edges."
            )
        order = np.argsort(bases, kind="stable")
        self.parts, self._detectors, names = parts, detectors[order], np.argsort(order)
        rows = problem.checks[parts]
        places = np.searchsorted(detectors, rows.indices).clip(max=len(detectors) - 1)
        is_ours = detectors[places] == rows.indices
        sizes = np.diff(np.append(0, np.cumsum(is_ours))[rows.indptr])
        checks = sets_of(names[places[is_ours]], sizes, len(detectors))
        causes, self._causes = problem.causes.among(parts)
        is_second = problem.bases[rows.indices[rows.indptr[:-1]]] == 1
        signatures, num_first = problem.signatures[parts], int((bases == 0).sum())
        self._tanner = tanner_of(checks, causes, signatures, num_first, is_second, groups)
        with np.errstate(divide="ignore"):
            self._weights = -np.log(causes.by_part @ causes.odds).clip(max=0)
        self._reader, self._lightest = reader_of(detectors, names), lightest
        self._quick, self._ensemble = Bound(quick.decode), Bound(ensemble.decode)
        self._lanes: list[quick.Lanes] = []
        self._workspaces: list[Workspace] = []

    def decode(
        self, shots: np.ndarray, writer: Writer, out: np.ndarray, changes: Changes
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each shot's confidence, and a detector that nothing explains in it, or −1."""
        scores, stuck = np.full(len(shots), -1.0), np.full(len(shots), DECODED)
        batch = batch_of(shots, out, scores)
        if changes is NO_CHANGES and self._lightest:
            try:
                lanes = self._lanes.pop()
            except IndexError:
                lanes = quick.new_lanes(self._tanner, self._weights, self._lightest)
            self._quick.call(self._tanner, lanes, self._reader, writer, batch)
            self._lanes.append(lanes)
        try:
            w = self._workspaces.pop()
        except IndexError:
            w = new_workspace(self._tanner)
        self._ensemble.call(w, self._reader, writer, batch, changes.among(self._causes), stuck)
        self._workspaces.append(w)
        return scores, np.where(stuck == DECODED, -1, self._detectors[stuck])

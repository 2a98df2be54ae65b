"""Decodes a long experiment in sliding windows, so that its cost grows with its length alone.

A window *commits* the parts that begin in its first layers, and looks some way beyond them. What
the committed parts flip is taken from the shot, and the next window begins there. A basis that
flips no observable is only evidence, and is never committed.
"""

import functools

import numpy as np
import scipy.sparse

from sinter_ppbf._decoders.hypergraph import constants
from sinter_ppbf._decoders.hypergraph.constants import Tuning
from sinter_ppbf._decoders.hypergraph.distance import lightest_logical
from sinter_ppbf._decoders.hypergraph.engine import Engine, Problem
from sinter_ppbf._decoders.hypergraph.state import MOST_CHECKS, Scale
from sinter_ppbf._model.arrays import Sets, odd_entries
from sinter_ppbf._model.layers import layers_in
from sinter_ppbf._model.pieces import link_matrix
from sinter_ppbf._runtime.batch import Writer
from sinter_ppbf._runtime.changes import Changes
from sinter_ppbf._runtime.engine import ImpossibleShotError, writer_of

_STUCK = "is among defects that no set of errors flips"


class Windows:
    """Args:
    is_observed: By basis, whether its parts are wanted.
    scale: Its `lightest` and `distance` are found here.
    """

    def __init__(
        self, problem: Problem, is_observed: np.ndarray, scale: Scale, tuning: Tuning
    ) -> None:
        self._problem, self._tuning, checks = problem, tuning, problem.checks
        self._used, self._is_wanted = np.unique(checks.indices), is_observed[problem.part_bases]
        layers, components = _layers(problem)
        rows = _in_a_row(layers, components)
        # A bare matrix's distance is unknown, but no logical error along a layer is longer than it.
        reach = int(np.bincount(rows[self._used]).max()) if scale.is_bare else 1
        cut = functools.partial(_cuts, problem, self._used, layers, components)
        cut(reach)  # It refuses a model that is too large even for the thinnest windows.
        lightest, distance = lightest_logical(problem, rows, cut)
        self.scale = scale._replace(lightest=lightest, distance=distance)
        rows, cuts = cut(max(reach, distance))

        lows = np.minimum.reduceat(rows[checks.indices], checks.indptr[:-1])
        by_detector = checks.T.tocsr()
        self._windows: list[tuple[Engine, np.ndarray]] = []
        for start, commit, detectors in cuts:
            parts = np.unique(by_detector[detectors].indices)
            parts = parts[(lows[parts] >= start) | ~self._is_wanted[parts]]
            is_committed = self._is_wanted[parts] & (lows[parts] < commit)
            engine = Engine(problem, parts, detectors, self.scale, tuning)
            self._windows.append((engine, is_committed))

    def writers(self, faults: Sets) -> list[Writer]:
        """For each window, and last for the whole. With several, output follows a shot."""
        checks = self._problem.checks
        padding = Sets((checks.shape[0], -checks.shape[1] % 8), dtype=np.uint8)
        flips = scipy.sparse.hstack([checks, padding] * (len(self._windows) > 1) + [faults], "csr")
        kept = [flips[e.parts].multiply(is_committed[:, None]) for e, is_committed in self._windows]
        return [
            writer_of(odd_entries(x)) for x in (*kept, flips.multiply(self._is_wanted[:, None]))
        ]

    def decode(
        self,
        shots: np.ndarray,
        writers: list[Writer],
        out: np.ndarray,
        changes: Changes,
        odds: np.ndarray | None = None,
    ) -> np.ndarray:
        """As an `Engine` does. Returns each shot's least margin."""
        if len(self._windows) == 1:
            margins, stuck = self._windows[0][0].decode(shots, writers[0], out, changes, odds)
            for shot, detector in stuck.items():
                raise ImpossibleShotError(shot, detector, _STUCK)
            return margins
        rows, margins, lost = np.hstack([shots, out]), np.full(len(shots), np.inf), set[int]()
        for (engine, _), writer in zip(self._windows, writers, strict=False):
            before = rows.copy() if odds is not None else rows
            own, stuck = engine.decode(before, writer, rows, changes, odds)
            np.minimum(margins, own, out=margins)
            lost.update(stuck)
        for shot in sorted(lost):  # What was committed may leave no way on.
            one, row = slice(shot, shot + 1), np.append(shots[shot], out[shot])[None]
            if odds is not None:
                odds[shot] = 0
            own, stuck = self._whole.decode(
                shots[one], writers[-1], row, changes.of(shot), None if odds is None else odds[one]
            )
            if stuck:
                raise ImpossibleShotError(shot, stuck[0], _STUCK)
            margins[one], rows[one] = own, row
        out[:] = rows[:, shots.shape[1] :]
        return margins

    @functools.cached_property
    def _whole(self) -> Engine:
        _require_fit(self._problem, self._used)
        parts = np.arange(len(self._is_wanted))
        return Engine(self._problem, parts, self._used, self.scale, self._tuning)


def _cuts(
    problem: Problem, used: np.ndarray, layers: np.ndarray, components: np.ndarray, distance: float
) -> tuple[np.ndarray, list[tuple[int, int, np.ndarray]]]:
    """Each detector's row. By window: its first row, the first not committed, and its detectors."""
    lengths = np.zeros(components.max() + 1, np.int64)
    np.maximum.at(lengths, components, layers)
    is_long = lengths > constants.LONG_RUN * distance
    rows = _in_a_row(layers * is_long[components], components)
    step = int(min(distance, len(rows)))
    lookahead = max(step // 2 + 1, constants.LEAST_LOOKAHEAD)
    order = used[np.argsort(rows[used], kind="stable")]
    sorted_rows, first, cuts = rows[order], 0, []
    while first < len(order):
        start = sorted_rows[first]
        commit = sorted_rows[first : first + constants.LEAST_WINDOW][-1] + 1
        if is_long[components[order[first]]]:
            commit = max(commit, start + step)
        middle, stop = np.searchsorted(sorted_rows, [commit, commit + lookahead])
        ahead = order[middle:stop]
        ahead = ahead[components[ahead] == components[order[middle - 1]]]
        if middle + len(ahead) == len(order):
            commit, middle = sorted_rows[-1] + 1, len(order)
        _require_fit(problem, detectors := np.union1d(order[first:middle], ahead))
        cuts.append((start, commit, detectors))
        first = middle
    return rows, cuts


def _require_fit(problem: Problem, detectors: np.ndarray) -> None:
    if (most := np.bincount(problem.bases[detectors]).max(initial=0)) > MOST_CHECKS:
        raise ValueError(
            f"ppbf-hypergraph would have to decode at least {most:,} detectors of one basis at "
            f"once, and its limit is {MOST_CHECKS:,}. Use a smaller code, or ppbf-correlated if "
            "its errors split into edges."
        )


def _layers(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """By detector. Each part is a node too, and a link makes its two parts one step."""
    (count, size), (part, detector) = problem.checks.shape, problem.checks.nonzero()
    links = problem.causes.parts[count:].indices.reshape(-1, 2)
    firsts = problem.checks.indices[problem.checks.indptr[links[:, 1]]]
    joins = np.column_stack([np.append(detector, firsts), size + np.append(part, links[:, 0])])
    layers, components = layers_in(link_matrix(joins, size + count))
    return layers[:size] // 2, components[:size]


def _in_a_row(layers: np.ndarray, components: np.ndarray) -> np.ndarray:
    """Numbers the layers of one component after those of another."""
    return np.unique(components * (layers.max() + 1) + layers, return_inverse=True)[1]

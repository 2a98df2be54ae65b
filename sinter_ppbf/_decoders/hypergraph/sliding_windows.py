"""Decodes a long experiment in sliding windows, so that its cost grows with its length alone.

A window *commits* the parts that begin in its first layers, and looks as far beyond them as its
`reach`. What the committed parts flip is taken from the shot, and the next window begins there. A
basis that flips no observable is only evidence, and is never committed.
"""

import functools

import numpy as np
import scipy.sparse

from sinter_ppbf._core.model.arrays import Sets, odd_entries
from sinter_ppbf._core.model.layers import layers_in
from sinter_ppbf._core.model.pieces import link_matrix
from sinter_ppbf._core.runtime.batch import Writer
from sinter_ppbf._core.runtime.changes import NO_CHANGES, Changes
from sinter_ppbf._core.runtime.engine import ImpossibleShotError, numbered, writer_of
from sinter_ppbf._decoders.hypergraph import constants
from sinter_ppbf._decoders.hypergraph.distance import logical_weight
from sinter_ppbf._decoders.hypergraph.engine import Engine, Problem
from sinter_ppbf._decoders.hypergraph.reach import Reach
from sinter_ppbf._decoders.hypergraph.state import MOST_CHECKS, Aim

_STUCK = "is among defects that no set of errors flips"
# Windows gain nothing on fewer layers than this, or if they commit fewer detectors.
_LEAST_LAYERS, _LEAST_DETECTORS = 12, 200


class Layering:
    """A problem's detectors in layers. Each component that is not long is one layer.

    Args:
        is_observed: By basis, whether its parts are wanted.
    """

    def __init__(self, problem: Problem, is_observed: np.ndarray, aim: Aim) -> None:
        self.problem, self.aim, self.is_wanted = problem, aim, is_observed[problem.part_bases]
        self.used, (layers, components) = np.unique(problem.checks.indices), _layers(problem)
        lengths = np.zeros(components.max() + 1, np.int64)
        np.maximum.at(lengths, components, layers)
        layers[lengths[components] < _LEAST_LAYERS] = 0
        self.layers = np.unique(components * (layers.max() + 1) + layers, return_inverse=True)[1]
        counts = np.bincount(2 * self.layers[self.used] + problem.bases[self.used])
        _require_fit(counts.max())  # At once, before anything slow.
        limit = 0.0
        if layers.any() and aim.is_bare:  # No logical error along a layer is longer than that is.
            limit = counts.max() * np.median(problem.part_weights)
        elif layers.any() or not aim.is_matrix:
            limit = logical_weight(problem, self.layers, np.arange(len(self.is_wanted)))
            self.aim = aim._replace(logical_weight=0.0 if aim.is_matrix else limit)
        # One light logical error, as at an injection, says nothing of the code elsewhere.
        limit = max(limit, 3 * constants.TUNING.sure_margin)
        self.reach = Reach(problem, self.is_wanted, self.layers, limit) if layers.any() else None

    def cuts(self, stretch: int) -> tuple[np.ndarray, np.ndarray]:
        """By window: the first layer that it does not commit, and the first that it does not hold.

        Each looks `stretch` times as far as the model's weights ask, and commits as many layers.
        """
        totals = np.cumsum(np.bincount(self.layers[self.used], minlength=self.layers.max() + 1))
        commits, stops, ahead = [0], [0], 0
        while stops[-1] < len(totals):
            before = totals[commits[-1] - 1] if commits[-1] else 0
            least = np.searchsorted(totals, before + _LEAST_DETECTORS) + 1
            commit, ahead = min(max(least, commits[-1] + ahead), len(totals)), 0
            if self.reach is not None:
                (last,) = self.reach.of(np.array([commit]), NO_CHANGES, 1)[0]
                ahead = stretch * (last + 2 - commit) if last >= commit or stretch > 1 else 0
            commits.append(int(commit))
            stops.append(int(min(commit + ahead, len(totals))))
        return np.array([*commits[1:-1], len(totals)]), np.array(stops[1:])


class Windows:
    """Args:
    flips: By part, the output bits that it flips.
    """

    def __init__(self, layering: Layering, flips: Sets, stretch: int = 1) -> None:
        self._layering, self._flips, self._stretch = layering, flips, stretch
        problem, layers, checks = layering.problem, layering.layers, layering.problem.checks
        self._commits, self._stops = layering.cuts(stretch)
        order = layering.used[np.argsort(layers[layering.used], kind="stable")]
        starts = np.append(0, self._commits[:-1])
        bounds = np.searchsorted(layers[order], [starts, self._stops]).T
        held = [np.sort(order[first:stop]) for first, stop in bounds]
        _require_fit(max(np.bincount(problem.bases[own]).max(initial=0) for own in held))
        if len(held) > 1:  # Then a row of output follows what is left of its shot.
            padding = Sets((checks.shape[0], -checks.shape[1] % 8), dtype=np.uint8)
            flips = scipy.sparse.hstack([checks, padding, flips], "csr")
        lows = np.minimum.reduceat(layers[checks.indices], checks.indptr[:-1])
        by_detector, self._windows = checks.T.tocsr(), list[tuple[Engine, Writer]]()
        for start, commit, detectors in zip(starts, self._commits, held, strict=True):
            parts = np.unique(by_detector[detectors].indices)
            parts = parts[(lows[parts] >= start) | ~layering.is_wanted[parts]]
            is_committed = layering.is_wanted[parts] & (lows[parts] < commit)
            writer = writer_of(odd_entries(flips[parts].multiply(is_committed[:, None])))
            if len(parts):
                engine = Engine(problem, parts, detectors, layering.aim, constants.TUNING)
                if engine.lightest > layering.aim.logical_weight > 0:  # That one is elsewhere.
                    engine.expect(logical_weight(problem, layers, parts))
                self._windows.append((engine, writer))

    def decode(
        self, shots: np.ndarray, out: np.ndarray, changes: Changes, odds: np.ndarray | None = None
    ) -> np.ndarray:
        """As an `Engine` does. Returns each shot's least margin."""
        if len(self._commits) == 1:
            engine, writer = self._windows[0]
            margins, stuck = engine.decode(shots, writer, out, changes, odds)
            for shot, detector in stuck.items():
                raise ImpossibleShotError(shot, detector, _STUCK)
            return margins
        is_wide, margins = np.zeros(len(shots), bool), np.full(len(shots), np.inf)
        if changes is not NO_CHANGES and self._layering.reach is not None:
            reaches = self._layering.reach.of(self._commits, changes, len(shots))
            is_wide |= (reaches >= self._stops).any(axis=1)
        rows = np.hstack([shots, out])
        rows[is_wide, : shots.shape[1]] = 0
        narrow = changes.of(np.arange(len(shots)), ~is_wide)
        for engine, writer in self._windows:
            own, stuck = engine.decode(rows.copy(), writer, rows, narrow, odds)
            np.minimum(margins, own, out=margins)
            for shot, detector in stuck.items():  # What was committed may leave no way on.
                if self._layering.reach is None:
                    raise ImpossibleShotError(shot, detector, _STUCK)
                is_wide[shot] = True
        out[~is_wide] = rows[~is_wide, shots.shape[1] :]
        if len(wide := np.flatnonzero(is_wide)):
            own_out, own_odds = out[wide], None if odds is None else np.zeros_like(odds[wide])
            with numbered(wide):
                margins[wide] = self._wider.decode(shots[wide], own_out, changes.of(wide), own_odds)
            out[wide] = own_out
            if odds is not None:
                odds[wide] = own_odds
        return margins

    @functools.cached_property
    def _wider(self) -> "Windows":
        """For a shot whose own weights reach further, or that these have led astray."""
        return Windows(self._layering, self._flips, 2 * self._stretch)


def _require_fit(size: int) -> None:
    if size > MOST_CHECKS:
        raise ValueError(
            f"ppbf-hypergraph would have to decode at least {size:,} detectors of one basis at "
            f"once, and its limit is {MOST_CHECKS:,}. Use a smaller code or fewer rounds, or "
            "ppbf-correlated if its errors split into edges."
        )


def _layers(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """By detector. Each part is a node too, and a link makes its two parts one step."""
    (count, size), (part, detector) = problem.checks.shape, problem.checks.nonzero()
    links = problem.causes.parts[count:].indices.reshape(-1, 2)
    firsts = problem.checks.indices[problem.checks.indptr[links[:, 1]]]
    joins = np.column_stack([np.append(detector, firsts), size + np.append(part, links[:, 0])])
    layers, components = layers_in(link_matrix(joins, size + count))
    return layers[:size] // 2, components[:size]

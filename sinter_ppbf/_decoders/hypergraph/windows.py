"""Decodes a long experiment in sliding windows, so that its cost grows with its length alone.

A window *commits* the parts that begin in its first layers, and looks some way beyond them. What
the committed parts flip is taken from the shot, and the next window begins there. A basis that
flips no observable is only evidence, and is never committed.
"""

import functools

import numpy as np
import scipy.sparse

from sinter_ppbf._decoders.hypergraph import constants
from sinter_ppbf._decoders.hypergraph.distance import lightest_logical
from sinter_ppbf._decoders.hypergraph.engine import Engine, Problem
from sinter_ppbf._model.arrays import Sets, odd_entries
from sinter_ppbf._model.layers import layers_in
from sinter_ppbf._model.pieces import link_matrix
from sinter_ppbf._runtime.batch import Writer
from sinter_ppbf._runtime.changes import Changes
from sinter_ppbf._runtime.engine import ImpossibleShotError, writer_of

_STUCK = "is among defects that no set of errors flips"


class Windows:
    """`is_observed` says by basis whether its parts are wanted."""

    def __init__(self, problem: Problem, is_observed: np.ndarray, *, has_quick_stage: bool) -> None:
        self._problem, checks = problem, problem.checks
        self._used, self._is_wanted = np.unique(checks.indices), is_observed[problem.part_bases]
        layers, components = _layers(problem)
        lightest, distance = lightest_logical(problem, _in_a_row(layers, components))
        # With no logical error to compare with, only the ensemble can be trusted.
        self._lightest = lightest if has_quick_stage and lightest < np.inf else 0.0
        lengths = np.zeros(components.max() + 1, np.int64)
        np.maximum.at(lengths, components, layers)
        layers = _in_a_row(
            layers * (lengths > constants.LONG_RUN * distance)[components], components
        )

        step = int(min(distance, len(layers)))
        lookahead = max(step // 2 + 1, constants.LEAST_LOOKAHEAD)
        order = self._used[np.argsort(layers[self._used], kind="stable")]
        sorted_layers, by_detector = layers[order], checks.T.tocsr()
        lows = np.minimum.reduceat(layers[checks.indices], checks.indptr[:-1])
        self._windows: list[tuple[Engine, np.ndarray]] = []
        first = 0
        while first < len(order):
            start, least = (
                sorted_layers[first],
                sorted_layers[first : first + constants.LEAST_WINDOW],
            )
            commit = least[-1] + 1
            if lengths[components[order[first]]] > constants.LONG_RUN * distance:
                commit = max(commit, start + step)
            middle, stop = np.searchsorted(sorted_layers, [commit, commit + lookahead])
            ahead = order[middle:stop]
            ahead = ahead[components[ahead] == components[order[middle - 1]]]
            if middle + len(ahead) == len(order):
                commit, middle = sorted_layers[-1] + 1, len(order)
            detectors = np.union1d(order[first:middle], ahead)
            parts = np.unique(by_detector[detectors].indices)
            parts = parts[(lows[parts] >= start) | ~self._is_wanted[parts]]
            is_committed = self._is_wanted[parts] & (lows[parts] < commit)
            self._windows.append((Engine(problem, parts, detectors, self._lightest), is_committed))
            first = middle

    def writers(self, faults: Sets) -> list[Writer]:
        """For each window, and last for the whole. A row of output is a shot, and then results."""
        checks = self._problem.checks
        padding = Sets((checks.shape[0], -checks.shape[1] % 8), dtype=np.uint8)
        flips = scipy.sparse.hstack([checks, padding, faults], "csr")
        kept = [flips[e.parts].multiply(is_committed[:, None]) for e, is_committed in self._windows]
        return [
            writer_of(odd_entries(x)) for x in (*kept, flips.multiply(self._is_wanted[:, None]))
        ]

    def decode(
        self, shots: np.ndarray, writers: list[Writer], out: np.ndarray, changes: Changes
    ) -> np.ndarray:
        """Adds to `out`, and returns each shot's confidence."""
        rows, confidence = np.hstack([shots, out]), np.ones(len(shots))
        is_stuck = np.zeros(len(shots), bool)
        for (engine, _), writer in zip(self._windows, writers, strict=False):
            scores, stuck = engine.decode(rows, writer, rows, changes)
            np.minimum(confidence, scores, out=confidence)
            is_stuck |= stuck >= 0
        for shot in np.flatnonzero(is_stuck).tolist():  # What was committed may leave no way on.
            detector = stuck[shot]
            if len(self._windows) > 1:
                row = rows[shot : shot + 1]
                row[0] = np.append(shots[shot], out[shot])
                (confidence[shot],), (detector,) = self._whole.decode(
                    row, writers[-1], row, changes.of(shot)
                )
            if detector >= 0:
                raise ImpossibleShotError(shot, detector, _STUCK)
        out[:] = rows[:, shots.shape[1] :]
        return confidence

    @functools.cached_property
    def _whole(self) -> Engine:
        return Engine(self._problem, np.arange(len(self._is_wanted)), self._used, 0)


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

"""Finds light logical errors: sets of errors that flip an observable and no detector."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.sparse import csgraph

from sinter_ppbf._model.arrays import Sets, padded, sizes_of
from sinter_ppbf._rare.beam import Beam
from sinter_ppbf._rare.noise import Noise

# Budgets.
_DRAWS = 24  # By each search.
_SOURCES = 8  # From which each draw of paths searches.
_WIDTH, _DEPTH = 4000, 40  # Of the beam.


def light_logicals(
    noise: Noise, rng: np.random.Generator, on_draw: Callable[[], None]
) -> list[np.ndarray]:
    """From independent draws, so a logical error that has few rivals comes up many times.

    Shortest paths reach furthest among edges. The beam takes any errors, and looks past the
    lightest.
    """
    edges = np.flatnonzero((noise.strikes > 0) & (sizes_of(noise.checks) <= 2))
    checks, faults = noise.checks[edges], noise.flips[edges, noise.num_detectors :]
    found = _by_beam(noise, rng, on_draw)
    for number in range(_DRAWS if faults.nnz else 0):
        chosen = rng.random(faults.shape[1]) < 0.5  # Any logical error flips half of such sums.
        chosen[rng.choice(faults.indices)] = True
        # Weak spots matter where they are light, or, under less noise, where they are short.
        weights = np.log1p(1 / noise.strikes[edges]) + (0, 2, 8)[number % 3]
        path = _shortest(checks, faults @ chosen.view(np.uint8) & 1, weights, rng)
        found += [edges[path]] if len(path) else []
        on_draw()
    return found


def _by_beam(
    noise: Noise, rng: np.random.Generator, on_draw: Callable[[], None]
) -> list[np.ndarray]:
    """A decoder fails on half of a logical error, so they are drawn by the roots of their odds."""
    levels = Beam(noise, power=0.5).levels(rng, _WIDTH, on_draw, _DRAWS)
    logicals, shares = list[np.ndarray](), list[float]()
    for odds, examples, _ in itertools.islice(levels, _DEPTH):
        logicals += [*examples]
        shares += [odds / len(examples) for _ in examples]
    if not logicals:
        return []
    lightest = max(logicals, key=lambda errors: np.log(noise.odds[errors]).sum())
    # Much longer ones are many, but mostly hold a loop as well.
    chances = np.array(shares) * [len(errors) <= len(lightest) + 2 for errors in logicals]
    drawn = rng.choice(len(logicals), _DRAWS, p=chances / chances.sum())
    return [lightest, *(logicals[place] for place in drawn)]


def _shortest(
    checks: Sets, flips: np.ndarray, weights: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Among edges. Each node has a copy for either parity, and a path between them is logical."""
    if not flips.any():
        return np.zeros(0, int)
    nodes = checks.shape[1] + 1
    ends = np.sort(padded(checks, 2).astype(np.int64) % nodes)  # The boundary is the last node.
    ends = np.concatenate([2 * ends + np.column_stack([0 * flips + x, flips ^ x]) for x in (0, 1)])
    keys = ends.min(axis=1) * 2 * nodes + ends.max(axis=1)
    weights = np.tile(weights * rng.uniform(0.9, 1.1, len(flips)), 2)
    order = np.lexsort((weights, keys))
    kept = order[np.diff(keys[order], prepend=-1) > 0]
    graph = Sets((weights[kept], np.divmod(keys[kept], 2 * nodes)), (2 * nodes,) * 2)
    graph, least, path = graph + graph.T, np.inf, []
    for source in (2 * nodes - 2, *rng.choice(ends[: len(flips)][flips == 1, 0], _SOURCES)):
        lengths, before = csgraph.dijkstra(graph, True, source, True, limit=least)
        if lengths[source + 1] < least:
            least, path = lengths[source + 1], [source + 1]
            while path[-1] != source:
                path.append(before[path[-1]])
    steps = np.sort(np.array([path[1:], path[:-1]], np.int64), axis=0)
    edges = kept[np.searchsorted(keys[kept], steps[0] * 2 * nodes + steps[1])] % len(flips)
    return np.flatnonzero(np.bincount(edges) & 1)

"""An observable's *double cover* of a graph: two copies of each node, which its edges swap.

A path from one copy of a node to the other is a logical error.
"""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csgraph

from sinter_ppbf._core.model.arrays import Sets


def double_cover(ends: np.ndarray, flips: np.ndarray) -> np.ndarray:
    (a, b), crosses = ends.T, flips.astype(np.int64)
    return np.concatenate([[2 * a, 2 * b + crosses], [2 * a + 1, 2 * b + 1 - crosses]], axis=1).T


def shortest_logical(
    size: int, ends: np.ndarray, flips: np.ndarray, weights: np.ndarray, sources: Iterable[int]
) -> np.ndarray:
    """The edges of the lightest one through the boundary, which is node `size`, or a source."""
    nodes, (one, other) = 2 * size + 2, double_cover(ends.astype(np.int64), flips).T
    keys, lengths = np.minimum(one, other) * nodes + np.maximum(one, other), np.tile(weights, 2)
    order = np.lexsort((lengths, keys))
    kept = order[np.diff(keys[order], prepend=-1) > 0]  # Of parallel edges, the lightest.
    graph = Sets((lengths[kept] + 1e-9, np.divmod(keys[kept], nodes)), (nodes, nodes))
    graph, least, path = graph + graph.T, np.inf, []
    for source in (size, *sources):
        found, before = csgraph.dijkstra(graph, True, 2 * source, True, limit=least)
        if found[2 * source + 1] < least:
            least, path = found[2 * source + 1], [2 * source + 1]
            while path[-1] != 2 * source:
                path.append(before[path[-1]])
    steps = np.sort(np.array([path[1:], path[:-1]], np.int64), axis=0)
    edges = kept[np.searchsorted(keys[kept], steps[0] * nodes + steps[1])] % max(len(flips), 1)
    return np.flatnonzero(np.bincount(edges) & 1)

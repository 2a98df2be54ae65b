"""Puts a graph's nodes in *layers* along its longest direction, which is usually time."""

import numpy as np
from scipy.sparse import csgraph

from sinter_ppbf._core.model.arrays import Sets


def layers_in(joins: Sets) -> tuple[np.ndarray, np.ndarray]:
    """Each node's layer, counted from 0 in each component, and its component.

    It is half the difference of the distances from the two ends, whose slants mostly cancel.
    """
    components = csgraph.connected_components(joins, directed=False)[1]
    lasts, hops = np.cumsum(np.bincount(components)) - 1, [np.zeros(len(components))]
    for _ in range(3):
        ends = np.lexsort((hops[-1], components))[lasts]
        hops.append(csgraph.dijkstra(joins, False, ends, unweighted=True, min_only=True))
    return (hops[-2] - hops[-1] + hops[-2][ends][components]).astype(np.int64) // 2, components

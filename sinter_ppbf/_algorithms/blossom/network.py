"""A graph as the matcher sees it: each check's edges, with whole-number weights.

Weights are in *ticks*, and are multiples of four, so that every event falls on a whole tick.
"""

import math

import numpy as np

from sinter_ppbf._core.native.intrinsics import int64
from sinter_ppbf._core.native.jit import step
from sinter_ppbf._core.native.structs import Struct

ENDLESS = 1 << 61  # The weight of an edge that is absent, and the distance to what is out of reach.
LEAST_TICKS = 4  # The weight of an erased edge.
_HEAVIEST = 750.0  # No probability that a float can hold has larger log odds.
_HEAVIEST_TREE = 2.0**57  # No path, dual or clock exceeds the weight of a spanning tree.
_FINEST, _COARSEST = 2.0**26, 2.0**7  # Ticks in the lightest edge.


class Network(Struct):
    """A *way* is an edge seen from one end. Ways are sorted by check, then lightest first."""

    boundary: int  # The number of checks. It has ways too, which no path between checks takes.
    starts: np.ndarray
    neighbours: np.ndarray  # By way.
    edges: np.ndarray  # By way.
    weights: np.ndarray  # By edge.
    scale: float  # Ticks in a unit of weight,
    sum_scale: float  # and in one of log odds, for path sums.


def scale_for(weights: np.ndarray, size: int) -> float:
    """The power of two that makes ticks of these weights, as finely as 64 bits allow."""
    positive = weights[np.isfinite(weights) & (weights > 0)].clip(1e-290, 1e290)
    if not len(positive):
        return _FINEST
    tree = min(positive.sum(), size * positive.max())
    scale = min(_FINEST / positive.min(), _HEAVIEST_TREE / tree)
    return 2.0 ** math.floor(math.log2(max(scale, _COARSEST / max(positive.min(), 1))))


def ticks_of(weights: np.ndarray, scale: float, size: int) -> np.ndarray:
    """No edge is quite free, so the shortest of several weightless paths wins.

    Where even the coarsest scale would overflow, the heaviest edges are clipped.
    """
    is_present = np.isfinite(weights)
    ticks = np.where(is_present, np.minimum(weights, _HEAVIEST_TREE / scale), 0) * scale
    if ticks.sum() > _HEAVIEST_TREE:
        ticks = np.minimum(ticks, _HEAVIEST_TREE / size)
    return np.where(is_present, 4 * np.rint(ticks / 4).clip(min=1).astype(np.int64), ENDLESS)


def network_of(
    size: int, ends: np.ndarray, weights: np.ndarray, scale: float, sums: float = 1
) -> Network:
    """An end equal to `size` is the boundary."""
    ticks = ticks_of(weights, scale, size + 1)
    checks, neighbours = np.concatenate([ends, ends[:, ::-1]]).T
    ways = np.lexsort((neighbours, np.tile(ticks, 2), checks))
    starts = np.searchsorted(checks[ways], np.arange(size + 2))
    arrays = (starts, neighbours[ways], ways % max(len(ends), 1))
    first, far_ends, edges = (array.astype(np.int32) for array in arrays)
    return Network(size, first, far_ends, edges, ticks, scale, scale * sums)


def varying_network(size: int, ends: np.ndarray, weights: np.ndarray) -> Network:
    """A network whose scale has room for any probability on any edge."""
    heaviest = weights[np.isfinite(weights)].max(initial=_HEAVIEST)
    scale = scale_for(np.append(1, np.full(size, heaviest)), size + 1)
    return network_of(size, ends, weights, scale)


@step
def ticks(network: Network, weight: float) -> int:
    """For a `varying_network`."""
    if weight > _HEAVIEST:
        return ENDLESS
    return 4 * max(int64(weight * network.scale * 0.25 + 0.5), 1)

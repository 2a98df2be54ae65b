"""Path sums: two checks that many likely paths join are a likelier pair than one path shows.

A check's *bonus* is the log of its paths' summed odds over its likeliest path's. The sum is over
the paths that lead steadily away from where the search began.
"""

import math

import numpy as np

from sinter_ppbf._algorithms.blossom.network import Network
from sinter_ppbf._algorithms.blossom.search import Search
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.model.pieces import Piece
from sinter_ppbf._core.native.jit import step

STEPS = 64  # Bonuses are rounded to so many parts of a unit, so that equal sums tie.
_SWAMPED = 0.7
_TIE = 2.0**-18  # Of the lightest edge. A step is then the least that ticks can tell.


def sum_unit(model: ErrorModel) -> float:
    """The weight that sums take for a unit of log odds.

    Weights in an unknown unit are read as at very low noise, where sums only break their ties.
    """
    sizes = np.abs(model.weights)
    lightest = sizes[sizes > 0].min(initial=np.inf)
    return 1.0 if model.has_odds or lightest == np.inf else _TIE * float(lightest)


def sums_are_sound(piece: Piece, unit: float = 1) -> bool:
    """Whether the odds around a typical check are low, so that a longer pair is less likely."""
    odds = np.bincount(piece.ends.ravel(), np.repeat(np.exp(-piece.weights / unit), 2))
    return bool(np.median(odds[: piece.size]) < _SWAMPED)


@step
def bonus_of(
    network: Network, search: Search, bonuses: np.ndarray, check: int, most_ways: int
) -> float:
    """From the bonuses of the nearer checks."""
    mark, first, total = search.marks[check], network.starts[check], 1.0
    inherited = bonuses[mark.parent]
    for way in range(first, min(network.starts[check + 1], first + most_ways)):
        other = network.neighbours[way]
        nearer = search.marks[other].distance
        if nearer < mark.distance and other != mark.parent and other != network.boundary:
            excess = (
                nearer + network.weights[network.edges[way]] - mark.distance
            ) / network.sum_scale
            total += math.exp(min(bonuses[other] - inherited - excess, 500.0))
    return inherited + math.log(total)


def summed(distances: np.ndarray, steps: np.ndarray, scale: float) -> np.ndarray:
    """Weights in ticks. A sum at most halves a weight, so no crowd of paths makes a pair free."""
    quarters = np.minimum(steps * (scale / STEPS / 4), distances // 8)
    return distances - 4 * quarters.astype(np.int64)

"""The least p at which a code fails as often as its logical qubits would, bare, in a round."""

import math

from sinter_ppbf._tools.fitting.points import Point
from sinter_ppbf._tools.intervals import UNKNOWN, Interval


def has_bare_rate(point: Point) -> bool:
    return bool(point.row.facts and point.row.facts.bare_rate and point.row.logical_qubits)


def pseudo_threshold(points: list[Point]) -> Interval:
    """Of one code. Its interval runs between two points that are surely on either side.

    So that assumes nothing of the curve between them, where the value is interpolated.
    """
    below = None  # The last point that surely is: its log p, and the log of the ratio of the rates.
    for point in filter(has_bare_rate, points):
        row, rate = point.row, point.per_qubit("round" if point.row.rounds else "shot")
        if rate.high is None:
            continue
        bare: float = row.facts.bare_rate  # type: ignore[union-attr, assignment]
        here = math.log(row.p), math.log((rate.best or rate.high) / bare)
        if rate.high < bare:
            below = here
        elif below and rate.low > bare:
            (first, under), (last, over) = below, here
            best = first + (last - first) * under / (under - over)
            return Interval(math.exp(best), math.exp(first), row.p)
    return UNKNOWN

"""The least code that reaches a target rate: measured, extrapolated, or unknown."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sinter_ppbf._tools.fitting.extrapolation import Law, NoLawError, laws_of_errors
from sinter_ppbf._tools.fitting.fit import Fitted, percent
from sinter_ppbf._tools.fitting.points import Point, Status, by_error_rate
from sinter_ppbf._tools.fitting.qubits import family_distances
from sinter_ppbf._tools.fitting.rows import Row
from sinter_ppbf._tools.intervals import SIGMAS, Interval


class Target(NamedTuple):
    rate: float
    unit: str

    def is_reached(self, point: Point) -> bool | None:
        """None if the point's interval leaves that open."""
        _, low, high = point.per(self.unit)
        return None if high is None or low <= self.rate < high else high <= self.rate


class Footprint(NamedTuple):
    """A distance with no low end is one that smaller codes than were measured may beat."""

    p: float | None
    status: Status
    remark: str
    distance: Interval = Interval()
    qubits: Interval = Interval()


def footprints(fitted: Fitted, target: Target) -> Iterator[Footprint]:
    """At each p."""
    crossing = min(filter(None, [fitted.fit.threshold, *fitted.fit.crossings.values()]), default=1)
    for p, points in by_error_rate(fitted.points):
        if fitted.are_separate:
            yield _among_codes(p, points, fitted, target)
        elif (p or 0) >= crossing:
            yield Footprint(p, Status.UNKNOWN, f"curves cross at {percent(crossing)}; lower p")
        else:
            try:
                yield _in_family(p, [x for x in points if x.row.d], fitted, target)
            except NoLawError as reason:
                yield Footprint(p, Status.UNKNOWN, str(reason))


def _among_codes(p: Any, points: list[Point], fitted: Fitted, target: Target) -> Footprint:
    reaching = [point.row for point in points if target.is_reached(point)]
    undecided = [point.row for point in points if target.is_reached(point) is None]
    doubts = ", ".join(row.code for row in undecided)
    doubts = doubts and f"{doubts} may reach it: take more shots, or use --rare"
    if not reaching:
        status = Status.UNKNOWN if doubts else Status.MEASURED
        return Footprint(p, status, doubts or "no code here reaches it, and none is extrapolated")

    def sizes(row: Row) -> tuple[Any, Any]:
        return fitted.qubits.counts.get(row.d) if fitted.qubits else row.size[0], row.d

    def order(row: Row) -> tuple[Any, ...]:
        return tuple(size or 0 for size in sizes(row))

    least = min(reaching, key=order)
    smaller = [least, *(row for row in undecided if order(row) < order(least))]
    qubits, distance = (
        Interval(own[0], min(own), max(own)) if all(own) else Interval(own[0], None, own[0])
        for own in zip(*map(sizes, smaller), strict=True)
    )
    remark = "; ".join(filter(None, [f"reached by {', '.join(x.code for x in reaching)}", doubts]))
    return Footprint(p, Status.MEASURED, remark, distance=distance, qubits=qubits)


def _in_family(p: Any, points: list[Point], fitted: Fitted, target: Target) -> Footprint:
    known = sorted({point.row.d for point in fitted.points if point.row.d})
    rates = {x.row.d: x.per(target.unit) for x in points if x.per(target.unit).high}

    def past(missing: list[Any], distances: Any) -> list[Any]:
        """A code that misses the target speaks for the smaller ones, but an even one may be worse
        than the odd one before it.
        """
        return [d for d in distances if not any(d <= x and d != x - 1 for x in missing)]

    left = past([d for d, x in rates.items() if x.low > target.rate], family_distances(known))
    larger = past([d for d, x in rates.items() if (x.best or 0) > target.rate], rates)
    size = Interval(
        best=min(
            (d for d in larger if (rates[d].best or rates[d].high) <= target.rate), default=None
        ),
        low=next((d for d in left[:1] if d > known[0]), None),
        high=min((d for d in larger if rates[d].high <= target.rate), default=None),
    )
    status, remarks = Status.MEASURED, ["within the data"]
    if size.best is None:
        size, remark = _extrapolated(points, left, target)
        status, remarks = Status.EXTRAPOLATED, [remark]
    else:
        with contextlib.suppress(NoLawError):
            if between := [d for d in left if size.low and d < size.best and d not in rates]:
                best = _extrapolated(points, between + left[left.index(size.best) :], target)[
                    0
                ].best
                if best < size.best:
                    size, status = size._replace(best=best), Status.EXTRAPOLATED
                    remarks = ["between measured distances, if errors fall exponentially there"]
            if size.high is None:
                beyond = [d for d in left if d > size.best]
                size = size._replace(high=_extrapolated(points, beyond, target)[0].high)
                remarks.append("the interval's high end is extrapolated")
    if fitted.qubits is None:
        return Footprint(p, status, "; ".join(remarks), size)
    if any(d and d not in fitted.qubits.counts for d in size):
        remarks.append(fitted.qubits.assumption)
    return Footprint(p, status, "; ".join(remarks), size, Interval(*map(fitted.qubits.at, size)))


def _extrapolated(points: list[Point], sizes: list[Any], target: Target) -> tuple[Interval, str]:
    line = (laws := laws_of_errors(points, target.unit))[0]

    def least(law: Law, z: float) -> Any:
        logs, sigmas = law.at(np.array(sizes, float))
        reaching = itertools.compress(sizes, logs + z * sigmas <= math.log(target.rate))
        return next(reaching, math.inf)

    ends = [least(own, z * SIGMAS) for own in laws for z in (-1, 1)]
    size = Interval(*(d if d < math.inf else None for d in (least(line, 0), min(ends), max(ends))))
    if size.best is None:
        raise NoLawError("errors fall too slowly for any distance up to 1,000; lower p")
    last = [point for point in points if point.errors and point.per(target.unit).best][-1]
    decades = max(math.log10(last.per(target.unit).best / target.rate), 0)
    return size, (
        f"extrapolated by {decades:.1f} decades, if errors go on falling exponentially as from "
        f"d={line.least_distance:g} to {last.row.d:g}, with no floor"
    )

"""The least code that reaches a target rate: measured, extrapolated, or unknown."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import sinter

from sinter_ppbf._tools.fitting.decay import Decay, NoLawError, decays_of
from sinter_ppbf._tools.fitting.fit import Fitted, percent
from sinter_ppbf._tools.fitting.points import Point, Status
from sinter_ppbf._tools.fitting.qubits import distances_after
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

    p: float
    status: Status
    remark: str
    distance: Interval = Interval()
    qubits: Interval = Interval()


def footprints(fitted: Fitted, target: Target) -> Iterator[Footprint]:
    """At each p."""
    crossing = min(filter(None, [fitted.fit.threshold, *fitted.fit.crossings.values()]), default=1)
    for p, points in sorted(sinter.group_by(fitted.points, key=lambda x: x.row.p).items()):
        if fitted.are_separate:
            yield _among_codes(p, points, fitted, target)
        elif p >= crossing:
            yield Footprint(p, Status.UNKNOWN, f"curves cross at {percent(crossing)}; lower p")
        else:
            try:
                yield _in_family(p, [x for x in points if x.row.d], fitted, target)
            except NoLawError as reason:
                yield Footprint(p, Status.UNKNOWN, str(reason))


def _among_codes(p: float, points: list[Point], fitted: Fitted, target: Target) -> Footprint:
    reaching = [point.row for point in points if target.is_reached(point)]
    doubts = ", ".join(x.row.code for x in points if target.is_reached(x) is None)
    doubts = doubts and f"{doubts} may reach it: take more shots, or use --rare"
    if not reaching:
        status = Status.UNKNOWN if doubts else Status.MEASURED
        return Footprint(p, status, doubts or "no code here reaches it, and none is extrapolated")
    least = min(reaching, key=lambda row: (row.size[0] or 0, row.d or 0))
    count = fitted.qubits.counts.get(least.d) if fitted.qubits else least.size[0]
    remark = "; ".join(filter(None, [f"reached by {', '.join(x.code for x in reaching)}", doubts]))
    return Footprint(p, Status.MEASURED, remark, *(Interval(x, x, x) for x in (least.d, count)))


def _in_family(p: float, points: list[Point], fitted: Fitted, target: Target) -> Footprint:
    known = sorted({point.row.d for point in fitted.points if point.row.d})
    pattern = sorted({*distances_after(known), *known}) if len(known) > 1 else known
    rates = {x.row.d: x.per(target.unit) for x in points if x.per(target.unit).high}
    missed = max((d for d, rate in rates.items() if (rate.best or 0) > target.rate), default=0)
    ruled_out = max((d for d, rate in rates.items() if rate.low > target.rate), default=0)
    larger = {d: rate for d, rate in rates.items() if d > missed}
    size = Interval(
        best=min((d for d, x in larger.items() if (x.best or x.high) <= target.rate), default=None),
        low=next((d for d in pattern if d > ruled_out), None) if ruled_out else None,
        high=min((d for d, x in larger.items() if x.high <= target.rate), default=None),
    )
    status, remarks = Status.MEASURED, ["within the data"]
    if size.best is None:
        size, remark = _extrapolated(points, [d for d in pattern if d > ruled_out], target)
        status, remarks = Status.EXTRAPOLATED, [remark]
    elif size.high is None:
        with contextlib.suppress(NoLawError):
            beyond = [d for d in pattern if d > size.best]
            size = size._replace(high=_extrapolated(points, beyond, target)[0].high)
            remarks.append("the interval's high end is extrapolated")
    if fitted.qubits is None:
        return Footprint(p, status, "; ".join(remarks), size)
    if any(d and d not in fitted.qubits.counts for d in size):
        remarks.append(fitted.qubits.assumption)
    return Footprint(p, status, "; ".join(remarks), size, Interval(*map(fitted.qubits.at, size)))


def _extrapolated(points: list[Point], sizes: list[Any], target: Target) -> tuple[Interval, str]:
    line = (decays := decays_of(points, target.unit))[0]

    def least(decay: Decay, z: float) -> Any:
        logs, sigmas = decay.at(np.array(sizes, float))
        reaching = itertools.compress(sizes, logs + z * sigmas <= math.log(target.rate))
        return next(reaching, math.inf)

    ends = [least(own, z * SIGMAS) for own in decays for z in (-1, 1)]
    size = Interval(*(d if d < math.inf else None for d in (least(line, 0), min(ends), max(ends))))
    if size.best is None:
        raise NoLawError("errors fall too slowly for any distance up to 1,000; lower p")
    last = [point for point in points if point.errors and point.per(target.unit).best][-1]
    decades = max(math.log10(last.per(target.unit).best / target.rate), 0)
    return size, (
        f"extrapolated by {decades:.1f} decades, if errors go on falling exponentially as from "
        f"d={line.least_distance:g} to {last.row.d:g}, with no floor"
    )

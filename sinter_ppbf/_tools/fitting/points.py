"""What is known of the logical error rate at each code and p, and how it is known."""

import dataclasses
import enum
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import sinter

from sinter_ppbf._tools.fitting.rows import Row
from sinter_ppbf._tools.intervals import SIGMAS, Interval, binomial, per_round, refutes

_NONE_IN = 3.69  # Errors expected at the high end of an interval, where none was seen.
_SATURATED = 0.9  # Of the rate at which a shot's observables are random.


class Status(str, enum.Enum):
    """Every number in a report has one. The first three are all measured."""

    SAMPLED = "sampled"
    ESTIMATED = "estimated"
    BOUND = "bound"
    MEASURED = "measured"
    EXTRAPOLATED = "extrapolated"
    UNKNOWN = "unknown"


class Point(NamedTuple):
    """For a fit, an estimate stands as the counts that would give an interval like its own."""

    row: Row  # Any of its rows.
    status: Status
    rate: Interval  # Per shot, among those kept.
    errors: float
    shots: float
    kept: float | None
    sampled: sinter.AnonTaskStats
    doubt: str  # Why its estimate is not used.

    @property
    def is_saturated(self) -> bool:
        """Then any number of rounds would give about the same rate a shot."""
        most = _SATURATED * (1 - 0.5**self.row.observables)
        return (self.row.rounds or 1) > 1 and (self.rate.high or 0) > most

    def per(self, unit: str) -> Interval:
        """The rate per "shot", or per "round"."""
        if unit == "shot":
            return self.rate
        if not self.row.rounds or self.is_saturated:
            return Interval()
        return Interval(
            *(rate and per_round(rate, self.row.rounds, self.row.observables) for rate in self.rate)
        )

    def per_qubit(self, unit: str) -> Interval:
        """As if the logical qubits failed independently."""
        if (k := self.row.logical_qubits) in (None, 0, 1):
            return self.per(unit) if k else Interval()
        rates = self.per(unit)
        return Interval(
            *(x if x in (None, 0, 1) else -math.expm1(math.log1p(-x) / k) for x in rates)
        )

    def counts(self, unit: str) -> tuple[float, float]:
        """The errors, and the shots or rounds, that would give its rate as surely."""
        if unit == "shot" or not (rate := self.per(unit)).high:
            return (self.errors, self.shots) if unit == "shot" else (0, 0)
        if not rate.best:
            return 0, self.shots * self.row.rounds
        errors = (
            self.errors
            * (math.log(self.rate.high / self.rate.low) / math.log(rate.high / rate.low)) ** 2
        )
        return errors, errors / rate.best


def points_of(rows: list[Row]) -> list[Point]:
    """Of one family, by increasing distance and p."""
    groups = sinter.group_by(rows, key=lambda row: (row.d or 0, row.code, row.p or 0))
    return [_point(groups[key]) for key in sorted(groups)]


def by_error_rate(points: Iterable[Point]) -> list[tuple[Any, list[Point]]]:
    groups = sinter.group_by(points, key=lambda point: point.row.p)
    return sorted(groups.items(), key=lambda pair: pair[0] or 0)


def _point(rows: list[Row]) -> Point:
    """One that was both sampled and estimated counts once, by whichever says more."""
    sampled = sum((row.stat.to_anon_stats() for row in rows), sinter.AnonTaskStats())
    errors, shots = counts_of(rows)
    estimates = [row.estimate for row in rows if row.estimate is not None]
    doubt = next((own.problem for own in estimates if own.problem), "")
    status = Status.SAMPLED if errors else Status.BOUND if shots else Status.UNKNOWN
    kept = shots / sampled.shots if sampled.shots else None
    point = Point(
        row=rows[0],
        status=status,
        rate=binomial(errors, shots),
        errors=errors,
        shots=shots,
        kept=kept,
        sampled=sampled,
        doubt=doubt,
    )
    for own in estimates:
        if not own.problem:
            rate = Interval(own.rate, own.low, own.high)
            point = _or_better(point, rate, status=Status.ESTIMATED, kept=own.kept, doubt="")
    if slope := rows[0].slope:
        point = _or_better(point, slope, status=Status.MEASURED)
        if slope.high and not slope.best:
            point = point._replace(status=Status.BOUND, rate=slope, shots=_NONE_IN / slope.high)
    return point


def _or_better(point: Point, rate: Interval, **fields: Any) -> Point:
    if not (rate.best and 0 < rate.low < rate.high):
        return point
    worth = (2 * SIGMAS / math.log(rate.high / rate.low)) ** 2 / max(1 - rate.best, 0.01)
    better = point._replace(rate=rate, errors=worth, shots=worth / rate.best, **fields)
    return better if worth > point.errors else point


def counts_of(rows: list[Row]) -> tuple[int, int]:
    """The errors that were counted, and the shots that were kept."""
    return sum(r.stat.errors for r in rows), sum(r.stat.shots - r.stat.discards for r in rows)


def checked(rows: list[Row]) -> list[Row]:
    """One task's rows. An estimate that their counts refute gets that as its problem."""
    errors, shots = counts_of(rows)
    for place, row in enumerate(rows):
        own = row.estimate
        if (
            own
            and own.low
            and own.high
            and not own.problem
            and refutes(errors, shots, own.low, own.high)
        ):
            problem = f"Sampling found {errors} errors in {shots} shots. Take more shots."
            rows[place] = row._replace(estimate=dataclasses.replace(own, problem=problem))
    return rows

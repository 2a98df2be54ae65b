"""The table of rates: a row for each point, and for separate codes a row for each code."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import sinter

from sinter_ppbf._tools.fitting.fit import Fitted, percent
from sinter_ppbf._tools.fitting.footprints import Target
from sinter_ppbf._tools.fitting.points import Point, Status
from sinter_ppbf._tools.intervals import Interval
from sinter_ppbf._tools.output.text import rounded
from sinter_ppbf._tools.report.tables import RateRow

HEADS = ("code", "p", "rate", "per shot", "per round", "per logical qubit", "kept", "µs a shot")
CODE_HEADS = ("code", "pseudo-threshold", "surely reaches the target")
_ANSWERS = {True: "yes", False: "no", None: "unknown"}


def rate_rows(fitted: Fitted, target: Target | None) -> Iterator[RateRow]:
    for points in _by_code(fitted):
        pseudo = pseudo_threshold(points) if _is_compared(fitted, points) else Interval()
        for point in points:
            yield RateRow(
                family=fitted.name,
                decoder=fitted.decoder,
                code=point.row.code,
                distance=point.row.d,
                p=point.row.p,
                rounds=point.row.rounds,
                status=point.status.value,
                rate=point.rate,
                per_round=point.per("round"),
                per_qubit=_per_qubit(point.rate, point),
                per_qubit_round=_per_qubit(point.per("round"), point),
                logical_qubits=point.row.logical_qubits,
                kept=point.kept,
                seconds_per_shot=_seconds(point),
                shots=point.sampled.shots,
                errors=point.sampled.errors,
                pseudo_threshold=pseudo,
                reaches_target=target and _ANSWERS[target.is_reached(point)],
                remark=_remark(point),
            )


def point_rows(fitted: Fitted) -> Iterator[tuple[str, ...]]:
    for point in fitted.points:
        rates = point.rate, point.per("round"), _per_qubit(point.rate, point)
        by_shot, by_round, by_qubit = map(str, rates)
        seconds = _seconds(point)
        yield (
            *(point.row.code, f"{100 * point.row.p:g}%", point.status.value, by_shot),
            "saturated" if point.is_saturated else by_round,
            "" if point.row.logical_qubits == 1 else by_qubit,
            "" if point.kept in (1, None) else f"{point.kept:.4g}",
            rounded(seconds and 1e6 * seconds, 2),
        )


def code_rows(fitted: Fitted, target: Target | None) -> Iterator[tuple[str, ...]]:
    for points in _by_code(fitted):
        if _is_compared(fitted, points):
            best, *ends = pseudo_threshold(points)
            low, high = ("unknown" if p is None else percent(p) for p in ends)
            pseudo = f"measured: {percent(best or 0)} ({low} to {high})"
            if best is None:
                pseudo = "unknown: widen the range of p"
            reached = [point.row.p for point in points if target and target.is_reached(point)]
            answer = f"up to p = {100 * max(reached):g}%" if reached else "at no p here"
            yield points[0].row.code, pseudo, answer if target else ""


def pseudo_threshold(points: list[Point]) -> Interval:
    """The least p at which a code fails as often as its logical qubits would, bare, in a round.

    It is interpolated between two neighbouring points, in the logs of both rates.
    """

    def crossing(end: int) -> float | None:
        logs = []
        for point in points:
            rate, p = point.per("round" if point.row.rounds else "shot")[end], point.row.p
            if rate and point.errors and point.row.logical_qubits and 0 < p < 1:
                bare = -math.expm1(point.row.logical_qubits * math.log1p(-p))
                logs.append((math.log(rate / bare), math.log(p)))
        for (below, low), (above, high) in itertools.pairwise(logs):
            if below < 0 <= above:
                return math.exp(np.interp(0, [below, above], [low, high]))
        return None

    best = crossing(0)
    return Interval(best, low=crossing(2), high=crossing(1)) if best else Interval()


def _by_code(fitted: Fitted) -> list[list[Point]]:
    return list(sinter.group_by(fitted.points, key=lambda point: point.row.code).values())


def _is_compared(fitted: Fitted, points: list[Point]) -> bool:
    row = points[0].row
    return bool(row.logical_qubits) and (fitted.are_separate or None not in row.size)


def _per_qubit(rates: Interval, point: Point) -> Interval:
    """As if the logical qubits failed independently."""
    if not (k := point.row.logical_qubits):
        return Interval()
    return Interval(*(x if x in (None, 0, 1) else -math.expm1(math.log1p(-x) / k) for x in rates))


def _seconds(point: Point) -> float | None:
    is_known = point.sampled.shots and 0 < point.sampled.seconds < math.inf
    return point.sampled.seconds / point.sampled.shots if is_known else None


def _remark(point: Point) -> str:
    remarks = [
        point.doubt and f"Its estimate is not used. {point.doubt}",
        point.is_saturated and "Its shots are saturated, so give no rate per round. Lower p.",
        point.status is Status.BOUND and "No errors were seen. Take more shots, or use --rare.",
        point.status is Status.UNKNOWN and "No shot was kept. Take more shots.",
    ]
    return " ".join(str(remark) for remark in remarks if remark)

"""The table of rates: a row for each point, and for separate codes a row for each code."""

import math
from collections.abc import Iterator

import sinter

from sinter_ppbf._tools.fitting.decays import AVERAGED
from sinter_ppbf._tools.fitting.fit import Fitted, percent
from sinter_ppbf._tools.fitting.footprints import Target
from sinter_ppbf._tools.fitting.points import Point, Status, by_error_rate
from sinter_ppbf._tools.fitting.pseudo_threshold import has_bare_rate, pseudo_threshold
from sinter_ppbf._tools.intervals import Interval
from sinter_ppbf._tools.output.text import p_text, rounded
from sinter_ppbf._tools.report.tables import DecayRow, RateRow

_NO_SLOPE = "No slope is shown. Take more shots, at more counts of rounds, short of saturation."
_ANSWERS = {True: "yes", False: "no", None: "unknown"}


def rate_rows(fitted: Fitted, target: Target | None) -> Iterator[RateRow]:
    """A slope gives the rows that it was fitted to."""
    for points in _by_code(fitted):
        pseudo = pseudo_threshold(points) if _is_compared(fitted, points) else Interval()
        for point in (x for own in points if not own.row.is_swept for x in _sampled(own)):
            series = _series(point) if points[0].row.decays else ""
            yield RateRow(
                family=", ".join(filter(None, [fitted.name, series])),
                decoder=fitted.decoder,
                code=point.row.code,
                distance=point.row.d,
                p=point.row.p,
                rounds=point.row.rounds,
                status=point.status.value,
                rate=point.rate,
                per_round=point.per("round"),
                per_qubit=point.per_qubit("shot"),
                per_qubit_round=point.per_qubit("round"),
                logical_qubits=point.row.logical_qubits,
                kept=point.kept,
                seconds_per_shot=_seconds(point),
                shots=point.sampled.shots,
                errors=point.sampled.errors,
                pseudo_threshold=pseudo,
                reaches_target=target and _ANSWERS[target.is_reached(point)],
                remark=_remark(point),
            )


def _sampled(point: Point) -> list[Point]:
    return [own for decay in point.row.decays for own in decay.points] or [point]


def _series(point: Point) -> str:
    return " ".join(
        f"{key}={point.row.metadata[key]}" for key in AVERAGED if key in point.row.metadata
    )


def decay_rows(fitted: Fitted) -> Iterator[DecayRow]:
    for row in (point.row for point in fitted.points):
        names = {"family": fitted.name, "decoder": fitted.decoder, "distance": row.d, "p": row.p}
        for own in row.decays:
            remark = "Two counts of rounds cannot show drift. Add more." * (len(own.fitted) == 2)
            yield DecayRow(
                **names,
                per_round=own.per_round,
                series=_series(own.points[0]),
                rounds=" ".join(f"{point.row.rounds:g}" for point in own.fitted),
                misfit=own.misfit or None,
                remark=remark if own.per_round.best else _NO_SLOPE,
            )
        if row.slope and len(row.decays) > 1:
            yield DecayRow(
                **names, per_round=row.slope, series="mean", remark=_NO_SLOPE * (not row.slope.best)
            )


def slope_cells(fitted: Fitted) -> Iterator[dict[str, str]]:
    """For each p, with a column for each code."""
    for p, points in by_error_rate(x for x in fitted.points if x.row.decays):
        rates = {f"per round, {x.row.code}": str(x.rate) or "unknown" for x in points}
        yield {"p": p_text(p)} | rates


def point_rows(fitted: Fitted) -> Iterator[dict[str, str]]:
    for point in (own for own in fitted.points if not own.row.decays):
        seconds, is_one = _seconds(point), point.row.logical_qubits == 1
        yield {
            "code": point.row.code if point.row.d else "",
            "p": p_text(point.row.p),
            "rate": point.status.value,
            "per shot": str(point.rate),
            "per round": "saturated" if point.is_saturated else str(point.per("round")),
            f"per logical qubit and {fitted.unit}": ""
            if is_one
            else str(point.per_qubit(fitted.unit)),
            "kept": "" if point.kept in (1, None) else f"{point.kept:.4g}",
            "µs a shot": rounded(seconds and 1e6 * seconds, 2),
        }


def code_rows(fitted: Fitted, target: Target | None) -> Iterator[dict[str, str]]:
    for points in _by_code(fitted):
        if _is_compared(fitted, points) and len(points) > 1:
            if (found := pseudo_threshold(points)).best:
                pseudo = "measured: {} ({} to {})".format(*map(percent, found))
            elif any(map(has_bare_rate, points)):
                pseudo = "unknown: widen the range of p"
            else:
                pseudo = "unknown, as a bare qubit's rate is"
            reached = [point.row.p for point in points if target and target.is_reached(point)]
            answer = f"up to p = {p_text(max(reached))}" if reached else "at no p here"
            answers = {f"surely reaches the target per {target.unit}": answer} if target else {}
            yield {"code": points[0].row.code, "pseudo-threshold": pseudo} | answers


def _by_code(fitted: Fitted) -> list[list[Point]]:
    return list(sinter.group_by(fitted.points, key=lambda point: point.row.code).values())


def _is_compared(fitted: Fitted, points: list[Point]) -> bool:
    row = points[0].row
    return bool(row.logical_qubits) and (fitted.are_separate or None not in row.size)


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

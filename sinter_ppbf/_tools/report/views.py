"""What each panel of a figure shows. `panel` draws one, and `plot` lays them out."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sinter

from sinter_ppbf._tools.fitting.decays import Decay
from sinter_ppbf._tools.fitting.fit import Fitted, percent
from sinter_ppbf._tools.fitting.footprints import Footprint
from sinter_ppbf._tools.fitting.points import Point, Status, by_error_rate
from sinter_ppbf._tools.fitting.qubits import DATA
from sinter_ppbf._tools.intervals import Interval
from sinter_ppbf._tools.output.text import p_text
from sinter_ppbf._tools.report.panel import (
    D_LABEL,
    FITTED,
    P_LABEL,
    R_LABEL,
    Key,
    Mark,
    Panel,
    Series,
    Threshold,
)

MOST_OVERLAID = 8  # Decoders in one panel.
_MOST_RATES = 7  # Sampled values of p in one panel.


class Views:
    def __init__(self, fits: list[Fitted], *, overlay: bool) -> None:
        self._overlay = overlay
        ordered = sinter.group_by(fits, key=lambda fitted: fitted.name).values()
        self._families = [sorted(own, key=lambda fitted: fitted.decoder) for own in ordered]

    def main(self) -> list[Panel]:
        """Errors against p, or against distance for a family that has one p."""
        panels = []
        for family in self._families:
            if _count(family, "p") < 2 and (_count(family, "d") > 1 or not _count(family, "p")):
                panels += self._against_size(family, D_LABEL, lambda point: point.row.d)
                continue
            is_one_code = _count(family, "code") < 2 and len(family) > 1
            for fits in self._groups(family, is_one_code):
                key_of = None if is_one_code else _code_key
                panel = self._panel(fits, P_LABEL, lambda point: point.row.p, key_of)
                verdict = _verdict(fits, " per round" if fits[0].unit == "round" else "")
                panels.append(panel._replace(verdict=verdict, thresholds=_thresholds(fits)))
        return panels

    def distances(self) -> list[Panel]:
        families = (own for own in self._families if _count(own, "d") > 1)
        return [x for own in families for x in self._against_size(own, D_LABEL, lambda x: x.row.d)]

    def qubits(self) -> list[Panel]:
        panels = []
        for family in self._families:
            for (unit, counts), fits in sinter.group_by(family, key=_sizes).items():
                if len(sizes := dict(counts)) > 1:
                    panels += self._against_size(fits, unit, lambda x, s=sizes: s.get(x.row.code))  # type: ignore[misc]
        return panels

    def decays(self) -> list[Panel]:
        """Errors against rounds, with the curves that were fitted."""
        panels = []
        for fitted in (fitted for family in self._families for fitted in family):
            swept = [point for point in fitted.points if point.row.decays]
            shown = _spread(swept)
            for p, points in by_error_rate(point for point in swept if point.row.p in shown):
                series = [
                    x for own in points for decay in own.row.decays for x in _decay_series(decay)
                ]
                panel = _panel_of([fitted], R_LABEL, "logical error rate per shot", series, "")
                panels.append(panel._replace(verdict=p_text(p) and f"p = {p_text(p)}"))
        return panels

    def footprints(self, found: dict[int, list[Footprint]], target: float) -> list[Panel]:
        """`found` is by `id` of a fit. Unless each has a count of qubits, it shows the distance."""
        panels, verdict = [], f"to reach {target:g} per"
        for fits in (own for family in self._families for own in self._groups(family, True)):
            known = [x for fitted in fits for x in found[id(fitted)] if x.distance.best]
            units = {_sizes(fitted)[0] for fitted in fits}
            is_counted = len(units) == 1 and all(x.qubits.best for x in known)
            series = [_footprint_series(fit, found[id(fit)], is_counted) for fit in fits]
            absent = sum(len(found[id(fitted)]) for fitted in fits) - len(known)
            label, note = units.pop() if is_counted else D_LABEL, f"none at {absent} of"
            note = f"{note} {absent + len(known)} p" if absent else ""
            if known and _count(fits, "p"):
                panels.append(
                    _panel_of(fits, P_LABEL, label, series, note)._replace(
                        verdict=f"{verdict} {fits[0].unit}"
                    )
                )
        return panels

    def _groups(self, fits: list[Fitted], are_together: bool) -> list[list[Fitted]]:
        size = MOST_OVERLAID if are_together or self._overlay else 1
        return [fits[first : first + size] for first in range(0, len(fits), size)]

    def _against_size(
        self, family: list[Fitted], label: str, size_of: Callable[[Point], Any]
    ) -> list[Panel]:
        shown, count = (
            _spread([point for fit in family for point in fit.points]),
            _count(family, "p") or 1,
        )
        verdict = f"{len(shown)} of {count} error rates" if len(shown) < count else ""
        panels = []
        for fits in self._groups(family, count == 1):
            fits = [f._replace(points=[x for x in f.points if x.row.p in shown]) for f in fits]
            panel = self._panel(fits, label, size_of, None if count == 1 else _rate_key)
            if any(fitted.are_separate for fitted in fits):  # No code lies between two of them.
                panel = panel._replace(series=[x._replace(is_joined=False) for x in panel.series])
            verdict = f"p = {p_text(*shown)}" if count == 1 and None not in shown else verdict
            panels.append(panel._replace(verdict=verdict))
        return panels

    def _panel(
        self,
        fits: list[Fitted],
        x_label: str,
        x_of: Callable[[Point], Any],
        key_of: Callable[[Point], Any] | None,
    ) -> Panel:
        """A colour is a decoder, unless there is one, and a `key_of` to tell its lines apart."""
        series, absent, unit = [], 0, fits[0].unit
        for fitted in fits:
            points = [x for x in fitted.points if x_of(x) is not None and x.per(unit).high]
            absent += len(fitted.points) - len(points)
            points.sort(key=x_of)
            for key, own in sinter.group_by(points, key=key_of or (lambda _: None)).items():
                marks = [_mark(x_of(x), x.per(unit), x.status) for x in own]
                colour, dash = (key, None) if key and len(fits) == 1 else (_key(fitted), key)
                series.append(Series(colour, dash, marks))
        note = f"{absent} not drawn: see rates.csv" if absent else ""
        return _panel_of(fits, x_label, f"logical error rate per {unit}", series, note)


def _count(fits: list[Fitted], field: str) -> int:
    return len({getattr(point.row, field) for fit in fits for point in fit.points} - {None})


def _spread(points: list[Point]) -> set[Any]:
    """Every p that has an estimate, and a few that lie evenly in log p."""
    rates = sorted({point.row.p for point in points}, key=lambda p: p or 0)
    if len(rates) <= _MOST_RATES:
        return set(rates)
    low, last = rates[0] or rates[1], _MOST_RATES - 1
    marks = (low * (rates[-1] / low) ** (step / last) for step in range(_MOST_RATES))
    even = {min(rates, key=lambda p: abs(p - mark) / (p + mark)) for mark in marks}
    return even | {point.row.p for point in points if point.status is Status.ESTIMATED}


def _sizes(fitted: Fitted) -> tuple[str, tuple[tuple[str, Any], ...]]:
    """What is counted, and each code's count."""
    own = fitted.qubits
    counts = {x.row.code: own.counts.get(x.row.d) if own else x.row.size[0] for x in fitted.points}
    return own.unit if own else DATA, tuple(pair for pair in counts.items() if pair[1])


def _key(fitted: Fitted) -> Key:
    return 2, 0, fitted.decoder


def _code_key(point: Point) -> Key:
    return 0, point.row.d or 0, point.row.code


def _rate_key(point: Point) -> Key:
    return 1, point.row.p, f"p = {p_text(point.row.p)}"


def _mark(x: float, y: Interval, status: Status) -> Mark:
    if status is Status.BOUND:
        return Mark(x, y.high, y.high, y.high, "no errors: upper bound")
    return Mark(x, y.best, y.low, y.high, status.value)


def _decay_series(decay: Decay) -> list[Series]:
    key, known = _code_key(decay.points[0]), [point for point in decay.points if point.rate.high]
    marks = [_mark(point.row.rounds, point.rate, point.status) for point in known]
    rounds = np.linspace(decay.fitted[0].row.rounds, decay.fitted[-1].row.rounds, 60)
    curve = [Mark(x, y, y, y, FITTED) for x, y in zip(rounds, decay.at(rounds), strict=True)]
    return [
        Series(key, None, marks, False),
        Series(key, None, curve if decay.per_round.best else []),
    ]


def _footprint_series(fitted: Fitted, found: list[Footprint], is_counted: bool) -> Series:
    marks = []
    for own in (own for own in found if own.distance.best):
        best, low, high = own.qubits if is_counted else own.distance
        kind = "measured" if own.status is Status.MEASURED else "extrapolated, with no floor"
        marks.append(
            Mark(own.p or 0, best, low or best, high or math.inf, kind if low else "at most")
        )
    return Series(_key(fitted), None, marks, not fitted.are_separate)


def _panel_of(fits: list[Fitted], x: str, y: str, series: list[Series], note: str) -> Panel:
    name = ": ".join(filter(None, [fits[0].decoder if len(fits) == 1 else "", fits[0].name]))
    if _count(fits, "code") == 1 and fits[0].points[0].row.d:
        name = ", ".join(filter(None, [name, fits[0].points[0].row.code]))
    name = f"(postselected) {name}" if any(fitted.fit.discarded for fitted in fits) else name
    decoders = [fitted.decoder for fitted in fits]
    return Panel(
        family=fits[0].name,
        decoders=decoders,
        heading=name,
        x_label=x,
        y_label=y,
        series=series,
        note=note,
    )


def _thresholds(fits: list[Fitted]) -> tuple[Threshold, ...]:
    return tuple(
        Threshold(p, fitted.fit.interval, _key(fitted) if len(fits) > 1 else None)
        for fitted in fits
        for p in [
            fitted.fit.threshold or max(filter(None, fitted.fit.crossings.values()), default=0)
        ]
        if p
    )


def _verdict(fits: list[Fitted], unit: str) -> str:
    """One line. The table has the rest."""
    found = sorted(fitted.fit.threshold for fitted in fits if fitted.fit.threshold is not None)
    if len(verdicts := {_verdict_of(fitted, unit) for fitted in fits}) == 1:
        return verdicts.pop()
    if not found:
        return "thresholds not fitted"
    some = "" if len(found) == len(fits) else f" ({len(found)} of {len(fits)})"
    return f"thresholds{unit} {_range(found)}{some}"


def _range(rates: list[float]) -> str:
    return " to ".join(dict.fromkeys([percent(min(rates)), percent(max(rates))]))


def _verdict_of(fitted: Fitted, unit: str) -> str:
    fit = fitted.fit
    if fit.threshold is not None and fit.interval is not None:
        margin = 100 * (fit.interval[1] - fit.threshold)
        places = int(np.clip(1 - np.floor(np.log10(margin + 1e-12)), 0, 6))
        return f"threshold{unit} {100 * fit.threshold:.{places}f}% ± {margin:.{places}f}%"
    if fitted.crossing is not None:
        return f"two small codes cross at {percent(fitted.crossing)}"
    if crossings := [p for p in fit.crossings.values() if p]:
        return f"curves cross at {_range(crossings)}"
    return "no crossing seen" if fit.crossings else ""

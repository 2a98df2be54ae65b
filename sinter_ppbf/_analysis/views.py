"""What each panel of a figure shows. `panel` draws one, and `plot` lays them out."""

import enum
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sinter

from sinter_ppbf._analysis.curves import SIGMAS, Curve, per_round
from sinter_ppbf._analysis.fit import Fitted, percent
from sinter_ppbf._analysis.footprints import Footprint

P_LABEL, D_LABEL = "physical error rate", "distance"
MOST_OVERLAID = 8  # Decoders in one panel.
_MOST_RATES = 7  # Values of p in one panel.
_LIKELIHOOD_FACTOR = 1000


class Kind(enum.Enum):
    SAMPLED = "sampled"
    BOUND = "no errors: upper bound"
    ESTIMATE = "estimated"
    DOUBTFUL = "doubtful estimate"


class Point(NamedTuple):
    d: Any
    p: float
    y: float
    low: float
    high: float
    kind: Kind


Key = tuple[int, float, str]  # What a colour means: its kind, its place in that, and its label.


class Series(NamedTuple):
    key: Key
    decoder: str | None  # If its colour does not tell it from the panel's other decoders.
    xs: list[float]
    points: list[Point]


class Panel(NamedTuple):
    fits: list[Fitted]  # Of one family.
    verdict: str
    x_label: str
    y_label: str
    series: list[Series]

    @property
    def heading(self) -> str:
        first = self.fits[0]
        name = ": ".join(filter(None, [first.decoder if len(self.fits) == 1 else "", first.name]))
        is_postselected = any(fitted.fit.discarded for fitted in self.fits)
        return f"(postselected) {name}" if is_postselected else name


class Views:
    def __init__(self, fits: list[Fitted], *, overlay: bool, per_round: bool) -> None:
        self._overlay, self._unit = overlay, "round" if per_round else "shot"
        self._y_label = f"logical error rate per {self._unit}"
        ordered = sinter.group_by(fits, key=lambda fitted: fitted.name).values()
        self._families = [sorted(own, key=lambda fitted: fitted.decoder) for own in ordered]
        self._points = {id(fitted): _points_of(fitted, per_round) for fitted in fits}

    def main(self) -> list[Panel]:
        """Errors against p, or against distance for a family that has one p."""
        panels = []
        for family in self._families:
            if self._count(family, "p") == 1 and self._count(family, "d") > 1:
                panels += self._against_size(family, D_LABEL, lambda d: d)
                continue
            is_one_code = self._count(family, "d") < 2 and len(family) > 1
            for fits in self._groups(family, is_one_code):
                series = self._series(fits, is_one_code, _distance_key, lambda point: point.p)
                verdict = _verdict(fits, self._unit == "round")
                panels.append(Panel(fits, verdict, P_LABEL, self._y_label, series))
        return panels

    def distances(self) -> list[Panel]:
        families = (own for own in self._families if self._count(own, "d") > 1)
        return [x for own in families for x in self._against_size(own, D_LABEL, lambda d: d)]

    def qubits(self) -> list[Panel]:
        panels = []
        for family in self._families:
            counted = [fit for fit in family if fit.qubits and len(fit.qubits.counts) > 1]
            for (counts, unit), fits in _alike_in_qubits(counted):
                panels += self._against_size(fits, unit, counts.get)
        return panels

    def footprints(self, found: dict[int, list[Footprint]], target: float) -> list[Panel]:
        """`found` is by `id` of a fit. With no count of qubits, it shows the distance."""
        panels, verdict = [], f"to reach {target:g} per {self._unit}"
        for family in self._families:
            units = sinter.group_by(family, key=lambda f: f.qubits.unit if f.qubits else D_LABEL)
            for unit, own in units.items():
                for fits in self._groups(own, True):
                    series = [_footprint_series(fitted, found[id(fitted)]) for fitted in fits]
                    if any(one.points for one in series):
                        panels.append(Panel(fits, verdict, P_LABEL, unit, series))
        return panels

    def _count(self, fits: list[Fitted], field: str) -> int:
        return len({getattr(x, field) for fit in fits for x in self._points[id(fit)]} - {None})

    def _groups(self, fits: list[Fitted], are_together: bool) -> list[list[Fitted]]:
        size = MOST_OVERLAID if are_together or self._overlay else 1
        return [fits[first : first + size] for first in range(0, len(fits), size)]

    def _against_size(
        self, family: list[Fitted], label: str, size_of: Callable[[Any], Any]
    ) -> list[Panel]:
        rates = sorted({point.p for fitted in family for point in self._points[id(fitted)]})
        shown = {rates[round(x)] for x in np.linspace(0, len(rates) - 1, _MOST_RATES)}

        def x_of(point: Point) -> Any:
            return size_of(point.d) if point.p in shown else None

        panels, verdict = [], f"p = {100 * rates[0]:g}%" if len(rates) == 1 else ""
        for fits in self._groups(family, len(rates) == 1):
            series = self._series(fits, len(rates) == 1, _rate_key, x_of)
            panels.append(Panel(fits, verdict, label, self._y_label, series))
        return panels

    def _series(
        self,
        fits: list[Fitted],
        is_by_decoder: bool,
        key_of: Callable[[Point], Key],
        x_of: Callable[[Point], Any],
    ) -> list[Series]:
        series = []
        for fitted in fits:
            points = sorted((x for x in self._points[id(fitted)] if x_of(x) is not None), key=x_of)
            name = fitted.decoder if len(fits) > 1 and not is_by_decoder else None
            for key, own in sinter.group_by(points, key=key_of).items():
                key = _decoder_key(fitted) if is_by_decoder else key
                series.append(Series(key, name, [*map(x_of, own)], own))
        return series


def _distance_key(point: Point) -> Key:
    return 0, point.d or 0, "no distance" if point.d is None else f"d = {point.d:g}"


def _rate_key(point: Point) -> Key:
    return 1, point.p, f"p = {100 * point.p:g}%"


def _decoder_key(fitted: Fitted) -> Key:
    return 2, 0, fitted.decoder


def _alike_in_qubits(fits: list[Fitted]) -> list[tuple[Any, list[Fitted]]]:
    groups = sinter.group_by(fits, key=lambda fitted: repr(fitted.qubits))
    return [(own[0].qubits, own) for own in groups.values()]


def _footprint_series(fitted: Fitted, found: list[Footprint]) -> Series:
    points = []
    for own in found:
        size, low, high = own.qubits if fitted.qubits else own.distances
        if size and low:
            points.append(Point(None, own.p, size, low, high or np.inf, Kind.SAMPLED))
    return Series(_decoder_key(fitted), None, [point.p for point in points], points)


def _points_of(fitted: Fitted, is_per_round: bool) -> list[Point]:
    found: list[tuple[Any, ...]] = [
        (d, own.p, *_band(own), own.rounds, own.observables)
        for d, curve in fitted.curves.items()
        for own in map(Curve._make, zip(*curve, strict=True))
    ]
    for row in fitted.doubtful:
        if (own := row.estimate) is not None and (rate := own.rate):
            rates = rate, own.low or rate, own.high or rate
            found.append((row.d, row.p, rates, Kind.DOUBTFUL, row.rounds, row.observables))
    return [
        Point._make([d, p, *(per_round(x, *units) if is_per_round else x for x in rates), kind])
        for d, p, rates, kind, *units in found
    ]


def _band(point: Any) -> tuple[tuple[float, ...], Kind]:
    if point.is_estimate:
        rate = point.errors / point.shots
        factor = np.exp(SIGMAS / np.sqrt(point.errors * max(1 - rate, 0.01)))
        return (rate, rate / factor, min(rate * factor, 1)), Kind.ESTIMATE
    if not point.errors:
        return (-np.expm1(-np.log(_LIKELIHOOD_FACTOR) / point.shots),) * 3, Kind.BOUND
    band = sinter.fit_binomial(
        num_shots=int(point.shots),
        num_hits=int(point.errors),
        max_likelihood_factor=_LIKELIHOOD_FACTOR,
    )
    return (band.best, band.low, band.high), Kind.SAMPLED


def _verdict(fits: list[Fitted], is_per_round: bool) -> str:
    """One line. The table has the rest."""
    found = sorted(fitted.fit.threshold for fitted in fits if fitted.fit.threshold is not None)
    unit = " per shot" if is_per_round else ""
    if len(verdicts := {_verdict_of(fitted, unit) for fitted in fits}) == 1:
        return verdicts.pop()
    if not found:
        return "no thresholds"
    some = "" if len(found) == len(fits) else f" ({len(found)} of {len(fits)})"
    return f"thresholds{unit} {_range(found)}{some}"


def _range(rates: list[float]) -> str:
    return " to ".join(dict.fromkeys([percent(min(rates)), percent(max(rates))]))


def _verdict_of(fitted: Fitted, unit: str) -> str:
    fit, distances = fitted.fit, [d for d in fitted.curves if d is not None]
    if fit.threshold is not None and fit.interval is not None:
        margin = np.format_float_positional(float(f"{100 * (fit.interval[1] - fit.threshold):.2g}"))
        return f"threshold{unit} {percent(fit.threshold)} ± {margin}%"
    if fitted.crossing is not None:
        return f"two small codes cross at {percent(fitted.crossing)}"
    if crossings := [p for p in fit.crossings.values() if p]:
        return f"no threshold; crossings {_range(crossings)}"
    if len(distances) > 1:
        return "no crossing seen"
    if not fitted.curves:
        return "no point to fit"
    return f"no threshold: {f'd = {distances[0]:g} only' if distances else 'no distance is given'}"

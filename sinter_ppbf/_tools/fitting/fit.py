"""Estimates a threshold by finite-size scaling, or says why there is none to give."""

import dataclasses
import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import sinter

from sinter_ppbf._tools.fitting.families import families_of
from sinter_ppbf._tools.fitting.points import Point, points_of
from sinter_ppbf._tools.fitting.qubits import Qubits, are_separate, qubits_of
from sinter_ppbf._tools.fitting.rows import Row, StatFunc, row_of
from sinter_ppbf._tools.intervals import SIGMAS

_WINDOW = 0.2  # Points within this fraction of a crossing are fitted.
_DRIFT = 0.1  # Crossings further apart than this fraction, beyond doubt, are not one threshold.
_LARGE = 13  # Two distances cannot show a drift, so below this they give only a crossing.
_SHIFT = 0.01  # Small codes that move a threshold by this fraction, beyond doubt, are pointed out.
_ONLY_A_CROSSING = "two small distances give only a crossing, and larger codes may cross elsewhere"


@dataclasses.dataclass(frozen=True)
class ThresholdFit:
    """The result of `fit_threshold`. `str` of it is a one-line summary.

    Attributes:
        threshold: The fitted threshold, or None if the data do not support one number.
        interval: Its 95% confidence interval, or None. It covers sampling noise and misfit, and
            not the bias from using small codes.
        crossings: For each pair of neighbouring distances, the p at which their curves cross,
            or None if they are not seen to.
        problem: Why there is no threshold, or None.
        discarded: The largest share of a point's shots that was discarded. If it is over 0, the
            rates are among the shots kept.
    """

    __module__ = "sinter_ppbf"

    threshold: float | None
    interval: tuple[float, float] | None
    crossings: dict[tuple[int, int], float | None]
    problem: str | None
    discarded: float = 0.0

    def __str__(self) -> str:
        return self._verdict() + (f"; {postselection(self.discarded)}" if self.discarded else "")

    def _verdict(self) -> str:
        if self.threshold is not None and self.interval is not None:
            low, high = map(percent, self.interval)
            return f"{percent(self.threshold)} (95% interval {low} to {high})"
        if len(self.crossings) == 1 and self.problem == _ONLY_A_CROSSING:
            (((small, large), p),) = self.crossings.items()
            return f"no threshold: d={small},{large} cross at {percent(p or 0)}; {self.problem}"
        crossings = "; ".join(
            f"d={small},{large}: {'none' if p is None else percent(p)}"
            for (small, large), p in self.crossings.items()
            if p is not None or len(self.crossings) < 4
        )
        return f"no threshold: {self.problem}" + (f" ({crossings})" if crossings else "")


def postselection(discarded: float) -> str:
    digits = max(4, 2 - math.floor(math.log10(max(1 - discarded, 1e-13))))
    return f"postselected, with up to {100 * discarded:.{digits}g}% of shots discarded"


def percent(p: float) -> str:
    return f"{100 * p:#.3g}%" if round(p, 4) < 0.1 else f"{p:.2%}"


class Fitted(NamedTuple):
    """One decoder on one family."""

    name: str
    decoder: str
    points: list[Point]
    fit: ThresholdFit
    qubits: Qubits | None
    are_separate: bool  # Whether its codes are, so that nothing may be extrapolated.
    unit: str  # Its threshold and its figures are of errors per "shot", or per "round".

    @property
    def crossing(self) -> float | None:
        """That of its two distances, where that is all that can be said."""
        is_all = self.fit.problem == _ONLY_A_CROSSING
        return next(iter(self.fit.crossings.values())) if is_all else None


class Curve(NamedTuple):
    """One distance's points, by increasing p."""

    p: np.ndarray
    errors: np.ndarray
    shots: np.ndarray


class _Crossing(NamedTuple):
    p: float
    sigma: float


def fit_threshold(
    stats: Iterable[sinter.TaskStats],
    *,
    distance_func: StatFunc | None = None,
    p_func: StatFunc | None = None,
) -> ThresholdFit:
    """Fits the threshold of one decoder on one family of codes.

    Near the crossing, the log odds of a logical error are fitted by a quadratic in
    (p − threshold) × distance^(1/ν).

    Args:
        stats: Several error rates at each of two or more distances.
        distance_func: Gives a task's distance. By default `stat.json_metadata["d"]`.
        p_func: Gives a task's physical error rate. By default `stat.json_metadata["p"]`.
    """
    rows = [row_of(stat, distance_func or "d", p_func or "p") for stat in stats]
    for row in rows:
        for value, key, argument in ((row.d, "d", "distance_func"), (row.p, "p", "p_func")):
            if value is None:
                raise ValueError(
                    f"Expected a number for {key!r} in {row}. Pass {argument} to say where it is."
                )
    families, notes = families_of(rows, lambda _: "")
    if len(decoders := sorted(decoder for _, decoder in families)) > 1:
        raise ValueError(f"The statistics mix the decoders {decoders}. Pass one at a time.")
    if notes:
        raise ValueError(
            f"Two tasks have the same distance and p: {notes[0].partition(' are the same')[0]}. "
            "Fit them apart, or plot them with a group_func."
        )
    return fit_family("", "", rows).fit


def fit_family(name: str, decoder: str, rows: list[Row], unit: str = "shot") -> Fitted:
    points = points_of(rows)
    discarded = max((1 - point.kept for point in points if point.kept is not None), default=0.0)
    fit = dataclasses.replace(_fit(points, unit), discarded=discarded)
    return Fitted(
        name=name,
        decoder=decoder,
        points=points,
        fit=fit,
        qubits=qubits_of(rows),
        are_separate=are_separate(rows),
        unit=unit,
    )


def without_small_codes(fitted: Fitted, key: str) -> str | None:
    """What the larger codes alone give, if they give a threshold and it is news."""
    whole, distances = fitted.fit, sorted({point.row.d or 0 for point in fitted.points} - {0})
    hint = None
    for least in distances[1:-1] if any(whole.crossings.values()) else ():
        own = _fit([point for point in fitted.points if (point.row.d or 0) >= least], fitted.unit)
        if own.threshold is None or own.interval is None:
            continue
        found = f"--where '{key}>={least:g}' gives {own}"
        if whole.threshold is None:
            return f"without the small codes, {found}"
        shift = abs(own.threshold - whole.threshold)
        if shift > max(_SHIFT * whole.threshold, 1.3 * (own.interval[1] - own.threshold)):
            hint = f"small codes move it, and {found}"
    return hint


def _fit(points: list[Point], unit: str) -> ThresholdFit:
    usable = [x for x in points if x.row.d is not None and x.row.p and x.counts(unit)[1]]
    curves: dict[Any, Curve] = {
        d: Curve(*np.array([(x.row.p, *x.counts(unit)) for x in own], float).T)
        for d, own in sinter.group_by(usable, key=lambda point: point.row.d).items()
    }
    if points and all(point.row.d is None for point in points):
        return ThresholdFit(None, None, {}, "no distance is given")
    if points and all(point.row.p is None for point in points):
        return ThresholdFit(None, None, {}, "no error rate is given")
    if len({point.row.code for point in usable}) > len(curves):
        return ThresholdFit(None, None, {}, "several codes share a distance")
    found = {
        pair: _crossing(curves[pair[0]], curves[pair[1]]) for pair in itertools.pairwise(curves)
    }
    crossings = {pair: None if c is None else c.p for pair, c in found.items()}
    seen = [crossing for crossing in found.values() if crossing is not None]
    centre = float(np.median([crossing.p for crossing in seen] or [0]))
    if len(curves) < 2:
        problem = "it takes at least two distances"
    elif len({p for curve in curves.values() for p in curve.p}) == 1:
        problem = "it takes several error rates, and there is one"
    elif not seen:
        problem = "the curves are not seen to cross; widen the range of p, or take more shots"
    elif _drifts(seen):
        problem = "the crossings drift with size"
    elif any(
        _disagrees(curves[small], curves[large], centre)
        for (small, large), crossing in found.items()
        if crossing is None
    ):
        problem = "only some curves cross here, so the crossings drift with size"
    elif len(curves) == 2 and min(curves) < _LARGE:
        problem = _ONLY_A_CROSSING
    elif fitted := _collapse(curves, centre):
        margin = SIGMAS * fitted.sigma
        return ThresholdFit(fitted.p, (fitted.p - margin, fitted.p + margin), crossings, None)
    else:
        problem = "too few points lie near the crossing; add error rates there"
    return ThresholdFit(None, None, crossings, problem)


def _log_odds(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """Each point's log odds and their variance. The added halves keep both finite."""
    errors, successes = curve.errors + 0.5, curve.shots - curve.errors + 0.5
    return np.log(errors / successes), 1 / errors + 1 / successes


def _near(p: np.ndarray, centre: float) -> np.ndarray:
    """Which points to fit: those in the window, and the nearest on either side in any case."""
    low = min(centre * (1 - _WINDOW), p[p < centre].max(initial=p.min()))
    high = max(centre * (1 + _WINDOW), p[p > centre].min(initial=p.max()))
    return (low <= p) & (p <= high)


def _gap(small: Curve, large: Curve) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each p that both curves span: by how much the larger code is worse, and its error."""
    p = np.union1d(small.p, large.p)
    p = p[(p >= max(small.p[0], large.p[0])) & (p <= min(small.p[-1], large.p[-1]))]
    (y_small, v_small), (y_large, v_large) = (
        [np.interp(np.log(p), np.log(curve.p), values) for values in _log_odds(curve)]
        for curve in (small, large)
    )
    return p, y_large - y_small, np.sqrt(v_small + v_large)


def _disagrees(small: Curve, large: Curve, centre: float) -> bool:
    """Whether two curves are surely in the wrong order, well to one side of a crossing."""
    p, gap, sigma = _gap(small, large)
    sides = ((gap / sigma)[p < centre * (1 - _DRIFT)], -(gap / sigma)[p > centre * (1 + _DRIFT)])
    return any(len(z) and _evidence(z) >= 3 for z in sides)


def _crossing(small: Curve, large: Curve) -> _Crossing | None:
    """Where the larger code goes from better to worse, if it is significantly both."""
    p, gap, sigma = _gap(small, large)
    z = gap / sigma
    if len(p) < 2:
        return None
    split = 1 + int(np.argmin(np.cumsum(z)[:-1]))
    if _evidence(-z[:split]) < 3 or _evidence(z[split:]) < 3:
        return None
    centre = (p[split - 1] + p[split]) / 2
    near = _near(p, centre)
    # The gap bends, so a straight line through it would cross too high.
    x, degree = np.log(p[near] / centre), 1 + (near.sum() > 3)
    terms, covariance = np.polyfit(x, gap[near], degree, w=1 / sigma[near], cov="unscaled")
    for root in np.roots(terms):
        slope = np.polyval(np.polyder(terms), root.real)
        if root.imag == 0 and slope > 0 and x[0] <= root.real <= x[-1]:
            powers, found = root.real ** np.arange(degree, -1, -1), centre * np.exp(root.real)
            return _Crossing(
                float(found), float(found * np.sqrt(powers @ covariance @ powers) / slope)
            )
    return _Crossing(float(centre), float(np.ptp(p[near])))  # Too noisy for a curve.


def _evidence(z: np.ndarray) -> float:
    """In standard deviations, how surely some of these scores are positive."""
    return float(max(z.max(), z.sum() / np.sqrt(len(z))))


def _drifts(crossings: list[_Crossing]) -> bool:
    return any(
        abs(a.p - b.p) > max(_DRIFT * max(a.p, b.p), 3 * np.hypot(a.sigma, b.sigma))
        for a, b in itertools.combinations(crossings, 2)
    )


def _collapse(curves: dict[int, Curve], guess: float) -> _Crossing | None:
    """The finite-size fit. Its error is widened by however badly the model fits."""
    p, size, y, variance = np.concatenate(
        [
            np.array([curve.p, np.full(len(curve.p), d), *_log_odds(curve)])[
                :, _near(curve.p, guess)
            ]
            for d, curve in curves.items()
        ],
        axis=1,
    )
    size /= size.mean()
    start = [1, 2 / 3, y.mean(), 1, 0]
    if len(p) <= len(start) or len(np.unique(p)) < 3:
        return None

    def residuals(parameters: np.ndarray) -> np.ndarray:
        threshold, exponent, *coefficients = parameters
        x = (p / guess - threshold) * size**exponent
        return (np.polynomial.polynomial.polyval(x, coefficients) - y) / np.sqrt(variance)

    fit = scipy.optimize.least_squares(residuals, start)
    threshold = guess * fit.x[0]
    if not fit.success or not p.min() <= threshold <= p.max():
        return None
    misfit = max(1, 2 * fit.cost / (len(p) - len(start)))
    sigma = guess * np.sqrt(misfit * np.linalg.pinv(fit.jac.T @ fit.jac)[0, 0])
    return _Crossing(float(threshold), float(sigma))

"""The suppression factor Λ: by how much logical errors fall when the distance grows by two."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.special
import sinter

from sinter_ppbf._tools.fitting.points import Point
from sinter_ppbf._tools.intervals import Interval

_DEVIANCE = 3.84  # 95% intervals.
_LEAST_LOG, _MOST_LOG = -2.0, 25.0  # Of Λ.
_GRID, _ZOOMS = 33, 4
# One Λ is rejected if its misfit is this rare, and neighbours' factors differ by this ratio.
_RARE, _DRIFT = 0.005, 1.1


class Suppression(NamedTuple):
    factor: Interval
    p: float
    unit: str
    problem: str | None  # Why one factor does not describe the distances.

    def __str__(self) -> str:
        best, low, high = (f"{x:#.3g}" for x in self.factor)
        text = f"{best} per {self.unit} (95% interval {low} to {high})"
        return f"{text}; {self.problem}" if self.problem else text


def suppressions(points: list[Point], threshold: float | None) -> Iterator[Suppression]:
    """At each p under any threshold at which Λ is surely over 1, at least for some distances."""
    usable = (point for point in points if point.row.d and point.shots)
    for p, own in sorted(sinter.group_by(usable, key=lambda point: point.row.p).items()):
        fields = [(x.row.d, x.row.rounds or 0, x.row.observables, x.errors, x.shots) for x in own]
        distances, rounds, observables, errors, shots = np.array(fields, float).T
        if np.count_nonzero(errors) > 1 and p < (threshold or 1):
            unit, rounds = ("round", rounds) if rounds.all() else ("shot", np.ones(len(shots)))
            data = np.array([distances, rounds, observables, errors, shots])
            factor, low, high, misfit = fit_suppression(*data)
            steps = _steps(data) if scipy.special.chdtrc(len(shots) - 2, misfit) < _RARE else {}
            if low > 1 or (threshold is None and any(step[1] > 1 for step in steps.values())):
                yield Suppression(
                    Interval(factor, low, high), p=float(p), unit=unit, problem=_drift(steps)
                )


def _steps(data: np.ndarray) -> dict[str, tuple[float, ...]]:
    """Λ between each two neighbouring distances."""
    pairs = (data[:, first : first + 2] for first in range(data.shape[1] - 1))
    return {"d={:g},{:g}".format(*two[0]): fit_suppression(*two) for two in pairs if two[3].any()}


def _drift(steps: dict[str, tuple[float, ...]]) -> str | None:
    factors = [step[0] for step in steps.values()]
    if not factors or max(factors) < _DRIFT * min(factors):
        return None
    listed = (
        f"{name}: {factor:#.3g}" if high < np.inf else f"{name}: over {low:#.3g}"
        for name, (factor, low, high, _) in steps.items()
    )
    return f"one Λ does not describe these distances ({'; '.join(listed)})"


def fit_suppression(
    distances: np.ndarray,
    rounds: np.ndarray,
    observables: np.ndarray,
    errors: np.ndarray,
    shots: np.ndarray,
) -> tuple[float, float, float, float]:
    """Λ, its interval and the deviance, by maximum likelihood, so a point with no errors counts.

    Each observable flips in each round at a rate in proportion to Λ^(−d/2). The interval is widened
    by however badly that fits. Many values of Λ are tried at once, on ever finer grids.
    """
    steps, shares = (distances - distances.min()) / 2, observables / observables.mean()
    is_single = (rounds == 1).all()

    def deviance(log_rates: np.ndarray) -> np.ndarray:
        rates = np.exp(np.minimum(log_rates, 5)) / shares
        if is_single:  # Nothing to undo a flip, so a shot's rate is taken as it is.
            chances = rates * observables
        else:
            chances = -np.expm1(observables * np.log1p(np.expm1(-2 * rounds * rates) / 2))
        wrong = (shots * chances).clip(1e-9, shots * (1 - 1e-12))
        terms = scipy.special.rel_entr(errors, wrong)
        terms += scipy.special.xlog1py(shots - errors, (wrong - errors) / (shots - wrong))
        return 2 * terms.sum(axis=-1)

    def profile(log_factors: np.ndarray) -> np.ndarray:
        """The least deviance over the rate, by Newton's method from the rate of rare errors."""
        falls, nudges = -log_factors[..., None] * steps, np.array([-0.01, 0, 0.01])
        expected = (shots * rounds * observables / shares * np.exp(falls)).sum(axis=-1)
        log_rate, least = np.log(errors.sum() / expected), np.full(log_factors.shape, np.inf)
        for _ in range(20):
            low, here, high = deviance(np.add.outer(nudges, log_rate)[..., None] + falls)
            change = (0.005 * (low - high) / np.maximum(low + high - 2 * here, 1e-12)).clip(
                -0.5, 0.5
            )
            log_rate, before, least = log_rate + change, least, np.minimum(least, here)
            if (before - least < 1e-3 + 1e-4 * least).all():
                break
        return least

    low, high = _LEAST_LOG, _MOST_LOG
    for _ in range(_ZOOMS):
        values = profile(grid := np.linspace(low, high, _GRID))
        at = int(values.argmin())
        low, high = grid[max(at - 1, 0)], grid[min(at + 1, _GRID - 1)]
    best, least = grid[at], values[at]
    level = least + _DEVIANCE * max(1, least / (len(steps) - 2) if len(steps) > 2 else 1)
    spans = np.array([[_LEAST_LOG], [_MOST_LOG]]) - best
    offsets = spans * np.geomspace(1e-5, 1, 2 * _GRID)
    rises = np.sqrt(np.maximum.accumulate(profile(best + offsets) - least, axis=1).clip(min=0))
    low, high = (
        best + np.interp(np.sqrt(level - least), rise, own, right=np.inf * own[-1] or np.inf)
        for rise, own in zip(rises, offsets, strict=True)
    )
    return float(np.exp(best)), float(np.exp(low)), float(np.exp(high)), float(least)

"""The suppression factor Λ: by how much logical errors fall when the distance grows by two."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.special

from sinter_ppbf._tools.fitting.points import Point, by_error_rate
from sinter_ppbf._tools.intervals import Interval

_DEVIANCE = 3.84  # 95% intervals.
_LEAST_LOG, _MOST_LOG = -2.0, 25.0  # Of Λ.
_GRID, _ZOOMS = 33, 4
# One Λ is rejected if its misfit is this rare, and neighbours' factors differ by this ratio.
_RARE, _DRIFT = 0.005, 1.1


class Suppression(NamedTuple):
    factor: Interval
    p: float | None
    unit: str
    problem: str | None  # Why one factor does not describe the distances.

    def __str__(self) -> str:
        best, low, high = (f"{x:#.3g}" for x in self.factor)
        text = f"{best} per {self.unit} (95% interval {low} to {high})"
        return f"{text}; {self.problem}" if self.problem else text


def suppressions(points: list[Point], threshold: float | None) -> Iterator[Suppression]:
    """At each p under any threshold at which Λ is surely over 1, at least for some distances.

    Slopes at one p, as from a device, give it whatever it is.
    """
    usable = (x for x in points if x.row.d and x.shots and not x.is_saturated)
    for p, own in (groups := by_error_rate(usable)):
        fields = [(x.row.d, x.row.rounds or 0, x.row.observables, x.errors, x.shots) for x in own]
        data, has_rounds = np.array(fields, float).T, all(x.row.rounds for x in own)
        data[1] = data[1] if has_rounds else 1
        lines = _by_parity(data)
        if any(np.count_nonzero(line[3]) > 1 for line in lines) and (p or 0) < (threshold or 1):
            factor, low, high, misfit = fit_suppression(*data)
            spare = sum(line.shape[1] - 1 for line in lines) - 1
            steps = _steps(lines) if spare and scipy.special.chdtrc(spare, misfit) < _RARE else {}
            is_over_1 = low > 1 or (not threshold and any(step[1] > 1 for step in steps.values()))
            if is_over_1 or (own[0].row.decays and len(groups) == 1):
                unit = "round" if has_rounds else "shot"
                yield Suppression(
                    Interval(factor, low, high), p=p, unit=unit, problem=_drift(steps)
                )


def _by_parity(data: np.ndarray) -> list[np.ndarray]:
    """Odd and even distances lie on parallel lines. One with no errors has no slope."""
    lines = data[:, data[0] % 2 == 1], data[:, data[0] % 2 != 1]
    return [line for line in lines if line[3].any()]


def _steps(lines: list[np.ndarray]) -> dict[str, tuple[float, ...]]:
    """Λ between each two neighbouring distances of one parity."""
    pairs = (line[:, first : first + 2] for line in lines for first in range(line.shape[1] - 1))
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


def _profile(data: np.ndarray, log_factors: np.ndarray) -> np.ndarray:
    """A line's least deviance over its rate, by Newton's method from the rate of rare errors."""
    distances, rounds, observables, errors, shots = data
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

    falls, nudges = -log_factors[..., None] * steps, np.array([-0.01, 0, 0.01])
    expected = (shots * rounds * observables / shares * np.exp(falls)).sum(axis=-1)
    log_rate, least = np.log(errors.sum() / expected), np.full(log_factors.shape, np.inf)
    for _ in range(20):
        low, here, high = deviance(np.add.outer(nudges, log_rate)[..., None] + falls)
        change = (0.005 * (low - high) / np.maximum(low + high - 2 * here, 1e-12)).clip(-0.5, 0.5)
        log_rate, before, least = log_rate + change, least, np.minimum(least, here)
        if (before - least < 1e-3 + 1e-4 * least).all():
            break
    return least


def fit_suppression(*data: np.ndarray) -> tuple[float, float, float, float]:
    """Λ, its interval and the deviance, by maximum likelihood, so a point with no errors counts.

    The data are the distances, rounds, observables, errors and shots. Each observable flips in each
    round at a rate in proportion to Λ^(−d/2). The interval is widened by however badly that fits.
    Many values of Λ are tried at once, on ever finer grids.
    """
    lines = _by_parity(np.array(data))
    spare = sum(line.shape[1] - 1 for line in lines) - 1

    def profile(log_factors: np.ndarray) -> np.ndarray:
        return np.sum([_profile(line, log_factors) for line in lines], axis=0)

    low, high = _LEAST_LOG, _MOST_LOG
    for _ in range(_ZOOMS):
        values = profile(grid := np.linspace(low, high, _GRID))
        at = int(values.argmin())
        low, high = grid[max(at - 1, 0)], grid[min(at + 1, _GRID - 1)]
    best, least = grid[at], values[at]
    level = least + _DEVIANCE * max(1, least / spare if spare > 0 else 1)
    spans = np.array([[_LEAST_LOG], [_MOST_LOG]]) - best
    offsets = spans * np.geomspace(1e-5, 1, 2 * _GRID)
    rises = np.sqrt(np.maximum.accumulate(profile(best + offsets) - least, axis=1).clip(min=0))
    low, high = (
        best + np.interp(np.sqrt(level - least), rise, own, right=np.inf * own[-1] or np.inf)
        for rise, own in zip(rises, offsets, strict=True)
    )
    return float(np.exp(best)), float(np.exp(low)), float(np.exp(high)), float(least)

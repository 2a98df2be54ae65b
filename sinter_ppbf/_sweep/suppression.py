"""The suppression factor Λ: by how much logical errors fall when the distance grows by two."""

from collections.abc import Iterator

import numpy as np
import scipy.optimize
import scipy.special
import sinter

from sinter_ppbf._sweep.curves import StatFunc
from sinter_ppbf._sweep.families import Families

_DEVIANCE = 3.84  # 95% intervals.
_MOST_LOG = 12.0  # Of Λ.


def suppressions(
    stats: list[sinter.TaskStats],
    families: Families,
    observables_func: StatFunc,
    threshold: float | None,
) -> Iterator[tuple[str, str]]:
    """As text, each p under any threshold at which Λ is surely over 1, and Λ there."""
    kept = [stat for stat in stats if stat.shots > stat.discards]
    for p, own in sorted(sinter.group_by(kept, key=families.p_of).items()):
        if len({families.distance_of(s) for s in own if s.errors}) < 2 or p >= (threshold or 1):
            continue
        rounds = [families.rounds_of(stat) for stat in own]
        factor, low, high = fit_suppression(
            np.array([families.distance_of(stat) for stat in own], float),
            np.array(rounds if all(rounds) else [1] * len(own), float),
            np.array([observables_func(stat) for stat in own], float),
            np.array([stat.errors for stat in own], float),
            np.array([stat.shots - stat.discards for stat in own], float),
        )
        if low > 1:
            unit = "round" if all(rounds) else "shot"
            yield (
                f"{100 * p:g}%",
                f"{factor:#.3g} per {unit} (95% interval {low:#.3g} to {high:#.3g})",
            )


def fit_suppression(
    distances: np.ndarray,
    rounds: np.ndarray,
    observables: np.ndarray,
    errors: np.ndarray,
    shots: np.ndarray,
) -> tuple[float, float, float]:
    """Λ and its interval, by maximum likelihood, so a point with no errors counts too.

    Each observable flips in each round at a rate in proportion to Λ^(−d/2). The interval is widened
    by however badly that fits.
    """
    steps, shares = (distances - distances.min()) / 2, observables / observables.mean()

    def deviance(log_rate: float, log_factor: float) -> float:
        rates = np.exp(np.minimum(log_rate - log_factor * steps, 5)) / shares
        flips = -np.expm1(-2 * rounds * rates) / 2
        if (rounds == 1).all():  # Nothing to undo a flip, so a shot's rate is taken as it is.
            flips = 1 - (1 - np.minimum(rates * observables, 1)) ** (1 / observables)
        wrong = (shots * (1 - (1 - flips) ** observables)).clip(1e-9, shots * (1 - 1e-12))
        terms = scipy.special.kl_div([errors, shots - errors], [wrong, shots - wrong])
        return 2 * float(terms.sum())

    def profile(log_factor: float) -> float:
        expected = (shots * rounds * observables / shares * np.exp(-log_factor * steps)).sum()
        guess = np.log(errors.sum() / expected)
        bounds = guess - 1, guess + 3
        return scipy.optimize.minimize_scalar(deviance, None, bounds, (log_factor,), "bounded").fun

    grid = np.linspace(-1, _MOST_LOG, 53)
    near = grid[np.argmin([profile(x) for x in grid])]
    best = scipy.optimize.minimize_scalar(profile, None, (near - 0.25, near + 0.25), (), "bounded")
    level = best.fun + _DEVIANCE * max(1, best.fun / (len(steps) - 2) if len(steps) > 2 else 1)
    low, high = (
        scipy.optimize.brentq(lambda x: profile(x) - level, best.x, end)
        if profile(end) > level
        else np.inf * end
        for end in (-2, _MOST_LOG + 1)
    )
    return float(np.exp(best.x)), float(np.exp(low)), float(np.exp(high))

"""The error per round, from the slope of errors over rounds.

The first and last rounds differ from the rest. So an observable flips in r rounds with the chance
(1 − A (1 − 2ε)^r) / 2, where A is free. Runs drift, so the interval widens with the misfit.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import scipy.special
import sinter

from sinter_ppbf._tools.fitting.points import Point, points_of
from sinter_ppbf._tools.fitting.rows import Row, text_of
from sinter_ppbf._tools.intervals import SIGMAS, UNKNOWN, Interval

AVERAGED = ("basis", "patch")  # Each of these is fitted apart, and then they are averaged.
_FIRST = 3  # Shorter runs are off the curve.


class Decay(NamedTuple):
    """Of one code, patch and basis."""

    points: list[Point]  # By increasing rounds.
    per_round: Interval
    misfit: float  # The deviance, for each point more than two.
    exponents: tuple[float, float]  # −log A (1 − 2ε)^r at the fewest rounds fitted, and its slope.

    @property
    def fitted(self) -> list[Point]:
        return [point for point in self.points if point.row.rounds >= _FIRST and point.shots]

    def at(self, rounds: np.ndarray) -> np.ndarray:
        first = self.fitted[0].row
        return _chances(self.exponents[0] + self.exponents[1] * (rounds - first.rounds), first)


def _chances(exponents: Any, row: Row) -> Any:
    """That any observable is wrong."""
    return -np.expm1(row.observables * np.log1p(np.expm1(-exponents) / 2))


def _without(row: Row, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key, value in row.metadata.items() if key not in keys}


def decays_of(rows: list[Row]) -> list[Decay]:
    """Of each set of rows that differ only in their rounds, if they have three counts or more."""
    timed, decays = (row for row in rows if row.rounds), []
    for own in sinter.group_by(
        timed, key=lambda x: (x.decoder, text_of(_without(x, (x.rounds_key,))))
    ).values():
        by_rounds = sinter.group_by(own, key=lambda row: row.rounds)
        points = [points_of(by_rounds[rounds])[0] for rounds in sorted(by_rounds)]
        decay = Decay(points, UNKNOWN, 0.0, (0.0, 0.0))
        if len(points) > 2 and len(decay.fitted) > 1:
            decays.append(_fitted(decay))
    return decays


def _fitted(decay: Decay) -> Decay:
    """By binomial likelihood, profiled over A."""
    rounds, errors, shots = np.array(
        [(x.row.rounds, x.errors, x.shots) for x in decay.fitted], float
    ).T
    row, steps = decay.fitted[0].row, rounds - rounds[0]
    seen = -np.log1p(-((errors + 3) / shots / (1 - 0.5**row.observables)).clip(max=0.999))

    def least(function: Callable[[float], float], most: float) -> Any:
        return scipy.optimize.minimize_scalar(
            function, bounds=(0, most), options={"xatol": 1e-8 * most}
        )

    def deviance(start: float, slope: float) -> float:
        wrong = (shots * _chances(start + slope * steps, row)).clip(1e-9, shots * (1 - 1e-12))
        right = scipy.special.xlog1py(shots - errors, (wrong - errors) / (shots - wrong))
        return 2 * float((scipy.special.rel_entr(errors, wrong) + right).sum())

    def profile(slope: float) -> Any:
        return least(lambda start: deviance(start, slope), 2 * seen.max())

    best = least(lambda slope: profile(slope).fun, steepest := 2 * (seen[1:] / steps[1:]).min())
    spare = len(rounds) - 2
    misfit = best.fun / spare if spare else 0.0
    widened = misfit and misfit * scipy.special.stdtrit(spare, 0.975) ** 2
    level = best.fun + max(SIGMAS**2, widened)

    def end(bound: float) -> float | None:
        if profile(bound).fun < level:
            return None
        excess, near = (lambda slope: profile(slope).fun - level), 1e-5 * best.x + 1e-300
        return float(scipy.optimize.brentq(excess, best.x, bound, xtol=near))

    low, high = end(0.0), end(100 * steepest)
    slopes = (best.x, low, high) if low else (None, 0.0, high)
    per_round = Interval(*(x and float(_chances(x, row)) for x in slopes)) if high else UNKNOWN
    return decay._replace(per_round=per_round, misfit=misfit, exponents=(profile(best.x).x, best.x))


def slope_rows(decays: list[Decay], apart: list[str]) -> list[Row]:
    """One for each code: the mean over its patches and bases, unless those are kept `apart`."""

    def metadata_of(decay: Decay) -> dict[str, Any]:
        row = decay.points[0].row
        return _without(row, (row.rounds_key, *(key for key in AVERAGED if key not in apart)))

    rows = []
    groups = sinter.group_by(
        decays, key=lambda x: (x.points[0].row.decoder, text_of(metadata_of(x)))
    )
    for own in groups.values():
        row, metadata = own[0].points[0].row, metadata_of(own[0])
        stat = sinter.TaskStats(row.stat.strong_id, row.stat.decoder, metadata)
        fields: dict[str, Any] = {"slope": _mean([x.per_round for x in own]), "decays": own}
        rows.append(row._replace(stat=stat, metadata=metadata, rounds=1, estimate=None, **fields))
    return rows


def _mean(rates: list[Interval]) -> Interval:
    """Of independent ones. If any has only a bound, so has the mean."""
    if not all(rate.best for rate in rates):
        highs = [rate.high for rate in rates]
        return Interval(None, 0.0, sum(highs) / len(rates)) if all(highs) else UNKNOWN
    best = sum(rate.best for rate in rates) / len(rates)
    below, above = (math.hypot(*(x[end] - x.best for x in rates)) / len(rates) for end in (1, 2))
    return Interval(best, best - below, best + above)

"""Sorts one family's rows into curves of error rate against p, one per distance."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.stats
import sinter

from sinter_ppbf._analysis.rows import Row

SIGMAS = 1.96  # 95% intervals.
_CONTRADICTION = 1e-4  # Counts so unlikely, at any rate in an estimate's interval, refute it.


class Curve(NamedTuple):
    """One distance's points, by increasing p. Discarded shots are not counted.

    For a fit, an estimate stands as the counts that would give an interval like its own.
    """

    p: np.ndarray
    errors: np.ndarray
    shots: np.ndarray
    rounds: np.ndarray  # 0 where they are not known.
    observables: np.ndarray
    is_estimate: np.ndarray


def curves_of(rows: list[Row]) -> dict[Any, Curve]:
    """By increasing distance, after None for the rows that have none."""
    points: dict[Any, list[tuple[float, ...]]] = {}
    for (d, p), own in sinter.group_by(rows, key=lambda row: (row.d, row.p)).items():
        errors, shots, is_estimate = _best_counts(own)
        if shots:
            point = p, errors, shots, own[0].rounds or 0, own[0].observables, is_estimate
            points.setdefault(d, []).append(point)
    distances = sorted(points, key=lambda d: -1 if d is None else d)
    return {d: Curve(*np.array(sorted(points[d]), float).T) for d in distances}


def points_by_p(curves: dict[Any, Curve]) -> list[tuple[float, np.ndarray]]:
    """At each p, rows of its points' distances and of their other fields."""
    points = [(d, *own) for d, curve in curves.items() if d for own in zip(*curve, strict=True)]
    groups = sorted(sinter.group_by(points, key=lambda point: float(point[1])).items())
    return [(p, np.delete(np.array(own, float).T, 1, axis=0)) for p, own in groups]


def counts_of(rows: list[Row]) -> tuple[int, int]:
    """The errors that were counted, and the shots that were kept."""
    return sum(r.stat.errors for r in rows), sum(r.stat.shots - r.stat.discards for r in rows)


def _best_counts(rows: list[Row]) -> tuple[float, float, bool]:
    """A point that was both sampled and estimated counts once, by whichever says more."""
    best: tuple[float, float, bool] = *counts_of(rows), False
    for estimate in (row.estimate for row in rows):
        if estimate is not None and estimate.rate and 1 < estimate.precision < math.inf:
            errors = (2 * SIGMAS / math.log(estimate.precision)) ** 2 / max(1 - estimate.rate, 0.01)
            best = max(best, (errors, errors / estimate.rate, True))
    return best


def checked(rows: list[Row]) -> list[Row]:
    """One task's rows. An estimate that their counts refute gets that as its problem."""
    errors, shots = counts_of(rows)
    for place, row in enumerate(rows):
        if shots and (own := row.estimate) is not None and not own.problem:
            too_many = scipy.stats.binom.sf(errors - 1, shots, own.high)
            if min(too_many, scipy.stats.binom.cdf(errors, shots, own.low)) < _CONTRADICTION:
                problem = f"Sampling found {errors} errors in {shots} shots. Take more shots."
                rows[place] = row._replace(estimate=own._replace(problem=problem))
    return rows


def per_round(rate: float, rounds: float, observables: float) -> float:
    """As `sinter.shot_error_rate_to_piece_error_rate`, which rounds the least rates away."""
    if rate < 1e-7:
        return rate / rounds
    return float(
        sinter.shot_error_rate_to_piece_error_rate(rate, pieces=rounds, values=observables)
    )

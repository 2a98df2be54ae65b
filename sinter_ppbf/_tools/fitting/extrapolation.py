"""The law by which errors fall with distance, where the data bear one out.

The log of the rate is a line in d, plus c × log d for the growing number of ways to fail. A few
points cannot fix c, so it has a prior. That widens an interval the more, the further it reaches.
Odd and even distances lie on parallel lines, whose offset has a prior too.
Where the points curve, a parabola in d may fit as well, and the interval spans that too.
"""

from typing import NamedTuple

import numpy as np
import scipy.special

from sinter_ppbf._tools.fitting.points import Point
from sinter_ppbf._tools.intervals import SIGMAS

_POWER_SPREAD = 0.5  # Of c.
_OFFSET_SPREAD = 1.0
_MOST_ERRORS = 2500  # No such law holds to better than 2%, however many errors were counted.
_WELL_MEASURED = 10  # Errors.
_RARE = 0.02  # Points bend if their misfit is this rare,
_CURVED, _SURELY_CURVED = 1.0, 2.3  # and curve if d²'s term is so many standard errors.


class NoLawError(Exception):
    """Says why, and what to collect."""


class Law(NamedTuple):
    terms: np.ndarray  # Of 1, d, log d, the other parity than the least distance's, and d².
    covariance: np.ndarray
    fits: bool
    least_distance: float

    def at(self, d: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log of the rate, and its standard error."""
        x = _powers(d, self.least_distance)[: len(self.terms)]
        return self.terms @ x, np.sqrt(((self.covariance @ x) * x).sum(axis=0))

    def score(self, term: int) -> float:
        """In standard errors."""
        return float(self.terms[term] / np.sqrt(self.covariance[term, term]))


def laws_of_errors(points: list[Point], unit: str) -> list[Law]:
    """From the most of the largest distances that lie straight, and then any parabolas that fit."""
    has_saturated = any(point.is_saturated and point.errors for point in points[-1:])
    points = [point for point in points if point.per(unit).high and not point.is_saturated]
    rates = [point.per(unit) for point in points]
    if has_saturated or (len(rates) > 1 and rates[-1].low > rates[0].high):
        raise NoLawError("errors do not fall with the distance; lower p")
    if sum(point.errors > 0 for point in points) < 2:
        raise NoLawError("it takes errors at two distances; take more shots, or use --rare")
    first = 0
    while not _fitted(points[first:], unit).fits:
        first += 1
        if sum(point.errors >= _WELL_MEASURED for point in points[first:]) < 3:
            raise NoLawError("the points bend, as at a floor; add larger distances")
    # A floor in the errors a shot still falls per round, if rounds follow d.
    if max(_fitted(points[first:], own).score(1) for own in ("shot", unit)) > -SIGMAS:
        raise NoLawError("errors are not sure to fall exponentially; add larger distances")
    tails = (points[start:] for start in {max(first - 1, 0), first})
    parabolas = [_fitted(x, unit, True) for x in tails if sum(own.errors > 0 for own in x) > 2]
    parabolas = [own for own in parabolas if own.fits and abs(own.score(4)) > _CURVED]
    if any(own.score(4) > (0 if first else _SURELY_CURVED) for own in parabolas):
        raise NoLawError("errors fall ever more slowly, as at a floor; add larger distances")
    return [_fitted(points[first:], unit), *parabolas]


def _powers(d: np.ndarray, least: float) -> np.ndarray:
    return np.array([np.ones(len(d)), d, np.log(d), (d - least) % 2 == 1, d * d])


def _fitted(points: list[Point], unit: str, is_parabola: bool = False) -> Law:
    """By Poisson regression. Its covariance is widened by however badly it fits."""
    d, errors = np.array([(x.row.d, min(x.errors, _MOST_ERRORS)) for x in points], float).T
    exposures = np.array([_exposure(point, unit) for point in points])
    # Rounds that follow d add a power of their own to the errors a shot.
    is_growing = unit == "shot" and len({point.row.rounds for point in points}) > 1
    spreads = np.array(
        [np.inf, np.inf, _POWER_SPREAD * (1 + is_growing / 2), _OFFSET_SPREAD, np.inf]
    )
    prior = np.diag(spreads[: 4 + is_parabola] ** -2)
    x, expected = _powers(d, d[0])[: len(prior)].T, errors + 0.5
    for _ in range(30):
        covariance = np.linalg.pinv(x.T @ (expected[:, None] * x) + prior)
        terms = covariance @ x.T @ (expected * np.log(expected / exposures) + errors - expected)
        expected = (exposures * np.exp((x @ terms).clip(max=50))).clip(min=1e-30)
    misfits = 2 * scipy.special.kl_div(errors, expected).clip(min=0)  # Rounding can go below.
    # A few errors too few are no sign of a floor, and must not undo the well-measured points.
    is_short = errors < np.minimum(expected, _WELL_MEASURED)
    misfit = np.where(is_short, misfits.clip(max=1), misfits).sum() + terms @ prior @ terms
    spare = len(d) - 2 - is_parabola
    fits = spare < 1 or bool(scipy.special.chdtrc(spare, misfit) > _RARE)
    return Law(terms, covariance * max(1, misfit / max(spare, 1)), fits, d[0])


def _exposure(point: Point, unit: str) -> float:
    """The shots or rounds that its errors came from."""
    if not point.errors:
        return point.shots * (point.row.rounds if unit == "round" else 1)
    return min(point.errors, _MOST_ERRORS) / point.per(unit).best

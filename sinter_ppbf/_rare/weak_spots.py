"""Importance sampling near light logical errors.

Raised noise may hardly ever fail in a weak spot that the true noise fails in most. So each shot
here lets the errors of one light logical error happen half the time. The failures that this draws
readily are *near*, and are counted here. Splitting counts the rest. The sum is unbiased, whatever
the logical errors are.
"""

from typing import NamedTuple

import numpy as np
import scipy.special

from sinter_ppbf._model.arrays import sets_of, sets_of_pairs
from sinter_ppbf._rare.judge import Judge
from sinter_ppbf._rare.moves import Dice, draw
from sinter_ppbf._rare.noise import FaultSets, Noise

_SHOTS = 32  # For each set of a run's population.
_MOST_WEIGHT = 300  # A failure is near if its importance weight is under so many times the rate.


class Found(NamedTuple):
    whole: float  # The rate of all the failures that it has met, which reads low.
    near: float
    lonely: float  # The part of `near` that only one of the logical errors leads to.
    failures: FaultSets


class WeakSpots:
    """`guess` is of the rate. It only decides which failures are near."""

    def __init__(self, noise: Noise, logicals: list[np.ndarray], guess: float) -> None:
        self._noise, self.guess, sizes = noise, guess, [*map(len, logicals)]
        errors, owners = np.concatenate([[], *logicals]), np.repeat(range(len(sizes)), sizes)
        self._logicals = FaultSets(len(sizes), owners.astype(int), errors.astype(int))
        p = -np.expm1(-2 * noise.strikes[self._logicals.errors]) / 2
        self._rarities = sets_of(self._logicals.errors, sizes, len(noise.strikes)).astype(float)
        self._rarities.data = np.log1p(-p) - np.log(p)
        self._bases = -np.bincount(self._logicals.owners, np.log(2 - 2 * p), len(sizes))

    def are_near(self, sets: FaultSets) -> np.ndarray:
        return self._weights(sets)[0] < _MOST_WEIGHT * self.guess

    def sample(self, judge: Judge, dice: Dice, size: int) -> Found:
        shots, count = _SHOTS * size, self._logicals.size
        if not count:
            return Found(0.0, 0.0, 0.0, self._logicals)
        halves = self._logicals.take(dice.rng.integers(count, size=shots))
        halves = halves.where(dice.toss(0.5, len(halves.errors)))
        sets = draw(self._noise, dice, shots, 1.0).plus(halves)
        failures = sets.take(np.flatnonzero(judge.fails(sets)))
        (weights, is_lonely), is_near = self._weights(failures), self.are_near(failures)
        sums = (float(weights[x].sum() / shots) for x in (..., is_near, is_near & is_lonely))
        return Found(*sums, failures)  # type: ignore[call-arg, arg-type]

    def _weights(self, sets: FaultSets) -> tuple[np.ndarray, np.ndarray]:
        """Each set's true likelihood over that here, and whether one term carries the latter."""
        if not sets.size * self._logicals.size:
            return np.full(sets.size, np.inf), np.zeros(sets.size, bool)
        happened = sets_of_pairs(sets.owners, sets.errors, (sets.size, len(self._noise.strikes)))
        terms = (happened @ self._rarities.T).toarray() + self._bases
        total = scipy.special.logsumexp(terms, axis=1)
        return self._logicals.size * np.exp(-total), terms.max(axis=1) - total > np.log(0.9)

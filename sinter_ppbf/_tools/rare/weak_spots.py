"""Importance sampling near light logical errors, and near the few faults that are known to fail.

Raised noise may hardly ever fail in a weak spot that the true noise fails in most. So each shot
here has a *seed* added to its noise: a logical error, whose errors each happen half the time, or
one of the census's failures. The failures that this draws readily are *near*, and are counted here.
Splitting counts the rest. The sum is unbiased, whatever the seeds are.
"""

from typing import NamedTuple

import numpy as np

from sinter_ppbf._core.model.arrays import Sets, odd_entries, sizes_of
from sinter_ppbf._core.model.noise import FaultSets, Noise, joined
from sinter_ppbf._tools.rare.judge import Judge
from sinter_ppbf._tools.rare.moves import Dice, draw

_SHOTS = 32  # For each set of a run's population.
_MOST_WEIGHT = 300  # A failure is near if its importance weight is under so many times the rate.
_MOST_SEEDS = 1 << 14  # From the census. If the rest matter, that shows as `lonely`.


class Found(NamedTuple):
    whole: float  # The rate of all the failures that it has met, which reads low.
    near: float
    lonely: float  # The part of `near` that seeds lead to, of which there may be many more.
    failures: FaultSets
    shares: np.ndarray  # By failure, of `near`.


class WeakSpots:
    """`guess` is of the rate. It only decides which failures are near."""

    def __init__(self, noise: Noise, logicals: list[np.ndarray], counted: FaultSets) -> None:
        self.guess, self._counted = 0.0, np.sort(counted.keys(noise))
        odds = counted.odds(noise)
        is_undetected = sizes_of(odd_entries(counted.happened(noise) @ noise.checks)) == 0
        drawn = joined(
            [FaultSets.of_rows(errors[None]) for errors in logicals]
            or [counted.take(np.zeros(0, int))]
        )
        groups, shares, are_few = [drawn], [np.ones(drawn.size)], [True]
        for own in (np.sqrt(odds) * is_undetected, odds):  # Logical errors, and then any failures.
            likeliest = np.argsort(-own, kind="stable")[: min(np.count_nonzero(own), _MOST_SEEDS)]
            groups.append(counted.take(likeliest))
            shares.append(own[likeliest])
            are_few.append(own[likeliest].sum() < 0.9 * own.sum())
        self._seeds, counts = (seeds := joined(groups)), [group.size for group in groups]
        self._shares = np.concatenate([own / own.sum() for own in shares]) / np.count_nonzero(
            counts
        )
        self._tosses, self._is_example = (
            np.repeat([0.5, 0.5, 1], counts),
            np.repeat(are_few, counts),
        )
        # A seed's likelihood of a shot, over the noise's: a base, times a factor for each fault.
        own, toss = noise.odds[seeds.errors], self._tosses[seeds.owners]
        absent, present = np.log(1 - toss + toss * own), np.log(1 - toss + toss / own)
        self._bases = np.log(self._shares) + np.bincount(seeds.owners, absent, seeds.size)
        entries = present - absent, (seeds.owners, seeds.errors)
        self._factors = Sets(entries, (seeds.size, len(noise.odds)))

    def divide(self, noise: Noise, failures: FaultSets) -> tuple[np.ndarray, np.ndarray]:
        """Which are near, and which are far. Those that the census has counted are neither."""
        is_near, is_new = (
            self._weights(noise, failures)[0] < _MOST_WEIGHT * self.guess,
            self._are_new(noise, failures),
        )
        return is_near & is_new, ~is_near & is_new

    def sample(self, noise: Noise, judge: Judge, dice: Dice, size: int) -> Found:
        shots, seeds = _SHOTS * size, self._seeds
        if not seeds.size:
            return Found(whole=0.0, near=0.0, lonely=0.0, failures=seeds, shares=np.zeros(0))
        added = seeds.take(chosen := dice.rng.choice(seeds.size, shots, p=self._shares))
        added = added.where(dice.toss(self._tosses[chosen][added.owners], len(added.errors)))
        sets = draw(noise, dice, shots, 1.0).plus(added)
        failures = sets.take(np.flatnonzero(judge.fails(sets)))
        weights, is_lonely = self._weights(noise, failures)
        is_near = (weights < _MOST_WEIGHT * self.guess) & self._are_new(noise, failures)
        whole, near, lonely = (
            weights[x].sum() / shots for x in (..., is_near, is_near & is_lonely)
        )
        return Found(
            whole=whole,
            near=near,
            lonely=lonely,
            failures=failures,
            shares=np.where(is_near, weights / shots, 0),
        )

    def _are_new(self, noise: Noise, failures: FaultSets) -> np.ndarray:
        keys = failures.keys(noise)
        return np.append(self._counted, -1)[np.searchsorted(self._counted, keys)] != keys

    def _weights(self, noise: Noise, sets: FaultSets) -> tuple[np.ndarray, np.ndarray]:
        """Each set's true likelihood over that here, and whether it is lonely."""
        terms = (sets.happened(noise) @ self._factors.T).tocsr()  # With the seeds that it meets.
        owners, bases = np.arange(sets.size).repeat(sizes_of(terms)), self._bases[terms.indices]
        gains = np.exp(np.minimum(bases + terms.data, 700)) - np.exp(bases)
        total = np.bincount(owners, gains, sets.size) + np.exp(self._bases).sum()
        # A seed that is only an example, and was found once, stands for others that were not.
        is_alone = self._is_example[terms.indices] & (gains > 0.9 * total[owners])
        with np.errstate(divide="ignore"):
            return 1 / total, np.bincount(owners, is_alone, sets.size) > 0

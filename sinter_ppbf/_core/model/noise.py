"""A model's errors as a Poisson process, and sets of faults drawn from it.

An error of probability p strikes a Poisson number of times, with mean −log(1 − 2p) / 2, and happens
if that number is odd. Each strike is a *fault*. Then a set's faults are independent draws from one
distribution, and to raise the noise by a *scale* is only to draw more of them.
"""

import copy
import dataclasses
from typing import NamedTuple

import numpy as np

from sinter_ppbf._core.model.arrays import Sets, sets_of_pairs, sums_of
from sinter_ppbf._core.model.error_model import ErrorModel

_MOST_STRIKES = 5.0  # For p = 1/2, whose mean is infinite. This gives p = 0.49998.
_HOTTEST = (
    1.0  # Raising the noise takes no error past this, or p = 0.43, so rare ones can catch up.
)


class FaultSets(NamedTuple):
    """Sets of faults. Each fault is an error's number, and the set that owns it."""

    size: int
    owners: np.ndarray
    errors: np.ndarray

    @classmethod
    def of_rows(cls, errors: np.ndarray) -> "FaultSets":
        return cls(len(errors), np.arange(len(errors)).repeat(errors.shape[1]), errors.ravel())

    def happened(self, noise: "Noise") -> Sets:
        """(sets, errors). Two strikes of one error cancel."""
        return sets_of_pairs(self.owners, self.errors, (self.size, len(noise.strikes)))

    def keys(self, noise: "Noise") -> np.ndarray:
        """Hashes of what happened."""
        keys = np.zeros(self.size, np.int64)
        np.bitwise_xor.at(keys, self.owners, noise.keys[self.errors])
        return keys

    def odds(self, noise: "Noise") -> np.ndarray:
        """Of sets in which no error strikes twice."""
        return np.exp(np.bincount(self.owners, np.log(noise.odds[self.errors]), self.size))

    def where(self, is_kept: np.ndarray) -> "FaultSets":
        """The same sets, with only some of their faults."""
        return FaultSets(self.size, self.owners[is_kept], self.errors[is_kept])

    def chosen(self, is_chosen: np.ndarray) -> "FaultSets":
        """Only some of the sets."""
        _, owners, errors = self.where(is_chosen[self.owners])
        return FaultSets(int(is_chosen.sum()), (np.cumsum(is_chosen) - 1)[owners], errors)

    def resampled(self, weights: np.ndarray, size: int, offset: float) -> "FaultSets":
        """So many, by their weights, at even steps from an offset between 0 and 1."""
        marks = (np.arange(size) + offset) * weights.sum() / size
        return self.take(np.searchsorted(np.cumsum(weights), marks).clip(max=self.size - 1))

    def plus(self, other: "FaultSets") -> "FaultSets":
        return FaultSets(self.size, *map(np.append, self[1:], other[1:]))

    def replaced(self, other: "FaultSets", is_replaced: np.ndarray) -> "FaultSets":
        return other.where(is_replaced[other.owners]).plus(self.where(~is_replaced[self.owners]))

    def take(self, chosen: np.ndarray) -> "FaultSets":
        """Some of the sets, by number. One may be taken several times."""
        counts = np.bincount(self.owners, minlength=self.size)
        sizes, starts = counts[chosen], (np.cumsum(counts) - counts)[chosen]
        owners = np.repeat(np.arange(len(chosen)), sizes)
        places = np.arange(len(owners)) + (starts - np.cumsum(sizes) + sizes)[owners]
        return FaultSets(
            len(chosen), owners, self.errors[np.argsort(self.owners, kind="stable")[places]]
        )


def joined(groups: list[FaultSets]) -> FaultSets:
    firsts = np.cumsum([0, *(group.size for group in groups)])
    owners = np.concatenate([g.owners + first for g, first in zip(groups, firsts, strict=False)])
    return FaultSets(int(firsts[-1]), owners, np.concatenate([group.errors for group in groups]))


def strikes_of(p: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-2 * np.minimum(p, 1 - p)) / 2, _MOST_STRIKES)


class Noise:
    """An error that is likelier than not is taken as having happened, and a fault undoes it.

    Attributes:
        flips: (errors, detectors + observables).
        by_detector: (detectors, errors).
        strikes: By error, the mean number. `total` is their sum.
        odds: By error, of its happening.
        signatures: By error, a hash of its observables.
    """

    def __init__(self, model: ErrorModel) -> None:
        self.model, self.flips, self.num_detectors = model, model.whole(), model.num_detectors
        self.is_usual = model.probabilities > 0.5
        self.strikes = strikes_of(model.probabilities)
        self.checks = self.flips[:, : self.num_detectors]
        self.by_detector = self.checks.T.tocsr()
        self.odds = np.tanh(self.strikes)
        self.keys = np.random.default_rng(0).integers(1, 1 << 62, len(self.strikes))
        keys = np.random.default_rng(0).integers(1, 1 << 62, model.num_observables)
        self.signatures = sums_of(self.flips[:, self.num_detectors :], keys)
        self._add_up()

    def made_even(self) -> "Noise":
        """With every error that can happen as rare as the rest, so the lightest are the fewest."""
        return Noise(dataclasses.replace(self.model, probabilities=1e-3 * (self.strikes > 0)))

    def _add_up(self) -> None:
        self.total = float(self.strikes.sum())
        self.running = np.append(0, np.cumsum(self.strikes))
        self.running_by_detector = np.append(0, np.cumsum(self.strikes[self.by_detector.indices]))

    def strikes_at(self, scale: float) -> np.ndarray:
        return np.minimum(scale * self.strikes, np.maximum(self.strikes, _HOTTEST))

    def between(self, low: float, high: float) -> "Noise":
        """What is added from one scale to another. From 0, that is all the noise at the other."""
        added = copy.copy(self)
        added.strikes = self.strikes_at(high) - self.strikes_at(low)
        if high * self.strikes.max(initial=0) <= _HOTTEST:  # Then the errors' shares are the same.
            added.total = (high - low) * self.total
        else:
            added._add_up()
        return added

"""Decodes every set of a few faults, so that the failures among them are counted exactly.

After the single faults and the pairs that share a detector, it takes the least number of faults
that is left: all their sets if the work limit allows, and else the *connected* ones, which
detectors join.
"""

import contextlib
import math
import time
from collections.abc import Iterator

import numpy as np
import scipy.sparse

from sinter_ppbf._core.model.arrays import Sets, sets_of, sizes_of, sums_of
from sinter_ppbf._core.model.noise import FaultSets, Noise, joined
from sinter_ppbf._tools.rare.judge import Judge, OutOfTimeError

# Work limits. It may take this share of the time, and twice that for single faults. Counting sets
# as well keeps a seed repeatable where the decoder is quick.
_SHARE, _SETS_A_SECOND = 0.2, 20_000
_MOST_MEETINGS = 1 << 25  # Of two errors on a detector, which each take memory.
_BATCH = 1 << 14


class Census:
    """Attributes:
    rate: The chance of a shot whose faults are just one of the sets that failed.
    untried: The chance of any shot with more faults than `every_up_to`.
    every_up_to: All sets of up to so many faults were tried,
    connected_up_to: and the connected ones of up to so many.
    counts: By number of faults, the sets that failed.
    """

    def __init__(self, noise: Noise, judge: Judge) -> None:
        self._noise, self._judge, self._deadline = noise, judge, math.inf
        self._errors = np.argsort(-noise.odds, kind="stable")[: np.count_nonzero(noise.odds)]
        self._keys = noise.keys[self._errors]
        self._clean = math.exp(-np.log1p(noise.odds).sum())  # The chance of no fault.
        self._found = [FaultSets.of_rows(np.zeros((0, 0), int))]
        self.every_up_to = self.connected_up_to = -1
        self.rate, self.counts, self.singles_tried = 0.0, list[int](), 0

    @property
    def failures(self) -> FaultSets:
        return joined(self._found)

    @property
    def untried(self) -> float:
        """The number of faults has a Poisson-binomial distribution."""
        odds, most = self._noise.odds[self._errors], self.every_up_to
        if (mean := odds.sum()) > most + 1:
            return 1.0
        sums, total = (
            np.append(1.0, np.ones(len(odds))),
            0.0,
        )  # Of the odds of sets among the first.
        for size in range(1, min(len(odds), most + 40 + int(3 * mean)) + 1):
            sums = np.append(0.0, np.cumsum(odds * sums[:-1]))
            total += sums[-1] * (size > most)
        return min(self._clean * total, 1.0)

    @property
    def untried_singles(self) -> float:
        """The mean number of faults in a shot that were not tried alone."""
        left = self._errors[self.singles_tried :]
        return float(self._noise.strikes[left].sum()) if self.every_up_to < 1 else 0.0

    def take(self, start: float, seconds: float) -> None:
        count, room = len(self._errors), _SETS_A_SECOND * seconds
        connected = _ConnectedSets(self._noise, self._errors)
        with contextlib.suppress(OutOfTimeError):
            self._deadline = start + 2 * _SHARE * seconds
            for size in (0, 1):
                self._try(_all_sets(count, size), size, True)
            self._deadline = start + _SHARE * seconds
            if math.comb(count, 2) > room / 8 and connected.grow(math.inf):
                self._try(connected.batches(), 2, False)
            for size in range(2, count + 1):
                if self.untried < self.rate / 2:  # No floor that matters is left.
                    return
                if self.every_up_to == size - 1 and math.comb(count, size) <= room:
                    room -= math.comb(count, size)
                    self._try(_all_sets(count, size), size, True)
                elif self.connected_up_to < size:
                    while connected.size < size:
                        if not connected.grow(room):
                            return
                    room -= len(connected.sets)
                    self._try(connected.batches(), size, False)

    def _try(self, batches: Iterator[np.ndarray], size: int, is_all: bool) -> None:
        self.counts += [0] * (size + 1 - len(self.counts))
        before = self.failures.keys(self._noise)[: None if size <= self.connected_up_to else 0]
        for places in batches:
            sets = FaultSets.of_rows(self._errors[places])
            for chosen, _, is_wrong in self._judge.in_calls(sets):
                failed = places[chosen[is_wrong]]
                failed = failed[~np.isin(np.bitwise_xor.reduce(self._keys[failed], axis=1), before)]
                self._found.append(FaultSets.of_rows(errors := self._errors[failed]))
                self.counts[size] += len(errors)
                self.rate += self._clean * self._noise.odds[errors].prod(axis=1).sum().item()
                if size == 1:
                    self.singles_tried = int(places[chosen[-1], 0]) + 1
                self._check_time()
            self._check_time()
        self.connected_up_to = max(self.connected_up_to, size)
        self.every_up_to = size if is_all else self.every_up_to

    def _check_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise OutOfTimeError


def _all_sets(count: int, size: int) -> Iterator[np.ndarray]:
    """By the combinatorial number system, so those of the likeliest errors come first."""
    binomials = [np.ones(count, np.int64)]
    for _ in range(size):
        binomials.append(np.cumsum(binomials[-1]) - binomials[-1])
    for first in range(0, total := math.comb(count, size), _BATCH):
        ranks = np.arange(first, min(first + _BATCH, total))
        places = np.empty((len(ranks), size), np.int64)
        for column in range(size, 0, -1):
            places[:, column - 1] = np.searchsorted(binomials[column], ranks, "right") - 1
            ranks = ranks - binomials[column][places[:, column - 1]]
        yield places


class _ConnectedSets:
    """The connected sets of one size after another, as rows of places among some errors."""

    def __init__(self, noise: Noise, errors: np.ndarray) -> None:
        self._checks, self._keys = noise.checks[errors].astype(bool), noise.keys[errors]
        self.sets, self.size = np.arange(len(errors))[:, None], 1
        self._neighbours: Sets | None = None

    def batches(self) -> Iterator[np.ndarray]:
        return (self.sets[first : first + _BATCH] for first in range(0, len(self.sets), _BATCH))

    def grow(self, room: float) -> bool:
        """Goes on to the next size. False if it has no sets, or too many for the work limit."""
        checks, sets = self._checks, self.sets
        if self._neighbours is None:
            if (np.bincount(checks.indices).astype(float) ** 2).sum() > _MOST_MEETINGS:
                return False
            self._neighbours = checks @ checks.T
            grown = np.column_stack(scipy.sparse.tril(self._neighbours, -1).nonzero())
        elif sizes_of(self._neighbours)[sets].sum() > min(4 * room, _MOST_MEETINGS):
            return False
        else:
            members = sets_of(sets.ravel(), [self.size] * len(sets), checks.shape[0])
            rows, added = ((members.astype(bool) @ self._neighbours) > members).nonzero()
            keys = sums_of(members, self._keys)[rows] ^ self._keys[added]
            firsts = np.unique(keys, return_index=True)[1]
            grown = np.column_stack([sets[rows[firsts]], added[firsts]])
        self.sets, self.size = grown, self.size + 1
        return 0 < len(grown) <= room

"""Splitting (Bravyi and Vargo, arXiv:1308.6270), as waste-free sequential Monte Carlo.

A *run* samples failures at raised noise, and takes them down a *ladder* of scales. On each rung
they move for a while, and are thinned to the next. A thinned set that still fails is weighed by
the number of tries that it takes to fail again once faults are added back. That number's mean is
one over the chance of having come from a failure, so the mean weight is the ratio of the two rates.
Only faults that bear on the failure make it noisy, and on a fixed ladder a run's rate is unbiased.
"""

import dataclasses
import itertools
import math

import numpy as np

from sinter_ppbf._core.model.noise import FaultSets, Noise, joined
from sinter_ppbf._tools.rare.judge import Judge
from sinter_ppbf._tools.rare.moves import MOVES, Dice, draw, thin

# These set only the efficiency.
_KEPT = 0.4  # The share of moves, and of thinnings, that should still fail.
_HEATING = 1.25
_BATCH = 512
_THINNINGS = 16  # Of each set on a rung.


@dataclasses.dataclass
class Rung:
    scale: float
    shares: list[float]  # By move.
    below: float = 1.0  # The next rung's scale.


@dataclasses.dataclass
class Ladder:
    top: float = 1.0
    top_rate: float = 0.0  # Of failures there. It is 0 if none was found under any noise.
    rungs: list[Rung] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class Run:
    rates: np.ndarray  # By rung, and last at the true noise.
    failures: FaultSets  # At the true noise,
    weights: np.ndarray  # and each one's share of the rate.


class Splitter:
    def __init__(self, noise: Noise, judge: Judge, dice: Dice) -> None:
        self._noise, self._judge, self._dice = noise, judge, dice

    def heat(self, shots: int) -> Ladder:
        """The least scale at which so many shots find failures readily."""
        scale, kept, strikes = 1.0, 1, self._noise.strikes
        # Past this, nearly every error is as likely as not, or every shot is discarded.
        while kept and (scale == 1 or scale * strikes[strikes > 0].min() < 1):
            kept, wrong, noise = 0, 0, self._noise.between(0, scale)
            for _ in range(shots // _BATCH):
                verdicts = self._judge.verdicts(draw(noise, self._dice, _BATCH, 1.0))
                kept, wrong = kept + verdicts[0].sum(), wrong + verdicts[1].sum()
            if wrong >= 4:
                return Ladder(scale, wrong / shots)
            scale *= _HEATING
        return Ladder()

    def plan(self, ladder: Ladder, size: int, moves: int) -> Run:
        """A first run, which adds the rungs as it goes, and so is biased."""
        sets, fall = self._sample(ladder.top, 0, size)[0], 0.1
        rates, weights = [ladder.top_rate], np.ones(sets.size)
        rung = Rung(ladder.top, [0.1] * len(MOVES))
        while rung.scale > 1:
            sets, noise = self._resample(sets, weights, size), self._noise.between(0, rung.scale)
            for number in itertools.islice(itertools.cycle(range(len(MOVES))), moves):
                sets, kept = self._move(noise, sets, rung, number)
                rung.shares[number] = min(rung.shares[number] * math.exp(kept - _KEPT), 1.0)
            for _ in range(4):
                added = self._noise.between(rung.scale * math.exp(-fall), rung.scale)
                tried = self._thin(noise, added, sets), sets.plus(draw(added, self._dice, size, 1))
                kept = min(self._still_fail(sets, x).mean() for x in tried)
                fall = min(fall * math.exp(2 * (kept - _KEPT)), 1.0)
            rung.below = max(rung.scale * math.exp(-fall), 1.0)
            survivors, found = self._descend(sets, rung, _THINNINGS)
            if survivors.size:
                ladder.rungs.append(rung)
                sets, weights, rung = survivors, found, Rung(rung.below, rung.shares[:])
                rates.append(rates[-1] * weights.sum())
            else:
                weights = np.ones(size)
        return Run(np.array(rates), sets, weights / weights.sum())

    def run(self, ladder: Ladder, size: int, moves: int) -> Run:
        """With so many sets, each of which tries so many moves on a rung."""
        rates = np.zeros(len(ladder.rungs) + 1)
        sets, shots = self._sample(ladder.top, math.ceil(2 * size / (ladder.top_rate or 1)), 0)
        rates[0], weights = sets.size / shots, np.ones(sets.size)
        for number, rung in enumerate(ladder.rungs):
            if sets.size:
                sets, weights = self._descend(self._resample(sets, weights, size), rung, moves)
                rates[number + 1] = rates[number] * weights.sum()
        return Run(rates, sets, weights / (weights.sum() or 1))

    def _sample(self, scale: float, shots: int, failures: int) -> tuple[FaultSets, int]:
        """The failures among at least so many shots, and how many shots that was."""
        found, taken, count, noise = [], 0, 0, self._noise.between(0, scale)
        while taken < shots or count < failures:
            sets = draw(noise, self._dice, _BATCH, 1.0)
            found.append(sets.chosen(self._judge.fails(sets)))
            taken, count = taken + _BATCH, count + found[-1].size
        return joined(found), taken

    def _resample(self, sets: FaultSets, weights: np.ndarray, size: int) -> FaultSets:
        return sets.resampled(weights, size, self._dice.rng.random())

    def _still_fail(self, failures: FaultSets, changed: FaultSets) -> np.ndarray:
        """Failures are a decoder's dearest shots, so it is not asked about one that is the same."""
        fails = failures.keys(self._noise) == changed.keys(self._noise)
        fails[~fails] = self._judge.fails(changed.chosen(~fails))
        return fails

    def _thin(self, noise: Noise, added: Noise, sets: FaultSets) -> FaultSets:
        return thin(self._dice, sets, 1 - added.strikes[sets.errors] / noise.strikes[sets.errors])

    def _move(
        self, noise: Noise, sets: FaultSets, rung: Rung, number: int
    ) -> tuple[FaultSets, float]:
        """Returns the share of the sets that have kept the move, too."""
        moved = MOVES[number](noise, self._dice, sets, 1.0, rung.shares[number])
        fails = self._still_fail(sets, moved)
        return sets.replaced(moved, fails), fails.mean()

    def _descend(self, sets: FaultSets, rung: Rung, moves: int) -> tuple[FaultSets, np.ndarray]:
        """Failures on the next rung, with weights that sum to its rate over this one's."""
        noise, gap = (self._noise.between(low, rung.scale) for low in (0, rung.below))
        found = []
        for _ in range(_THINNINGS):
            for move in range(max(moves // _THINNINGS, len(MOVES))):
                sets = self._move(noise, sets, rung, move % len(MOVES))[0]
            thinned = self._thin(noise, gap, sets)
            found.append(thinned.chosen(self._still_fail(sets, thinned)))
        survivors = waiting = joined(found)
        tries, numbers = np.zeros(survivors.size), np.arange(survivors.size)
        while waiting.size:
            tries[numbers] += 1
            added = draw(gap, self._dice, waiting.size, 1.0)
            is_cured = ~self._still_fail(waiting, waiting.plus(added))
            waiting, numbers = waiting.chosen(is_cured), numbers[is_cured]
        return survivors, tries / (_THINNINGS * sets.size)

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

from sinter_ppbf._rare.judge import Judge
from sinter_ppbf._rare.moves import MOVES, Dice, draw, thin
from sinter_ppbf._rare.noise import FaultSets, Noise, joined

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
class Run:
    rates: np.ndarray  # By rung, and last at the true noise.
    failures: FaultSets  # At the true noise,
    weights: np.ndarray  # and each one's share of the rate.


class Splitter:
    def __init__(self, noise: Noise, judge: Judge, dice: Dice) -> None:
        self._noise, self._judge, self._dice = noise, judge, dice
        self.ladder: list[Rung] = []
        self._top, self._top_rate = 1.0, 0.0

    @property
    def has_failed(self) -> bool:
        return self._top_rate > 0

    def plan(self, size: int, moves: int) -> Run:
        """A first run, which chooses the ladder as it goes, and so is biased."""
        self._top, self._top_rate = self._heat()
        sets, fall = self._sample(self._top, 0, size)[0], 0.1
        rates, weights = [self._top_rate], np.ones(sets.size)
        rung = Rung(self._top, [0.1] * len(MOVES))
        while rung.scale > 1:
            sets = self._resample(sets, weights, size)
            for number in itertools.islice(itertools.cycle(range(len(MOVES))), moves):
                sets, kept = self._move(sets, rung, number)
                rung.shares[number] = min(rung.shares[number] * math.exp(kept - _KEPT), 1.0)
            for _ in range(4):
                thinned = thin(self._dice, sets, math.exp(-fall))
                added = draw(self._noise, self._dice, size, -rung.scale * math.expm1(-fall))
                kept = min(self._judge.fails(x).mean() for x in (thinned, sets.plus(added)))
                fall = min(fall * math.exp(2 * (kept - _KEPT)), 1.0)
            rung.below = max(rung.scale * math.exp(-fall), 1.0)
            survivors, found = self._descend(sets, rung, _THINNINGS)
            if survivors.size:
                self.ladder.append(rung)
                sets, weights, rung = survivors, found, Rung(rung.below, rung.shares[:])
                rates.append(rates[-1] * weights.sum())
            else:
                weights = np.ones(size)
        return Run(np.array(rates), sets, weights / weights.sum())

    def run(self, size: int, moves: int) -> Run:
        """With so many sets, each of which tries so many moves on a rung."""
        rates = np.zeros(len(self.ladder) + 1)
        sets, shots = self._sample(self._top, math.ceil(2 * size / self._top_rate), 0)
        rates[0], weights = sets.size / shots, np.ones(sets.size)
        for number, rung in enumerate(self.ladder):
            if sets.size:
                sets, weights = self._descend(self._resample(sets, weights, size), rung, moves)
                rates[number + 1] = rates[number] * weights.sum()
        return Run(rates, sets, weights / (weights.sum() or 1))

    def _heat(self) -> tuple[float, float]:
        """The least scale at which sampling finds failures readily, and their rate there."""
        for shots in (_BATCH * 4**n for n in itertools.count()):
            scale, kept = 1.0, 1
            # Past this, nearly every error is as likely as not, or every shot is discarded.
            while kept and (scale == 1 or scale * self._noise.total < len(self._noise.strikes)):
                kept = wrong = 0
                for _ in range(shots // _BATCH):
                    verdicts = self._judge.verdicts(draw(self._noise, self._dice, _BATCH, scale))
                    kept, wrong = kept + verdicts[0].sum(), wrong + verdicts[1].sum()
                if wrong >= 4:
                    return scale, wrong / shots
                scale *= _HEATING
        raise AssertionError

    def _sample(self, scale: float, shots: int, failures: int) -> tuple[FaultSets, int]:
        """The failures among at least so many shots, and how many shots that was."""
        found, taken, count = [], 0, 0
        while taken < shots or count < failures:
            sets = draw(self._noise, self._dice, _BATCH, scale)
            found.append(_chosen(sets, self._judge.fails(sets)))
            taken, count = taken + _BATCH, count + found[-1].size
        return joined(found), taken

    def _resample(self, sets: FaultSets, weights: np.ndarray, size: int) -> FaultSets:
        marks = (np.arange(size) + self._dice.rng.random()) * weights.sum() / size
        return sets.take(np.searchsorted(np.cumsum(weights), marks).clip(max=sets.size - 1))

    def _move(self, sets: FaultSets, rung: Rung, number: int) -> tuple[FaultSets, float]:
        """Returns the share of the sets that have kept the move, too."""
        moved = MOVES[number](self._noise, self._dice, sets, rung.scale, rung.shares[number])
        fails = self._judge.fails(moved)
        return sets.replaced(moved, fails), fails.mean()

    def _descend(self, sets: FaultSets, rung: Rung, moves: int) -> tuple[FaultSets, np.ndarray]:
        """Failures on the next rung, with weights that sum to its rate over this one's."""
        found = []
        for _ in range(_THINNINGS):
            for move in range(max(moves // _THINNINGS, len(MOVES))):
                sets = self._move(sets, rung, move % len(MOVES))[0]
            thinned = thin(self._dice, sets, rung.below / rung.scale)
            found.append(_chosen(thinned, self._judge.fails(thinned)))
        survivors = waiting = joined(found)
        tries, numbers = np.zeros(survivors.size), np.arange(survivors.size)
        while waiting.size:
            tries[numbers] += 1
            added = draw(self._noise, self._dice, waiting.size, rung.scale - rung.below)
            is_cured = ~self._judge.fails(waiting.plus(added))
            waiting, numbers = _chosen(waiting, is_cured), numbers[is_cured]
        return survivors, tries / (_THINNINGS * sets.size)


def _chosen(sets: FaultSets, is_chosen: np.ndarray) -> FaultSets:
    _, owners, errors = sets.where(is_chosen[sets.owners])
    return FaultSets(int(is_chosen.sum()), (np.cumsum(is_chosen) - 1)[owners], errors)

"""Random changes to sets of faults. `refresh` and `shift` keep detailed balance under the noise.

So a move that is kept only where the decoder still fails keeps it among the failures.
"""

import numpy as np

from sinter_ppbf._core.model.noise import FaultSets, Noise


class Dice:
    """All the chance in a move. The tests put every outcome through in its place."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def toss(self, chance: float | np.ndarray, count: int) -> np.ndarray:
        return self.rng.random(count) < chance

    def poisson(self, mean: float, count: int) -> np.ndarray:
        return self.rng.poisson(mean, count)

    def uniform(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        return self.rng.integers(starts, stops)

    def weighted(self, running: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """A place in each range, by weights whose running sum is given."""
        low, high = running[starts], running[stops]
        places = np.searchsorted(running, low + self.rng.random(len(low)) * (high - low), "right")
        return np.clip(places - 1, starts, stops - 1)


def draw(noise: Noise, dice: Dice, size: int, scale: float) -> FaultSets:
    owners = np.repeat(np.arange(size), dice.poisson(scale * noise.total, size))
    starts = np.zeros_like(owners)
    return FaultSets(
        size, owners, dice.weighted(noise.running, starts, starts + len(noise.strikes))
    )


def thin(dice: Dice, sets: FaultSets, kept: float | np.ndarray) -> FaultSets:
    """Turns draws at one scale into draws at `kept` times that scale, which may be by fault."""
    return sets.where(dice.toss(kept, len(sets.errors)))


def refresh(noise: Noise, dice: Dice, sets: FaultSets, scale: float, share: float) -> FaultSets:
    """A share of the faults goes, and that share of the noise is drawn anew."""
    return thin(dice, sets, 1 - share).plus(draw(noise, dice, sets.size, share * scale))


def shift(noise: Noise, dice: Dice, sets: FaultSets, _: float, share: float) -> FaultSets:
    """A share of the faults each turn into another error on one of their own detectors."""
    starts, errors = noise.checks.indptr, sets.errors.copy()
    chosen = np.flatnonzero(dice.toss(share, len(errors)))
    chosen = chosen[starts[errors[chosen] + 1] > starts[errors[chosen]]]
    old, at = errors[chosen], noise.by_detector
    detectors = noise.checks.indices[dice.uniform(starts[old], starts[old + 1])]
    places = dice.weighted(
        noise.running_by_detector, at.indptr[detectors], at.indptr[detectors + 1]
    )
    new = at.indices[places]
    # Metropolis's rule: an error with more detectors is proposed from more of them.
    ratios = (starts[old + 1] - starts[old]) / (starts[new + 1] - starts[new])
    errors[chosen] = np.where(dice.toss(ratios, len(old)), new, old)
    return FaultSets(sets.size, sets.owners, errors)


MOVES = (refresh, shift)

"""How a rate depends on each source of noise, from its failures alone.

To raise an error's probability p gains the failures that it completes, and loses those that it
cures. So take a failure, and toggle one error. If that cures it, it counts 1 / p towards that
error's slope if the error had happened, and otherwise −1 / (1 − p). Each error that happened is
toggled, and about as many others, drawn from the noise. The share kept has its slope likewise.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sinter_ppbf._core.model.noise import FaultSets, Noise
from sinter_ppbf._tools.rare.moves import Dice


class Probe:
    """`slopes` is sparse, by source and error: d(probability) / d log(the source's noise)."""

    def __init__(self, slopes: Any) -> None:
        self._slopes, self._pulls = slopes, np.asarray(abs(slopes).sum(axis=0)).ravel()

    def toggled(
        self, noise: Noise, dice: Dice, holds: Callable[[FaultSets], Any], sets: FaultSets
    ) -> np.ndarray:
        """By source, summed over some sets for which something `holds`."""
        happened, p = sets.happened(noise), noise.model.probabilities
        bare, count = FaultSets(sets.size, *happened.nonzero()), 2 + int(noise.total)
        others, chances = np.arange(sets.size).repeat(count), self._pulls / self._pulls.sum()
        drawn = dice.rng.choice(len(p), len(others), p=chances)
        is_new = ~np.isin(others * len(p) + drawn, bare.owners.astype(int) * len(p) + bare.errors)
        owners, errors = np.append(bare.owners, others), np.append(bare.errors, drawn)
        gains = np.append(1 / p[bare.errors], -1.0 * is_new / (count * chances * (1 - p))[drawn])
        is_cured = ~holds(bare.take(owners).plus(FaultSets.of_rows(errors[:, None])))
        return self._slopes @ np.bincount(errors, gains * is_cured, len(p))  # type: ignore[no-any-return]

    def of_odds(self, noise: Noise, sets: FaultSets, odds: np.ndarray) -> np.ndarray:
        """By source, the slope of the summed odds of some sets. That takes no decoder."""
        p = noise.model.probabilities[sets.errors]
        gains = np.bincount(sets.errors, odds[sets.owners] / (p * (1 - p)), len(noise.odds))
        return self._slopes @ gains  # type: ignore[no-any-return]

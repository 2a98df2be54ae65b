"""The fewest faults that a decoder is seen to fail on."""

import numpy as np
import stim

from sinter_ppbf._core.model.arrays import sizes_of
from sinter_ppbf._core.model.noise import FaultSets, Noise
from sinter_ppbf._tools.rare.judge import Judge
from sinter_ppbf._tools.rare.moves import Dice

_TRIED = 32


class Lightest:
    def __init__(self, noise: Noise, judge: Judge, dice: Dice) -> None:
        self._noise, self._judge, self._dice = noise, judge, dice
        self._errors: np.ndarray | None = None

    def note(self, failures: FaultSets) -> None:
        """Of two that are as small, the likelier is kept."""
        happened = failures.happened(self._noise)
        rarities = happened @ -np.log(self._noise.odds.clip(min=1e-300))
        for best in np.lexsort((rarities, sizes_of(happened)))[:1]:
            if self._errors is None or happened[best].nnz < len(self._errors):
                self._errors = happened[best].indices

    def shrink(self, failures: FaultSets, least: int) -> None:
        """Takes faults out of a few small ones, while they still fail. None has under `least`."""
        if not failures.size or (self._errors is not None and len(self._errors) <= least):
            return
        counts = np.bincount(failures.owners, minlength=failures.size)
        sets = failures.take(np.argsort(counts, kind="stable")[:_TRIED])
        for share in 0.3 * 0.95 ** np.arange(48):
            fewer = sets.where(~self._dice.toss(share, len(sets.errors)))
            sets = sets.replaced(fewer, self._judge.fails(fewer))
        while sets.size:
            self.note(sets)
            errors = (happened := sets.happened(self._noise))[sizes_of(happened).argmin()].indices
            owners, places = np.nonzero(~np.eye(len(errors), dtype=bool))
            sets = FaultSets(len(errors), owners, errors[places])
            sets = sets.take(np.flatnonzero(self._judge.fails(sets)))

    def as_model(self) -> stim.DetectorErrorModel | None:
        """One in which the faults are certain."""
        if self._errors is None:
            return None
        size, flips, lines = self._noise.num_detectors, self._noise.flips, []
        for error in np.setxor1d(self._errors, np.flatnonzero(self._noise.is_usual)):
            names = (f"D{b}" if b < size else f"L{b - size}" for b in np.sort(flips[error].indices))
            lines.append(f"error(1) {' '.join(names)}")
        lines += [f"detector D{size - 1}"] if size else []
        lines.append(f"logical_observable L{flips.shape[1] - size - 1}")
        return stim.DetectorErrorModel("\n".join(lines))

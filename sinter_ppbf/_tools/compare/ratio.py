"""Judges one decoder's errors beside another's, on the same shots."""

import math
from typing import NamedTuple

import numpy as np

from sinter_ppbf._tools.intervals import SIGMAS, Interval

_POWER = 2.8  # A difference of so many standard errors is seen four times in five.


class Pairs(NamedTuple):
    """Among the shots that both took and kept, those that were decoded wrongly."""

    shared_shots: int = 0
    only_it_wrong: int = 0
    only_baseline_wrong: int = 0
    both_wrong: int = 0

    @property
    def errors(self) -> tuple[int, int]:
        return self.only_it_wrong + self.both_wrong, self.only_baseline_wrong + self.both_wrong

    @property
    def differing(self) -> int:
        return self.only_it_wrong + self.only_baseline_wrong

    def plus(self, own: np.ndarray, baselines: np.ndarray) -> "Pairs":
        """With more outcomes: 0 for right, 1 for wrong, and 2 for discarded."""
        size = min(len(own), len(baselines))
        kinds = np.bincount(own[:size] + 3 * baselines[:size], minlength=9).reshape(3, 3)[:2, :2]
        return Pairs(*np.add(self, [kinds.sum(), *kinds.flat[1:]]).tolist())

    def ratio(self) -> Interval:
        """With its 95% interval, by Bonett and Price's method, corrected for continuity."""
        (ours, theirs), total = self.errors, sum(self[1:])
        if not total:
            return Interval(None, 0.0, math.inf)
        paired = math.sqrt((self.differing + 2) / ((ours + 1) * (theirs + 1)))
        apart = sum(math.sqrt(1 / (count + 1) - 1 / (total + 2)) for count in (ours, theirs))
        z = SIGMAS * paired / apart

        def wilson(count: int, side: int) -> float:
            moved = min(max(count + side / 2, 0), total)
            spread = z * math.sqrt(z * z / 4 + moved * (1 - moved / total))
            return moved + z * z / 2 + side * spread if moved else 0.0

        high = wilson(ours, 1) / wilson(theirs, -1) if theirs else math.inf
        return Interval(
            ours / theirs if theirs else None, wilson(ours, -1) / wilson(theirs, 1), high
        )

    def verdict(self, name: str, baseline: str) -> str:
        (ours, theirs), (ratio, low, high) = self.errors, self.ratio()
        if not self.shared_shots:
            return f"{name} and {baseline} kept no shot in common, so they cannot be compared."
        counts = f"In {self.shared_shots:,} shared shots, {name} made {ours:,} errors and "
        counts += f"{baseline} {theirs:,}"
        if not ours + theirs:
            return f"{counts}, so nothing is known. Take many more shots, or estimate the rates."
        interval = f"95% interval {low:.3g} to {high:.3g}"
        counts += f" (ratio {'unknown' if ratio is None else f'{ratio:.3g}'}, {interval})."
        if not low <= 1 <= high:
            return (
                f"{counts} The difference is real: {name} makes {'fewer' if high < 1 else 'more'}."
            )
        gap, size = float(abs(ours - theirs)), "one of this size"
        if gap < theirs / 50 or not gap:
            gap, size = theirs / 50, "one of 2%"
        needed = self.shared_shots * max(_POWER**2 * (self.differing + 2) / gap**2, 2)
        return (
            f"{counts} No difference is shown; about {float(f'{needed:.2g}'):,.0f} shots would "
            f"tell {size}."
        )

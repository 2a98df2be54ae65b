"""Samples independent errors by skipping from each one that happens to the next.

Errors of one probability form a *group*, in which every (error, shot) is a trial. The number of
trials between two hits is geometric. So the cost follows the hits, and not the circuit's size.
"""

from typing import Any

import numpy as np

from sinter_ppbf._core.model.arrays import distinct_rows
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.native.intrinsics import int64
from sinter_ppbf._core.native.jit import Bound, kernel
from sinter_ppbf._core.native.structs import Struct

_DRAWS = 1 << 13
_GROUP = np.dtype(
    [("spacing", "f8"), ("size", "i8"), ("first", "i8"), ("detectors", "i4"), ("flips", "i4")]
)


class Groups(Struct):
    """A group's errors also flip equally many bits, so that the loops over them are predictable."""

    groups: Any  # `spacing` is −1 / log(1 − p), and `first` is where its entries of `bits` begin.
    bits: np.ndarray  # For each error, its detectors and then its observables.
    width: int
    observable_width: int


class Place(Struct):
    """The next trial, and the draws from the exponential distribution that are left."""

    draws: np.ndarray
    used: int
    group: int = 0
    error: int = 0
    shot: int = 0


@kernel
def scatter(table: Groups, place: Place, shots: int, events: np.ndarray, flips: np.ndarray) -> bool:
    """Adds hits to the packed shots. Returns False if it needs new draws to go on."""
    used, error, shot = place.used, place.error, place.shot
    for number in range(place.group, len(table.groups)):
        group = table.groups[number]
        while error < group.size:
            if used == len(place.draws):
                place.used, place.group, place.error, place.shot = 0, number, error, shot
                return False
            shot += int64(min(place.draws[used] * group.spacing, 2.0**62))
            used += 1
            if shot >= shots:
                error, shot = error + shot // shots, shot % shots
                if error >= group.size:
                    break
            first = group.first + error * group.flips
            for bit in table.bits[first : first + group.detectors]:
                events[shot * table.width + (bit >> 3)] ^= 1 << (bit & 7)
            for bit in table.bits[first + group.detectors : first + group.flips]:
                flips[shot * table.observable_width + (bit >> 3)] ^= 1 << (bit & 7)
            shot += 1
        error = shot = 0
    place.used, place.group, place.error, place.shot = used, 0, 0, 0
    return True


def groups_of(errors: ErrorModel) -> Groups:
    size, num_observables, flips = errors.num_detectors, errors.num_observables, errors.whole()
    counts = np.diff(flips.indptr)
    live = np.flatnonzero((errors.probabilities > 0) & (counts > 0))
    traits = errors.probabilities, np.diff(flips[:, :size].indptr), counts
    kinds, kind_of = distinct_rows(np.column_stack(traits)[live])
    flips = flips[live[np.argsort(kind_of, kind="stable")]]
    flips.sort_indices()

    groups = np.zeros(len(kinds), _GROUP)
    with np.errstate(divide="ignore", over="ignore"):
        groups["spacing"] = np.minimum(-1 / np.log1p(-kinds[:, 0]), 1e300)
    groups["size"], groups["detectors"], groups["flips"] = np.bincount(kind_of), *kinds.T[1:]
    groups["first"][1:] = np.cumsum(groups["size"] * groups["flips"])[:-1]
    bits = np.where(flips.indices < size, flips.indices, flips.indices - size).astype(np.int32)
    return Groups(groups, bits, (size + 7) // 8, (num_observables + 7) // 8)


class ErrorSampler:
    """Draws from NumPy's PCG64, with 53 bits a draw. With no seed, it asks the operating system."""

    def __init__(self, errors: ErrorModel, seed: int | None = None) -> None:
        self._table, self._random = groups_of(errors), np.random.default_rng(seed)
        self._place, self._scatter = Place(np.empty(_DRAWS), used=_DRAWS), Bound(scatter)

    def sample(self, shots: int) -> tuple[np.ndarray, np.ndarray]:
        """Packed detection events, and packed observable flips."""
        events = np.zeros((shots, self._table.width), np.uint8)
        flips = np.zeros((shots, self._table.observable_width), np.uint8)
        arguments = self._table, self._place, shots, events.ravel(), flips.ravel()
        while shots and not self._scatter.call(*arguments):
            self._random.standard_exponential(out=self._place.draws)
        return events, flips

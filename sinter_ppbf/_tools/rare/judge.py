"""Asks a decoder about sets of faults."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sinter_ppbf._api.sampling.wrapped import Pace, Wrapped
from sinter_ppbf._core.model.noise import FaultSets, Noise
from sinter_ppbf._core.native.jit import Bound, kernel
from sinter_ppbf._core.runtime.changes import Lists, listed, lists_of


class OutOfTimeError(Exception):
    pass


@kernel
def scatter(
    bits: Lists, owners: np.ndarray, errors: np.ndarray, rows: np.ndarray, width: int
) -> None:
    for fault in range(len(errors)):
        for bit in listed(bits, errors[fault]):
            rows[owners[fault] * width + (bit >> 3)] ^= 1 << (bit & 7)


class Judge:
    """Attributes:
    on_call: Runs before each call to the decoder, and may raise `OutOfTimeError`.
    shots: How many have been judged.
    can_discard: Whether the decoder has been seen to mark its discards.
    """

    def __init__(self, noise: Noise, decoder: Wrapped, postselected: np.ndarray | None) -> None:
        self._decoder, self._postselected, size = decoder, postselected, noise.num_detectors
        self._split = (size + 7) // 8  # A row holds the detectors, and then the observables.
        self._width = self._split + (noise.model.num_observables + 7) // 8
        errors, bits = noise.flips.nonzero()
        bits = np.where(bits < size, bits, bits - size + 8 * self._split)
        self._bits, self._scatter = lists_of(errors, bits, len(noise.strikes)), Bound(scatter)
        self._usual = np.zeros(self._width, np.uint8)
        usual = np.flatnonzero(noise.is_usual)
        self._usual = self._rows(FaultSets(1, np.zeros_like(usual), usual))[0]
        self._pace, self.shots, self.can_discard = Pace(), 0, False
        self.on_call: Callable[[], None] = lambda: None

    def fails(self, sets: FaultSets) -> np.ndarray:
        return self.verdicts(sets)[1]

    def keeps(self, sets: FaultSets) -> np.ndarray:
        return self.verdicts(sets)[0]

    def verdicts(self, sets: FaultSets) -> tuple[np.ndarray, np.ndarray]:
        """By set: whether its shot is kept, and whether it is kept and decoded wrongly."""
        is_kept, is_wrong = np.zeros((2, sets.size), bool)
        for chosen, kept, wrong in self.in_calls(sets):
            is_kept[chosen], is_wrong[chosen] = kept, wrong
        return is_kept, is_wrong

    def in_calls(self, sets: FaultSets) -> Iterator[tuple[np.ndarray, Any, Any]]:
        """For each call to the decoder: its sets, and their verdicts. The mask takes the rest."""
        rows, width = self._rows(sets), self._width - self._split
        events, actual = rows[:, : self._split], rows[:, self._split :]
        left, self.shots = np.arange(sets.size), self.shots + sets.size
        if self._postselected is not None:
            left = left[~(events & self._postselected).any(axis=1)]
        self.on_call()
        while len(left):
            chosen, left = left[: self._pace.size], left[self._pace.size :]
            with self._pace.timing(len(chosen)):
                reply = self._decoder.predict(events[chosen], width)
            is_kept, self.can_discard = ~reply[:, width:].any(axis=1), reply.shape[1] > width
            yield chosen, is_kept, is_kept & (reply[:, :width] != actual[chosen]).any(axis=1)
            self.on_call()

    def keeps_clean(self) -> bool:
        """Whether the shot with no fault is kept."""
        return bool(self.keeps(FaultSets.of_rows(np.zeros((1, 0), int)))[0])

    def unmasked(self, sets: FaultSets) -> int:
        """How many the mask keeps."""
        return int((~(self._rows(sets)[:, : self._split] & self._postselected).any(axis=1)).sum())

    def _rows(self, sets: FaultSets) -> np.ndarray:
        rows = np.tile(self._usual, (sets.size, 1))
        faults = (np.ascontiguousarray(array, np.int64) for array in sets[1:])
        self._scatter.call(self._bits, *faults, rows.ravel(), self._width)
        return rows

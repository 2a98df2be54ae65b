"""Asks a decoder about sets of faults."""

import time
from collections.abc import Callable

import numpy as np

from sinter_ppbf._native.jit import Bound, kernel
from sinter_ppbf._rare.noise import FaultSets, Noise
from sinter_ppbf._runtime.changes import Lists, listed, lists_of
from sinter_ppbf._sampling.wrapped import Wrapped

_CALL_SECONDS = 0.2  # A decoder may not hear Ctrl-C, so no call to it should take much longer.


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
        self._most, self.shots = 1, 0
        self.on_call: Callable[[], None] = lambda: None

    def fails(self, sets: FaultSets) -> np.ndarray:
        return self.verdicts(sets)[1]

    def verdicts(self, sets: FaultSets) -> tuple[np.ndarray, np.ndarray]:
        """By set: whether its shot is kept, and whether it is kept and decoded wrongly."""
        rows, width = self._rows(sets), self._width - self._split
        events, actual = rows[:, : self._split], rows[:, self._split :]
        is_kept, is_wrong = np.ones(sets.size, bool), np.zeros(sets.size, bool)
        if self._postselected is not None:
            is_kept = ~(events & self._postselected).any(axis=1)
        left, self.shots = np.flatnonzero(is_kept), self.shots + sets.size
        self.on_call()
        while len(left):
            chosen, left, start = left[: self._most], left[self._most :], time.perf_counter()
            reply = self._decoder.predict(events[chosen], width)
            in_time = _CALL_SECONDS * len(chosen) / (time.perf_counter() - start + 1e-9)
            self._most = int(min(4 * self._most, in_time)) + 1
            is_kept[chosen] = ~reply[:, width:].any(axis=1)
            is_wrong[chosen] = (reply[:, :width] != actual[chosen]).any(axis=1)
            self.on_call()
        return is_kept, is_kept & is_wrong

    def _rows(self, sets: FaultSets) -> np.ndarray:
        rows = np.tile(self._usual, (sets.size, 1))
        faults = (np.ascontiguousarray(array, np.int64) for array in sets[1:])
        self._scatter.call(self._bits, *faults, rows.ravel(), self._width)
        return rows

"""What every kernel shares: reading defects from packed shots, and writing flips."""

from typing import NamedTuple

import numpy as np
from numpy import uintp

from sinter_ppbf._kernels.intrinsics import load_word, trailing_zeros
from sinter_ppbf._kernels.jit import step

# Kernels index with unsigned numbers where it matters, since Numba tests every signed index for
# a negative value.

DECODED = -1  # What a kernel returns in place of the shot and check at which it got stuck.


class Reader(NamedTuple):
    """Where a piece's checks lie in a packed shot, 64 bits at a time."""

    offsets: np.ndarray  # Each word's first byte.
    masks: np.ndarray  # The piece's bits in each word.
    checks: np.ndarray  # The check at each bit of each word.


class Writer(NamedTuple):
    """The output bits that each edge flips. Every edge has an entry, to keep loops regular."""

    starts: np.ndarray
    offsets: np.ndarray
    bits: np.ndarray


class Log(NamedTuple):
    """The last shot's matches, in order."""

    pairs: np.ndarray  # Pivot, target, pivot, target, ...
    counts: np.ndarray  # How many came from preliminary BF, and how many there are.


@step
def read_defects(reader: Reader, shots: np.ndarray, start: int, defects: np.ndarray) -> int:
    """Lists the defects of the shot that begins at byte `start`, and returns their number."""
    count = 0
    for index in range(len(reader.offsets)):
        offset = start + reader.offsets[index]
        if offset + 8 <= len(shots):
            word = load_word(shots, offset)
        else:
            word, byte = 0, len(shots)
            while byte > offset:
                byte -= 1
                word = word << 8 | shots[byte]
        word &= reader.masks[index]
        while word:
            defects[uintp(count)] = reader.checks[uintp(64 * index + trailing_zeros(word))]
            count += 1
            word &= word - 1
    return count


@step
def flip(writer: Writer, out: np.ndarray, edge: int) -> None:
    """Adds an edge to the correction, whose effect `out` holds."""
    entry, end = writer.starts[uintp(edge)], writer.starts[uintp(edge + 1)]
    while entry < end:
        out[writer.offsets[uintp(entry)]] ^= writer.bits[uintp(entry)]
        entry += 1


@step
def log_match(log: Log, index: int, pivot: int, target: int) -> None:
    log.pairs[uintp(2 * index)] = pivot
    log.pairs[uintp(2 * index + 1)] = target

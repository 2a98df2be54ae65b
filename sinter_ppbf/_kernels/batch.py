"""What every kernel shares: reading defects from packed shots, and writing flips."""

from typing import NamedTuple

import numpy as np
from numpy import uintp

from sinter_ppbf._kernels.intrinsics import count_ones, int64, load_word, trailing_zeros
from sinter_ppbf._kernels.jit import step

# Kernels index with unsigned numbers where it matters, since Numba tests every signed index for
# a negative value.

SPARE = 4
DECODED = -1  # What a kernel returns in place of the shot and check at which it got stuck.


class Reader(NamedTuple):
    """Where a piece's checks lie in a packed shot, 64 bits at a time."""

    offsets: np.ndarray  # Each word's first byte.
    masks: np.ndarray  # The piece's bits in each word.
    checks: np.ndarray  # The check at each bit of each word, and one entry more.


class Writer(NamedTuple):
    """The output bits that each edge flips."""

    starts: np.ndarray
    offsets: np.ndarray
    bits: np.ndarray
    # For `groups`: no shorter loop flips an output bit, nor a shorter path from the boundary to
    # the boundary. Zero promises nothing.
    shortest_loop: int = 0
    shortest_crossing: int = 0


class Log(NamedTuple):
    """What was done to the last shot that had a defect, in order."""

    flips: np.ndarray  # The edges that preliminary BF flipped.
    pairs: np.ndarray  # The matches after that: pivot, target, pivot, target, ...
    counts: np.ndarray  # How many there are of each.


@step
def read_word(shots: np.ndarray, offset: int) -> int:
    """Up to eight bytes from `offset`, stopping at the end of the batch."""
    if offset + 8 <= len(shots):
        return load_word(shots, offset)
    word, byte = 0, len(shots)
    while byte > offset:
        byte -= 1
        word = word << 8 | shots[uintp(byte)]
    return word


@step
def read_defects(reader: Reader, shots: np.ndarray, start: int, defects: np.ndarray) -> int:
    """Lists the defects of the shot that begins at byte `start`, and returns their number.

    A mispredicted branch costs more than a wasted store. So words are tested 64 at a time without
    branching, and defects are written four at a time, wanted or not, into `SPARE` extra room.
    """
    count = 0
    for first in range(0, len(reader.offsets), 64):
        busy = 0
        for index in range(first, min(first + 64, len(reader.offsets))):
            word = read_word(shots, start + reader.offsets[uintp(index)])
            busy |= int64(word & reader.masks[uintp(index)] != 0) << (index - first)
        while busy:
            index = first + trailing_zeros(busy)
            busy &= busy - 1
            word = read_word(shots, start + reader.offsets[uintp(index)])
            word &= reader.masks[uintp(index)]
            written, count = count, count + count_ones(word)
            while word:
                for _ in range(SPARE):
                    defects[uintp(written)] = reader.checks[
                        uintp(64 * index + trailing_zeros(word))
                    ]
                    written += 1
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
def log_match(log: Log, pivot: int, target: int) -> None:
    log.pairs[uintp(2 * log.counts[1])] = pivot
    log.pairs[uintp(2 * log.counts[1] + 1)] = target
    log.counts[1] += 1

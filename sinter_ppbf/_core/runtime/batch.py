"""What every kernel shares: reading defects, the loop over shots, and writing flips."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sinter_ppbf._core.native.intrinsics import clock, count_ones, int64, load_word, trailing_zeros
from sinter_ppbf._core.native.jit import step
from sinter_ppbf._core.native.structs import Struct

SPARE = 4
DECODED = -1  # What a kernel returns in place of the shot and check at which it got stuck.
FULL = -2  # In place of the check: the shot needs larger scratch arrays, and has changed no output.
# Python hears no Ctrl-C while a kernel runs. So a kernel stops between shots once the
# `clock`'s second has changed, returns this in place of the check, and resumes from that shot.
PAUSED = -3


class Scores(Struct):
    """What is wanted of each shot beside its prediction. The others are empty."""

    confidences: np.ndarray  # A kernel lowers these to its piece's,
    gaps: np.ndarray  # and these.
    weights: np.ndarray  # It adds its correction's to these.
    is_any_wanted: bool


_NONE = np.empty(0)


def scores_of(
    *, confidences: np.ndarray = _NONE, gaps: np.ndarray = _NONE, weights: np.ndarray = _NONE
) -> Scores:
    return Scores(confidences, gaps, weights, len(confidences) + len(gaps) + len(weights) > 0)


NO_SCORES = scores_of()


class Batch(NamedTuple):
    """Shots and their results, as flat arrays with a row for each shot."""

    first: int  # Earlier shots are already decoded.
    size: int
    shots: np.ndarray
    width: int
    out: np.ndarray
    out_width: int
    scores: Scores


class Reader(Struct):
    """Where a piece's checks lie in a packed shot, 64 bits at a time."""

    offsets: np.ndarray  # Each word's first byte.
    masks: np.ndarray  # The piece's bits in each word.
    checks: np.ndarray  # The check at each bit of each word, and one entry more.


class Writer(Struct):
    """The output bits that each edge flips."""

    starts: np.ndarray
    offsets: np.ndarray
    bits: np.ndarray
    quiet: np.ndarray  # By check: how far a path can go from it and flip no bit. May be empty.
    # For `groups`: no shorter loop flips an output bit, nor a shorter path from the boundary to
    # the boundary. Zero promises nothing.
    shortest_loop: int = 0
    shortest_crossing: int = 0


class Log(Struct):
    """What was done to the last shot that had a defect, in order."""

    flips: np.ndarray  # The edges that preliminary BF flipped.
    pairs: np.ndarray  # The matches after that: pivot, target, pivot, target, ...
    counts: np.ndarray  # How many there are of each.


def new_log(checks: int, edges: int = 0) -> Log:
    pairs = np.empty(2 * checks, np.uint32)
    return Log(np.empty(edges + 1, np.uint32), pairs, np.zeros(2, np.int64))


def bits_of(packed: np.ndarray, index: int) -> np.ndarray:
    """One bit of each row."""
    return packed[:, index >> 3] >> (index & 7) & 1


@step
def read_word(shots: np.ndarray, offset: int) -> int:
    """Up to eight bytes from `offset`, stopping at the end of the batch."""
    if offset + 8 <= len(shots):
        return load_word(shots, offset)
    word, byte = 0, len(shots)
    while byte > offset:
        byte -= 1
        word = word << 8 | shots[byte]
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
            word = read_word(shots, start + reader.offsets[index])
            busy |= int64(word & reader.masks[index] != 0) << (index - first)
        while busy:
            index = first + trailing_zeros(busy)
            busy &= busy - 1
            word = read_word(shots, start + reader.offsets[index])
            word &= reader.masks[index]
            written, count = count, count + count_ones(word)
            while word:
                for _ in range(SPARE):
                    defects[written] = reader.checks[(64 * index + trailing_zeros(word))]
                    written += 1
                    word &= word - 1
    return count


@step
def out_of(batch: Batch, shot: int) -> np.ndarray:
    return batch.out[shot * batch.out_width :]


def shot_loop(decode_shot: Callable[..., int]) -> Any:
    """The step that runs `decode_shot` on each chosen shot that has defects or needs a score.

    That step finds the defects in `scratch.defects`, and returns `DECODED`, `FULL`, or a defect
    that nothing can be matched to. The loop returns the shot at which it stopped, and why.
    """

    @step
    def decode_each(
        tables: Any,
        scratch: Any,
        reader: Reader,
        writer: Writer,
        batch: Batch,
        chosen: Any,
        began: int,
    ) -> tuple[int, int]:
        for shot in chosen:
            count = read_defects(reader, batch.shots, shot * batch.width, scratch.defects)
            if count or batch.scores.is_any_wanted:
                outcome = decode_shot(tables, scratch, writer, batch, shot, count)
                if outcome != DECODED:
                    return shot, outcome
                if clock() != began:
                    return shot + 1, PAUSED
        return DECODED, DECODED

    return decode_each


@step
def flip(writer: Writer, out: np.ndarray, edge: int) -> None:
    """Adds an edge to the correction, whose effect `out` holds."""
    entry, end = writer.starts[edge], writer.starts[edge + 1]
    while entry < end:
        out[writer.offsets[entry]] ^= writer.bits[entry]
        entry += 1


@step
def log_match(log: Log, pivot: int, target: int) -> None:
    log.pairs[2 * log.counts[1]] = pivot
    log.pairs[2 * log.counts[1] + 1] = target
    log.counts[1] += 1

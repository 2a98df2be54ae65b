"""Settles the easy shots on a lattice, 512 at a time, with one bit for each.

A shot is easy if every defect has exactly one defect beside it, or has none and is beside the
boundary. PPBF then has no choice to make, whatever the proximity. At low p most shots are easy.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int64, uint32, uintp

from sinter_ppbf._kernels.batch import Reader, Writer, flip, read_word
from sinter_ppbf._kernels.intrinsics import load_word, trailing_zeros
from sinter_ppbf._kernels.jit import step
from sinter_ppbf._kernels.vectors import LANES, load, splat, store

BLOCK = 32 * LANES
FEWEST = 64  # Fewer shots than this are not worth a block.
_ALL = 0xFFFFFFFF


class Tables(NamedTuple):
    """Checks are given by where their slices start. The boundary's is the last, and stays zero."""

    checks: np.ndarray  # 5 × label: the check, then its four neighbours.
    inland: np.ndarray  # By label: all ones, or zero if the check is beside the boundary.
    ends: np.ndarray  # 2 × edge + side, as labels.


class Scratch(NamedTuple):
    slices: np.ndarray  # A vector for each bit of the reader's words. Shot = 16 × bit + lane.
    lanes: np.ndarray  # One vector, to be read lane by lane.
    shots: np.ndarray  # The result of `list_shots`.


@step
def transpose(slices: np.ndarray, start: int) -> None:
    """In each lane of 32 vectors, swaps the roles of vector and bit."""
    for gap, mask in ((16, 0xFFFF), (8, 0xFF00FF), (4, 0xF0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        for pair in range(16):
            low = start + LANES * (pair + (pair & -gap))
            a, b = load(slices, low), load(slices, low + LANES * gap)
            moved = (a >> gap ^ b) & mask
            store(slices, low, a ^ moved << gap)
            store(slices, low + LANES * gap, b ^ moved)


@step
def slice_shots(reader: Reader, slices: np.ndarray, shots: np.ndarray, width: int, count: int) -> None:
    for index in range(len(reader.offsets)):
        offset, halves = int64(reader.offsets[index]), slices[2 * BLOCK * index :]
        whole = min(count, max(len(shots) - offset - 8 + width, 0) // width)
        for shot in range(whole):
            word = load_word(shots, shot * width + offset)
            halves[uintp(shot)], halves[uintp(BLOCK + shot)] = word, word >> 32
        for shot in range(whole, BLOCK):
            word = read_word(shots, shot * width + offset) if shot < count else 0
            halves[uintp(shot)], halves[uintp(BLOCK + shot)] = word, word >> 32
        for half in range(1 + (reader.masks[index] >> 32 != 0)):
            transpose(halves, half * BLOCK)


@step
def defects_beside(tables: Tables, slices: np.ndarray, check: int) -> tuple[Any, Any]:
    """The shots in which at least one, and at least two, of a check's neighbours are defects."""
    one = two = splat(uint32(0))
    for direction in range(1, 5):
        neighbour = load(slices, int64(tables.checks[uintp(5 * check + direction)]))
        one, two = one | neighbour, two | one & neighbour
    return one, two


@step
def slice_of(tables: Tables, slices: np.ndarray, check: int) -> Any:
    return load(slices, int64(tables.checks[uintp(5 * check)]))


@step
def list_shots(scratch: Scratch, bits: Any) -> int:
    """Lists the shots whose bits are set, and counts them."""
    store(scratch.lanes, 0, bits)
    count = 0
    for lane in range(0, LANES, 2):
        word = int64(scratch.lanes[lane]) | int64(scratch.lanes[lane + 1]) << 32
        while word:
            bit = trailing_zeros(word)
            scratch.shots[uintp(count)] = LANES * (bit & 31) + lane + (bit >> 5)
            count, word = count + 1, word & (word - 1)
    return count


@step
def settle(
    tables: Tables,
    scratch: Scratch,
    reader: Reader,
    writer: Writer,
    shots: np.ndarray,
    width: int,
    out: np.ndarray,
) -> int:
    """Decodes the easy shots among up to `BLOCK`. Lists the others, and counts them."""
    if len(out) < FEWEST:
        for shot in range(len(out)):
            scratch.shots[shot] = shot
        return len(out)
    slices, size, hard = scratch.slices, len(tables.inland), splat(uint32(0))
    slice_shots(reader, slices, shots, width, len(out))
    for check in range(size):
        one, two = defects_beside(tables, slices, check)
        hard = hard | slice_of(tables, slices, check) & (two | (one ^ _ALL) & tables.inland[check])
    for edge in range(len(writer.starts) - 1):
        if writer.starts[edge] < writer.starts[edge + 1]:
            a, b = int64(tables.ends[uintp(2 * edge)]), int64(tables.ends[uintp(2 * edge + 1)])
            far = slice_of(tables, slices, b) if b < size else defects_beside(tables, slices, a)[0] ^ _ALL
            for i in range(list_shots(scratch, slice_of(tables, slices, a) & far & (hard ^ _ALL))):
                flip(writer, out[scratch.shots[i]], edge)
    return list_shots(scratch, hard)

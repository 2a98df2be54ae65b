"""Settles the easy shots on a lattice, a block at a time, with one bit for each shot.

Two defects that touch each other and no other are flipped together, whatever the proximity, and a
lone defect beside the boundary leaves through it. Any other defect is *loose*. A shot is easy if
it has no loose defect, or a few that `groups` can settle. At low p most shots are easy.
"""

from typing import Any

import numpy as np
from numpy import uint32

from sinter_ppbf._core.native.intrinsics import count_ones, load_word, trailing_zeros
from sinter_ppbf._core.native.jit import step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.native.vectors import LANES, load, splat, store
from sinter_ppbf._core.runtime.batch import Batch, Reader, Writer, flip, out_of, read_word
from sinter_ppbf._decoders.proximity.lattice import groups
from sinter_ppbf._decoders.proximity.lattice.walks import Geometry

BLOCK = 32 * LANES
WORDS = LANES // 2
FEWEST = 64  # Fewer shots than this are not worth a block.
_SPARSE = 40  # Groups are sought while at most one check in this many is loose.
_ALL = 0xFFFFFFFF


class Tables(Struct):
    """Checks are given by where their slices start. The boundary's is the last, and stays zero."""

    checks: np.ndarray  # 5 × label: the check, then its four neighbours.
    inland: np.ndarray  # By label: all ones, or zero if the check is beside the boundary.
    ends: np.ndarray  # 2 × edge + side, as labels.
    places: np.ndarray  # By label.


class Scratch(Struct):
    """A *slice* is a vector of one check's bits, where shot = LANES × bit + lane."""

    defects: np.ndarray  # A slice for each bit of the reader's words.
    crowded: np.ndarray  # Likewise: defects that touch two or more.
    loose_slices: np.ndarray  # By label.
    busy: np.ndarray  # The words of those that are not zero.
    lanes: np.ndarray  # One vector, to be read lane by lane.
    shots: np.ndarray  # The result of `list_shots`.
    loose: np.ndarray  # A row of places for each shot,
    counts: np.ndarray  # and its length.
    groups: groups.Scratch


@step
def transpose(slices: np.ndarray, start: int) -> None:
    """In each lane of 32 vectors, swaps the roles of vector and bit."""
    for gap, mask in (
        (16, 0xFFFF),
        (8, 0xFF00FF),
        (4, 0xF0F0F0F),
        (2, 0x33333333),
        (1, 0x55555555),
    ):
        for pair in range(16):
            low = start + LANES * (pair + (pair & -gap))
            a, b = load(slices, low), load(slices, low + LANES * gap)
            moved = (a >> gap ^ b) & mask
            store(slices, low, a ^ moved << gap)
            store(slices, low + LANES * gap, b ^ moved)


@step
def slice_shots(
    reader: Reader, slices: np.ndarray, shots: np.ndarray, width: int, count: int
) -> None:
    for index in range(len(reader.offsets)):
        offset, halves = reader.offsets[index], slices[2 * BLOCK * index :]
        whole = min(count, max(len(shots) - offset - 8 + width, 0) // width)
        for shot in range(whole):
            word = load_word(shots, shot * width + offset)
            halves[shot], halves[BLOCK + shot] = word, word >> 32
        for shot in range(whole, BLOCK):
            word = read_word(shots, shot * width + offset) if shot < count else 0
            halves[shot], halves[BLOCK + shot] = word, word >> 32
        for half in range(1 + (reader.masks[index] >> 32 != 0)):
            transpose(halves, half * BLOCK)


@step
def at(tables: Tables, slices: np.ndarray, check: int) -> Any:
    return load(slices, tables.checks[5 * check])


@step
def beside(tables: Tables, slices: np.ndarray, check: int) -> tuple[Any, Any]:
    """The shots in which at least one, and at least two, of a check's neighbours are set."""
    one = two = splat(uint32(0))
    for direction in range(1, 5):
        neighbour = load(slices, tables.checks[5 * check + direction])
        one, two = one | neighbour, two | one & neighbour
    return one, two


@step
def loose_at(tables: Tables, scratch: Scratch, check: int) -> Any:
    one, two = beside(tables, scratch.defects, check)
    is_stray = (one ^ _ALL) & tables.inland[check]
    return at(tables, scratch.defects, check) & (
        two | is_stray | beside(tables, scratch.crowded, check)[0]
    )


@step
def shot_at(word: int, bit: int) -> int:
    """The shot at a bit of a slice's 64-bit word."""
    return LANES * (bit & 31) + 2 * word + (bit >> 5)


@step
def word_of(slices: np.ndarray, index: int) -> int:
    return slices[2 * index] | slices[2 * index + 1] << 32


@step
def list_shots(scratch: Scratch, bits: Any) -> int:
    """Lists the shots whose bits are set, and counts them."""
    store(scratch.lanes, 0, bits)
    count = 0
    for index in range(WORDS):
        word = word_of(scratch.lanes, index)
        while word:
            scratch.shots[count] = shot_at(index, trailing_zeros(word))
            count, word = count + 1, word & (word - 1)
    return count


@step
def list_loose(tables: Tables, scratch: Scratch, num_shots: int) -> bool:
    """Lists each shot's loose defects, if they are sparse. Returns whether they are."""
    size, busy, total = len(tables.inland), 0, 0
    for check in range(size):
        store(scratch.loose_slices, LANES * check, loose_at(tables, scratch, check))
    for index in range(WORDS * size):
        scratch.busy[busy], word = index, word_of(scratch.loose_slices, index)
        busy, total = busy + (word != 0), total + count_ones(word)
    if total * _SPARSE > num_shots * size:
        return False
    scratch.counts[:] = 0
    for index in scratch.busy[:busy]:
        word, place = word_of(scratch.loose_slices, index), tables.places[index // WORDS]
        while word:
            shot = shot_at(index % WORDS, trailing_zeros(word))
            scratch.loose[
                groups.MOST_DEFECTS * shot + scratch.counts[shot] % groups.MOST_DEFECTS
            ] = place
            scratch.counts[shot] += 1
            word &= word - 1
    return True


@step
def settle(
    tables: Tables,
    geometry: Geometry,
    scratch: Scratch,
    reader: Reader,
    writer: Writer,
    block: Batch,
) -> int:
    """Decodes the easy shots among up to `BLOCK`. Lists the others, and counts them."""
    if block.size < FEWEST:
        for shot in range(block.size):
            scratch.shots[shot] = shot
        return block.size
    defects, size, hard = scratch.defects, len(tables.inland), splat(uint32(0))
    slice_shots(reader, defects, block.shots, block.width, block.size)
    for check in range(size):
        (one, two), own = beside(tables, defects, check), at(tables, defects, check)
        store(scratch.crowded, tables.checks[5 * check], own & two)
        hard = hard | own & (two | (one ^ _ALL) & tables.inland[check])

    is_worth_it = writer.shortest_loop > 0 and list_shots(scratch, hard) > BLOCK // 8
    if is_worth_it and list_loose(tables, scratch, block.size):
        for shot in scratch.shots[: list_shots(scratch, hard)]:
            loose = scratch.loose[groups.MOST_DEFECTS * shot :][: scratch.counts[shot]]
            if scratch.counts[shot] <= groups.MOST_DEFECTS and groups.settle(
                geometry, scratch.groups, writer, out_of(block, shot), loose
            ):
                scratch.lanes[shot % LANES] ^= 1 << shot // LANES
        hard = load(scratch.lanes, 0)

    for edge in range(len(writer.starts) - 1):
        if writer.starts[edge] < writer.starts[edge + 1]:
            a, b = tables.ends[2 * edge], tables.ends[2 * edge + 1]
            far = at(tables, defects, b) if b < size else beside(tables, defects, a)[0] ^ _ALL
            flipped = at(tables, defects, a) & far & ((hard | loose_at(tables, scratch, a)) ^ _ALL)
            for shot in scratch.shots[: list_shots(scratch, flipped)]:
                flip(writer, out_of(block, shot), edge)
    return list_shots(scratch, hard)

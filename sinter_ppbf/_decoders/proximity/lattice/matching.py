"""Iterative matching on a lattice, and the kernel that runs both of the paper's stages.

Checks are named by their places, as in `walks`. Each choice is the least of some integer keys,
with the tie-breaks in the lower bits.
"""

import numpy as np

from sinter_ppbf._core.native.intrinsics import clock
from sinter_ppbf._core.native.jit import kernel, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.batch import (
    DECODED,
    PAUSED,
    Batch,
    Log,
    Reader,
    Writer,
    log_match,
    out_of,
    shot_loop,
)
from sinter_ppbf._decoders.proximity.lattice import bf, sieve
from sinter_ppbf._decoders.proximity.lattice.walks import (
    FAR,
    Geometry,
    distance_between,
    flip_exit,
    flip_path,
)
from sinter_ppbf._decoders.proximity.tournament import NO_KEY

# A defect's key is distance | γ | place.
GAMMA_SHIFT, DISTANCE_SHIFT = 22, 52
PLACE_MASK = (1 << GAMMA_SHIFT) - 1
GAMMA_AND_PLACE = (1 << DISTANCE_SHIFT) - 1


class Tables(Struct):
    sieve: sieve.Tables
    bf: bf.Tables
    nearest_first: bool
    geometry: Geometry
    influence: np.ndarray  # By displacement.


class Scratch(Struct):
    log: Log
    sieve: sieve.Scratch
    bf: bf.Scratch
    defects: np.ndarray
    position: np.ndarray  # By place: the defect's index in `keys`.
    keys: np.ndarray
    nearest: np.ndarray  # Each defect's distance from its first target.
    num_hard: int = 0  # The shots of a block that the sieve has left,
    num_done: int = 0  # and how many of those were decoded before a pause.


@step
def rank_defects(tables: Tables, scratch: Scratch, count: int) -> int:
    """Gives each defect its key as a pivot, and returns the least."""
    geometry, keys, nearest = tables.geometry, scratch.keys, scratch.nearest
    for i in range(count):  # Influence and distance are symmetric, so each pair is looked up once.
        place = scratch.defects[i]
        proximity, distance = tables.influence[geometry.centre], geometry.exit_distance[place]
        for j in range(i):
            shifted = geometry.centre + place - scratch.defects[j]
            influence, apart = tables.influence[shifted], geometry.distance[shifted]
            proximity, distance = proximity + influence, min(distance, apart)
            keys[j], nearest[j] = keys[j] + influence, min(nearest[j], apart)
        keys[i], nearest[i] = proximity, distance
    least = NO_KEY
    for i in range(count):
        place, rank = scratch.defects[i], nearest[i] * tables.nearest_first
        key = keys[i] = rank << DISTANCE_SHIFT | keys[i] << GAMMA_SHIFT | place
        scratch.position[place], least = i, min(least, key)
    return least


@step
def find_pivot(keys: np.ndarray, count: int) -> int:
    least = NO_KEY
    for i in range(count):
        least = min(least, keys[i])
    return least


@step
def find_target(tables: Tables, keys: np.ndarray, count: int, pivot: int) -> int:
    """The key of the defect nearest the pivot, with its distance from the pivot."""
    least = NO_KEY
    for i in range(count):
        distance = distance_between(tables.geometry, pivot, keys[i] & PLACE_MASK)
        least = min(least, distance << DISTANCE_SHIFT | keys[i] & GAMMA_AND_PLACE)
    return least


@step
def drop(scratch: Scratch, count: int, place: int) -> int:
    """Takes a defect from the list, and returns how many are left."""
    keys, position = scratch.keys, scratch.position[place]
    keys[position] = keys[count - 1]
    scratch.position[keys[position] & PLACE_MASK] = position
    return count - 1


@step
def shift_and_remove(tables: Tables, keys: np.ndarray, count: int, pivot: int, target: int) -> int:
    """Algorithm 3, for both ends of a match (equal, for a dummy). Finds the next pivot."""
    least = NO_KEY
    for i in range(count):
        shift = tables.geometry.centre + (keys[i] & PLACE_MASK)
        lost = tables.influence[shift - pivot] + tables.influence[shift - target]
        key = keys[i] = keys[i] - (lost << (GAMMA_SHIFT - (pivot == target)))
        least = min(least, key)
    return least


@step
def iterative_matching(
    tables: Tables, scratch: Scratch, log: Log, writer: Writer, out: np.ndarray, count: int
) -> int:
    """Algorithm 6. Returns `DECODED`, or a defect that nothing can be matched to."""
    keys = scratch.keys
    least = rank_defects(tables, scratch, count)
    while count:
        pivot = least & PLACE_MASK
        nearest = find_target(tables, keys, count, pivot)
        to_defect, to_dummy = (
            nearest >> DISTANCE_SHIFT,
            tables.geometry.exit_distance[pivot],
        )
        distance = min(to_defect, to_dummy)
        if distance == FAR:
            return pivot
        # Distances in keys are lower bounds: a defect's target may have been used since.
        if tables.nearest_first and distance > least >> DISTANCE_SHIFT:
            keys[scratch.position[pivot]] = distance << DISTANCE_SHIFT | least & GAMMA_AND_PLACE
            least = find_pivot(keys, count)
            continue
        if to_dummy < to_defect:
            target = pivot
            flip_exit(tables.geometry, writer, out, pivot)
            log_match(log, pivot, tables.geometry.centre + 1)
        else:
            target = nearest & PLACE_MASK
            flip_path(tables.geometry, writer, out, pivot, target)
            log_match(log, pivot, target)
            count = drop(scratch, count, target)
        count = drop(scratch, count, pivot)
        least = shift_and_remove(tables, keys, count, pivot, target)
    return DECODED


@step
def decode_shot(
    tables: Tables, scratch: Scratch, writer: Writer, batch: Batch, shot: int, count: int
) -> int:
    """Algorithm 4."""
    log, out = scratch.log, out_of(batch, shot)
    count = bf.preliminary_bf(tables.bf, scratch.bf, log, writer, out, scratch.defects, count)
    return iterative_matching(tables, scratch, log, writer, out, count) if count else DECODED


decode_each = shot_loop(decode_shot)


@kernel
def decode(
    tables: Tables, scratch: Scratch, reader: Reader, writer: Writer, batch: Batch
) -> tuple[int, int]:
    began = clock()
    for first in range(batch.first, batch.size, sieve.BLOCK):
        shots, out = batch.shots[first * batch.width :], out_of(batch, first)
        size = min(batch.size - first, sieve.BLOCK)
        block = Batch(0, size, shots, batch.width, out, batch.out_width, batch.scores)
        if not scratch.num_done:
            scratch.num_hard = sieve.settle(
                tables.sieve, tables.geometry, scratch.sieve, reader, writer, block
            )
        hard = scratch.sieve.shots[: scratch.num_hard]
        shot, check = decode_each(
            tables, scratch, reader, writer, block, hard[scratch.num_done :], began
        )
        if check == PAUSED:  # The hard shots are in no order, so the block is taken up again.
            while hard[scratch.num_done] != shot - 1:
                scratch.num_done += 1
            scratch.num_done += 1
            return first, PAUSED
        scratch.num_done = 0
        if shot != DECODED:
            return first + shot, check
    return DECODED, DECODED

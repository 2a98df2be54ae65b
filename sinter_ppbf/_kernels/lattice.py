"""PPBF on a lattice, from one influence table that is shifted to each defect.

Checks are named by their places, as in `walks`. Each choice is the least of some integer keys,
with the tie-breaks in the lower bits.
"""

from typing import NamedTuple

import numpy as np
from numpy import uintp

from sinter_ppbf._kernels import lattice_bf, sieve
from sinter_ppbf._kernels.batch import DECODED, Log, Reader, Writer, log_match, read_defects
from sinter_ppbf._kernels.intrinsics import int64
from sinter_ppbf._kernels.jit import kernel, step
from sinter_ppbf._kernels.tournament import NO_KEY
from sinter_ppbf._kernels.walks import FAR, Geometry, distance_between, flip_exit, flip_path

# A defect's key is distance | γ | place.
GAMMA_SHIFT, DISTANCE_SHIFT = 22, 52
PLACE_MASK = (1 << GAMMA_SHIFT) - 1
GAMMA_AND_PLACE = (1 << DISTANCE_SHIFT) - 1


class Tables(NamedTuple):
    sieve: sieve.Tables
    bf: lattice_bf.Tables
    nearest_first: bool
    geometry: Geometry
    influence: np.ndarray  # By displacement.


class Scratch(NamedTuple):
    sieve: sieve.Scratch
    bf: lattice_bf.Scratch
    defects: np.ndarray
    position: np.ndarray  # By place: the defect's index in `keys`.
    keys: np.ndarray


@step
def rank_defects(tables: Tables, scratch: Scratch, count: int) -> int:
    """Gives each defect its key as a pivot, and returns the least."""
    least = NO_KEY
    for i in range(count):
        place = scratch.defects[i]
        proximity, distance = 0, tables.geometry.exit_distance[place]
        for j in range(count):
            shifted = uintp(tables.geometry.centre - place + scratch.defects[j])
            proximity += tables.influence[shifted]
            distance = min(distance, tables.geometry.distance[shifted])
        rank = int64(distance) * tables.nearest_first
        key = scratch.keys[i] = rank << DISTANCE_SHIFT | proximity << GAMMA_SHIFT | place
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
    keys, position = scratch.keys, scratch.position[uintp(place)]
    keys[position] = keys[uintp(count - 1)]
    scratch.position[uintp(keys[position] & PLACE_MASK)] = position
    return count - 1


@step
def shift_and_remove(tables: Tables, keys: np.ndarray, count: int, pivot: int, target: int) -> int:
    """Algorithm 3, for both ends of a match (equal, for a dummy). Finds the next pivot."""
    least = NO_KEY
    for i in range(count):
        shift = tables.geometry.centre + (keys[i] & PLACE_MASK)
        lost = tables.influence[uintp(shift - pivot)] + tables.influence[uintp(shift - target)]
        key = keys[i] = keys[i] - (int64(lost) << (GAMMA_SHIFT - (pivot == target)))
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
            int64(tables.geometry.exit_distance[uintp(pivot)]),
        )
        distance = min(to_defect, to_dummy)
        if distance == FAR:
            return pivot
        # Distances in keys are lower bounds: a defect's target may have been used since.
        if tables.nearest_first and distance > least >> DISTANCE_SHIFT:
            keys[scratch.position[uintp(pivot)]] = (
                distance << DISTANCE_SHIFT | least & GAMMA_AND_PLACE
            )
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


@kernel
def decode(
    tables: Tables,
    scratch: Scratch,
    log: Log,
    reader: Reader,
    writer: Writer,
    shots: np.ndarray,
    out: np.ndarray,
    confidence: np.ndarray,
) -> tuple[int, int]:
    """Algorithm 4 on each row of `out`. Returns the shot and check where it stuck, if it did."""
    width = len(shots) // len(out)
    for first in range(0, len(out), sieve.BLOCK):
        rest, block = shots[first * width :], out[first : first + sieve.BLOCK]
        hard = sieve.settle(
            tables.sieve, tables.geometry, scratch.sieve, reader, writer, rest, width, block
        )
        for shot in scratch.sieve.shots[:hard]:
            count = read_defects(reader, rest, shot * width, scratch.defects)
            count = lattice_bf.preliminary_bf(
                tables.bf, scratch.bf, log, writer, block[shot], scratch.defects, count
            )
            if count:
                stuck = iterative_matching(tables, scratch, log, writer, block[shot], count)
                if stuck != DECODED:
                    return first + shot, stuck
    return DECODED, DECODED

"""PPBF on a lattice, from one influence table that is shifted to each defect.

A check is named by its place (see `Lattice.places`), so the influence of a on b is
`influence[centre + b - a]`: the paper's Algorithm 1 as one subtraction.

Each choice is the least of some integer keys, with the tie-breaks in the lower bits.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uintp

from sinter_ppbf._kernels import lattice_bf
from sinter_ppbf._kernels.batch import DECODED, Log, Reader, Writer, flip, log_match, read_defects
from sinter_ppbf._kernels.jit import kernel, step

# A defect's key is distance | γ | place.
GAMMA_SHIFT, DISTANCE_SHIFT = 22, 52
PLACE_MASK = (1 << GAMMA_SHIFT) - 1
GAMMA_AND_PLACE = (1 << DISTANCE_SHIFT) - 1
FAR = 2047
NO_KEY = (1 << 63) - 1


class Tables(NamedTuple):
    bf: lattice_bf.Tables
    nearest_first: bool
    centre: int  # The entry for no displacement. Place centre + 1 stands for the boundary.
    influence: np.ndarray
    distance: np.ndarray  # `FAR` from a check to itself.
    neighbours: np.ndarray  # 4 × place + direction.
    edges: np.ndarray  # Likewise.
    exit_distance: np.ndarray
    exit_edge: np.ndarray
    exit_next: np.ndarray


class Scratch(NamedTuple):
    bf: lattice_bf.Scratch
    defects: np.ndarray
    position: np.ndarray  # By place: the defect's index in `keys`.
    keys: np.ndarray


@step
def rank_defects(tables: Tables, scratch: Scratch, count: int) -> None:
    """Gives each defect its key as a pivot."""
    for i in range(count):
        place = scratch.defects[i]
        proximity, distance = 0, tables.exit_distance[place]
        for j in range(count):
            shifted = uintp(tables.centre - place + scratch.defects[j])
            proximity += tables.influence[shifted]
            distance = min(distance, tables.distance[shifted])
        rank = int64(distance) * tables.nearest_first
        scratch.keys[i] = rank << DISTANCE_SHIFT | proximity << GAMMA_SHIFT | place
        scratch.position[place] = i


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
        distance = int64(tables.distance[uintp(tables.centre - pivot + (keys[i] & PLACE_MASK))])
        least = min(least, distance << DISTANCE_SHIFT | keys[i] & GAMMA_AND_PLACE)
    return least


@step
def shift_and_remove(tables: Tables, scratch: Scratch, count: int, place: int) -> int:
    """Algorithm 3: drops a defect and its influence. Returns how many defects are left."""
    keys, position, left = scratch.keys, scratch.position[uintp(place)], count - 1
    keys[position] = keys[uintp(left)]
    scratch.position[uintp(keys[position] & PLACE_MASK)] = position
    for i in range(left):
        lost = tables.influence[uintp(tables.centre - place + (keys[i] & PLACE_MASK))]
        keys[i] -= int64(lost) << GAMMA_SHIFT
    return left


@step
def flip_path(tables: Tables, writer: Writer, out: np.ndarray, pivot: int, target: int) -> None:
    """Walks from the target to the pivot: along y while that gets nearer, then along x."""
    row, place = tables.centre - pivot, target
    for distance in range(tables.distance[uintp(row + target)] - 1, -1, -1):
        way = 4 * place
        for direction in range(3, -1, -1):
            there = int64(tables.neighbours[uintp(4 * place + direction)])
            left = 0 if there == pivot else tables.distance[uintp(row + there)]
            way = 4 * place + direction if (left == distance) & (there <= tables.centre) else way
        flip(writer, out, tables.edges[uintp(way)])
        place = int64(tables.neighbours[uintp(way)])


@step
def iterative_matching(
    tables: Tables, scratch: Scratch, log: Log, writer: Writer, out: np.ndarray, count: int
) -> int:
    """Algorithm 6. Returns `DECODED`, or a defect that nothing can be matched to."""
    keys = scratch.keys
    rank_defects(tables, scratch, count)
    while count:
        least = find_pivot(keys, count)
        pivot = least & PLACE_MASK
        nearest = find_target(tables, keys, count, pivot)
        to_defect, to_dummy = nearest >> DISTANCE_SHIFT, int64(tables.exit_distance[uintp(pivot)])
        distance = min(to_defect, to_dummy)
        if distance == FAR:
            return pivot
        # Distances in keys are lower bounds: a defect's target may have been used since.
        if tables.nearest_first and distance > least >> DISTANCE_SHIFT:
            keys[scratch.position[uintp(pivot)]] = (
                distance << DISTANCE_SHIFT | least & GAMMA_AND_PLACE
            )
            continue
        if to_dummy < to_defect:
            place = pivot
            for _ in range(distance):
                flip(writer, out, tables.exit_edge[uintp(place)])
                place = int64(tables.exit_next[uintp(place)])
            log_match(log, pivot, place)
        else:
            target = nearest & PLACE_MASK
            flip_path(tables, writer, out, pivot, target)
            log_match(log, pivot, target)
            count = shift_and_remove(tables, scratch, count, target)
        count = shift_and_remove(tables, scratch, count, pivot)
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
    for shot in range(len(out)):
        count = read_defects(reader, shots, shot * width, scratch.defects)
        if count:
            count = lattice_bf.preliminary_bf(
                tables.bf, scratch.bf, log, writer, out[shot], scratch.defects, count
            )
        if count:
            stuck = iterative_matching(tables, scratch, log, writer, out[shot], count)
            if stuck != DECODED:
                return shot, stuck
    return DECODED, DECODED

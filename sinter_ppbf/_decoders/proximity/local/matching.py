"""Iterative matching where influence is local, and the kernel that runs both stages.

The rules are those of `lattice`, and on a lattice so are the results. Here each step touches only
the neighbourhood of a defect, so a shot costs about as much as it has defects.
"""

import numpy as np

from sinter_ppbf._core.native.intrinsics import clock, trailing_zeros
from sinter_ppbf._core.native.jit import kernel, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.batch import (
    DECODED,
    Batch,
    Log,
    Reader,
    Writer,
    flip,
    log_match,
    out_of,
    shot_loop,
)
from sinter_ppbf._decoders.proximity import tournament
from sinter_ppbf._decoders.proximity.local import bf, proximity
from sinter_ppbf._decoders.proximity.local.proximity import LIVE_BELOW, SATISFIED
from sinter_ppbf._decoders.proximity.tournament import NO_KEY

UNSEEN = (1 << 31) - 1

# A defect's key is distance | γ | check.
_GAMMA_SHIFT, _DISTANCE_SHIFT = 20, 50
_CHECK_MASK = (1 << _GAMMA_SHIFT) - 1
_LONGEST = (1 << 13) - 2  # Longer distances rank as this one.


class Tables(Struct):
    nearest_first: bool
    influence: proximity.Influence
    bf: bf.Tables
    starts: np.ndarray  # `Adjacency`
    neighbours: np.ndarray
    edges: np.ndarray
    exit_distance: np.ndarray  # `Exits`
    exit_edge: np.ndarray
    exit_next: np.ndarray


class Scratch(Struct):
    log: Log
    defects: np.ndarray
    field: proximity.Proximity
    bf: bf.Scratch
    bitmap: np.ndarray  # By check. All zero between shots, and empty if defects come sorted.
    tree: np.ndarray
    bound: np.ndarray  # By position: the target is at least this far.
    hops: np.ndarray  # By check. All `UNSEEN` between searches.
    queue: np.ndarray


@step
def sort_defects(bitmap: np.ndarray, defects: np.ndarray) -> None:
    for check in defects:
        bitmap[check >> 6] |= 1 << (check & 63)
    count = 0
    for index in range(len(bitmap)):
        word, bitmap[index] = bitmap[index], 0
        while word:
            defects[count] = 64 * index + trailing_zeros(word)
            count, word = count + 1, word & (word - 1)


@step
def gamma_key(field: proximity.Proximity, position: int, check: int) -> int:
    return field.gamma[position] << _GAMMA_SHIFT | check


@step
def pivot_key(scratch: Scratch, position: int) -> int:
    key = gamma_key(scratch.field, position, scratch.defects[position - 1])
    return scratch.bound[position] << _DISTANCE_SHIFT | key


@step
def find_target(tables: Tables, scratch: Scratch, pivot: int) -> tuple[int, int, int]:
    """Searches outwards, as far as the boundary, and leaves distances in `hops`.

    Returns the nearest defect (or -1), its distance (or the boundary's), and how many checks
    are in `queue`.
    """
    hops, queue = scratch.hops, scratch.queue
    hops[pivot], queue[0] = 0, pivot
    done, seen, distance = 0, 1, 0
    while done < seen and distance < tables.exit_distance[pivot]:
        distance += 1
        ring = seen
        for index in range(done, ring):
            check = queue[index]
            for way in range(tables.starts[check], tables.starts[check + 1]):
                other = tables.neighbours[way]
                queue[seen] = other
                seen += hops[other] == UNSEEN
                hops[other] = min(hops[other], distance)
        done, least = ring, NO_KEY
        for index in range(ring, seen):
            check = queue[index]
            position = scratch.field.position[check]
            least = min(least, gamma_key(scratch.field, position, check))
        if least >> _GAMMA_SHIFT < SATISFIED:
            return least & _CHECK_MASK, distance, seen
    return -1, tables.exit_distance[pivot], seen


@step
def flip_path(
    tables: Tables, scratch: Scratch, writer: Writer, out: np.ndarray, pivot: int, target: int
) -> int:
    """Walks from target to pivot, or from pivot to boundary. Returns the far end."""
    if target < 0:
        for _ in range(tables.exit_distance[pivot]):
            flip(writer, out, tables.exit_edge[pivot])
            pivot = tables.exit_next[pivot]
        return pivot
    check = target
    while check != pivot:
        way = tables.starts[check]
        while scratch.hops[tables.neighbours[way]] >= scratch.hops[check]:
            way += 1
        flip(writer, out, tables.edges[way])
        check = tables.neighbours[way]
    return target


@step
def iterative_matching(
    tables: Tables, scratch: Scratch, log: Log, writer: Writer, out: np.ndarray, count: int
) -> int:
    """Algorithm 6. Returns `DECODED`, or a defect that nothing can be matched to."""
    field, tree = scratch.field, scratch.tree
    proximity.compute(tables.influence, field, scratch.defects[:count])
    leaves = tournament.clear(tree, count) - 1
    for i in range(count):
        scratch.bound[i + 1] = (
            min(2, tables.exit_distance[scratch.defects[i]]) * tables.nearest_first
        )
        tree[leaves + i + 1] = pivot_key(scratch, i + 1)
    tournament.play(tree, leaves + 1)
    while tree[0] != NO_KEY:
        pivot = tree[0] & _CHECK_MASK
        position = field.position[pivot]
        target, distance, seen = find_target(tables, scratch, pivot)
        if distance > len(scratch.hops):
            return pivot
        if tables.nearest_first and min(distance, _LONGEST) > scratch.bound[position]:
            scratch.bound[position] = min(distance, _LONGEST)
            tournament.replace(tree, leaves + position, pivot_key(scratch, position))
        else:
            end = flip_path(tables, scratch, writer, out, pivot, target)
            log_match(log, pivot, end)
            lowered = 0
            for side in range(1 + (target >= 0)):
                check = target if side else pivot
                position, field.position[check] = field.position[check], 0
                field.gamma[position] = SATISFIED
                tournament.replace(tree, leaves + position, NO_KEY)
                lowered = proximity.remove(field, position, lowered)
            for other in field.lowered[:lowered]:
                if field.gamma[other] < LIVE_BELOW:
                    tournament.lower(tree, leaves + other, pivot_key(scratch, other))
        for index in range(seen):
            scratch.hops[scratch.queue[index]] = UNSEEN
    return DECODED


@step
def decode_shot(
    tables: Tables, scratch: Scratch, writer: Writer, batch: Batch, shot: int, count: int
) -> int:
    """Algorithm 4."""
    log, out, defects = scratch.log, out_of(batch, shot), scratch.defects[:count]
    if len(scratch.bitmap):
        sort_defects(scratch.bitmap, defects)
    count = bf.preliminary_bf(
        tables.bf,
        tables.influence,
        scratch.bf,
        scratch.field,
        scratch.tree,
        log,
        writer,
        out,
        defects,
    )
    return iterative_matching(tables, scratch, log, writer, out, count) if count else DECODED


decode_each = shot_loop(decode_shot)


@kernel
def decode(
    tables: Tables, scratch: Scratch, reader: Reader, writer: Writer, batch: Batch
) -> tuple[int, int]:
    shots = range(batch.first, batch.size)
    return decode_each(tables, scratch, reader, writer, batch, shots, clock())

"""PPBF where influence is local: on any graph, and on a large lattice at a small depth.

The rules are those of `lattice`, and on a lattice so are the results. Here each step touches only
the neighbourhood of a defect, so a shot costs about as much as it has defects.
"""

from typing import NamedTuple

import numpy as np
from numpy import uintp

from sinter_ppbf._kernels import local_bf, proximity, tournament
from sinter_ppbf._kernels.batch import DECODED, Log, Reader, Writer, flip, log_match, read_defects
from sinter_ppbf._kernels.intrinsics import int64, trailing_zeros
from sinter_ppbf._kernels.jit import kernel, step
from sinter_ppbf._kernels.proximity import LIVE_BELOW, SATISFIED
from sinter_ppbf._kernels.tournament import NO_KEY

UNSEEN = (1 << 31) - 1

# A defect's key is distance | γ | check.
_GAMMA_SHIFT, _DISTANCE_SHIFT = 20, 50
_CHECK_MASK = (1 << _GAMMA_SHIFT) - 1
_LONGEST = (1 << 13) - 2  # Longer distances rank as this one.


class Tables(NamedTuple):
    nearest_first: bool
    influence: proximity.Influence
    bf: local_bf.Tables
    starts: np.ndarray  # `Adjacency`
    neighbours: np.ndarray
    edges: np.ndarray
    exit_distance: np.ndarray  # `Exits`
    exit_edge: np.ndarray
    exit_next: np.ndarray


class Scratch(NamedTuple):
    defects: np.ndarray
    field: proximity.Proximity
    bf: local_bf.Scratch
    bitmap: np.ndarray  # By check. All zero between shots, and empty if defects come sorted.
    tree: np.ndarray
    bound: np.ndarray  # By position: the target is at least this far.
    hops: np.ndarray  # By check. All `UNSEEN` between searches.
    queue: np.ndarray


@step
def sort_defects(bitmap: np.ndarray, defects: np.ndarray) -> None:
    for check in defects:
        bitmap[uintp(check >> 6)] |= 1 << (check & 63)
    count = 0
    for index in range(len(bitmap)):
        word, bitmap[index] = bitmap[index], 0
        while word:
            defects[uintp(count)] = 64 * index + trailing_zeros(word)
            count, word = count + 1, word & (word - 1)


@step
def gamma_key(field: proximity.Proximity, position: int, check: int) -> int:
    return int64(field.gamma[uintp(position)]) << _GAMMA_SHIFT | check


@step
def pivot_key(scratch: Scratch, position: int) -> int:
    key = gamma_key(scratch.field, position, int64(scratch.defects[uintp(position - 1)]))
    return int64(scratch.bound[uintp(position)]) << _DISTANCE_SHIFT | key


@step
def find_target(tables: Tables, scratch: Scratch, pivot: int) -> tuple[int, int, int]:
    """Searches outwards, as far as the boundary, and leaves distances in `hops`.

    Returns the nearest defect (or -1), its distance (or the boundary's), and how many checks
    are in `queue`.
    """
    hops, queue = scratch.hops, scratch.queue
    hops[uintp(pivot)], queue[0] = 0, pivot
    done, seen, distance = 0, 1, 0
    while done < seen and distance < tables.exit_distance[uintp(pivot)]:
        distance += 1
        ring = seen
        for index in range(done, ring):
            check = queue[uintp(index)]
            for way in range(tables.starts[check], tables.starts[check + 1]):
                other = tables.neighbours[way]
                queue[uintp(seen)] = other
                seen += hops[other] == UNSEEN
                hops[other] = min(hops[other], distance)
        done, least = ring, NO_KEY
        for index in range(ring, seen):
            check = queue[uintp(index)]
            position = int64(scratch.field.position[check])
            least = min(least, gamma_key(scratch.field, position, int64(check)))
        if least >> _GAMMA_SHIFT < SATISFIED:
            return least & _CHECK_MASK, distance, seen
    return -1, int64(tables.exit_distance[uintp(pivot)]), seen


@step
def flip_path(
    tables: Tables, scratch: Scratch, writer: Writer, out: np.ndarray, pivot: int, target: int
) -> int:
    """Walks from target to pivot, or from pivot to boundary. Returns the far end."""
    if target < 0:
        for _ in range(tables.exit_distance[uintp(pivot)]):
            flip(writer, out, int64(tables.exit_edge[uintp(pivot)]))
            pivot = int64(tables.exit_next[uintp(pivot)])
        return pivot
    check = target
    while check != pivot:
        way = int64(tables.starts[uintp(check)])
        while scratch.hops[tables.neighbours[uintp(way)]] >= scratch.hops[uintp(check)]:
            way += 1
        flip(writer, out, int64(tables.edges[uintp(way)]))
        check = int64(tables.neighbours[uintp(way)])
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
        tree[uintp(leaves + i + 1)] = pivot_key(scratch, i + 1)
    tournament.play(tree, leaves + 1)
    while tree[0] != NO_KEY:
        pivot = tree[0] & _CHECK_MASK
        position = int64(field.position[uintp(pivot)])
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
                check = uintp(target if side else pivot)
                position, field.position[check] = int64(field.position[check]), 0
                field.gamma[uintp(position)] = SATISFIED
                tournament.replace(tree, leaves + position, NO_KEY)
                lowered = proximity.remove(field, position, lowered)
            for other in field.lowered[:lowered]:
                if field.gamma[other] < LIVE_BELOW:
                    tournament.lower(tree, leaves + other, pivot_key(scratch, int64(other)))
        for index in range(seen):
            scratch.hops[scratch.queue[index]] = UNSEEN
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
        if len(scratch.bitmap):
            sort_defects(scratch.bitmap, scratch.defects[:count])
        if count:
            count = local_bf.preliminary_bf(
                tables.bf,
                tables.influence,
                scratch.bf,
                scratch.field,
                scratch.tree,
                log,
                writer,
                out[shot],
                scratch.defects[:count],
            )
        if count:
            stuck = iterative_matching(tables, scratch, log, writer, out[shot], count)
            if stuck != DECODED:
                return shot, stuck
    return DECODED, DECODED

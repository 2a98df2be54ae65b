"""PPBF where influence is local: on any graph, and on a large lattice at a small depth.

The rules are those of `lattice`, and on a lattice so are the results. Here each step touches only
the neighbourhood of a defect, so a shot costs about as much as it has defects.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uintp

from sinter_ppbf._kernels import tournament
from sinter_ppbf._kernels.batch import DECODED, Log, Reader, Writer, flip, log_match, read_defects
from sinter_ppbf._kernels.jit import kernel, step
from sinter_ppbf._kernels.tournament import NO_KEY

SATISFIED = (1 << 31) - 1  # Stands in `proximity` for every check that is no defect.
UNSEEN = (1 << 31) - 1

# An edge's key is ν | edge, and a defect's is distance | γ | check.
_NU_SHIFT = 30
_GAMMA_SHIFT, _DISTANCE_SHIFT = 20, 50
_CHECK_MASK = (1 << _GAMMA_SHIFT) - 1
_LONGEST = (1 << 13) - 2  # Longer distances rank as this one.


class Tables(NamedTuple):
    nearest_first: bool
    reach_starts: np.ndarray  # Each check's influence, as a sparse row.
    reach_checks: np.ndarray
    reach_influence: np.ndarray
    edge_starts: np.ndarray  # The edges whose first end is each check.
    ends: np.ndarray  # 2 × edge + side.
    starts: np.ndarray  # `Adjacency`
    neighbours: np.ndarray
    edges: np.ndarray
    exit_distance: np.ndarray  # `Exits`
    exit_edge: np.ndarray
    exit_next: np.ndarray


class Scratch(NamedTuple):
    defects: np.ndarray
    proximity: np.ndarray  # γ by check. All `SATISFIED` between shots.
    position: np.ndarray  # Each defect's index in `defects`.
    near_starts: np.ndarray  # For each defect, the entries of its influence that fall on defects.
    near: np.ndarray
    tree: np.ndarray
    bound: np.ndarray  # By position: the target is at least this far.
    hops: np.ndarray  # By check. All `UNSEEN` between searches.
    queue: np.ndarray


@step
def mark_defects(scratch: Scratch, count: int) -> None:
    for i in range(count):
        scratch.proximity[scratch.defects[i]] = 0
        scratch.position[scratch.defects[i]] = i


@step
def compute_proximity(tables: Tables, scratch: Scratch, count: int) -> None:
    """Algorithm 2, at the defects only. Notes which defects influence each other."""
    found = 0
    for i in range(count):
        check, first = scratch.defects[i], found
        for entry in range(tables.reach_starts[check], tables.reach_starts[check + 1]):
            scratch.near[uintp(found)] = entry
            found += scratch.proximity[tables.reach_checks[entry]] != SATISFIED
        total = 0
        for index in range(first, found):
            total += tables.reach_influence[scratch.near[uintp(index)]]
        scratch.proximity[check] = total
        scratch.near_starts[i + 1] = found


@step
def edge_key(tables: Tables, scratch: Scratch, check: int) -> int:
    """The least key among the edges from a defect to another, or `NO_KEY`."""
    least = NO_KEY
    for way in range(tables.starts[uintp(check)], tables.starts[uintp(check + 1)]):
        other = int64(scratch.proximity[tables.neighbours[way]])
        least = min(least, other << _NU_SHIFT | tables.edges[way])
    own = int64(scratch.proximity[uintp(check)])
    is_candidate = (own != SATISFIED) & (least >> _NU_SHIFT < SATISFIED)
    return least + (own << _NU_SHIFT) if is_candidate else NO_KEY


@step
def pivot_key(scratch: Scratch, check: int) -> int:
    bound = int64(scratch.bound[scratch.position[uintp(check)]])
    return bound << _DISTANCE_SHIFT | int64(scratch.proximity[uintp(check)]) << _GAMMA_SHIFT | check


@step
def remove_influence(
    tables: Tables, scratch: Scratch, leaves: int, check: int, is_matching: bool
) -> None:
    """Algorithm 3: takes a satisfied check's influence from the defects around it."""
    position = scratch.position[uintp(check)]
    for index in range(scratch.near_starts[position], scratch.near_starts[position + 1]):
        entry = scratch.near[index]
        other = int64(tables.reach_checks[entry])
        if scratch.proximity[uintp(other)] != SATISFIED:
            scratch.proximity[uintp(other)] -= tables.reach_influence[entry]
            key = pivot_key(scratch, other) if is_matching else edge_key(tables, scratch, other)
            tournament.lower(scratch.tree, leaves + scratch.position[uintp(other)], key)


@step
def satisfy(tables: Tables, scratch: Scratch, edge: int) -> bool:
    """Clears an edge's two checks. Returns whether both were defects."""
    a, b = tables.ends[uintp(2 * edge)], tables.ends[uintp(2 * edge + 1)]
    both = (scratch.proximity[a] != SATISFIED) & (scratch.proximity[b] != SATISFIED)
    scratch.proximity[a] = scratch.proximity[b] = SATISFIED
    return both


@step
def flip_by_proximity(tables: Tables, scratch: Scratch, log: Log, count: int) -> int:
    """Algorithm 5: takes the candidate of least ν until none is left, and lists those taken."""
    mark_defects(scratch, count)
    compute_proximity(tables, scratch, count)
    leaves = tournament.clear(scratch.tree, count)
    for i in range(count):
        tournament.lower(
            scratch.tree, leaves + i, edge_key(tables, scratch, int64(scratch.defects[i]))
        )
    flips = 0
    while scratch.tree[0] != NO_KEY:
        edge = scratch.tree[0] & ((1 << _NU_SHIFT) - 1)
        a, b = tables.ends[uintp(2 * edge)], tables.ends[uintp(2 * edge + 1)]
        # The winner may have lost a defect since it was entered.
        is_candidate = scratch.proximity[a] != SATISFIED and scratch.proximity[b] != SATISFIED
        if is_candidate:
            satisfy(tables, scratch, edge)
            log.flips[uintp(flips)] = edge
            flips += 1
        for side in range(2):
            check = int64(tables.ends[uintp(2 * edge + side)])
            if is_candidate:
                remove_influence(tables, scratch, leaves, check, False)
            key = NO_KEY if is_candidate else edge_key(tables, scratch, check)
            tournament.replace(scratch.tree, leaves + scratch.position[uintp(check)], key)
    return flips


@step
def preliminary_bf(
    tables: Tables, scratch: Scratch, log: Log, writer: Writer, out: np.ndarray, count: int
) -> int:
    """Flips edges between two defects. Leaves the other defects listed, and counts them."""
    mark_defects(scratch, count)
    flips = 0
    for i in range(count):
        check = scratch.defects[i]
        for edge in range(tables.edge_starts[check], tables.edge_starts[check + 1]):
            log.flips[uintp(flips)] = edge
            flips += scratch.proximity[tables.ends[uintp(2 * edge + 1)]] != SATISFIED
    # If no two candidates share a check, all are flipped whatever their ν.
    disjoint = True
    for i in range(flips):
        disjoint &= satisfy(tables, scratch, int64(log.flips[i]))
    if not disjoint:
        flips = flip_by_proximity(tables, scratch, log, count)
    for i in range(flips):
        flip(writer, out, log.flips[i])
    log.counts[0], log.counts[1] = flips, 0

    left = 0
    for i in range(count):
        check = scratch.defects[i]
        scratch.defects[uintp(left)] = check
        left += scratch.proximity[check] != SATISFIED
    return left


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
            least = min(least, int64(scratch.proximity[check]) << _GAMMA_SHIFT | check)
        if least >> _GAMMA_SHIFT < SATISFIED:
            return least & _CHECK_MASK, distance, seen
    return -1, int64(tables.exit_distance[uintp(pivot)]), seen


@step
def flip_path(
    tables: Tables, scratch: Scratch, writer: Writer, out: np.ndarray, pivot: int, target: int
) -> int:
    """Walks from the target to the pivot, or from the pivot to the boundary. Returns the far end."""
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
    mark_defects(scratch, count)
    compute_proximity(tables, scratch, count)
    leaves = tournament.clear(scratch.tree, count)
    for i in range(count):
        scratch.bound[i] = min(2, tables.exit_distance[scratch.defects[i]]) * tables.nearest_first
        tournament.lower(scratch.tree, leaves + i, pivot_key(scratch, int64(scratch.defects[i])))
    while scratch.tree[0] != NO_KEY:
        pivot = scratch.tree[0] & _CHECK_MASK
        position = scratch.position[uintp(pivot)]
        target, distance, seen = find_target(tables, scratch, pivot)
        if distance > len(scratch.hops):
            return pivot
        if tables.nearest_first and min(distance, _LONGEST) > scratch.bound[position]:
            scratch.bound[position] = min(distance, _LONGEST)
            tournament.replace(scratch.tree, leaves + position, pivot_key(scratch, pivot))
        else:
            end = flip_path(tables, scratch, writer, out, pivot, target)
            log_match(log, pivot, end)
            for side in range(1 + (target >= 0)):
                check = target if side else pivot
                scratch.proximity[uintp(check)] = SATISFIED
                tournament.replace(scratch.tree, leaves + scratch.position[uintp(check)], NO_KEY)
                remove_influence(tables, scratch, leaves, check, True)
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
        if count:
            count = preliminary_bf(tables, scratch, log, writer, out[shot], count)
        if count:
            stuck = iterative_matching(tables, scratch, log, writer, out[shot], count)
            if stuck != DECODED:
                return shot, stuck
    return DECODED, DECODED

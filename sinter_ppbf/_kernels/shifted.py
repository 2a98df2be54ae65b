"""PPBF on a lattice, from one influence table that is shifted to each defect.

A check is named by its place (see `Lattice.places`), so the influence of a on b is
`influence[centre + b - a]`: the paper's Algorithm 1 as one subtraction. A qubit is named
2 × place + axis, after the check that it leaves upwards (axis 0) or rightwards (axis 1).

Each choice is the least of some integer keys, with the tie-breaks in the lower bits.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint64, uintp

from sinter_ppbf._kernels.batch import DECODED, Log, Reader, Writer, flip, log_match, read_defects
from sinter_ppbf._kernels.jit import kernel, step

# A qubit's key is ν | qubit, and a defect's is distance | γ | place.
NU_SHIFT = 32
QUBIT_MASK = (1 << NU_SHIFT) - 1
GAMMA_SHIFT, DISTANCE_SHIFT = 22, 52
PLACE_MASK = (1 << GAMMA_SHIFT) - 1
GAMMA_AND_PLACE = (1 << DISTANCE_SHIFT) - 1
FAR = 2047
NO_KEY = (1 << 63) - 1
OVERLAP = (1 << 31) - 1  # More than any ν.


class Tables(NamedTuple):
    nearest_first: bool
    centre: int  # The entry for no displacement. Place centre + 1 stands for the boundary.
    influence: np.ndarray
    qubit_influence: np.ndarray  # By axis: what a flip takes from ν; `OVERLAP` if they touch.
    distance: np.ndarray  # `FAR` from a check to itself.
    neighbours: np.ndarray  # 4 × place + direction.
    edges: np.ndarray  # Likewise.
    exit_distance: np.ndarray
    exit_edge: np.ndarray
    exit_next: np.ndarray


class Scratch(NamedTuple):
    defects: np.ndarray
    is_defect: np.ndarray  # By place. All zero between shots.
    proximity: np.ndarray  # γ by place.
    sums: np.ndarray  # γ by position in `defects`.
    nearest: np.ndarray
    keys: np.ndarray


@step
def compute_proximity(tables: Tables, scratch: Scratch, count: int) -> None:
    """Algorithm 2, at the defects only. Influence is symmetric, so each pair is read once."""
    defects, sums = scratch.defects, scratch.sums
    for i in range(count):
        row = tables.centre - defects[i]
        total = tables.influence[uintp(tables.centre)]
        for j in range(i):
            influence = tables.influence[uintp(row + defects[j])]
            sums[j] += influence
            total += influence
        sums[i] = total


@step
def find_candidates(tables: Tables, scratch: Scratch, count: int) -> int:
    """Lists in `keys` the qubits that touch two defects."""
    found = 0
    for i in range(count):
        scratch.is_defect[scratch.defects[i]] = 1
    for i in range(count):
        for axis in range(2):
            qubit = 2 * scratch.defects[i] + axis
            scratch.keys[uintp(found)] = qubit
            found += scratch.is_defect[tables.neighbours[uintp(2 * qubit)]]
    return found


@step
def satisfy(tables: Tables, scratch: Scratch, qubit: int) -> int:
    """Clears a qubit's two checks. Returns 0 if either was clear already."""
    a, b = uintp(qubit >> 1), tables.neighbours[uintp(2 * qubit)]
    both = scratch.is_defect[a] & scratch.is_defect[b]
    scratch.is_defect[a] = scratch.is_defect[b] = 0
    return both


@step
def flip_by_proximity(tables: Tables, scratch: Scratch, log: Log, count: int, found: int) -> int:
    """Algorithm 5: takes the candidate of least ν until none is left. Logs the qubits."""
    keys = scratch.keys
    compute_proximity(tables, scratch, count)
    for i in range(count):
        scratch.is_defect[scratch.defects[i]] = 1
        scratch.proximity[scratch.defects[i]] = scratch.sums[i]
    least = uint64(NO_KEY)
    for i in range(found):
        a, b = uintp(keys[i] >> 1), tables.neighbours[uintp(2 * keys[i])]
        keys[i] |= (scratch.proximity[a] + scratch.proximity[b]) << NU_SHIFT
        least = min(least, uint64(keys[i]))

    flips = 0
    while found:
        qubit = int64(least) & QUBIT_MASK
        satisfy(tables, scratch, qubit)
        log.pairs[uintp(2 * flips)] = qubit
        flips += 1
        # Algorithm 3. `OVERLAP` turns the keys of the qubits that lost a defect negative, which
        # drops them, and makes them the greatest of all when read unsigned.
        row = (qubit & 1) * (len(tables.qubit_influence) // 2) + 2 * (tables.centre - (qubit >> 1))
        least, kept = uint64(NO_KEY), 0
        for i in range(found):
            key = keys[i]
            key -= int64(tables.qubit_influence[uintp(row + (key & QUBIT_MASK))]) << NU_SHIFT
            keys[uintp(kept)] = key
            kept += key >= 0
            least = min(least, uint64(key))
        found = kept
    return flips


@step
def preliminary_bf(
    tables: Tables, scratch: Scratch, log: Log, writer: Writer, out: np.ndarray, count: int
) -> int:
    """Flips qubits between two defects. Leaves the other defects listed, and counts them."""
    flips = find_candidates(tables, scratch, count)
    # If no two candidates share a check, all are flipped whatever their ν.
    disjoint = 1
    for i in range(flips):
        disjoint &= satisfy(tables, scratch, scratch.keys[i])
        log.pairs[2 * i] = scratch.keys[i]
    if not disjoint:
        flips = flip_by_proximity(tables, scratch, log, count, flips)
    for i in range(flips):
        qubit = int64(log.pairs[2 * i])
        flip(writer, out, tables.edges[uintp(2 * qubit)])
        log_match(log, i, qubit >> 1, tables.neighbours[uintp(2 * qubit)])
    log.counts[0] = log.counts[1] = flips

    left = 0
    for i in range(count):
        place = scratch.defects[i]
        scratch.defects[uintp(left)] = place
        left += scratch.is_defect[place]
        scratch.is_defect[place] = 0
    return left


@step
def rank_defects(tables: Tables, scratch: Scratch, count: int) -> int:
    """Gives each defect its key as a pivot, and returns the least."""
    defects, sums, nearest = scratch.defects, scratch.sums, scratch.nearest
    for i in range(count):
        row = tables.centre - defects[i]
        total, closest = tables.influence[uintp(tables.centre)], tables.exit_distance[defects[i]]
        for j in range(i):
            shifted = uintp(row + defects[j])
            sums[j] += tables.influence[shifted]
            total += tables.influence[shifted]
            nearest[j] = min(nearest[j], tables.distance[shifted])
            closest = min(closest, tables.distance[shifted])
        sums[i], nearest[i] = total, closest
    least = NO_KEY
    for i in range(count):
        distance = int64(nearest[i]) * tables.nearest_first
        scratch.keys[i] = distance << DISTANCE_SHIFT | int64(sums[i]) << GAMMA_SHIFT | defects[i]
        least = min(least, scratch.keys[i])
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
def postpone(keys: np.ndarray, count: int, stale: int, distance: int) -> int:
    """Corrects the distance in one key, and returns the least key."""
    fresh = distance << DISTANCE_SHIFT | stale & GAMMA_AND_PLACE
    least = NO_KEY
    for i in range(count):
        keys[i] = fresh if keys[i] == stale else keys[i]
        least = min(least, keys[i])
    return least


@step
def shift_and_remove(tables: Tables, keys: np.ndarray, count: int, pivot: int, target: int) -> int:
    """Algorithm 3: drops both defects and their influence. A dummy target is passed as the pivot."""
    least, kept = NO_KEY, 0
    for i in range(count):
        place = keys[i] & PLACE_MASK
        lost = int64(tables.influence[uintp(tables.centre - pivot + place)])
        lost += tables.influence[uintp(tables.centre - target + place)] * (target != pivot)
        key = keys[i] - (lost << GAMMA_SHIFT)
        stays = (place != pivot) & (place != target)
        keys[uintp(kept)] = key
        kept += stays
        least = min(least, key if stays else NO_KEY)
    return least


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
    least = rank_defects(tables, scratch, count)
    while count:
        pivot = least & PLACE_MASK
        nearest = find_target(tables, keys, count, pivot)
        to_defect, to_dummy = nearest >> DISTANCE_SHIFT, int64(tables.exit_distance[uintp(pivot)])
        distance = min(to_defect, to_dummy)
        if distance == FAR:
            return pivot
        # Distances in keys are lower bounds: a defect's target may have been used since.
        if tables.nearest_first and distance > least >> DISTANCE_SHIFT:
            least = postpone(keys, count, least, distance)
            continue
        if to_dummy < to_defect:
            place = pivot
            for _ in range(distance):
                flip(writer, out, tables.exit_edge[uintp(place)])
                place = int64(tables.exit_next[uintp(place)])
            log_match(log, log.counts[1], pivot, place)
            target = pivot
        else:
            target = nearest & PLACE_MASK
            flip_path(tables, writer, out, pivot, target)
            log_match(log, log.counts[1], pivot, target)
        log.counts[1] += 1
        least = shift_and_remove(tables, keys, count, pivot, target)
        count -= 1 + (target != pivot)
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

"""PPBF on a lattice, from one influence table that is shifted to each defect.

A check is named by its place (see `Lattice.places`), so the influence of a on b is
`influence[centre + b - a]`: the paper's Algorithm 1 as one subtraction. A qubit is named
2 × place + axis, after the check that it leaves upwards (axis 0) or rightwards (axis 1).

Each choice is the least of some integer keys, with the tie-breaks in the lower bits.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uintp

from sinter_ppbf._kernels.batch import DECODED, Log, Reader, Writer, flip, log_match, read_defects
from sinter_ppbf._kernels.jit import kernel, step
from sinter_ppbf._kernels.vectors import LANES, gather, least_pair, lesser, load, select, splat, store

# A qubit's key is ν | qubit, and a defect's is distance | γ | place.
NU_SHIFT = 32
QUBIT_MASK = (1 << NU_SHIFT) - 1
GAMMA_SHIFT, DISTANCE_SHIFT = 22, 52
PLACE_MASK = (1 << GAMMA_SHIFT) - 1
GAMMA_AND_PLACE = (1 << DISTANCE_SHIFT) - 1
FAR = 2047
NO_KEY = (1 << 63) - 1
SPENT = 1 << 31  # This bit of ν marks a candidate that has lost a defect.


class Tables(NamedTuple):
    nearest_first: bool
    centre: int  # The entry for no displacement. Place centre + 1 stands for the boundary.
    influence: np.ndarray  # Three tables: of a check, then of a qubit's two checks, by axis.
    qubit_influence: np.ndarray  # By axis: what a flip takes from ν; `OVERLAP` if they touch.
    distance: np.ndarray  # `FAR` from a check to itself.
    strips: np.ndarray  # Rows are cut into strips of 16 places: the start of each check's.
    neighbours: np.ndarray  # 4 × place + direction.
    edges: np.ndarray  # Likewise.
    exit_distance: np.ndarray
    exit_edge: np.ndarray
    exit_next: np.ndarray


class Scratch(NamedTuple):
    defects: np.ndarray
    is_defect: np.ndarray  # By place. All zero between shots.
    proximity: np.ndarray  # γ by place.
    shifts: np.ndarray
    strips: np.ndarray
    is_listed: np.ndarray  # By strip. All zero between shots.
    position: np.ndarray  # By place: the defect's index in `keys`.
    keys: np.ndarray
    qubits: np.ndarray  # The candidates for a flip.
    nu: np.ndarray  # Their ν.


@step
def find_candidates(tables: Tables, scratch: Scratch, count: int) -> int:
    """Lists in `keys` the qubits that touch two defects."""
    found = 0
    for i in range(count):
        scratch.is_defect[scratch.defects[i]] = 1
    for i in range(count):
        place = scratch.defects[i]
        above = scratch.is_defect[tables.neighbours[4 * place]]
        right = scratch.is_defect[tables.neighbours[4 * place + 2]]
        scratch.qubits[uintp(found)] = 2 * place
        scratch.qubits[uintp(found + above)] = 2 * place + 1
        found += int64(above + right)
    return found


@step
def pair_off(tables: Tables, scratch: Scratch, log: Log, found: int) -> int:
    """Takes, in any order, each candidate that still touches two defects. Logs the qubits."""
    taken = 0
    for i in range(found):
        qubit = scratch.qubits[i]
        a, b = uintp(qubit >> 1), tables.neighbours[uintp(2 * qubit)]
        both = scratch.is_defect[a] & scratch.is_defect[b]
        scratch.is_defect[a] ^= both
        scratch.is_defect[b] ^= both
        log.pairs[uintp(2 * taken)] = qubit
        taken += both
    return taken


@step
def compute_proximity(tables: Tables, scratch: Scratch, log: Log, count: int, paired: int) -> None:
    """Algorithm 2, on the strips that hold a defect. Undoes `pair_off`.

    The defects that `pair_off` took are added two at a time, which nearly halves the work.
    """
    for i in range(paired):
        qubit = int64(log.pairs[2 * i])
        table = (1 + (qubit & 1)) * (len(tables.influence) // 3)
        scratch.shifts[i] = table + tables.centre - (qubit >> 1)
    sources, strips = paired, 0
    for i in range(count):
        place = scratch.defects[i]
        scratch.shifts[uintp(sources)] = tables.centre - place
        sources += scratch.is_defect[place]
        scratch.is_defect[place] = 1
        strip = scratch.strips[uintp(strips)] = tables.strips[place]
        strips += 1 - scratch.is_listed[strip]
        scratch.is_listed[strip] = 1
    scratch.strips[uintp(strips)] = scratch.strips[0]
    for i in range(0, strips, 2):
        first, second = int64(scratch.strips[uintp(i)]), int64(scratch.strips[uintp(i + 1)])
        first_sum = second_sum = splat(int32(0))
        for source in range(sources):
            first_sum = first_sum + load(tables.influence, scratch.shifts[source] + first)
            second_sum = second_sum + load(tables.influence, scratch.shifts[source] + second)
        store(scratch.proximity, first, first_sum)
        store(scratch.proximity, second, second_sum)
        scratch.is_listed[uintp(first)] = scratch.is_listed[uintp(second)] = 0


@step
def least_nu(tables: Tables, scratch: Scratch, found: int, row: int) -> int:
    """Algorithm 3: subtracts a row of `qubit_influence`. Returns the least key; negative if spent."""
    least, winner = splat(uint32(SPENT)), splat(uint32(SPENT))
    for i in range(0, found, LANES):
        nu, qubits = load(scratch.nu, i), load(scratch.qubits, i)
        nu = (nu - gather(tables.qubit_influence, row, scratch.qubits, i)) | (nu & SPENT)
        store(scratch.nu, i, nu)
        winner = select(nu < least, qubits, winner)
        least = lesser(nu, least)
    return least_pair(least, winner)


@step
def drop_spent(scratch: Scratch, found: int) -> int:
    """Closes up the candidates that are left, and pads them to a whole vector."""
    kept = 0
    for i in range(found):
        nu = scratch.nu[i]
        scratch.nu[uintp(kept)], scratch.qubits[uintp(kept)] = nu, scratch.qubits[i]
        kept += nu < SPENT
    store(scratch.nu, kept, splat(uint32(SPENT)))
    return kept


@step
def flip_by_proximity(tables: Tables, scratch: Scratch, log: Log, found: int) -> int:
    """Algorithm 5: takes the candidate of least ν until none is left. Logs the qubits."""
    least = NO_KEY
    for i in range(found):
        qubit = scratch.qubits[i]
        nu = scratch.proximity[uintp(qubit >> 1)] + scratch.proximity[tables.neighbours[2 * qubit]]
        scratch.nu[i] = nu
        least = min(least, nu << NU_SHIFT | qubit)
    store(scratch.nu, found, splat(uint32(SPENT)))
    flips = 0
    while least >= 0:
        qubit = least & QUBIT_MASK
        scratch.is_defect[uintp(qubit >> 1)] = 0
        scratch.is_defect[tables.neighbours[uintp(2 * qubit)]] = 0
        log.pairs[uintp(2 * flips)] = qubit
        flips += 1
        if flips % LANES == 0:
            found = drop_spent(scratch, found)
        row = (qubit & 1) * (len(tables.qubit_influence) // 2) + 2 * (tables.centre - (qubit >> 1))
        least = least_nu(tables, scratch, found, row)
    return flips


@step
def preliminary_bf(
    tables: Tables, scratch: Scratch, log: Log, writer: Writer, out: np.ndarray, count: int
) -> int:
    """Flips qubits between two defects. Leaves the other defects listed, and counts them."""
    found = find_candidates(tables, scratch, count)
    flips = pair_off(tables, scratch, log, found)
    # If no two candidates share a check, all are flipped whatever their ν.
    if flips < found:
        compute_proximity(tables, scratch, log, count, flips)
        flips = flip_by_proximity(tables, scratch, log, found)
    for i in range(flips):
        qubit = int64(log.pairs[2 * i])
        flip(writer, out, tables.edges[uintp(2 * qubit)])
        log_match(log, i, qubit >> 1, tables.neighbours[uintp(2 * qubit)])
    log.counts[0] = log.counts[1] = flips
    if 2 * flips == count:
        return 0

    left = 0
    for i in range(count):
        place = scratch.defects[i]
        scratch.defects[uintp(left)] = place
        left += scratch.is_defect[place]
        scratch.is_defect[place] = 0
    return left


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
            keys[scratch.position[uintp(pivot)]] = distance << DISTANCE_SHIFT | least & GAMMA_AND_PLACE
            continue
        if to_dummy < to_defect:
            place = pivot
            for _ in range(distance):
                flip(writer, out, tables.exit_edge[uintp(place)])
                place = int64(tables.exit_next[uintp(place)])
            log_match(log, log.counts[1], pivot, place)
        else:
            target = nearest & PLACE_MASK
            flip_path(tables, writer, out, pivot, target)
            log_match(log, log.counts[1], pivot, target)
            count = shift_and_remove(tables, scratch, count, target)
        log.counts[1] += 1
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
            count = preliminary_bf(tables, scratch, log, writer, out[shot], count)
        if count:
            stuck = iterative_matching(tables, scratch, log, writer, out[shot], count)
            if stuck != DECODED:
                return shot, stuck
    return DECODED, DECODED

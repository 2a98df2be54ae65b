"""Preliminary bit flipping where influence is local: the paper's Algorithm 5.

A *candidate* is an edge between two defects. Its key is ν | its number, and each defect enters
its least candidate in a tournament.
"""

import numpy as np

from sinter_ppbf._core.native.jit import step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.batch import Log, Writer, flip
from sinter_ppbf._decoders.proximity import tournament
from sinter_ppbf._decoders.proximity.local import proximity
from sinter_ppbf._decoders.proximity.local.proximity import (
    LIVE_BELOW,
    SATISFIED,
    Influence,
    Proximity,
)

_NU_SHIFT = 30
_NO_CANDIDATE = LIVE_BELOW << _NU_SHIFT  # Keys from this one up have a satisfied end.


class Tables(Struct):
    edge_starts: np.ndarray  # The edges whose first end is each check.
    second_ends: np.ndarray


class Scratch(Struct):
    """Candidates are numbered from 1, in the order of their edges, since defects come sorted.

    A *side* is 2 × number + 0 or 1.
    """

    edges: np.ndarray  # By number.
    ends: np.ndarray  # By side: a position.
    last_side: np.ndarray  # By position: the head of a linked list of its sides, or zero.
    earlier_side: np.ndarray  # By side.


@step
def find_candidates(tables: Tables, scratch: Scratch, field: Proximity, defects: np.ndarray) -> int:
    number = 1
    for i in range(len(defects)):
        for edge in range(tables.edge_starts[defects[i]], tables.edge_starts[defects[i] + 1]):
            other = field.position[tables.second_ends[edge]]
            scratch.edges[number] = edge
            scratch.ends[2 * number], scratch.ends[2 * number + 1] = i + 1, other
            number += other != 0
    return number - 1


@step
def link_sides(scratch: Scratch, found: int, count: int) -> bool:
    """Lists each defect's candidates. Returns whether any defect has two."""
    scratch.last_side[: count + 1] = 0
    shared = 0
    for side in range(2, 2 * found + 2):
        position = scratch.ends[side]
        earlier = scratch.earlier_side[side] = scratch.last_side[position]
        scratch.last_side[position], shared = side, shared | earlier
    return shared != 0


@step
def key_across(scratch: Scratch, field: Proximity, side: int) -> int:
    gamma = field.gamma[scratch.ends[side ^ 1]]
    return gamma << _NU_SHIFT | side >> 1


@step
def least_key(scratch: Scratch, field: Proximity, position: int) -> int:
    """The least key among a defect's candidates. Most have at most two, which take no branch."""
    last = scratch.last_side[position]
    side = scratch.earlier_side[last]
    least = min(key_across(scratch, field, last), key_across(scratch, field, side))
    while scratch.earlier_side[side]:
        side = scratch.earlier_side[side]
        least = min(least, key_across(scratch, field, side))
    return least + (field.gamma[position] << _NU_SHIFT)


@step
def flip_by_proximity(
    scratch: Scratch, field: Proximity, tree: np.ndarray, log: Log, count: int
) -> int:
    """Takes the candidate of least ν until none is left, and counts those taken."""
    leaves, flips = tournament.clear(tree, count) - 1, 0
    for position in range(1, count + 1):
        tree[leaves + position] = least_key(scratch, field, position)
    tournament.play(tree, leaves + 1)
    while tree[0] < _NO_CANDIDATE:
        number = tree[0] & ((1 << _NU_SHIFT) - 1)
        a, b = scratch.ends[2 * number], scratch.ends[2 * number + 1]
        # The winner may have lost a defect since it was entered.
        if max(field.gamma[a], field.gamma[b]) >= LIVE_BELOW:
            other = a if field.gamma[a] < LIVE_BELOW else b
            tournament.replace(tree, leaves + other, least_key(scratch, field, other))
            continue
        log.flips[flips] = scratch.edges[number]
        flips += 1
        field.gamma[a] = field.gamma[b] = SATISFIED
        tournament.replace(tree, leaves + a, tournament.NO_KEY)
        tournament.replace(tree, leaves + b, tournament.NO_KEY)
        lowered = proximity.remove(field, a, 0)
        lowered = proximity.remove(field, b, lowered)
        for other in field.lowered[:lowered]:
            tournament.lower(tree, leaves + other, least_key(scratch, field, other))
    return flips


@step
def preliminary_bf(
    tables: Tables,
    influence: Influence,
    scratch: Scratch,
    field: Proximity,
    tree: np.ndarray,
    log: Log,
    writer: Writer,
    out: np.ndarray,
    defects: np.ndarray,
) -> int:
    """Flips edges between two defects. Leaves the others listed with positions, and counts them."""
    for i in range(len(defects)):
        field.position[defects[i]] = i + 1
    flips = find_candidates(tables, scratch, field, defects)
    if link_sides(scratch, flips, len(defects)):
        proximity.compute(influence, field, defects)
        flips = flip_by_proximity(scratch, field, tree, log, len(defects))
    else:  # No two candidates share a check, so all are flipped whatever their ν.
        for i in range(flips):
            log.flips[i] = scratch.edges[i + 1]
        for i in range(len(defects)):
            field.gamma[i + 1] = SATISFIED * (scratch.last_side[i + 1] != 0)
    for i in range(flips):
        flip(writer, out, log.flips[i])
    log.counts[0], log.counts[1] = flips, 0

    left = 0
    for i in range(len(defects)):
        check = defects[left] = defects[i]
        is_left = field.gamma[i + 1] < LIVE_BELOW
        left += is_left
        field.position[check] = left * is_left
    return left

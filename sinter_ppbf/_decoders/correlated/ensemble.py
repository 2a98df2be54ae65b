"""Decides a doubtful window, one piece at a time, stopping once one class is clearly ahead."""

import math

import numpy as np

from sinter_ppbf._blossom.network import ENDLESS
from sinter_ppbf._decoders.correlated.beliefs import propagate, read_beliefs
from sinter_ppbf._decoders.correlated.constants import (
    BOLDNESS,
    CLEAR_BELIEF,
    CLEAR_MARGIN,
    MEMBERS,
    SECOND_SHARE,
)
from sinter_ppbf._decoders.correlated.passes import FREE, OTHERS, make_pass, match_side, use_weights
from sinter_ppbf._decoders.correlated.state import (
    CLOSE,
    NO_NODE,
    NOT_FOUND,
    Doubts,
    Workspace,
    class_of_few,
    find_defects,
    toggle,
    weigh,
)
from sinter_ppbf._explanations.ledger import BEST, RIVAL, TRIAL, class_of, clear, copy, held, hold
from sinter_ppbf._explanations.lookup import FAVOUR
from sinter_ppbf._explanations.merging import exchange, next_cluster, relist
from sinter_ppbf._native.intrinsics import clock
from sinter_ppbf._native.jit import branching_kernel, routine, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._native.vectors import LANES
from sinter_ppbf._runtime.batch import (
    FULL,
    PAUSED,
    Batch,
    Reader,
    Writer,
    flip,
    out_of,
    read_defects,
)
from sinter_ppbf._runtime.changes import Changes, changes_in

STRIDE = 101  # Between the members' stretches of noise.
EVERY_NODE = NO_NODE - 1  # With it, `reconcile` exchanges no cluster, and only compares.


class Place(Struct):
    """Where a window lies in its family."""

    edges: np.ndarray  # The family's label for each of its own,
    causes: np.ndarray  # likewise, and increasing.
    reader: Reader  # Finds its edges in a row of `Doubts.corrections`.


@routine
def reconcile(w: Workspace, one: int, other: int, node: int) -> float:
    """Both slots take the cheaper side of each cluster that keeps their classes at a node.

    Returns how much more the other slot then costs.
    """
    count, excess = 0, 0.0
    for slot in (one, other):
        for seed in held(w, slot):
            stop, more = next_cluster(w, one, other, seed, count)
            edges, count, changes_class = w.queue[count:stop], stop, node == EVERY_NODE
            for edge in edges:
                differs = (w.slots[edge] >> one ^ w.slots[edge] >> other) & 1 == 1
                changes_class ^= differs & (w.tanner.ends[2 * edge + 1] == node)
            if changes_class:
                excess += more
            else:
                exchange(w, edges, one if more >= 0 else other, one, other)
    relist(w, one, other, count)
    return excess


@step
def merge(w: Workspace, slot: int, piece: int) -> None:
    if reconcile(w, slot, TRIAL, w.tanner.observable_nodes[piece]) < 0:
        copy(w, TRIAL, slot)


@routine
def run_member(w: Workspace, member: int, slot: int, piece: int, forced: int) -> None:
    """A *member* matches and makes its passes on weights with its own noise. Member 0 has none."""
    w.member = STRIDE * member
    copy(w, slot, TRIAL)
    use_weights(w, w.belief_weights)
    match_side(w, TRIAL, piece, forced)
    use_weights(w, w.alone_weights)
    make_pass(w, TRIAL, piece, OTHERS)
    make_pass(w, TRIAL, piece, forced)
    merge(w, slot, piece)
    w.member = 0


@step
def margin_of(w: Workspace, piece: int, belief: float) -> float:
    """Beliefs see all explanations dimly, and costs see the best ones clearly. Both count."""
    return (reconcile(w, BEST, RIVAL, w.tanner.observable_nodes[piece]) + belief) / 2


@step
def opposes(found: int, margin: float) -> bool:
    """Whether a class has been found, and is not the one that a margin prefers."""
    return found != NOT_FOUND and found != (1 if margin < 0 else 0)


@step
def slot_of(parity: int) -> int:
    return RIVAL if parity else BEST


@routine
def weigh_classes(w: Workspace, piece: int) -> float:
    """Puts an explanation of class 0 in `BEST`, and one of class 1 in `RIVAL`.

    Returns the *margin*: how much less likely class 1 is, in log odds.
    """
    use_weights(w, w.belief_weights)
    copy(w, BEST, RIVAL)
    even, odd = match_side(w, BEST, piece, 0), match_side(w, RIVAL, piece, 1)
    if max(even, odd) == ENDLESS:
        return np.inf if odd == ENDLESS else -np.inf
    belief = (odd - even) / w.m.tables.network.scale / BOLDNESS
    found = class_of_few(w, piece)
    if abs(belief) > CLEAR_BELIEF and not opposes(found, belief):
        return belief

    use_weights(w, w.alone_weights)
    for slot in (BEST, RIVAL):
        make_pass(w, slot, piece, OTHERS)
    reconcile(w, BEST, RIVAL, w.tanner.observable_nodes[piece])
    for parity in range(2):
        copy(w, slot_of(parity), TRIAL)
        make_pass(w, TRIAL, piece, parity)
        merge(w, slot_of(parity), piece)
    margin, member = margin_of(w, piece, belief), 0

    while abs(margin) < CLEAR_MARGIN and member < MEMBERS:
        member += 1
        for parity in range(2):
            run_member(w, member, slot_of(parity), piece, parity)
        margin = margin_of(w, piece, belief)

    if opposes(found, margin):
        merge(w, slot_of(class_of_few(w, piece)), piece)
        sign = 1 - 2 * found
        lead = sign * reconcile(w, BEST, RIVAL, w.tanner.observable_nodes[piece])
        return sign * max(lead, 1e-9) if lead > -FAVOUR else margin
    return margin


@step
def classes_differ(w: Workspace, one: int, other: int) -> bool:
    return class_of(w, one, w.tanner.signatures) != class_of(w, other, w.tanner.signatures)


@routine
def vote(w: Workspace, piece: int, is_close: bool) -> bool:
    """Where no class can be forced, members run if the gap was close, or the beliefs disagree.

    Returns whether the class has changed.
    """
    before = class_of(w, BEST, w.tanner.signatures)
    copy(w, BEST, TRIAL)
    use_weights(w, w.belief_weights)
    match_side(w, TRIAL, piece, FREE)
    if is_close or classes_differ(w, TRIAL, BEST):
        use_weights(w, w.alone_weights)
        make_pass(w, TRIAL, piece, OTHERS)
        merge(w, BEST, piece)
        for member in range(MEMBERS + 1):
            run_member(w, member, BEST, piece, FREE)
    if class_of_few(w, piece) != NOT_FOUND and reconcile(w, BEST, TRIAL, EVERY_NODE) < FAVOUR:
        copy(w, TRIAL, BEST)
    return before != class_of(w, BEST, w.tanner.signatures)


@step
def deliberate(w: Workspace, is_doubted: np.ndarray, margins: np.ndarray) -> None:
    nodes = w.tanner.observable_nodes
    for piece in range(len(nodes)):
        if is_doubted[piece] and nodes[piece] == NO_NODE:
            is_overruled = vote(w, piece, is_doubted[piece] == CLOSE)
            if len(margins) and not w.m.is_full:  # A small loop understates what members confirm.
                confirmed = max(margins[piece], 1 + SECOND_SHARE * margins[piece])
                margins[piece] = 0.0 if is_overruled else confirmed
        elif is_doubted[piece]:
            margin = weigh_classes(w, piece)
            if len(margins) and not w.m.is_full:
                margins[piece] = min(margins[piece], abs(margin))
            if margin < 0:
                copy(w, RIVAL, BEST)


@routine
def load(w: Workspace, place: Place, doubts: Doubts, row: int, slot: int) -> None:
    """The window's share of a shot's explanation. What that flips is what it has to explain."""
    clear(w, slot)
    count = read_defects(place.reader, doubts.corrections, row * doubts.width, w.queue)
    for edge in w.queue[:count]:
        hold(w, slot, edge, True)
    find_defects(w, slot)


@step
def bisect(values: np.ndarray, value: int) -> int:
    """The place of the last of some increasing values that is no greater, or 0."""
    low, high = 0, len(values)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if values[middle] <= value else (low, middle)
    return low


@step
def use_odds(w: Workspace, place: Place, changes: Changes, shot: int) -> None:
    if len(changes.starts) or not w.is_weighed:
        for cause in range(len(w.odds)):
            w.odds[cause] = w.tanner.odds[cause]
        for change in changes_in(changes, shot):
            cause = bisect(place.causes, changes.groups[change])
            if place.causes[cause] == changes.groups[change]:
                w.odds[cause] = math.exp(-abs(changes.weights[change]))
        weigh(w)


@branching_kernel
def decide(
    place: Place,
    w: Workspace,
    doubts: Doubts,
    rows: np.ndarray,
    changes: Changes,
    writer: Writer,
    batch: Batch,
) -> tuple[int, int]:
    """Revises some of the doubts, and the batch. Returns how many, and `PAUSED` or `FULL`.

    Shots share a run of belief propagation, unless they have odds of their own.
    """
    lanes, pieces = 1 if len(changes.starts) else LANES, len(w.tanner.observable_nodes)
    began = clock()
    for first in range(0, len(rows), lanes):
        count = min(lanes, len(rows) - first)
        use_odds(w, place, changes, doubts.shots[rows[first]])
        w.beliefs.fired[:] = 0.0
        for lane in range(count):
            load(w, place, doubts, rows[first + lane], BEST)
            for check in w.defects[: w.count]:
                w.beliefs.fired[LANES * check + lane] = 1.0
        propagate(w)
        for lane in range(count):
            row = rows[first + lane]
            shot = doubts.shots[row]
            load(w, place, doubts, row, BEST)
            read_beliefs(w, lane)
            deliberate(w, doubts.pieces[row * pieces :], batch.scores[shot * pieces :])
            if w.m.is_full:
                return first + lane, FULL
            load(w, place, doubts, row, RIVAL)
            for slot in (BEST, RIVAL):
                for edge in held(w, slot):
                    toggle(doubts, row, place.edges[edge])
                    flip(writer, out_of(batch, shot), place.edges[edge])
            if clock() != began:
                return first + lane + 1, PAUSED
    return len(rows), PAUSED

"""Decides a doubtful window, one piece at a time, stopping once one class is clearly ahead."""

import math

import numpy as np

from sinter_ppbf._algorithms.blossom.network import ENDLESS
from sinter_ppbf._algorithms.explanations.ledger import (
    BEST,
    FEW,
    RIVAL,
    TRIAL,
    clear,
    copy,
    held,
    hold,
)
from sinter_ppbf._algorithms.explanations.merging import reconcile
from sinter_ppbf._core.native.intrinsics import clock
from sinter_ppbf._core.native.jit import branching_kernel, routine, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.native.vectors import LANES
from sinter_ppbf._core.runtime.batch import (
    FULL,
    PAUSED,
    Batch,
    Reader,
    Writer,
    flip,
    out_of,
    read_defects,
)
from sinter_ppbf._core.runtime.changes import Changes, changes_in
from sinter_ppbf._decoders.correlated.belief_matching import propagate, read_beliefs
from sinter_ppbf._decoders.correlated.few_faults import (
    LOOKED_UP,
    NOTHING,
    PAST_RADIUS,
    explain_by_few,
)
from sinter_ppbf._decoders.correlated.passes import FREE, OTHERS, make_pass, match_side, use_weights
from sinter_ppbf._decoders.correlated.state import (
    NO_NODE,
    Doubts,
    Workspace,
    find_defects,
    toggle,
    weigh,
)

STRIDE = 101  # Between the members' stretches of noise.
NO_PIECE = -1  # With it, `reconcile` keeps no class.


class Place(Struct):
    """Where a window lies in its family."""

    edges: np.ndarray  # The family's label for each of its own,
    causes: np.ndarray  # likewise, and increasing.
    reader: Reader  # Finds its edges in a row of `Doubts.corrections`.


@step
def merge(w: Workspace, slot: int, piece: int) -> None:
    """A slot takes what is cheaper in `TRIAL`: cluster by cluster, unless its class is forced."""
    is_forced = w.tanner.observable_nodes[piece] != NO_NODE
    if reconcile(w, slot, TRIAL, piece if is_forced else NO_PIECE) < 0:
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
    return (reconcile(w, BEST, RIVAL, piece) + belief) / 2


@step
def slot_of(parity: int) -> int:
    return RIVAL if parity else BEST


@step
def parity_at(w: Workspace, slot: int, node: int) -> int:
    parity = 0
    for edge in held(w, slot):
        parity ^= w.tanner.ends[2 * edge + 1] == node
    return parity


@step
def favour_of(w: Workspace, found: int) -> float:
    """One or two faults are believed, if under half the distance, unless they are very rare.

    Faults past half the distance must be clearly cheaper, since beliefs count what costs do not.
    """
    if found == PAST_RADIUS:
        return -2 * w.tanner.tuning.belief_favour
    return w.tanner.tuning.few_favour if found == LOOKED_UP else 0.0


@routine
def force_each_class(w: Workspace, piece: int) -> float:
    """Puts an explanation of class 0 in `BEST`, and one of class 1 in `RIVAL`.

    Returns the *margin*: how much less likely class 1 is, in log odds.
    """
    tuning, node = w.tanner.tuning, w.tanner.observable_nodes[piece]
    found = explain_by_few(w, BEST, piece)
    copy(w, TRIAL, FEW)
    sign = 1 - 2 * parity_at(w, FEW, node)  # That of the margin which those faults would give.
    use_weights(w, w.belief_weights)
    copy(w, BEST, RIVAL)
    even, odd = match_side(w, BEST, piece, 0), match_side(w, RIVAL, piece, 1)
    if max(even, odd) == ENDLESS:
        return np.inf if odd == ENDLESS else -np.inf
    belief = (odd - even) / w.network.scale / tuning.belief_scale
    if abs(belief) > 1.5 * tuning.clear_margin and (found == NOTHING or sign * belief > 0):
        return belief

    use_weights(w, w.alone_weights)
    for slot in (BEST, RIVAL):
        make_pass(w, slot, piece, OTHERS)
    reconcile(w, BEST, RIVAL, piece)
    for parity in range(2):
        copy(w, slot_of(parity), TRIAL)
        make_pass(w, TRIAL, piece, parity)
        merge(w, slot_of(parity), piece)
    margin, member = margin_of(w, piece, belief), 0

    while abs(margin) < tuning.clear_margin and member < tuning.members:
        member += 1
        for parity in range(2):
            run_member(w, member, slot_of(parity), piece, parity)
        margin = margin_of(w, piece, belief)

    if found != NOTHING and sign * margin <= 0:
        copy(w, FEW, TRIAL)
        merge(w, BEST if sign > 0 else RIVAL, piece)
        lead = sign * reconcile(w, BEST, RIVAL, piece)
        if lead > -favour_of(w, found):
            return sign * max(lead, 1e-9)
    return margin


@routine
def merge_members(w: Workspace, piece: int) -> None:
    """Where no class can be forced, `BEST` takes the cheapest clusters of all that members find.

    Beliefs count explanations that costs do not see, so their class wins unless clearly dearer.
    """
    tuning = w.tanner.tuning
    copy(w, BEST, RIVAL)
    use_weights(w, w.belief_weights)
    match_side(w, RIVAL, piece, FREE)
    use_weights(w, w.alone_weights)
    for slot in (BEST, RIVAL):
        make_pass(w, slot, piece, OTHERS)
    copy(w, RIVAL, TRIAL)
    merge(w, BEST, piece)
    for member in range(tuning.members):
        run_member(w, member, BEST, piece, FREE)
    if reconcile(w, BEST, RIVAL, piece) < tuning.belief_favour:
        copy(w, RIVAL, BEST)
    found = explain_by_few(w, BEST, piece)
    if found != NOTHING and reconcile(w, BEST, TRIAL, piece) < favour_of(w, found):
        copy(w, TRIAL, BEST)


@step
def decide_pieces(w: Workspace, is_doubted: np.ndarray, gaps: np.ndarray) -> None:
    nodes = w.tanner.observable_nodes
    for piece in range(len(nodes)):
        if is_doubted[piece] and nodes[piece] == NO_NODE:
            merge_members(w, piece)
        elif is_doubted[piece]:
            margin = force_each_class(w, piece)
            if len(gaps) and not w.matcher.is_full:
                gaps[piece] = min(gaps[piece], abs(margin))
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
def weigh_window(w: Workspace, place: Place, changes: Changes, shot: int) -> None:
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
        weigh_window(w, place, changes, doubts.shots[rows[first]])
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
            decide_pieces(w, doubts.pieces[row * pieces :], batch.scores.gaps[shot * pieces :])
            if w.matcher.is_full:
                return first + lane, FULL
            load(w, place, doubts, row, RIVAL)
            for slot in (BEST, RIVAL):
                for edge in held(w, slot):
                    toggle(doubts, row, place.edges[edge])
                    flip(writer, out_of(batch, shot), place.edges[edge])
            if clock() != began:
                return first + lane + 1, PAUSED
    return len(rows), PAUSED

"""Decides a doubtful shot, one piece at a time, stopping as soon as one class is clearly ahead."""

import math

import numpy as np

from sinter_ppbf._blossom.network import ENDLESS
from sinter_ppbf._decoders.correlated.beliefs import propagate, read_beliefs
from sinter_ppbf._decoders.correlated.explanations import reconcile
from sinter_ppbf._decoders.correlated.few import class_of_few
from sinter_ppbf._decoders.correlated.passes import (
    FREE,
    OTHERS,
    make_pass,
    match_side,
    rematch,
    take_up,
    use_weights,
)
from sinter_ppbf._decoders.correlated.state import (
    BEST,
    NO_HUB,
    RIVAL,
    TRIAL,
    Workspace,
    clear,
    copy,
    held,
    weigh,
)
from sinter_ppbf._native.jit import kernel, routine, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._native.vectors import LANES
from sinter_ppbf._runtime.batch import (
    DECODED,
    FULL,
    Batch,
    Reader,
    Writer,
    flip,
    out_of,
    read_defects,
    shot_loop,
)
from sinter_ppbf._runtime.changes import Changes

MEMBERS = 2
STRIDE = 101  # Between the members' stretches of noise.

# In log odds. They trade time for errors, and were chosen on circuits of distance 3 to 7.
_CLEAR_BELIEF = 1.1
_CLEAR_MARGIN = 0.65
_BOLDNESS = 3.0  # Belief weights count each check twice, and overstate log odds by this factor.
_FAVOUR = 9.0  # What `few` finds is kept, unless another class costs so much less.


class Doubts(Struct):
    changes: Changes  # To the causes.
    is_doubted: np.ndarray  # By shot and piece, like the scores, which are the margins.
    needs_rest: bool  # Whether the writer wants the edges of pieces that flip no observable.


@step
def merge(d: Workspace, slot: int, piece: int) -> None:
    if reconcile(d, slot, TRIAL, d.family.hubs[piece]) < 0:
        copy(d, TRIAL, slot)


@routine
def consult(d: Workspace, member: int, slot: int, piece: int, forced: int) -> None:
    """A *member* matches and makes its passes on weights with its own noise. Member 0 has none."""
    d.member = STRIDE * member
    copy(d, slot, TRIAL)
    use_weights(d, d.belief_weights)
    match_side(d, TRIAL, piece, forced)
    use_weights(d, d.alone_weights)
    make_pass(d, TRIAL, piece, OTHERS)
    make_pass(d, TRIAL, piece, forced)
    merge(d, slot, piece)
    d.member = 0


@step
def margin_of(d: Workspace, piece: int, belief: float) -> float:
    """Beliefs see all explanations dimly, and costs see the best ones clearly. Both count."""
    return (reconcile(d, BEST, RIVAL, d.family.hubs[piece]) + belief) / 2


@routine
def weigh_classes(d: Workspace, piece: int) -> float:
    """Puts an explanation of class 0 in `BEST`, and one of class 1 in `RIVAL`.

    Returns the *margin*: how much less likely class 1 is, in log odds.
    """
    use_weights(d, d.belief_weights)
    copy(d, BEST, RIVAL)
    take_up(d, piece, 0)
    even, odd = rematch(d, BEST, piece, 0), rematch(d, RIVAL, piece, 1)
    if max(even, odd) == ENDLESS:
        return np.inf if odd == ENDLESS else -np.inf
    belief = (odd - even) / d.m.tables.network.scale / _BOLDNESS
    few = class_of_few(d, piece)
    if abs(belief) > _CLEAR_BELIEF and few != (belief > 0):
        return belief

    use_weights(d, d.alone_weights)
    for slot in (BEST, RIVAL):
        make_pass(d, slot, piece, OTHERS)
    reconcile(d, BEST, RIVAL, d.family.hubs[piece])
    for slot in (BEST, RIVAL):
        copy(d, slot, TRIAL)
        make_pass(d, TRIAL, piece, slot)
        merge(d, slot, piece)
    margin, member = margin_of(d, piece, belief), 0

    while abs(margin) < _CLEAR_MARGIN and member < MEMBERS:
        member += 1
        for slot in (BEST, RIVAL):
            consult(d, member, slot, piece, slot)
        margin = margin_of(d, piece, belief)

    if few == (margin >= 0):
        merge(d, class_of_few(d, piece), piece)
        sign = 1 - 2 * few
        lead = sign * reconcile(d, BEST, RIVAL, d.family.hubs[piece])
        return sign * max(lead, 1e-9) if lead > -_FAVOUR else margin
    return margin


@step
def decode_shot(
    doubts: Doubts, d: Workspace, writer: Writer, batch: Batch, shot: int, count: int
) -> int:
    hubs = d.family.hubs
    is_doubted, margins = doubts.is_doubted[shot * len(hubs) :], batch.scores[shot * len(hubs) :]
    d.count = count
    read_beliefs(d, shot % LANES)
    clear(d, BEST)
    is_simple = len(hubs) == 1 and hubs[0] != NO_HUB  # Then `weigh_classes` starts from nothing.
    if not is_simple:
        use_weights(d, d.belief_weights)
        for piece in range(len(hubs) + 1):
            match_side(d, BEST, piece, FREE)
    for piece in range(len(hubs)):
        if is_doubted[piece] and hubs[piece] == NO_HUB:
            for member in range(MEMBERS + 1):
                consult(d, member, BEST, piece, FREE)
        elif is_doubted[piece]:
            margin = weigh_classes(d, piece)
            margins[piece] = abs(margin)
            if margin < 0:
                copy(d, RIVAL, BEST)
    if is_simple and doubts.needs_rest:
        use_weights(d, d.alone_weights)
        make_pass(d, BEST, 0, OTHERS)
    if d.m.is_full:
        return FULL
    for edge in held(d, BEST):
        flip(writer, out_of(batch, shot), edge)
    return DECODED


decode_each = shot_loop(decode_shot)


@kernel
def decode(
    doubts: Doubts, d: Workspace, reader: Reader, writer: Writer, batch: Batch
) -> tuple[int, int]:
    """Shots share a run of belief propagation, unless they have odds of their own."""
    changes, first = doubts.changes, batch.first
    while first < batch.size:
        stop = first + 1 if len(changes.groups) else min(first + LANES, batch.size)
        changed = range(changes.starts[first], changes.starts[stop])
        for change in changed:
            d.odds[changes.groups[change]] = math.exp(-abs(changes.weights[change]))
        if len(changed) or not d.is_weighed:
            weigh(d)
        d.beliefs.fired[:] = 0.0
        for shot in range(first, stop):
            for check in d.defects[
                : read_defects(reader, batch.shots, shot * batch.width, d.defects)
            ]:
                d.beliefs.fired[LANES * check + shot % LANES] = 1.0
        propagate(d)
        shot, outcome = decode_each(doubts, d, reader, writer, batch, range(first, stop))
        if shot != DECODED:
            return shot, outcome
        for cause in changes.groups[changed.start : changed.stop]:
            d.odds[cause], d.is_weighed = d.family.odds[cause], False
        first = stop
    return DECODED, DECODED

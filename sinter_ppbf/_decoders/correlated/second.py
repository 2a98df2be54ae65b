"""The gate's second question. After a correlated pass near the doubts, is the gap large now?"""

import numpy as np

from sinter_ppbf._blossom.forest import NEVER, match, release
from sinter_ppbf._blossom.paths import trace
from sinter_ppbf._decoders.correlated.constants import CLOSE_LOOP, SECOND_SHARE
from sinter_ppbf._decoders.correlated.passes import (
    FREE,
    add_edges,
    lower_odds,
    raise_odds,
    take_matching,
)
from sinter_ppbf._decoders.correlated.questions import (
    Gate,
    Scratch,
    change_odds,
    probed_gap,
    select,
)
from sinter_ppbf._decoders.correlated.state import (
    CLOSE,
    DOUBTFUL,
    NO_NODE,
    NOT_FOUND,
    SURE,
    Workspace,
    class_of_few,
    find_defects,
    toggle,
)
from sinter_ppbf._explanations.ledger import BEST, FIXED, TRIAL, class_of, clear, held, hold
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._runtime.batch import DECODED, FULL, Batch, Writer, flip, out_of
from sinter_ppbf._runtime.changes import listed


@step
def match_undoubted(s: Scratch, defects: np.ndarray) -> int:
    m, count = s.plain, 0
    for check in defects:
        m.defects[count] = check
        count += not s.is_doubted[s.w.tanner.check_pieces[check]]
    outcome = match(m, count)
    if outcome != DECODED:
        return outcome
    trace(m, m.depths[:0])
    add_edges(s.w, BEST, m)
    release(m)
    return FULL if m.is_full else DECODED


@step
def narrow_down(gate: Gate, s: Scratch) -> None:
    """Moves the edges that are out of every doubt's reach from `BEST` to `FIXED`."""
    w, probe = s.w, s.plain.probe
    s.is_active[:] = probe.room == 0
    for layer in range(len(probe.is_doubted)):
        if probe.is_doubted[layer]:
            s.is_active[max(layer - gate.reach, 0) : layer + gate.reach + 1] = True
    probe.is_doubted[:] = False
    old, w.sizes[BEST] = held(w, BEST), 0
    for edge in old:
        is_active = s.is_active[probe.layers[w.tanner.ends[2 * edge]]] == 1
        hold(w, BEST, edge, is_active)
        hold(w, FIXED, edge, not is_active)
    find_defects(w, BEST)


@step
def active_seeds(gate: Gate, s: Scratch, piece: int) -> np.ndarray:
    seeds, count = listed(gate.logicals.seeds, piece), 0
    if len(s.is_active) == 1:
        return seeds
    for edge in seeds:
        s.seeds[count] = edge
        count += s.is_active[s.plain.probe.layers[s.w.tanner.ends[2 * edge]]]
    return s.seeds[:count]


@step
def has_rival_of_few_faults(w: Workspace, piece: int) -> bool:
    """A correlated pass can lose distance, however large its gap."""
    found = class_of_few(w, piece)
    if found == NOT_FOUND:
        return False
    if w.tanner.observable_nodes[piece] == NO_NODE:
        return class_of(w, TRIAL, w.tanner.signatures) != class_of(w, BEST, w.tanner.signatures)
    for edge in held(w, BEST):
        found ^= w.tanner.ends[2 * edge + 1] == w.tanner.observable_nodes[piece]
    return found == 1


@routine
def ask_second(gate: Gate, s: Scratch, piece: int, margins: np.ndarray) -> int:
    """Revises a piece in `BEST`. Returns how much doubt is left."""
    w, m, doubtful = s.w, s.w.m, gate.second_limits[piece]
    # Beyond the active layers, all that is known is that the first question found no doubt.
    known = np.inf if len(s.is_active) == 1 else gate.limits[piece]
    has_margin, can_force = len(margins) > 0, w.tanner.observable_nodes[piece] != NO_NODE
    raised, gap = raise_odds(w, BEST, piece, FREE, 1.0), known
    outcome = match(m, select(m, w, w.defects[: w.count], piece))
    m.is_full |= outcome == FULL
    if outcome == DECODED:
        trace(m, m.depths[:0])
        take_matching(w, BEST, piece, FREE)
        m.probe.room, seeds = NEVER, active_seeds(gate, s, piece)
        if not m.is_full:
            limit, enough = (known, 0.0) if has_margin else (doubtful, min(CLOSE_LOOP, doubtful))
            gap = probed_gap(gate, m, piece, seeds, doubtful, limit, enough)
    if m.is_full:
        return SURE
    release(m)
    lower_odds(w, raised)
    if has_rival_of_few_faults(w, piece):
        gap = 0.0
        for layer in range(len(s.is_active)):
            m.probe.is_doubted[layer] |= s.is_active[layer]
    if has_margin:
        margins[piece] = (
            known if (can_force and gap < doubtful) or gap == known else SECOND_SHARE * gap
        )
    return SURE if gap >= doubtful else CLOSE if gap < CLOSE_LOOP else DOUBTFUL


@step
def pass_on(gate: Gate, s: Scratch, shot: int) -> None:
    """Enters a shot among the doubts."""
    doubts, marks, pieces = s.doubts, s.w.m.probe.is_doubted, len(gate.limits)
    row, doubts.count[0] = doubts.count[0], doubts.count[0] + 1
    doubts.shots[row] = shot
    doubts.corrections[row * doubts.width : (row + 1) * doubts.width] = 0
    for slot in (BEST, FIXED):
        for edge in held(s.w, slot):
            toggle(doubts, row, edge)
    for piece in range(pieces):
        doubts.pieces[row * pieces + piece] = s.is_doubted[piece]
    windows = doubts.windows[row * doubts.num_windows : (row + 1) * doubts.num_windows]
    windows[:] = False
    for layer in range(len(marks)):
        windows[layer // gate.reach] |= marks[layer]
    marks[:] = False


@routine
def look_again(
    gate: Gate, s: Scratch, writer: Writer, batch: Batch, shot: int, defects: np.ndarray
) -> int:
    outcome, is_doubted = match_undoubted(s, defects), False
    if outcome != DECODED:
        return outcome
    narrow_down(gate, s)
    change_odds(s, gate.changes, shot, False, True)
    for piece in range(len(gate.limits)):
        if s.is_doubted[piece]:
            s.is_doubted[piece] = ask_second(
                gate, s, piece, batch.scores[shot * len(gate.limits) :]
            )
            is_doubted |= s.is_doubted[piece] != SURE
        if s.w.m.is_full or s.doubts.count[0] == len(s.doubts.shots):
            return FULL
    if is_doubted:
        pass_on(gate, s, shot)
    for slot in (BEST, FIXED):
        for edge in held(s.w, slot):
            flip(writer, out_of(batch, shot), edge)
        clear(s.w, slot)
    return DECODED

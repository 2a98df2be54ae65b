"""Two cheap questions, which settle nearly every shot.

1. Match each piece that flips an observable. Is its gap large?
2. If not, match the other pieces too, and make one correlated pass near the doubts. Is it now?
"""

import math

import numpy as np

from sinter_ppbf._blossom.forest import NEVER, match, release
from sinter_ppbf._blossom.logicals import Logicals, gap_of
from sinter_ppbf._blossom.paths import trace, trace_log
from sinter_ppbf._blossom.state import Matcher
from sinter_ppbf._decoders.correlated.constants import CLOSE_LOOP, SECOND_SHARE
from sinter_ppbf._decoders.correlated.passes import (
    FREE,
    add_edges,
    lower_odds,
    raise_odds,
    take_matching,
    use_weights,
)
from sinter_ppbf._decoders.correlated.state import (
    CLOSE,
    DOUBTFUL,
    NO_NODE,
    NOT_FOUND,
    SURE,
    Doubts,
    Workspace,
    class_of_few,
    find_defects,
    toggle,
    weigh,
    weigh_alone,
    weigh_total,
)
from sinter_ppbf._explanations.ledger import (
    BEST,
    RIVAL,
    TRIAL,
    class_of,
    clear,
    enqueue,
    held,
    hold,
)
from sinter_ppbf._native.intrinsics import int64, second
from sinter_ppbf._native.jit import branching_kernel, routine, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._runtime.batch import (
    DECODED,
    FULL,
    PAUSED,
    Batch,
    Reader,
    Writer,
    flip,
    out_of,
    read_defects,
)
from sinter_ppbf._runtime.changes import Changes, changes_in, listed

FIXED = RIVAL  # The slot for the edges that are far from any doubt.


class Gate(Struct):
    logicals: Logicals
    limits: np.ndarray  # By piece: the gap below which the first question leaves a doubt,
    second_limits: np.ndarray  # and the second.
    reach: int  # As in `Layers`.
    rest: Reader  # For the pieces that flip no observable.
    needs_rest: bool  # Whether those must be matched in every shot.
    closed: np.ndarray  # By check: one check of its component if that has no exit. May be empty.
    changes: Changes  # To the causes.


class Scratch(Struct):
    plain: Matcher  # For the first question. The workspace's is for the second.
    w: Workspace
    doubts: Doubts
    defects: np.ndarray
    edges: np.ndarray  # What the first question has traced.
    is_doubted: np.ndarray  # By piece.
    is_active: np.ndarray  # By layer: whether a doubt is within reach.
    seeds: np.ndarray  # Those in the active layers.
    num_edges: int = 0


@routine
def change_odds(s: Scratch, changes: Changes, shot: int, is_undone: bool, both: bool) -> None:
    """Weighs anew the edges of a shot's changed causes: for the first question, or for both."""
    w, count = s.w, 0
    for change in changes_in(changes, shot):
        cause = changes.groups[change]
        w.odds[cause] = (
            w.family.odds[cause] if is_undone else math.exp(-abs(changes.weights[change]))
        )
        for edge in listed(w.family.parts_of, cause):
            count = enqueue(w, edge, count)
    for edge in w.queue[:count]:
        weigh_total(w, edge)
        s.plain.tables.network.weights[edge], w.is_seen[edge] = w.total_weights[edge], 0
    for edge in w.queue[: count * both]:
        weigh_alone(w, edge)
        w.m.tables.network.weights[edge] = w.alone_weights[edge]


@step
def select(m: Matcher, w: Workspace, defects: np.ndarray, piece: int) -> int:
    """Gives a matcher one piece's defects, and counts them."""
    count = 0
    for check in defects:
        m.defects[count] = check
        count += w.family.check_pieces[check] == piece
    return count


@routine
def probed_gap(
    gate: Gate, m: Matcher, piece: int, seeds: np.ndarray, doubtful: float, limit: float
) -> float:
    """The gap, up to `limit`. The layers that have a rival within `doubtful` are marked."""
    probe, scale = m.probe, m.tables.network.scale
    if len(probe.is_doubted) > 1 and probe.room:
        probe.until = int64(doubtful * scale)
    most = int64(min(limit * scale, NEVER))
    gap = gap_of(m, gate.logicals, piece, seeds, most)
    if len(probe.is_doubted) == 1:
        probe.is_doubted[0] |= gap < int64(doubtful * scale)
    return gap / scale if gap < most else limit


@step
def ask_first(gate: Gate, s: Scratch, writer: Writer, defects: np.ndarray) -> int:
    """Traces what may flip an output into `edges`, and doubted pieces whole into `BEST`."""
    m, s.num_edges = s.plain, 0
    m.probe.room = len(m.probe.is_doubted) // gate.reach + 1  # By then nearly all are in reach.
    for piece in range(len(gate.limits) + gate.needs_rest):
        count, s.is_doubted[piece] = select(m, s.w, defects, piece), False
        if count == 0:
            continue
        outcome = match(m, count)
        if outcome != DECODED:
            return outcome
        trace(m, writer.quiet)
        if m.is_full or s.num_edges + m.num_edges > len(s.edges):
            return FULL
        for edge in m.edges[: m.num_edges]:
            s.edges[s.num_edges], s.num_edges = edge, s.num_edges + 1
        if piece < len(gate.limits) and gate.limits[piece]:
            seeds, limit = listed(gate.logicals.seeds, piece), gate.limits[piece]
            if probed_gap(gate, m, piece, seeds, limit, limit) < limit:
                trace_log(m)
                add_edges(s.w, BEST, m)
                s.is_doubted[piece] = True
        if m.is_full:
            return FULL
        release(m)
    return DECODED


@step
def match_undoubted(s: Scratch, defects: np.ndarray) -> int:
    m, count = s.plain, 0
    for check in defects:
        m.defects[count] = check
        count += not s.is_doubted[s.w.family.check_pieces[check]]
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
        is_active = s.is_active[probe.layers[w.family.ends[2 * edge]]] == 1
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
        count += s.is_active[s.plain.probe.layers[s.w.family.ends[2 * edge]]]
    return s.seeds[:count]


@step
def has_rival_of_few_faults(w: Workspace, piece: int) -> bool:
    """A correlated pass can lose distance, however large its gap."""
    found = class_of_few(w, piece)
    if found == NOT_FOUND:
        return False
    if w.family.observable_nodes[piece] == NO_NODE:
        return class_of(w, TRIAL, w.family.signatures) != class_of(w, BEST, w.family.signatures)
    for edge in held(w, BEST):
        found ^= w.family.ends[2 * edge + 1] == w.family.observable_nodes[piece]
    return found == 1


@routine
def ask_second(gate: Gate, s: Scratch, piece: int, margins: np.ndarray) -> int:
    """Revises a piece in `BEST`. Returns how much doubt is left."""
    w, m, doubtful = s.w, s.w.m, gate.second_limits[piece]
    # Beyond the active layers, all that is known is that the first question found no doubt.
    known = np.inf if len(s.is_active) == 1 else gate.limits[piece]
    has_margin = len(margins) > 0 and w.family.observable_nodes[piece] != NO_NODE
    raised, gap = raise_odds(w, BEST, piece, FREE, 1.0), known
    outcome = match(m, select(m, w, w.defects[: w.count], piece))
    m.is_full |= outcome == FULL
    if outcome == DECODED:
        trace(m, m.depths[:0])
        take_matching(w, BEST, piece, FREE)
        m.probe.room, seeds = NEVER, active_seeds(gate, s, piece)
        if not m.is_full:
            gap = probed_gap(gate, m, piece, seeds, doubtful, known if has_margin else doubtful)
    if m.is_full:
        return SURE
    release(m)
    lower_odds(w, raised)
    if has_rival_of_few_faults(w, piece):
        gap = 0.0
        for layer in range(len(s.is_active)):
            m.probe.is_doubted[layer] |= s.is_active[layer]
    if has_margin:
        margins[piece] = known if gap < doubtful or gap == known else SECOND_SHARE * gap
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


@step
def odd_check(gate: Gate, w: Workspace, defects: np.ndarray) -> int:
    """A defect of which there are an odd number with no way out, or `DECODED`."""
    found = DECODED
    for check in defects:
        w.parities[gate.closed[check]] ^= 1
    for check in defects:
        is_odd = w.parities[gate.closed[check]] & (gate.closed[check] < w.family.num_checks)
        found, w.parities[gate.closed[check]] = check if is_odd else found, 0
    return found


@step
def decode_shot(
    gate: Gate, s: Scratch, reader: Reader, writer: Writer, batch: Batch, shot: int
) -> int:
    start = shot * batch.width
    count = read_defects(reader, batch.shots, start, s.defects)
    has_rest = gate.needs_rest or len(gate.closed) > 0
    if has_rest:
        count += read_defects(gate.rest, batch.shots, start, s.defects[count:])
    odd = odd_check(gate, s.w, s.defects[: count if len(gate.closed) else 0])
    if odd != DECODED:
        return odd
    if count == 0:
        return DECODED
    if len(gate.changes.starts):
        change_odds(s, gate.changes, shot, False, False)
    outcome = ask_first(gate, s, writer, s.defects[:count])
    is_doubted = s.w.sizes[BEST] > 0
    if outcome == DECODED and is_doubted:
        if not has_rest:
            count += read_defects(gate.rest, batch.shots, start, s.defects[count:])
        outcome = look_again(gate, s, writer, batch, shot, s.defects[:count])
    elif outcome == DECODED:
        for edge in s.edges[: s.num_edges]:
            flip(writer, out_of(batch, shot), edge)
    if len(gate.changes.starts):
        change_odds(s, gate.changes, shot, True, is_doubted)
    return outcome


@branching_kernel
def decode(gate: Gate, s: Scratch, reader: Reader, writer: Writer, batch: Batch) -> tuple[int, int]:
    """The scores, if any, are by shot and piece: the margins after the second question."""
    if not s.w.is_weighed:
        weigh(s.w)
        use_weights(s.w, s.w.alone_weights)
        for edge in range(0 if s.plain.tables.is_tabled else len(s.w.total)):
            s.plain.tables.network.weights[edge] = s.w.total_weights[edge]
    began = second()
    for shot in range(batch.first, batch.size):
        outcome = decode_shot(gate, s, reader, writer, batch, shot)
        if outcome != DECODED:
            return shot, outcome
        if second() != began:
            return shot + 1, PAUSED
    return DECODED, DECODED

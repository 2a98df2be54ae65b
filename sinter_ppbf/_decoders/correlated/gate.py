"""The loop over shots. Two cheap questions, `first` and `second`, settle nearly all of them.

Where gaps are estimated by loops, a screen answers the first for most shots, many at a time.
"""

import numpy as np

from sinter_ppbf._blossom.screen import run_screen
from sinter_ppbf._decoders.correlated.first import ask_first
from sinter_ppbf._decoders.correlated.passes import use_weights
from sinter_ppbf._decoders.correlated.questions import NO_LANE, Gate, Scratch, change_odds
from sinter_ppbf._decoders.correlated.second import look_again
from sinter_ppbf._decoders.correlated.state import Workspace, weigh
from sinter_ppbf._explanations.ledger import BEST
from sinter_ppbf._native.intrinsics import clock
from sinter_ppbf._native.jit import branching_kernel, routine, step
from sinter_ppbf._native.vectors import NARROW_LANES as LANES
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


@step
def odd_check(gate: Gate, w: Workspace, defects: np.ndarray) -> int:
    """A defect of which there are an odd number with no way out, or `DECODED`."""
    found = DECODED
    for check in defects:
        w.parities[gate.closed[check]] ^= 1
    for check in defects:
        is_odd = w.parities[gate.closed[check]] & (gate.closed[check] < w.tanner.num_checks)
        found, w.parities[gate.closed[check]] = check if is_odd else found, 0
    return found


@step
def decode_shot(
    gate: Gate, s: Scratch, reader: Reader, writer: Writer, batch: Batch, shot: int, lane: int
) -> int:
    """Given a lane, it only matches the shot, and writes nothing."""
    start, s.num_edges, s.is_entered = shot * batch.width, 0, False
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
    outcome = ask_first(gate, s, writer, s.defects[:count], lane)
    is_doubted = s.w.sizes[BEST] > 0
    if outcome == DECODED and is_doubted:
        if not has_rest:
            count += read_defects(gate.rest, batch.shots, start, s.defects[count:])
        outcome = look_again(gate, s, writer, batch, shot, s.defects[:count])
    elif outcome == DECODED and lane == NO_LANE:
        for edge in s.edges[: s.num_edges]:
            flip(writer, out_of(batch, shot), edge)
    if len(gate.changes.starts):
        change_odds(s, gate.changes, shot, True, is_doubted)
    return outcome


@routine
def screen_block(
    gate: Gate, s: Scratch, reader: Reader, writer: Writer, batch: Batch, first: int
) -> tuple[int, int]:
    """Matches shots until the lanes are full, and screens them. Returns where it has stopped."""
    began, lane, shot, count = clock(), 0, first, 0
    while shot < min(batch.size, first + len(s.lanes)) and lane < LANES and count <= len(s.edges):
        outcome = decode_shot(gate, s, reader, writer, batch, shot, lane)
        if outcome != DECODED:
            return first if outcome == FULL else shot, outcome
        for edge in s.edges[: s.num_edges]:
            s.kept[count], count = edge, count + 1
        s.lanes[shot - first], s.stops[shot - first + 1] = lane if s.is_entered else NO_LANE, count
        lane, shot = lane + s.is_entered, shot + 1
        if clock() != began:
            break
    if lane:
        run_screen(s.screen, s.plain)
    return shot, DECODED


@step
def is_cleared(s: Scratch, place: int) -> bool:
    return s.lanes[place] == NO_LANE or s.screen.shortfalls[s.lanes[place]] == 0


@branching_kernel
def decode(gate: Gate, s: Scratch, reader: Reader, writer: Writer, batch: Batch) -> tuple[int, int]:
    """The scores, if any, are by shot and piece: the margins after the second question."""
    if not s.w.is_weighed:
        weigh(s.w)
        use_weights(s.w, s.w.alone_weights)
        for edge in range(0 if s.plain.tables.is_tabled else len(s.w.total)):
            s.plain.tables.network.weights[edge] = s.w.total_weights[edge]
    began, first, stop = clock(), 0, 0  # The block that has been screened.
    for shot in range(batch.first, batch.size):
        if shot >= stop and s.screen.limit and batch.size - shot > LANES // 4:
            first, (stop, outcome) = shot, screen_block(gate, s, reader, writer, batch, shot)
            if outcome != DECODED:
                return stop, outcome
        if shot < stop and is_cleared(s, shot - first):
            for edge in s.kept[s.stops[shot - first] : s.stops[shot - first + 1]]:
                flip(writer, out_of(batch, shot), edge)
        else:
            outcome = decode_shot(gate, s, reader, writer, batch, shot, NO_LANE)
            if outcome != DECODED:
                return shot, outcome
        if clock() != began:
            return shot + 1, PAUSED
    return DECODED, DECODED

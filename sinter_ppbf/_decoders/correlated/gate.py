"""The loop over shots. Two cheap questions, `first` and `second`, settle nearly all of them."""

import numpy as np

from sinter_ppbf._decoders.correlated.first import ask_first
from sinter_ppbf._decoders.correlated.passes import use_weights
from sinter_ppbf._decoders.correlated.questions import Gate, Scratch, change_odds
from sinter_ppbf._decoders.correlated.second import look_again
from sinter_ppbf._decoders.correlated.state import Workspace, weigh
from sinter_ppbf._explanations.ledger import BEST
from sinter_ppbf._native.intrinsics import second
from sinter_ppbf._native.jit import branching_kernel, step
from sinter_ppbf._runtime.batch import (
    DECODED,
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

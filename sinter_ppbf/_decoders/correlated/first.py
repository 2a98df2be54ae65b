"""The gate's first question. Match each piece that flips an observable: is its gap large?"""

import numpy as np

from sinter_ppbf._blossom.forest import match, release
from sinter_ppbf._blossom.paths import trace, trace_log
from sinter_ppbf._blossom.screen import enter
from sinter_ppbf._blossom.state import Matcher
from sinter_ppbf._decoders.correlated.passes import add_edges
from sinter_ppbf._decoders.correlated.questions import NO_LANE, Gate, Scratch, probed_gap, select
from sinter_ppbf._explanations.ledger import BEST
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._runtime.batch import DECODED, FULL, Writer
from sinter_ppbf._runtime.changes import listed


@step
def may_have_rival(gate: Gate, m: Matcher, piece: int) -> bool:
    """A rival differs by a logical error, and saves at most twice the matching's weight.

    That is no more than the sum of the duals.
    """
    duals = 0
    for a in range(1, m.count + 1):
        duals += m.vertices[a].base
    least = gate.crossings[piece] - 2 * duals / m.tables.network.scale
    return max(least, 0.0) < gate.limits[piece]


@routine
def ask_first(gate: Gate, s: Scratch, writer: Writer, defects: np.ndarray, lane: int) -> int:
    """Traces what may flip an output into `edges`, and doubted pieces whole into `BEST`.

    Given a lane, it leaves the question to the screen.
    """
    m = s.plain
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
        if piece < len(gate.limits) and may_have_rival(gate, m, piece):
            seeds, limit = listed(gate.logicals.seeds, piece), gate.limits[piece]
            if lane != NO_LANE:
                enter(s.screen, m, lane)
                s.is_entered = True
            elif probed_gap(gate, m, piece, seeds, limit, limit, limit) < limit:
                trace_log(m)
                add_edges(s.w, BEST, m)
                s.is_doubted[piece] = True
        if m.is_full:
            return FULL
        release(m)
    return DECODED

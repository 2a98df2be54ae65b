"""The gap of a piece that has one observable, after a correlated pass."""

import numpy as np

from sinter_ppbf._algorithms.blossom.forest import NEVER, match, release
from sinter_ppbf._algorithms.blossom.logicals import Logicals, gap_of
from sinter_ppbf._algorithms.blossom.paths import trace
from sinter_ppbf._algorithms.blossom.state import Matcher
from sinter_ppbf._algorithms.explanations.ledger import BEST
from sinter_ppbf._core.native.intrinsics import int64
from sinter_ppbf._core.native.jit import routine
from sinter_ppbf._core.runtime.batch import DECODED, FULL
from sinter_ppbf._decoders.correlated.agreement import disagrees
from sinter_ppbf._decoders.correlated.few_faults import NOTHING, explain_by_few
from sinter_ppbf._decoders.correlated.passes import (
    FREE,
    give_defects,
    lower_odds,
    raise_odds,
    take_matching,
)
from sinter_ppbf._decoders.correlated.state import Workspace


@routine
def gap_within(
    m: Matcher, logicals: Logicals, piece: int, seeds: np.ndarray, marked: float, limit: float
) -> float:
    """The matching's gap, up to a limit. The layers of rivals within `marked` are marked."""
    probe, scale = m.probe, m.tables.network.scale
    if len(probe.is_doubted) > 1 and probe.room:
        probe.until = int64(marked * scale)
    most = int64(min(limit * scale, NEVER))
    gap = gap_of(m, logicals, piece, seeds, most)
    if len(probe.is_doubted) == 1:
        probe.is_doubted[0] |= gap < int64(marked * scale)
    return gap / scale if gap < most else limit


@routine
def correlated_gap(
    w: Workspace, logicals: Logicals, piece: int, seeds: np.ndarray, limit: float
) -> float:
    """Revises the piece in `BEST` by one pass. Marks the layers where the gap is close."""
    m, gap, raised = w.matcher, limit, raise_odds(w, BEST, piece, FREE, 1.0)
    outcome = match(m, give_defects(m, w.tanner, w.defects[: w.count], piece, FREE))
    m.is_full |= outcome == FULL
    if outcome == DECODED:
        trace(m, m.depths[:0])
        take_matching(w, BEST, piece, FREE)
        m.probe.room = NEVER
        if not m.is_full:
            gap = gap_within(m, logicals, piece, seeds, w.tanner.tuning.close_gap, limit)
    if m.is_full:
        return limit
    release(m)
    lower_odds(w, raised)
    if explain_by_few(w, BEST, piece) != NOTHING and disagrees(w, piece):
        return 0.0
    return gap

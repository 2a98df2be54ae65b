"""The one rule for doubt: a matching stands if the cheap decodings that follow all keep its class.

Those are a correlated pass, the same with the edges that it chose handicapped, and the lookup of a
few faults. The handicap adds up to a close gap along half a logical error, so a rival that near
wins the pass.
"""

import numpy as np

from sinter_ppbf._algorithms.blossom.network import LEAST_TICKS
from sinter_ppbf._algorithms.explanations.ledger import BEST, TRIAL, copy, held
from sinter_ppbf._algorithms.explanations.merging import changes_class, differs, gather
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._decoders.correlated.few_faults import NOTHING, explain_by_few
from sinter_ppbf._decoders.correlated.passes import (
    FREE,
    lower_odds,
    make_pass,
    match_side,
    raise_odds,
    use_weights,
)
from sinter_ppbf._decoders.correlated.state import Workspace


@routine
def is_in_doubt(w: Workspace, piece: int, handicap: int, is_self_linked: bool) -> bool:
    """Of the piece's matching in `BEST`, which it revises. Marks the layers that are in doubt."""
    weights, raised = w.network.weights, raise_odds(w, BEST, piece, FREE, 1.0)
    is_doubted = rematching_disagrees(w, piece)
    copy(w, TRIAL, BEST)
    if not is_doubted:
        add_handicap(weights, held(w, BEST), handicap)
        is_doubted = rematching_disagrees(w, piece)
        add_handicap(weights, held(w, BEST), -handicap)
    lower_odds(w, raised)
    if is_doubted or (is_self_linked and fresh_start_disagrees(w, piece, handicap)):
        return True
    return explain_by_few(w, BEST, piece) != NOTHING and disagrees(w, piece)


@step
def rematching_disagrees(w: Workspace, piece: int) -> bool:
    copy(w, BEST, TRIAL)
    match_side(w, TRIAL, piece, FREE)
    return disagrees(w, piece)


@step
def fresh_start_disagrees(w: Workspace, piece: int, handicap: int) -> bool:
    """Where links lie within a piece, as in a Floquet code, they favour the edges that they are
    taken from. So they are also taken from a plain matching under the handicap.
    """
    use_weights(w, w.total_weights)
    add_handicap(w.network.weights, held(w, BEST), handicap)
    is_doubted = rematching_disagrees(w, piece)
    use_weights(w, w.alone_weights)
    if is_doubted:
        return True
    make_pass(w, TRIAL, piece, FREE)
    return disagrees(w, piece)


@step
def add_handicap(weights: np.ndarray, edges: np.ndarray, extra: int) -> None:
    for edge in edges:
        if weights[edge] > LEAST_TICKS:  # An erased edge stays free.
            weights[edge] += extra


@routine
def disagrees(w: Workspace, piece: int) -> bool:
    """Whether `TRIAL` differs from `BEST` by a logical error. Two far apart must not cancel."""
    family, both, count, is_found = w.tanner, 1 << BEST | 1 << TRIAL, 0, False
    for slot in (BEST, TRIAL):
        for seed in held(w, slot):
            if differs(w, seed, both) and family.pieces[seed] == piece:
                first, count = count, gather(w, seed, both, count, False)[0]
                if changes_class(w, w.queue[first:count], both, piece):
                    is_found = True
                    for edge in w.queue[first:count]:
                        w.is_doubted[family.layers[family.ends[2 * edge]]] = True
    for edge in w.queue[:count]:
        w.is_seen[edge] = 0
    return is_found

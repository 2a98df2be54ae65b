"""A *pass* matches one side of a family again, with the odds that the explanation so far gives."""

import numpy as np

from sinter_ppbf._algorithms.blossom.forest import match, release
from sinter_ppbf._algorithms.blossom.network import ENDLESS, LEAST_TICKS
from sinter_ppbf._algorithms.blossom.paths import trace
from sinter_ppbf._algorithms.blossom.state import Matcher
from sinter_ppbf._algorithms.explanations.ledger import held, hold
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.runtime.batch import DECODED, FULL
from sinter_ppbf._decoders.correlated.state import Family, Workspace, ticks_of_odds

OTHERS, FREE = -2, -1  # In place of a class: match the other pieces, or this one in any class.


@routine
def solve(m: Matcher, count: int) -> int:
    """Matches the first `count` of `defects`, and leaves the correction in `edges`.

    Returns its weight, or `ENDLESS` if there is none, or if the matcher is full.
    """
    outcome = FULL if m.is_full else match(m, count)
    if outcome == FULL:
        m.is_full, m.num_edges = True, 0
        return ENDLESS
    if outcome == DECODED:
        trace(m, m.depths[:0])
    release(m)
    weight = 0
    for edge in m.edges[: m.num_edges]:
        weight += m.tables.network.weights[edge]
    return weight if outcome == DECODED else ENDLESS


@step
def is_on_side(owner: int, piece: int, forced: int) -> bool:
    return (owner == piece) != (forced == OTHERS)


@step
def give_defects(m: Matcher, family: Family, defects: np.ndarray, piece: int, forced: int) -> int:
    """Gives a matcher those of one side, and counts them. A branch would often be mispredicted."""
    count = 0
    for check in defects:
        m.defects[count] = check
        count += is_on_side(family.check_pieces[check], piece, forced)
    return count


@step
def take_matching(w: Workspace, slot: int, piece: int, forced: int) -> None:
    """Replaces a slot's edges on one side by those that the matcher has traced."""
    old, w.sizes[slot] = held(w, slot), 0
    for edge in old:
        hold(w, slot, edge, not is_on_side(w.tanner.pieces[edge], piece, forced))
    add_edges(w, slot, w.matcher)


@routine
def add_edges(w: Workspace, slot: int, m: Matcher) -> None:
    """Those that a matcher has traced, none of which the slot holds. Two of the same cancel."""
    edges = m.edges[: m.num_edges]
    for edge in edges:
        if edge < len(w.slots):
            w.is_seen[edge] ^= 1
    for edge in edges:
        if edge < len(w.slots) and w.is_seen[edge]:
            w.is_seen[edge] = 0
            hold(w, slot, edge, True)


@routine
def match_side(w: Workspace, slot: int, piece: int, forced: int) -> int:
    """Replaces a slot's edges on one side, under the matcher's weights. Returns their weight.

    A class of 1 makes the observable node a defect. If nothing fits, the slot is left as it was.
    """
    family, m = w.tanner, w.matcher
    count = give_defects(m, family, w.defects[: w.count], piece, forced)
    w.network.weights[len(w.slots) :] = LEAST_TICKS
    if forced >= 0:
        m.defects[count] = node = family.observable_nodes[piece]
        w.network.weights[len(w.slots) + node - family.num_checks] = ENDLESS
    weight = solve(m, count + (forced == 1))
    if weight < ENDLESS:
        take_matching(w, slot, piece, forced)
    return weight


@step
def noisy(w: Workspace, edge: int, weight: int) -> int:
    if w.member == 0 or weight == ENDLESS:
        return weight
    return max(weight + w.tanner.noise[w.member + edge], LEAST_TICKS)


@routine
def use_weights(w: Workspace, weights: np.ndarray) -> None:
    for edge in range(len(weights)):
        w.network.weights[edge] = noisy(w, edge, weights[edge])


@routine
def raise_odds(w: Workspace, slot: int, piece: int, forced: int, trust: float) -> int:
    """Adds to each edge of one side the chance that it shares a cause with an edge in the slot.

    The matcher must hold `alone_weights`. Lists the edges changed in `raised`, and counts them.
    """
    family, count = w.tanner, 0
    for edge in held(w, slot):
        rarity, partners = 1 / w.total[edge], family.partners
        for entry in range(partners.starts[edge], partners.starts[edge + 1]):
            other = partners.members[entry]
            if is_on_side(family.pieces[other], piece, forced):
                w.sums[other] += w.odds[family.partner_links[entry]] * rarity
                w.raised[count] = other  # A branch here would often be mispredicted.
                count, w.is_seen[other] = count + 1 - w.is_seen[other], 1
    for edge in w.raised[:count]:
        weight = ticks_of_odds(w, w.alone[edge] + trust * w.sums[edge])
        w.network.weights[edge] = noisy(w, edge, min(weight, w.alone_weights[edge]))
        w.sums[edge], w.is_seen[edge] = 0.0, 0
    return count


@step
def lower_odds(w: Workspace, count: int) -> None:
    for edge in w.raised[:count]:
        w.network.weights[edge] = noisy(w, edge, w.alone_weights[edge])


@routine
def make_pass(w: Workspace, slot: int, piece: int, forced: int) -> None:
    count = raise_odds(w, slot, piece, forced, w.tanner.tuning.trust)
    match_side(w, slot, piece, forced)
    lower_odds(w, count)

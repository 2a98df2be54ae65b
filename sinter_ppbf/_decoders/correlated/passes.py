"""A *pass* matches one side of a family again, with the odds that the explanation so far gives."""

import numpy as np

from sinter_ppbf._blossom.all_pairs import measure, solve_all_pairs
from sinter_ppbf._blossom.network import ENDLESS
from sinter_ppbf._decoders.correlated.state import Workspace, held, hold, ticks_of_odds
from sinter_ppbf._decoders.exact.varying import solve
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._runtime.changes import listed

OTHERS, FREE = -2, -1  # In place of a class: match the other pieces, or this one in any class.
_TRUST = 2.5  # An edge that was matched is evidence for its links, by more than their share of it.


@step
def is_on_side(owner: int, piece: int, forced: int) -> bool:
    return (owner == piece) != (forced == OTHERS)


@routine
def take_up(d: Workspace, piece: int, forced: int) -> None:
    """Readies one side for `rematch`, in either class if forced, under the matcher's weights."""
    family, m, survey, count = d.family, d.m, d.survey, 0
    for check in d.defects[: d.count]:
        m.defects[count] = check
        count += is_on_side(family.check_pieces[check], piece, forced)
    doors = m.tables.network.weights[len(d.slots) :]
    doors[:] = 4
    if forced >= 0:
        m.defects[count], doors[family.hubs[piece] - family.num_checks] = (
            family.hubs[piece],
            ENDLESS,
        )
    d.side_count = count
    if count < survey.most_defects:
        size = 0
        for check in range(len(family.check_pieces)):
            survey.checks[size] = check
            size += is_on_side(family.check_pieces[check], piece, forced)
        survey.checks[size], survey.num_checks = m.tables.network.boundary, size + 1
        measure(survey, m, count + (forced >= 0))


@routine
def rematch(d: Workspace, slot: int, piece: int, forced: int) -> int:
    """Replaces the edges in a slot on the side that was taken up. Returns their weight.

    A class of 1 makes the piece's hub a defect. If nothing fits, the slot is left as it was.
    """
    family, m, count, weight = d.family, d.m, d.side_count + (forced == 1), ENDLESS
    if d.side_count < d.survey.most_defects:
        weight = solve_all_pairs(d.survey, m, count)
    if weight == ENDLESS:
        weight = solve(m, count)
    if weight < ENDLESS:
        old, d.sizes[slot] = held(d, slot), 0
        for edge in old:
            hold(d, slot, edge, not is_on_side(family.edge_pieces[edge], piece, forced))
        for edge in m.edges[: m.num_edges]:
            if edge < len(d.slots):
                hold(d, slot, edge, True)
    return weight


@step
def match_side(d: Workspace, slot: int, piece: int, forced: int) -> None:
    take_up(d, piece, forced)
    rematch(d, slot, piece, forced)


@step
def noisy(d: Workspace, edge: int, weight: int) -> int:
    if d.member == 0 or weight == ENDLESS:
        return weight
    return max(weight + d.family.noise[d.member + edge], 4)


@routine
def use_weights(d: Workspace, weights: np.ndarray) -> None:
    for edge in range(len(weights)):
        d.m.tables.network.weights[edge] = noisy(d, edge, weights[edge])


@routine
def raise_odds(d: Workspace, slot: int, piece: int, forced: int) -> int:
    """Adds to each edge of one side the chance that it shares a cause with an edge in the slot.

    The matcher must hold `alone_weights`. Lists the edges changed in `queue`, and counts them.
    """
    family, count = d.family, 0
    for edge in held(d, slot):
        rarity = 1 / d.total[edge]
        for link in listed(family.links_of, edge):
            for other in listed(family.edges_of, link):
                is_raised = (other != edge) & is_on_side(family.edge_pieces[other], piece, forced)
                d.sums[other] += d.odds[link] * rarity * is_raised
                d.queue[count] = other
                count += is_raised & (d.is_seen[other] == 0)
                d.is_seen[other] |= is_raised
    for edge in d.queue[:count]:
        weight = ticks_of_odds(d, d.alone[edge] + _TRUST * d.sums[edge])
        d.m.tables.network.weights[edge] = noisy(d, edge, min(weight, d.alone_weights[edge]))
        d.sums[edge], d.is_seen[edge] = 0.0, 0
    return count


@step
def lower_odds(d: Workspace, count: int) -> None:
    for edge in d.queue[:count]:
        d.m.tables.network.weights[edge] = noisy(d, edge, d.alone_weights[edge])


@routine
def make_pass(d: Workspace, slot: int, piece: int, forced: int) -> None:
    count = raise_odds(d, slot, piece, forced)
    match_side(d, slot, piece, forced)
    lower_odds(d, count)

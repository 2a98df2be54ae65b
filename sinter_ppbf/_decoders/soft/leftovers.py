"""Matches the defects that the rounds parked at a hub, or left stranded."""

from sinter_ppbf._core.native.jit import step
from sinter_ppbf._core.runtime.batch import DECODED
from sinter_ppbf._decoders.soft import paths
from sinter_ppbf._decoders.soft.paths import ALL_EDGES, UNSEEN
from sinter_ppbf._decoders.soft.state import NO_ENTRY, THROUGH_HUB, Scratch, Tables, join, number


@step
def pair_through_hubs(tables: Tables, scratch: Scratch, count: int) -> int:
    """Adds to the `count` waiting defects each hub's odd one out, and returns their new number."""
    hubs, matching = tables.hubs, scratch.matching
    odd_one = scratch.order  # By hub: a defect + 1.
    for a in scratch.parked[: scratch.num_parked]:
        b = odd_one[hubs.hub[a]] - 1
        odd_one[hubs.hub[a]] = a + 1 if b < 0 else 0
        if b >= 0:
            join(matching, a, b, hubs.weight[a] + hubs.weight[b], THROUGH_HUB)
            join(matching, b, a, hubs.weight[a] + hubs.weight[b], THROUGH_HUB)
    for a in scratch.parked[: scratch.num_parked]:
        if odd_one[hubs.hub[a]] == a + 1:
            scratch.waiting[count], odd_one[hubs.hub[a]] = a, 0
            count += 1
    return count


@step
def trade_exit(tables: Tables, scratch: Scratch, a: int, count: int) -> None:
    """A hub's odd one out shows a wrong match elsewhere. Undoes the one that costs least."""
    search, matching, is_defect = scratch.search, scratch.matching, scratch.order
    number(is_defect, scratch.defects[:count], 1)
    paths.begin(search, a)
    least, best = matching.weight[a], a
    while True:
        b = paths.advance(tables.graph, search, ALL_EDGES)
        if b < 0 or search.distance[b] > 2 * matching.weight[a]:
            break
        if is_defect[b] and b != a:
            cost = search.summed[b] - matching.weight[b] + tables.exit_weight[matching.mate[b]]
            least, best = (cost, b) if cost < least else (least, best)
    number(is_defect, scratch.defects[:count], 0)
    if best != a:
        freed = matching.mate[best]
        join(matching, freed, tables.boundary, tables.exit_weight[freed], NO_ENTRY)
        join(matching, a, best, search.summed[best], NO_ENTRY)
        join(matching, best, a, search.summed[best], NO_ENTRY)


@step
def match_stranded(tables: Tables, scratch: Scratch, count: int) -> int:
    """Matches each defect that the rounds left to the nearest other that beats the boundary.

    Returns `DECODED`, or a defect that nothing can be matched to.
    """
    search, matching, is_waiting = scratch.search, scratch.matching, scratch.order
    for a in scratch.waiting[:count]:
        is_waiting[a] = 1
    for a in scratch.waiting[:count]:
        if not is_waiting[a]:
            continue
        is_waiting[a], way_out = 0, tables.exit_weight[a]
        paths.begin(search, a)
        while True:
            b = paths.advance(tables.graph, search, ALL_EDGES)
            if b < 0 or search.summed[b] > 2 * way_out:
                if way_out == UNSEEN:
                    return a
                join(matching, a, tables.boundary, way_out, NO_ENTRY)
                break
            if is_waiting[b] and search.summed[b] < way_out + tables.exit_weight[b]:
                is_waiting[b] = 0
                join(matching, a, b, search.summed[b], NO_ENTRY)
                join(matching, b, a, search.summed[b], NO_ENTRY)
                break
    return DECODED

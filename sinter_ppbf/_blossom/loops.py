"""Estimated gaps, for observables that cannot be moved to the boundary, as on a torus.

Around each defect lies a ball as large as its dual. The estimate is the length of the shortest
loop that flips an observable, counting only what lies outside the balls. This is the *cluster gap*
of Meister, Pattison and Preskill (arXiv:2405.07433). It is calibrated on plain weights only.
"""

import numpy as np

from sinter_ppbf._blossom.network import ENDLESS
from sinter_ppbf._blossom.search import NONE, advance, begin, flood, reach, wet
from sinter_ppbf._blossom.state import Matcher, largest_dual, note_rival
from sinter_ppbf._native.intrinsics import int64
from sinter_ppbf._native.jit import routine, step


@step
def cover(m: Matcher) -> int:
    """Finds how far the balls reach past each check. Lists those in `covered`, and counts them."""
    network, search, largest, count = m.tables.network, m.search, largest_dual(m), 0
    begin(search, largest)
    for a in range(1, m.count + 1):
        wet(search, int64(m.vertices[a].check), largest - m.vertices[a].base)
    flood(network, search, m.covered[:0])
    for check in search.reached[: search.count]:
        if check != network.boundary:
            m.depths[check] = largest - search.marks[check].distance
            m.covered[count], count = check, count + 1
    return count


@routine
def loops_through(m: Matcher, signatures: np.ndarray, source: int, first: int) -> None:
    """Searches half way round.

    Every loop through what it reaches at no cost is then known. So it goes nowhere that was so
    reached by an earlier search, from number `first` on.
    """
    network, search, probe = m.tables.network, m.search, m.probe
    begin(search, ENDLESS)
    reach(search, source, 0, NONE, NONE)
    m.num_searches += 1
    m.flipped[source], limit = 0, max(probe.least, probe.until)
    while advance(search) and 2 * search.marks[search.check].distance < limit:
        check, count = search.check, 0
        so_far, depth = search.marks[check].distance, m.depths[check]
        m.searches[check] = m.num_searches if so_far == 0 else m.searches[check]
        for way in range(network.starts[check], network.starts[check + 1]):  # No branches.
            other, search.ways[count] = network.neighbours[way], way
            bare = network.weights[network.edges[way]] - depth - m.depths[other]
            is_open = (m.searches[other] < first) | (m.searches[other] == m.num_searches)
            known = search.marks[other].distance
            count += is_open & (so_far + bare + min(known, so_far + max(bare, 0)) < limit)
        for way in search.ways[:count]:
            other, edge = network.neighbours[way], network.edges[way]
            distance = so_far + max(network.weights[edge] - depth - m.depths[other], 0)
            flipped, known = m.flipped[check] ^ signatures[edge], search.marks[other].distance
            if (distance + known < limit) & (flipped != m.flipped[other]):
                probe.least = min(probe.least, distance + known)
                if distance + known < probe.until:
                    note_rival(probe, min(check, other), distance + known)
                limit = max(probe.least, probe.until)
            if distance < min(known, (limit + 1) >> 1):
                m.flipped[other] = flipped
                reach(search, other, distance, check, edge)


@routine
def shortest_loop(
    m: Matcher, signatures: np.ndarray, checks: np.ndarray, seeds: np.ndarray
) -> None:
    """Lowers `probe.least` to the estimate.

    Every loop that flips anything passes the boundary, or a seed.
    """
    count, first = cover(m), m.num_searches + 1
    loops_through(m, signatures, m.tables.network.boundary, first)
    for edge in seeds:
        if m.searches[checks[edge]] < first:
            loops_through(m, signatures, checks[edge], first)
    for check in m.covered[:count]:
        m.depths[check] = 0

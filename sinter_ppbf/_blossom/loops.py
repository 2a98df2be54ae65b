"""Estimated gaps, for observables that cannot be moved to the boundary, as on a torus.

Around each defect lies a ball as large as its dual. The estimate is the length of the shortest
loop that flips an observable, counting only what lies outside the balls. This is the *cluster gap*
of Meister, Pattison and Preskill (arXiv:2405.07433). It is calibrated on plain weights only.
"""

import numpy as np

from sinter_ppbf._blossom.network import ENDLESS
from sinter_ppbf._blossom.search import NONE, advance, begin, reach, spread
from sinter_ppbf._blossom.state import Matcher, largest_dual, note_rival
from sinter_ppbf._native.intrinsics import int64
from sinter_ppbf._native.jit import routine, step


@step
def cover(m: Matcher) -> int:
    """Finds how far the balls reach past each check. Lists those in `covered`, and counts them."""
    network, search, largest, count = m.tables.network, m.search, largest_dual(m), 0
    begin(search, largest)
    for a in range(1, m.count + 1):
        reach(search, int64(m.vertices[a].check), largest - m.vertices[a].base, NONE, NONE)
    while advance(search):
        check = search.check
        if check != network.boundary:
            m.depths[check] = largest - search.marks[check].distance
            m.covered[count], count = check, count + 1
            spread(network, search, check, ENDLESS)
    return count


@step
def loops_through(m: Matcher, signatures: np.ndarray, source: int) -> None:
    """Searches half way round. What it reaches at no cost need not be a source again."""
    network, search, probe = m.tables.network, m.search, m.probe
    begin(search, ENDLESS)
    reach(search, source, 0, NONE, NONE)
    m.flipped[source], limit = 0, max(probe.least, probe.until)
    while advance(search) and 2 * search.marks[search.check].distance < limit:
        check = search.check
        so_far, depth = search.marks[check].distance, m.depths[check]
        m.is_searched[check] |= so_far == 0
        for way in range(network.starts[check], network.starts[check + 1]):
            other, edge = network.neighbours[way], network.edges[way]
            distance = so_far + max(network.weights[edge] - depth - m.depths[other], 0)
            flipped, known = m.flipped[check] ^ signatures[edge], search.marks[other].distance
            if distance + known < limit and flipped != m.flipped[other]:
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
    """Lowers `probe.least` to the estimate. Every loop that flips anything has a seed on it."""
    count = cover(m)
    for edge in seeds:
        m.is_searched[checks[edge]] = 0
    for edge in seeds:
        if not m.is_searched[checks[edge]]:
            loops_through(m, signatures, checks[edge])
            m.is_searched[checks[edge]] = 1
    for check in m.covered[:count]:
        m.depths[check] = 0

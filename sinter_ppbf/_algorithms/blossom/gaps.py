"""Exact gaps, for an observable that can be moved onto some of the boundary's edges.

Those edges are the *near* side, and the rest the *far* side. A matching flips the observable if it
ends an odd number of times on the near side. So the lightest matching of the other class is one
augmentation away: from a new vertex at the near side, with only the far side as a way out. That
vertex and the nodes already matched to the near side make one outer node, the *star*. The duals'
sum rises with the clock, so the time at which the star's tree ends is the gap.
"""

import numpy as np

from sinter_ppbf._algorithms.blossom.forest import NEVER, add_vertex, grow, restart_clock
from sinter_ppbf._algorithms.blossom.network import ENDLESS
from sinter_ppbf._algorithms.blossom.nodes import dissolve, wrap
from sinter_ppbf._algorithms.blossom.pairs import add_pair
from sinter_ppbf._algorithms.blossom.search import begin, flood, wet
from sinter_ppbf._algorithms.blossom.state import (
    EXIT,
    NEAR,
    NOBODY,
    Matcher,
    largest_dual,
    link,
    note_rival,
    top,
    wake,
)
from sinter_ppbf._core.native.jit import routine, step


@step
def search_sides(m: Matcher, is_near: np.ndarray, checks: np.ndarray, seeds: np.ndarray) -> int:
    """Fills in `far` and `near` for the defects, as far as can matter. Returns the crossing."""
    network, search, crossing = m.tables.network, m.search, ENDLESS
    largest = largest_dual(m)
    for side in range(2):
        begin(search, largest + m.probe.least + 1)
        for edge in seeds:
            if is_near[edge] == side and network.weights[edge] < search.limit:
                if checks[edge] != network.boundary:
                    wet(search, checks[edge], network.weights[edge])
                elif side:
                    crossing = min(crossing, network.weights[edge])
        flood(network, search, m.covered[:0])
        distances = m.near if side else m.far
        for check in m.defects[: m.count]:
            distances[check] = search.marks[check].distance
    least = m.probe.least
    for edge in seeds:
        if not is_near[edge] and checks[edge] != network.boundary:
            across = search.marks[checks[edge]].distance + network.weights[edge]
            crossing = min(crossing, across)
            if across < m.probe.until:  # An erased string may have no defect to show where it is.
                note_rival(m.probe, checks[edge], across)
    m.probe.least = least
    return crossing


@routine
def grow_star(m: Matcher, nears: np.ndarray, fars: np.ndarray, crossing: int) -> None:
    """Lowers `probe.least` to the gap. The arrays hold each check's way out to that side."""
    restart_clock(m, min(m.probe.least, max(crossing + 1, m.probe.until), NEVER))
    add_vertex(m, NEAR, 0, crossing)
    m.vertices[NEAR].horizon, m.nodes[NEAR].sibling, m.has_exits = ENDLESS, NEAR, True
    m.num_trees, m.first_member[NEAR] = 1, 0
    for a in range(1, m.count + 1):
        vertex = m.vertices[a]
        near, vertex.exit = nears[vertex.check], fars[vertex.check]
        if near >= ENDLESS:
            continue
        node = m.nodes[top(m, a)]
        if node.mate == link(a, EXIT) and near < vertex.exit:
            node.mate, node.sibling = link(a, NEAR), m.nodes[NEAR].sibling
            m.nodes[NEAR].sibling = top(m, a)
        if near - vertex.base < m.deadline:  # With more slack, no path through it is in time.
            add_pair(m, a, NEAR, near)
            wake(m, a)
    wrap(m, NEAR, link(NEAR, NOBODY), NEAR)
    grow(m)
    if m.num_trees and not m.is_full:
        dissolve(m, NEAR)
    elif not m.is_full:
        m.probe.least = min(m.probe.least, m.clock)

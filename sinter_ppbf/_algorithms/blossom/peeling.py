"""Pairs off the defects that erased edges join, before any is matched.

Those edges cost nothing, so no matching or gap gets heavier, and each erased cluster is left with
one defect at most. This is the peeling of Delfosse and Zémor (arXiv:1703.01517).
"""

from sinter_ppbf._algorithms.blossom.network import ENDLESS, LEAST_TICKS
from sinter_ppbf._algorithms.blossom.paths import take
from sinter_ppbf._algorithms.blossom.search import begin
from sinter_ppbf._algorithms.blossom.state import Matcher
from sinter_ppbf._core.native.intrinsics import int64
from sinter_ppbf._core.native.jit import routine, step


@step
def span(m: Matcher, root: int) -> None:
    """Adds a spanning tree of a check's erased cluster to `reached`, parents first."""
    network, search, done = m.tables.network, m.search, m.search.count
    search.marks[root].distance, search.reached[done], search.count = 0, root, done + 1
    while done < search.count:
        check, done = search.reached[done], done + 1
        for way in range(network.starts[check], network.starts[check + 1]):
            if network.weights[network.edges[way]] == LEAST_TICKS:
                other = network.neighbours[way]
                mark = search.marks[other]
                if mark.distance == ENDLESS and other != network.boundary:
                    mark.distance, mark.parent, mark.edge = 0, check, network.edges[way]
                    search.reached[search.count], search.count = other, search.count + 1


@routine
def peel(m: Matcher, count: int) -> int:
    """Takes the edges, and leaves the defects that remain first in `defects`. Counts those."""
    search, is_odd, left = m.search, m.vertex_at, 0
    begin(search, ENDLESS)
    for check in m.defects[:count]:
        is_odd[check] = 1
    for root in m.defects[:count]:
        if search.marks[root].distance == ENDLESS:
            first = search.count
            span(m, root)
            for place in range(search.count - 1, first, -1):
                check = search.reached[place]
                if is_odd[check]:
                    is_odd[check] = 0
                    is_odd[search.marks[check].parent] ^= 1
                    take(m, int64(search.marks[check].edge))
            m.defects[left], left, is_odd[root] = root, left + is_odd[root], 0
    return left

"""The lightest way from every check to each hub: a check with very many edges, as in yoked codes.

A search that went on from a hub would cover much of the graph. It stops there instead, and looks
up the rest of the way to each defect.
"""

import numpy as np

from sinter_ppbf._algorithms.blossom.exits import Exits, new_exits
from sinter_ppbf._algorithms.blossom.network import ENDLESS, Network
from sinter_ppbf._algorithms.blossom.search import NONE, Search, advance, begin, reach, spread
from sinter_ppbf._core.model.pieces import Piece, degrees_of, hub_degree
from sinter_ppbf._core.native.jit import Bound, kernel
from sinter_ppbf._core.native.structs import Struct

_MOST_ENTRIES = 1 << 22


class Hubs(Struct):
    starts: np.ndarray  # By check: where its ways begin, or `NONE` if it is no hub.
    ways: Exits  # For each hub in turn, by check.
    most_ways: int  # That a hub has.


def no_hubs(size: int) -> Hubs:
    return Hubs(np.full(size + 1, NONE, np.int32), new_exits(0), 0)


@kernel
def find_ways(network: Network, search: Search, checks: np.ndarray, hubs: Hubs) -> None:
    for hub in checks:
        begin(search, ENDLESS)
        reach(search, hub, 0, hub, NONE)
        while advance(search):
            if search.check != network.boundary:
                mark, at = search.marks[search.check], hubs.starts[hub] + search.check
                hubs.ways.weights[at], hubs.ways.edges[at] = mark.distance, mark.edge
                hubs.ways.onward[at] = mark.parent
                spread(network, search, search.check, ENDLESS)


def hubs_of(piece: Piece, network: Network, search: Search) -> Hubs:
    """As many of the largest as there is room for. Searches go through any others."""
    degrees, stride = degrees_of(piece), piece.size + 1
    checks = np.flatnonzero(degrees > hub_degree(piece))
    checks = checks[np.argsort(-degrees[checks], kind="stable")][: _MOST_ENTRIES // stride]
    ways, most = new_exits(len(checks) * stride), int(degrees[checks].max(initial=0))
    hubs = Hubs(np.full(stride, NONE, np.int32), ways, most)
    if len(checks):
        hubs.starts[checks] = stride * np.arange(len(checks))
        Bound(find_ways).call(network, search, checks, hubs)
    return hubs

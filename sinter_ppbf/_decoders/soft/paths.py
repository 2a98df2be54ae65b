"""Likely paths on a graph with probabilities: Dijkstra's search, summing odds as it goes.

A *weight* is −log(odds), as an integer in units of 1/`UNIT`. A check's *distance* is the weight of
the likeliest path to it. Its *summed weight* counts every path that passes checks in the order in
which the search reaches them, so a pair of defects that many paths join is the lighter for it.
"""

import numpy as np

from sinter_ppbf._core.native.heap import Heap, pop, push
from sinter_ppbf._core.native.jit import kernel, step
from sinter_ppbf._core.native.structs import Struct

UNIT = 32
HEAVIEST = 250 * UNIT  # Odds stop falling here, so that products of three fit a float64.
UNSEEN = 1 << 41
ALL_EDGES = 1 << 30
_CHECK_BITS = 21


class Graph(Struct):
    """Each check's edges, lightest first. The last row is the boundary's; none leads back to it."""

    starts: np.ndarray
    neighbours: np.ndarray
    edges: np.ndarray
    weights: np.ndarray
    bonus: np.ndarray  # Two paths weigh as the lighter, less bonus[difference].
    hub_degree: int  # Rows do not go on from a check with more edges than this.


class Search(Struct):
    distance: np.ndarray  # By check. `UNSEEN` outside `seen`.
    summed: np.ndarray
    parent: np.ndarray  # The check before it on the likeliest path.
    edge: np.ndarray  # The edge from there.
    seen: np.ndarray
    heap: Heap  # A key is distance | check, so that ties go by the check.
    count: int = 0  # The length of `seen`.


class Nearest(Struct):
    """A row for each check, listing the checks nearest to it. An *entry* is row × width + rank.

    Rank 0 is the check itself. Short rows are padded with the boundary, at weight `HEAVIEST`.
    """

    width: int
    checks: np.ndarray
    weights: np.ndarray  # Summed.
    edges: np.ndarray  # The last edge of the likeliest path.
    parents: np.ndarray  # The rank of the check before that edge.


@step
def begin(search: Search, source: int) -> None:
    """Forgets the last search, and starts one at `source`."""
    for check in search.seen[: search.count]:
        search.distance[check] = UNSEEN
    search.distance[source] = search.summed[source] = 0
    search.seen[0] = search.parent[source] = source
    search.count, search.heap.size = 1, 0
    push(search.heap, source, source)


@step
def advance(graph: Graph, search: Search, most_edges: int) -> int:
    """Returns the next nearest check, or -1, and follows its lightest edges.

    If they are limited in number, those of a hub are not followed at all.
    """
    while search.heap.size:
        key, check = pop(search.heap)
        if key >> _CHECK_BITS == search.distance[check]:
            first, last = graph.starts[check], graph.starts[check + 1]
            if most_edges != ALL_EDGES and last - first > graph.hub_degree:
                last = first
            for way in range(first, min(last, first + most_edges)):
                follow(graph, search, key, check, way)
            return check
    return -1


@step
def follow(graph: Graph, search: Search, key: int, check: int, way: int) -> None:
    other = graph.neighbours[way]
    known = search.distance[other]
    if known << _CHECK_BITS | other < key:  # The search has passed it.
        return
    summed = search.summed[check] + graph.weights[way]
    if known == UNSEEN:
        search.seen[search.count] = other
        search.count += 1
    else:
        difference = min(abs(summed - search.summed[other]), len(graph.bonus) - 1)
        summed = min(summed, search.summed[other]) - graph.bonus[difference]
    search.summed[other] = max(summed, 1)
    distance = (key >> _CHECK_BITS) + graph.weights[way]
    if distance < known:
        search.distance[other] = distance
        search.parent[other], search.edge[other] = check, graph.edges[way]
        push(search.heap, distance << _CHECK_BITS | other, other)


@kernel
def tabulate(graph: Graph, search: Search, nearest: Nearest, rank_of: np.ndarray) -> None:
    """Fills in `nearest`. Then searches from the boundary, and leaves the result in `search`."""
    boundary = len(graph.starts) - 2
    for source in range(boundary + 1):
        begin(search, source)
        width = nearest.width if source < boundary else boundary + 1
        for rank in range(width):
            check = advance(graph, search, width if source < boundary else ALL_EDGES)
            if check < 0 or (source < boundary and search.summed[check] >= HEAVIEST):
                break
            if source < boundary:
                entry, rank_of[check] = source * width + rank, rank
                nearest.checks[entry], nearest.weights[entry] = check, search.summed[check]
                nearest.edges[entry] = search.edge[check]
                nearest.parents[entry] = rank_of[search.parent[check]]

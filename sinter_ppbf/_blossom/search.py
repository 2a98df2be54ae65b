"""Dijkstra's search of a network, one check at a time."""

from typing import Any

import numpy as np

from sinter_ppbf._blossom.network import ENDLESS, Network
from sinter_ppbf._native.heap import Heap, new_heap, pop, push
from sinter_ppbf._native.jit import step
from sinter_ppbf._native.structs import Struct

NONE = -1
MARK = np.dtype([("distance", "i8"), ("parent", "i4"), ("edge", "i4")], align=True)


class Search(Struct):
    marks: Any  # By check: its distance, and the last step of the way. `ENDLESS` if not reached.
    reached: np.ndarray  # The checks that have marks.
    heap: Heap
    check: int = 0  # Where it has got to.
    count: int = 0  # The length of `reached`.
    limit: int = 0  # Nothing at this distance or more is reached.
    beyond: int = 0  # The least distance that `limit` has turned away.


def new_search(network: Network) -> Search:
    marks = np.zeros(network.boundary + 1, MARK)
    marks["distance"] = ENDLESS
    return Search(
        marks, np.empty(len(marks) + 1, np.int32), new_heap(len(network.edges) + len(marks))
    )


@step
def begin(search: Search, limit: int) -> None:
    """Forgets the last search."""
    for check in search.reached[: search.count]:
        search.marks[check].distance = ENDLESS
    search.count = search.heap.size = 0
    search.limit, search.beyond = limit, ENDLESS


@step
def reach(search: Search, check: int, distance: int, parent: int, edge: int) -> None:
    """Offers a way to a check."""
    mark = search.marks[check]
    if distance < mark.distance:
        search.reached[search.count] = check
        search.count += mark.distance == ENDLESS
        mark.distance, mark.parent, mark.edge = distance, parent, edge
        push(search.heap, distance, check)


@step
def advance(search: Search) -> bool:
    """Moves on to the next check in order of distance, if there is one."""
    while search.heap.size:
        distance, search.check = pop(search.heap)
        if distance == search.marks[search.check].distance:
            return True
    return False


@step
def spread(network: Network, search: Search, check: int, most_ways: int) -> None:
    """Follows a check's first ways."""
    first, so_far = network.starts[check], search.marks[check].distance
    limit, beyond = search.limit, search.beyond
    for way in range(first, min(network.starts[check + 1], first + most_ways)):
        edge = network.edges[way]
        distance = so_far + network.weights[edge]
        if distance < limit:
            reach(search, network.neighbours[way], distance, check, edge)
        else:
            beyond = min(beyond, distance)
    search.beyond = beyond

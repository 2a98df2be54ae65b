"""Searches of a network: Dijkstra's, one check at a time, and a `flood` of all within a limit."""

from typing import Any

import numpy as np

from sinter_ppbf._algorithms.blossom.network import ENDLESS, LEAST_TICKS, Network
from sinter_ppbf._core.native.heap import Heap, new_heap, pop, push
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.structs import Struct

NONE = -1
MARK = np.dtype([("distance", "i8"), ("parent", "i4"), ("edge", "i4")], align=True)


class Search(Struct):
    marks: Any  # By check: its distance, and the last step of the way. `ENDLESS` if not reached.
    reached: np.ndarray  # The checks that have marks.
    heap: Heap
    queue: np.ndarray  # A ring, for `flood`.
    is_queued: np.ndarray  # By check.
    ways: np.ndarray
    check: int = 0  # Where it has got to.
    count: int = 0  # The length of `reached`.
    num_done: int = 0  # The ring runs from here,
    num_queued: int = 0  # to here.
    limit: int = 0  # Nothing at this distance or more is reached.
    beyond: int = 0  # The least distance that `limit` has turned away.


def new_search(network: Network) -> Search:
    marks = np.zeros(network.boundary + 1, MARK)
    marks["distance"] = ENDLESS
    heap, size = new_heap(len(network.edges) + len(marks)), len(marks)
    reached, queue = np.empty(size + 1, np.int32), np.empty(1 << size.bit_length(), np.int32)
    is_queued = (np.arange(size) == network.boundary).view(np.uint8)  # So that it never is.
    ways = np.empty(np.diff(network.starts).max() + 1, np.int32)
    return Search(marks, reached, heap, queue, is_queued, ways)


@step
def begin(search: Search, limit: int) -> None:
    """Forgets the last search."""
    for check in search.reached[: search.count]:
        search.marks[check].distance = ENDLESS
    search.count = search.heap.size = search.num_done = search.num_queued = 0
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


@step
def wet(search: Search, check: int, distance: int) -> None:
    """As `reach`, for a flood."""
    known = search.marks[check].distance
    search.reached[search.count] = check
    search.count += known == ENDLESS
    search.marks[check].distance = min(distance, known)
    search.queue[search.num_queued & (len(search.queue) - 1)] = check
    search.num_queued += 1 - search.is_queued[check]
    search.is_queued[check] = 1


@step
def next_wet(search: Search) -> int:
    check = search.queue[search.num_done & (len(search.queue) - 1)]
    search.num_done, search.is_queued[check] = search.num_done + 1, 0
    return check


@step
def drain(search: Search) -> None:
    while search.num_done < search.num_queued:
        next_wet(search)


@step
def wet_at_once(search: Search, check: int, distance: int) -> None:
    """As `wet`, at the head of the ring. What an erased edge reaches is then not flooded twice."""
    known, is_new = search.marks[check].distance, 1 - search.is_queued[check]
    search.reached[search.count] = check
    search.count += known == ENDLESS
    search.marks[check].distance = min(distance, known)
    search.queue[(search.num_done - 1) & (len(search.queue) - 1)] = check
    search.num_done, search.is_queued[check] = search.num_done - is_new, 1


@routine
def flood(network: Network, search: Search, walls: np.ndarray) -> None:
    """Finds every distance within the limit, as Bellman and Ford do. It leaves no parents.

    A small ball is quicker to correct than to keep in order. It does not spread from the boundary,
    nor from a check whose entry of `walls`, if there are any, is not `NONE`.
    """
    limit, beyond = search.limit, search.beyond
    while search.num_done < search.num_queued:
        check = next_wet(search)
        so_far, count = search.marks[check].distance, 0
        if len(walls) and walls[check] != NONE:
            continue
        for way in range(network.starts[check], network.starts[check + 1]):  # No branches.
            distance = so_far + network.weights[network.edges[way]]
            search.ways[count] = way
            count += distance < min(limit, search.marks[network.neighbours[way]].distance)
            beyond = min(beyond, distance if distance >= limit else ENDLESS)
        for way in search.ways[:count]:
            weight = network.weights[network.edges[way]]
            if weight > LEAST_TICKS:
                wet(search, network.neighbours[way], so_far + weight)
            else:
                wet_at_once(search, network.neighbours[way], so_far + weight)
    search.beyond = beyond

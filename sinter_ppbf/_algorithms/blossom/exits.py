"""The lightest way from every check to the boundary, or to one side of it."""

import numpy as np

from sinter_ppbf._algorithms.blossom.network import ENDLESS, Network
from sinter_ppbf._algorithms.blossom.search import Search, advance, begin, reach, spread
from sinter_ppbf._algorithms.blossom.sums import STEPS, bonus_of, summed
from sinter_ppbf._core.native.jit import Bound, kernel
from sinter_ppbf._core.native.structs import Struct


class Exits(Struct):
    """By check."""

    weights: np.ndarray
    edges: np.ndarray  # The first edge of the way.
    onward: np.ndarray  # The check at its other end.


def new_exits(size: int) -> Exits:
    return Exits(np.full(size + 1, ENDLESS), *np.zeros((2, size + 1), np.int32))


@kernel
def find_exits(
    network: Network, search: Search, is_open: np.ndarray, exits: Exits, bonuses: np.ndarray
) -> None:
    """Uses the boundary's edges that are open. Paths are summed unless `bonuses` is empty."""
    boundary = network.boundary
    begin(search, ENDLESS)
    for way in range(network.starts[boundary], network.starts[boundary + 1]):
        edge = network.edges[way]
        if is_open[edge]:
            reach(search, network.neighbours[way], network.weights[edge], boundary, edge)
    while advance(search):
        check = search.check
        if check != boundary:
            mark = search.marks[check]
            exits.weights[check], exits.edges[check] = mark.distance, mark.edge
            exits.onward[check] = mark.parent
            if len(bonuses):
                bonuses[check] = bonus_of(network, search, bonuses, check, ENDLESS)
            spread(network, search, check, ENDLESS)


def tabled_exits(
    network: Network, search: Search, is_open: np.ndarray, *, sums: bool
) -> tuple[Exits, np.ndarray]:
    """The exits, and their weights before any path sums."""
    exits, bonuses = new_exits(network.boundary), np.zeros((network.boundary + 1) * sums)
    Bound(find_exits).call(network, search, is_open.view(np.uint8), exits, bonuses)
    plain = exits.weights.copy()
    if sums:
        exits.weights[:] = summed(plain, np.rint(bonuses * STEPS), network.sum_scale)
    return exits, plain

"""Matching on a small graph, from all the distances between its defects.

A search costs much the same for each defect. On a small graph it is quicker to relax every edge a
few times, as Bellman and Ford do, with sixteen defects in the lanes of a vector.
"""

import numpy as np

from sinter_ppbf._blossom.forest import (
    add_vertex,
    admit,
    match_nearest,
    match_rest,
    release,
)
from sinter_ppbf._blossom.network import ENDLESS, Network
from sinter_ppbf._blossom.pairs import add_pair
from sinter_ppbf._blossom.paths import take
from sinter_ppbf._blossom.state import EXIT, Matcher, outside
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._native.vectors import (
    NARROW_LANES,
    aligned_zeros,
    any_bit,
    capped_sum,
    lesser,
    load,
    splat,
    store,
)
from sinter_ppbf._runtime.batch import DECODED, FULL

FAR = (1 << 16) - 1  # This distance stands for any that is no less.
_UNITS = 128  # In one of log odds.
MOST_WORK = 1 << 20  # Ways times vectors. Beyond this, searching is quicker.


class AllPairs(Struct):
    checks: np.ndarray  # Those that are swept.
    lengths: np.ndarray  # By way.
    distances: np.ndarray  # By group of defects, then by check, then by defect.
    shift: int  # From ticks to lengths.
    most_defects: int
    num_checks: int = 0


def new_all_pairs(network: Network) -> AllPairs:
    size, ways = network.boundary + 1, len(network.edges)
    most = NARROW_LANES * min(MOST_WORK // max(ways, 1), size // NARROW_LANES + 1)
    return AllPairs(
        np.empty(size + 1, np.int32),
        np.empty(ways, np.uint16),
        aligned_zeros(most * size, np.uint16),
        shift=max(int(np.log2(network.scale / _UNITS)), 0),
        most_defects=most,
    )


def no_all_pairs() -> AllPairs:
    return AllPairs(np.empty(0, np.int32), np.empty(0, np.uint16), np.empty(0, np.uint16), 0, 0)


@step
def distances_from(table: AllPairs, network: Network, defect: int) -> np.ndarray:
    """The distance from the defect with this index to check c is at `NARROW_LANES * c`."""
    lane = defect & (NARROW_LANES - 1)
    return table.distances[(defect - lane) * (network.boundary + 1) + lane :]


@step
def sweep(table: AllPairs, network: Network, distances: np.ndarray, order: range) -> bool:
    """Relaxes each check's ways. Returns whether that changed anything."""
    changes = splat(np.uint16(0))
    for index in order:
        check = table.checks[index]
        least = before = load(distances, NARROW_LANES * check)
        for way in range(network.starts[check], network.starts[check + 1]):
            there = load(distances, NARROW_LANES * network.neighbours[way])
            least = lesser(least, capped_sum(there, table.lengths[way]))
        store(distances, NARROW_LANES * check, least)
        changes = changes | (least ^ before)
    return any_bit(changes)


@routine
def measure(table: AllPairs, m: Matcher, count: int) -> None:
    """Finds the distances from the first `count` of `defects` to the table's checks."""
    network, size = m.tables.network, table.num_checks
    for check in table.checks[:size]:
        for way in range(network.starts[check], network.starts[check + 1]):
            table.lengths[way] = min((network.weights[network.edges[way]] >> table.shift) + 1, FAR)
    for first in range(0, count, NARROW_LANES):
        distances = distances_from(table, network, first)
        distances[: NARROW_LANES * (network.boundary + 1)] = FAR
        for lane in range(min(NARROW_LANES, count - first)):
            distances[NARROW_LANES * m.defects[first + lane] + lane] = 0
        while sweep(table, network, distances, range(size)):
            if not sweep(table, network, distances, range(size - 1, -1, -1)):
                break


@step
def list_pairs(table: AllPairs, m: Matcher) -> None:
    """Lists all that are lighter than their two exits. Leaves each horizon at the lightest."""
    network = m.tables.network
    for a in range(1, m.count + 1):
        distances, vertex = distances_from(table, network, a - 1), m.vertices[a]
        out = distances[NARROW_LANES * network.boundary]
        add_vertex(m, a, m.defects[a - 1], 4 * out if out < FAR else ENDLESS)
        vertex.horizon, vertex.nearest = ENDLESS, 0
        for b in range(1, a):
            other = m.vertices[b]
            weight = 4 * distances[NARROW_LANES * other.check]
            if weight < min(vertex.exit + other.exit, 4 * FAR):
                add_pair(m, a, b, weight)
                add_pair(m, b, a, weight)
                vertex.nearest = b if weight < vertex.horizon else vertex.nearest
                other.nearest = a if weight < other.horizon else other.nearest
                vertex.horizon, other.horizon = (
                    min(vertex.horizon, weight),
                    min(other.horizon, weight),
                )


@step
def walk_back(table: AllPairs, m: Matcher, defect: int, check: int) -> int:
    """Takes the shortest path from a check to the defect with this index. Returns its weight."""
    network, weight = m.tables.network, 0
    distances = distances_from(table, network, defect)
    while distances[NARROW_LANES * check]:
        way, here = network.starts[check], distances[NARROW_LANES * check]
        while distances[NARROW_LANES * network.neighbours[way]] + table.lengths[way] != here:
            way += 1
        take(m, network.edges[way])
        check, weight = network.neighbours[way], weight + network.weights[network.edges[way]]
    return weight


@routine
def solve_all_pairs(table: AllPairs, m: Matcher, count: int) -> int:
    """Matches measured defects. Returns the weight, or `ENDLESS`. It sees no `FAR` path."""
    m.is_full |= count + 1 >= len(m.vertices)
    if m.is_full:
        return ENDLESS
    admit(m, count)
    list_pairs(table, m)
    left = match_nearest(m)
    for a in range(1, count + 1):
        m.vertices[a].horizon = ENDLESS
    outcome, weight = match_rest(m, left) if left and not m.is_full else DECODED, 0
    if outcome == FULL or m.is_full:
        return ENDLESS
    for a in range(1, count * (outcome == DECODED) + 1):
        b = outside(m.nodes[a].mate)
        if a < b:
            end = m.tables.network.boundary if b == EXIT else m.defects[b - 1]
            weight += walk_back(table, m, a - 1, end)
    release(m)
    return weight if outcome == DECODED else ENDLESS

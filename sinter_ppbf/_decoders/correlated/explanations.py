"""Compares two explanations where they differ, and lets each take the other's better parts.

An explanation's *cost* is −log of the summed odds of the ways to make its edges from causes.
Matching weights would count a Y error twice. Merging is from Jones (arXiv:2408.12135).
"""

import math

import numpy as np

from sinter_ppbf._decoders.correlated.state import Workspace, held, hold
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._runtime.changes import listed

_ROUNDS = 3
_STRONGEST = 1e60


@step
def holders(d: Workspace, link: int) -> int:
    """The bits of the slots that hold all of a link's edges."""
    bits = -1
    for edge in listed(d.family.edges_of, link):
        bits &= d.slots[edge]
    return bits


@step
def differs(d: Workspace, edge: int, both: int) -> bool:
    return 0 != d.slots[edge] & both != both


@step
def enqueue(d: Workspace, edge: int, count: int) -> int:
    d.queue[count] = edge
    count, d.is_seen[edge] = count + 1 - d.is_seen[edge], 1
    return count


@step
def gather(d: Workspace, seed: int, both: int, first: int) -> tuple[int, int]:
    """Queues a *cluster*: differences that touch, and all that held links tie to them.

    Costs add up over clusters. Returns where the queue ends, and how many `links` it has.
    """
    family, network = d.family, d.m.tables.network
    count, num_links = enqueue(d, seed, first), 0
    while first < count:
        edge, first = d.queue[first], first + 1
        for check in family.ends[2 * edge : 2 * edge + 2 * differs(d, edge, both)]:
            if check < family.num_checks:
                for other in network.edges[network.starts[check] : network.starts[check + 1]]:
                    if differs(d, other, both):
                        count = enqueue(d, other, count)
        for link in listed(family.links_of, edge):
            if holders(d, link) & both and not d.is_seen[link]:
                d.is_seen[link], d.links[num_links], num_links = 1, link, num_links + 1
                for other in listed(family.edges_of, link):
                    count = enqueue(d, other, count)
    for link in d.links[:num_links]:
        d.is_seen[link] = 0
    return count, num_links


@routine
def cost(d: Workspace, edges: np.ndarray, links: np.ndarray, bit: int) -> float:
    """One slot's cost in a cluster, by Bethe's approximation, which is exact without loops.

    `sums` holds, by edge, its links' shares in units of the odds of its happening alone.
    """
    causes, total = d.family.edges_of, 0.0
    for round in range(_ROUNDS + 1):
        for link in links:
            if holders(d, link) & bit:
                entries, odds = range(causes.starts[link], causes.starts[link + 1]), d.odds[link]
                for entry in entries:
                    edge = causes.members[entry]
                    d.sums[edge] = max(d.sums[edge] - (d.shares[entry] if round else 0.0), 0.0)
                    odds = min(odds / (d.alone[edge] * (1 + d.sums[edge])), _STRONGEST)
                for entry in entries:
                    edge = causes.members[entry]
                    d.shares[entry] = odds * (1 + d.sums[edge])
                    d.sums[edge] += d.shares[entry]
                if round == _ROUNDS:
                    total += (len(entries) - 1) * math.log(1 + odds)
    for edge in edges:
        if d.slots[edge] & bit:
            total -= math.log(d.alone[edge] * (1 + d.sums[edge]))
        d.sums[edge] = 0.0
    return total


@step
def adopt(d: Workspace, edges: np.ndarray, bit: int, both: int) -> None:
    for edge in edges:
        d.slots[edge] = d.slots[edge] | both if d.slots[edge] & bit else d.slots[edge] & ~both


@routine
def reconcile(d: Workspace, one: int, other: int, hub: int) -> float:
    """Both slots take the cheaper side of each cluster that keeps their classes at a hub.

    Returns how much more the other slot then costs.
    """
    both, count, excess = 1 << one | 1 << other, 0, 0.0
    for slot in (one, other):
        for seed in held(d, slot):
            if differs(d, seed, both) and not d.is_seen[seed]:
                stop, num_links = gather(d, seed, both, count)
                edges, links, count, changes_class = (
                    d.queue[count:stop],
                    d.links[:num_links],
                    stop,
                    False,
                )
                for edge in edges:
                    changes_class ^= differs(d, edge, both) & (d.family.ends[2 * edge + 1] == hub)
                more = cost(d, edges, links, 1 << other) - cost(d, edges, links, 1 << one)
                if changes_class:
                    excess += more
                else:
                    adopt(d, edges, 1 << (one if more >= 0 else other), both)
    for slot in (one, other):
        for edge in held(d, slot):
            count = enqueue(d, edge, count)
    d.sizes[one] = d.sizes[other] = 0
    for edge in d.queue[:count]:
        d.is_seen[edge] = 0
        for slot in (one, other):
            hold(d, slot, edge, d.slots[edge] >> slot & 1 == 1)
    return excess

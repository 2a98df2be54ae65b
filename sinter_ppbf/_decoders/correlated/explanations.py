"""Compares two explanations where they differ, and lets each take the other's better parts.

An explanation's *cost* is −log of the summed odds of the ways to make its edges from causes.
Matching weights would count a Y error twice. Merging is from Jones (arXiv:2408.12135).
"""

import math

import numpy as np

from sinter_ppbf._decoders.correlated.state import Workspace, held, hold
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._runtime.changes import listed

_ROUNDS = 3  # Of Bethe's approximation.
_STRONGEST = 1e60


@step
def holders(w: Workspace, link: int) -> int:
    """The bits of the slots that hold all of a link's edges."""
    bits = -1
    for edge in listed(w.family.edges_of, link):
        bits &= w.slots[edge]
    return bits


@step
def differs(w: Workspace, edge: int, both: int) -> bool:
    return 0 != w.slots[edge] & both != both


@step
def enqueue(w: Workspace, edge: int, count: int) -> int:
    w.queue[count] = edge
    count, w.is_seen[edge] = count + 1 - w.is_seen[edge], 1
    return count


@step
def gather(w: Workspace, seed: int, both: int, first: int) -> tuple[int, int]:
    """Queues a *cluster*: differences that touch, and all that held links tie to them.

    Costs add up over clusters. Returns where the queue ends, and how many `links` it has.
    """
    family, network = w.family, w.m.tables.network
    count, num_links = enqueue(w, seed, first), 0
    while first < count:
        edge, first = w.queue[first], first + 1
        for check in family.ends[2 * edge : 2 * edge + 2 * differs(w, edge, both)]:
            if check < family.num_checks:
                for other in network.edges[network.starts[check] : network.starts[check + 1]]:
                    if differs(w, other, both):
                        count = enqueue(w, other, count)
        for link in listed(family.links_of, edge):
            if holders(w, link) & both and not w.is_seen[link]:
                w.is_seen[link], w.links[num_links], num_links = 1, link, num_links + 1
                for other in listed(family.edges_of, link):
                    count = enqueue(w, other, count)
    for link in w.links[:num_links]:
        w.is_seen[link] = 0
    return count, num_links


@routine
def cost(w: Workspace, edges: np.ndarray, links: np.ndarray, bit: int) -> float:
    """One slot's cost in a cluster, by Bethe's approximation, which is exact without loops.

    `sums` holds, by edge, its links' shares in units of the odds of its happening alone.
    """
    causes, total = w.family.edges_of, 0.0
    for round in range(_ROUNDS + 1):
        for link in links:
            if holders(w, link) & bit:
                entries, odds = range(causes.starts[link], causes.starts[link + 1]), w.odds[link]
                for entry in entries:
                    edge = causes.members[entry]
                    w.sums[edge] = max(w.sums[edge] - (w.shares[entry] if round else 0.0), 0.0)
                    odds = min(odds / (w.alone[edge] * (1 + w.sums[edge])), _STRONGEST)
                for entry in entries:
                    edge = causes.members[entry]
                    w.shares[entry] = odds * (1 + w.sums[edge])
                    w.sums[edge] += w.shares[entry]
                if round == _ROUNDS:
                    total += (len(entries) - 1) * math.log(1 + odds)
    for edge in edges:
        if w.slots[edge] & bit:
            total -= math.log(w.alone[edge] * (1 + w.sums[edge]))
        w.sums[edge] = 0.0
    return total


@step
def adopt(w: Workspace, edges: np.ndarray, bit: int, both: int) -> None:
    for edge in edges:
        w.slots[edge] = w.slots[edge] | both if w.slots[edge] & bit else w.slots[edge] & ~both


@routine
def reconcile(w: Workspace, one: int, other: int, node: int) -> float:
    """Both slots take the cheaper side of each cluster that keeps their classes at an observable node.

    Returns how much more the other slot then costs.
    """
    both, count, excess = 1 << one | 1 << other, 0, 0.0
    for slot in (one, other):
        for seed in held(w, slot):
            if differs(w, seed, both) and not w.is_seen[seed]:
                stop, num_links = gather(w, seed, both, count)
                edges, links, count, changes_class = (
                    w.queue[count:stop],
                    w.links[:num_links],
                    stop,
                    False,
                )
                for edge in edges:
                    changes_class ^= differs(w, edge, both) & (w.family.ends[2 * edge + 1] == node)
                more = cost(w, edges, links, 1 << other) - cost(w, edges, links, 1 << one)
                if changes_class:
                    excess += more
                else:
                    adopt(w, edges, 1 << (one if more >= 0 else other), both)
    for slot in (one, other):
        for edge in held(w, slot):
            count = enqueue(w, edge, count)
    w.sizes[one] = w.sizes[other] = 0
    for edge in w.queue[:count]:
        w.is_seen[edge] = 0
        for slot in (one, other):
            hold(w, slot, edge, w.slots[edge] >> slot & 1 == 1)
    return excess

"""Compares two explanations where they differ, and lets each take the other's better parts.

An explanation's *cost* is −log of the summed odds of the ways to make its parts from causes.
Matching weights would count a Y error twice. Merging is from Jones (arXiv:2408.12135).
"""

import math

import numpy as np

from sinter_ppbf._algorithms.explanations.ledger import Ledger, enqueue, held, hold
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.runtime.changes import listed

_ROUNDS = 3  # Of Bethe's approximation.
_STRONGEST = 1e60


@step
def holders(w: Ledger, link: int) -> int:
    """The bits of the slots that hold all of a link's parts."""
    bits = -1
    for part in listed(w.tanner.parts_of, link):
        bits &= w.slots[part]
    return bits


@step
def differs(w: Ledger, part: int, both: int) -> bool:
    return 0 != w.slots[part] & both != both


@step
def gather(w: Ledger, seed: int, both: int, first: int, is_tied: bool) -> tuple[int, int]:
    """Queues a *cluster*: differences that touch, and if asked, all that held links tie to them.

    Costs add up over clusters. Returns where the queue ends, and how many `links` it has.
    """
    tanner = w.tanner
    count, num_links = enqueue(w, seed, first), 0
    while first < count:
        part, first = w.queue[first], first + 1
        if differs(w, part, both):
            for check in listed(tanner.checks_of, part):
                for other in listed(tanner.parts_at, check):
                    if differs(w, other, both):
                        count = enqueue(w, other, count)
        for link in listed(tanner.links_of, part)[: len(w.links) * is_tied]:
            if holders(w, link) & both and not w.is_seen[link]:
                w.is_seen[link], w.links[num_links], num_links = 1, link, num_links + 1
                for other in listed(tanner.parts_of, link):
                    count = enqueue(w, other, count)
    for link in w.links[:num_links]:
        w.is_seen[link] = 0
    return count, num_links


@routine
def cost(w: Ledger, parts: np.ndarray, links: np.ndarray, bit: int) -> float:
    """One slot's cost in a cluster, by Bethe's approximation, which is exact without loops.

    `sums` holds, by part, its links' shares in units of the odds of its happening alone.
    """
    causes, total = w.tanner.parts_of, 0.0
    for round in range(_ROUNDS + 1):
        for link in links:
            if holders(w, link) & bit:
                entries, odds = range(causes.starts[link], causes.starts[link + 1]), w.odds[link]
                for entry in entries:
                    part = causes.members[entry]
                    w.sums[part] = max(w.sums[part] - (w.shares[entry] if round else 0.0), 0.0)
                    odds = min(odds / (w.alone[part] * (1 + w.sums[part])), _STRONGEST)
                for entry in entries:
                    part = causes.members[entry]
                    w.shares[entry] = odds * (1 + w.sums[part])
                    w.sums[part] += w.shares[entry]
                if round == _ROUNDS:
                    total += (len(entries) - 1) * math.log(1 + odds)
    for part in parts:
        if w.slots[part] & bit:
            total += w.alone_costs[part]
            if w.sums[part] > 0:
                total -= math.log(1 + w.sums[part])
    for link in links:  # After an exchange, one may reach into a cluster that came before.
        for part in listed(causes, link):
            w.sums[part] = 0.0
    return total


@step
def next_cluster(w: Ledger, one: int, other: int, seed: int, first: int) -> tuple[int, float]:
    """Queues a seed's cluster from `first` on, if the slots differ there and it is new.

    Returns where the queue ends, and how much more the other slot costs in the cluster.
    """
    both = 1 << one | 1 << other
    if w.is_seen[seed] or not differs(w, seed, both):
        return first, 0.0
    stop, num_links = gather(w, seed, both, first, True)
    parts, links = w.queue[first:stop], w.links[:num_links]
    return stop, cost(w, parts, links, 1 << other) - cost(w, parts, links, 1 << one)


@step
def changes_class(w: Ledger, parts: np.ndarray, both: int, piece: int) -> bool:
    """A difference that reaches beyond the window does not, since the next window may undo it."""
    signature = stray = 0
    for part in parts:
        if differs(w, part, both) and w.tanner.pieces[part] == piece:
            signature, stray = signature ^ w.tanner.signatures[part], stray ^ w.tanner.strays[part]
    return signature != 0 and stray == 0


@step
def exchange(w: Ledger, parts: np.ndarray, source: int, one: int, other: int) -> None:
    """Two slots take a source's side of a cluster. `relist` follows."""
    both = 1 << one | 1 << other
    for part in parts:
        w.slots[part] = w.slots[part] & ~both | both * (w.slots[part] >> source & 1)


@routine
def relist(w: Ledger, one: int, other: int, count: int) -> None:
    """Ends a comparison that has queued so many parts."""
    for slot in (one, other):
        for part in held(w, slot):
            count = enqueue(w, part, count)
    w.sizes[one] = w.sizes[other] = 0
    for part in w.queue[:count]:
        w.is_seen[part] = 0
        for slot in (one, other):
            hold(w, slot, part, w.slots[part] >> slot & 1 == 1)


@routine
def reconcile(w: Ledger, one: int, other: int, piece: int) -> float:
    """Both slots take the cheaper side of each cluster that keeps their classes in a piece.

    Returns how much more the other slot then costs.
    """
    count, total = 0, 0.0
    for slot in (one, other):
        for seed in held(w, slot):
            stop, excess = next_cluster(w, one, other, seed, count)
            parts, count = w.queue[count:stop], stop
            if changes_class(w, parts, 1 << one | 1 << other, piece):
                total += excess
            else:
                exchange(w, parts, one if excess >= 0 else other, one, other)
    relist(w, one, other, count)
    return total


@routine
def list_causes(w: Ledger, slot: int, causes: np.ndarray) -> int:
    """Likely causes of a slot's parts, chosen greedily. Returns how many it has listed."""
    count = 0
    for part in held(w, slot):
        if w.is_seen[part]:
            continue
        best, gain = part, 1.0
        for link in listed(w.tanner.links_of, part):
            if holders(w, link) >> slot & 1:
                ratio = w.odds[link]
                for other in listed(w.tanner.parts_of, link):
                    ratio = 0.0 if w.is_seen[other] else ratio / w.alone[other]
                if ratio > gain:
                    best, gain = link, ratio
        causes[count], count = best, count + 1
        for other in listed(w.tanner.parts_of, best):
            w.is_seen[other] = 1
    for part in held(w, slot):
        w.is_seen[part] = 0
    return count

"""What the second stage knows about a family of pieces, and holds during a shot.

A *cause* is a set of edges that errors flip together. The first causes are the edges themselves,
and the rest, which have several edges, are *links*. A Y error is a link between the two bases.

An *explanation* is a set of edges that accounts for the defects. It lives in one of three *slots*.
"""

import math

import numpy as np

from sinter_ppbf._blossom.all_pairs import AllPairs, new_all_pairs
from sinter_ppbf._blossom.network import Network
from sinter_ppbf._blossom.state import Matcher, searching_matcher
from sinter_ppbf._decoders.exact.varying import ticks
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._native.vectors import LANES, aligned_zeros
from sinter_ppbf._runtime.batch import SPARE, Log
from sinter_ppbf._runtime.changes import Lists, listed

BEST, RIVAL, TRIAL = 0, 1, 2
NO_HUB = -1
_LEAST_ALONE = 1e-6


class Index(Struct):
    """Finds a cause by the checks that it flips. See `few`."""

    check_keys: np.ndarray
    cause_keys: np.ndarray
    buckets: Lists  # Of causes, by the low bits of their keys.
    most_checks: int  # That one cause flips.


class Family(Struct):
    """Pieces that links join.

    Where a piece's observable can be moved to the boundary, its near edges end on a *hub*, as in
    `exact.varying`. Hubs come after the checks. Each has a *door*: an edge to the boundary, after
    the other edges, which is free while the class is not forced.
    """

    num_checks: int
    ends: np.ndarray  # Two for each edge.
    check_pieces: np.ndarray
    edge_pieces: np.ndarray
    hubs: np.ndarray  # By piece.
    radii: np.ndarray  # By piece: how many faults are fewer than half its distance, up to two.
    index: Index
    edges_of: Lists  # By cause.
    links_of: Lists  # By edge.
    odds: np.ndarray  # By cause, in the model.
    noise: np.ndarray  # Fixed random weights, in ticks, of which each member reads a stretch.


class Beliefs(Struct):
    """For belief propagation. Each item is a vector, with a lane for each of several shots."""

    fired: np.ndarray  # By check.
    support: np.ndarray  # By edge: the odds that its causes give it,
    doubt: np.ndarray  # and the factor by which its checks divide them.
    doubt_bits: np.ndarray  # The same memory, as integers.
    votes: np.ndarray  # By end of an edge: the factor that the check there gives it.
    shares: np.ndarray  # By entry of `edges_of`: what a link adds to an edge's support.
    partial: np.ndarray
    ends: np.ndarray  # By way, and no vector: the end of its edge that it starts from.


def new_beliefs(family: Family, network: Network) -> Beliefs:
    edges, degrees = len(family.edge_pieces), np.diff(network.starts)[: family.num_checks]
    sizes = len(degrees), edges, edges, 2 * edges, len(family.edges_of.members), 4 * degrees.max()
    checks = np.repeat(np.arange(len(degrees)), degrees)
    firsts = 2 * network.edges[: len(checks)]
    fired, support, doubt, votes, shares, partial = (
        aligned_zeros(LANES * size, np.float32) for size in sizes
    )
    ends = (firsts + (family.ends[firsts] != checks)).astype(np.int32)
    return Beliefs(fired, support, doubt, doubt.view(np.uint32), votes, shares, partial, ends)


class Workspace(Struct):
    """One thread's scratch."""

    family: Family
    m: Matcher
    defects: np.ndarray
    log: Log
    survey: AllPairs
    beliefs: Beliefs
    odds: np.ndarray  # By cause, in this shot.
    total: np.ndarray  # By edge: the odds of all its causes,
    alone: np.ndarray  # those of its happening with no other edge,
    total_weights: np.ndarray  # and both in ticks.
    alone_weights: np.ndarray
    slots: np.ndarray  # By edge, a bit for each slot that holds it.
    held: np.ndarray  # Each slot's edges, in a third of the array.
    sizes: np.ndarray  # By slot.
    is_seen: np.ndarray  # By cause. All zero between uses, like `sums`.
    sums: np.ndarray  # By edge.
    queue: np.ndarray
    links: np.ndarray
    shares: np.ndarray  # By entry of `edges_of`: what a link adds to an edge's sum.
    belief_weights: np.ndarray
    count: int = 0  # Of the defects.
    member: int = 0  # Where in `noise` the weights are read, or 0 for none.
    side_count: int = 0  # Of those on the side that is being matched.
    is_weighed: bool = False  # Whether `total` and the rest follow from `odds`.


def new_workspace(family: Family, network: Network, log: Log, room: int) -> Workspace:
    edges, causes = len(family.edge_pieces), len(family.odds)
    return Workspace(
        family,
        searching_matcher(network, log, room),
        defects=np.empty(family.num_checks + SPARE, np.uint32),
        log=log,
        survey=new_all_pairs(network),
        beliefs=new_beliefs(family, network),
        odds=family.odds.copy(),
        total=np.empty(edges),
        alone=np.empty(edges),
        total_weights=np.empty(edges, np.int64),
        alone_weights=np.empty(edges, np.int64),
        slots=np.zeros(edges, np.uint8),
        held=np.empty(3 * (edges + 1), np.int32),
        sizes=np.zeros(3, np.int64),
        is_seen=np.zeros(causes, np.uint8),
        sums=np.zeros(edges),
        queue=np.empty(edges + 1, np.int32),
        links=np.empty(causes + 1, np.int32),
        shares=np.empty(len(family.edges_of.members)),
        belief_weights=np.empty(edges, np.int64),
    )


@step
def ticks_of_odds(d: Workspace, odds: float) -> int:
    """−log p, which unlike −log odds is never negative."""
    return ticks(d.m.tables.network, math.log(1 + 1 / odds))


@routine
def weigh(d: Workspace) -> None:
    """Works out each edge's odds from the causes'.

    An edge can also happen alone as a link whose other edges happen again, and so cancel.
    """
    family, edges = d.family, len(d.total)
    for edge in range(edges):
        d.total[edge] = d.alone[edge] = d.odds[edge]
    for link in range(edges, len(d.odds)):
        for edge in listed(family.edges_of, link):
            d.total[edge] += d.odds[link]
    for link in range(edges, len(d.odds)):
        for edge in listed(family.edges_of, link):
            odds = d.odds[link]
            for other in listed(family.edges_of, link):
                odds *= 1.0 if other == edge else min(d.total[other], 1.0)
            d.alone[edge] += odds
    for edge in range(edges):
        d.alone[edge] = max(d.alone[edge], d.total[edge] * _LEAST_ALONE)
        d.total_weights[edge] = ticks_of_odds(d, d.total[edge])
        d.alone_weights[edge] = ticks_of_odds(d, d.alone[edge])
    d.is_weighed = True


@step
def held(d: Workspace, slot: int) -> np.ndarray:
    start = slot * (len(d.slots) + 1)
    return d.held[start : start + d.sizes[slot]]


@step
def hold(d: Workspace, slot: int, edge: int, is_held: bool) -> None:
    """Sets the edge's bit, and appends it to the slot's list if it is held."""
    d.held[slot * (len(d.slots) + 1) + d.sizes[slot]] = edge
    d.sizes[slot] += is_held
    d.slots[edge] = d.slots[edge] & ~(1 << slot) | is_held << slot


@step
def clear(d: Workspace, slot: int) -> None:
    for edge in held(d, slot):
        d.slots[edge] &= ~(1 << slot)
    d.sizes[slot] = 0


@routine
def copy(d: Workspace, source: int, target: int) -> None:
    clear(d, target)
    for edge in held(d, source):
        hold(d, target, edge, True)

"""What the kernels know about a family of pieces, and holds during a shot.

A *cause* is a set of edges that errors flip together. The first causes are the edges themselves,
and the rest, which have several edges, are *links*. A Y error is a link between the two bases.

An *explanation* is a set of edges that accounts for the defects. It lives in one of three *slots*.
"""

import math

import numpy as np

from sinter_ppbf._blossom.all_pairs import AllPairs
from sinter_ppbf._blossom.network import Network, ticks
from sinter_ppbf._blossom.state import Matcher
from sinter_ppbf._decoders.correlated.constants import LEAST_ALONE
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._native.vectors import LANES, aligned_zeros
from sinter_ppbf._runtime.batch import SPARE
from sinter_ppbf._runtime.changes import Lists, listed

BEST, RIVAL, TRIAL = 0, 1, 2
SURE, DOUBTFUL, CLOSE = 0, 1, 2  # How the gate leaves a piece.
NO_NODE = -1
_ERASED = 0.999  # An edge with these odds is as likely as not, and costs nothing.


class Index(Struct):
    """Finds a cause by the checks that it flips. See `lookup`."""

    check_keys: np.ndarray
    cause_keys: np.ndarray
    buckets: Lists  # Of causes, by the low bits of their keys.
    most_checks: int  # That one cause flips.


class Family(Struct):
    """Pieces that links join.

    Those that flip no observable count as one more, the last. Where a piece's observable can be
    moved to the boundary, its near edges end on an *observable node*. The class is forced by making
    that a defect, or not. Such nodes come after the checks. Each has an edge to the boundary, after
    the other edges, which is free while the class is not forced.
    """

    num_checks: int
    ends: np.ndarray  # Two for each edge.
    check_pieces: np.ndarray
    edge_pieces: np.ndarray
    signatures: np.ndarray  # As in `Logicals`.
    observable_nodes: np.ndarray  # By piece.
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


def no_beliefs() -> Beliefs:
    none = np.empty(0, np.float32)
    return Beliefs(none, none, none, none.view(np.uint32), none, none, none, none.view(np.int32))


class Doubts(Struct):
    """The shots of a batch that the gate left in doubt. Most arrays have a row for each."""

    count: np.ndarray
    shots: np.ndarray
    corrections: np.ndarray  # A bit for each of the family's edges: the explanation so far.
    pieces: np.ndarray  # How the gate left each.
    windows: np.ndarray  # Whether each is in doubt.
    width: int  # Of a row of `corrections`.
    num_windows: int


@step
def toggle(doubts: Doubts, row: int, edge: int) -> None:
    doubts.corrections[row * doubts.width + (edge >> 3)] ^= 1 << (edge & 7)


class Workspace(Struct):
    """One thread's scratch."""

    family: Family
    m: Matcher
    defects: np.ndarray
    parities: np.ndarray  # By check. All zero between uses.
    all_pairs: AllPairs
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


def new_workspace(family: Family, m: Matcher, all_pairs: AllPairs, beliefs: Beliefs) -> Workspace:
    edges, causes = len(family.edge_pieces), len(family.odds)
    return Workspace(
        family,
        m,
        defects=np.empty(family.num_checks + SPARE, np.uint32),
        parities=np.zeros(2 * family.num_checks + 2, np.uint8),
        all_pairs=all_pairs,
        beliefs=beliefs,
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
        queue=np.empty(edges + SPARE, np.int32),
        links=np.empty(causes + 1, np.int32),
        shares=np.empty(len(family.edges_of.members)),
        belief_weights=np.empty(edges, np.int64),
    )


@step
def ticks_of_odds(w: Workspace, odds: float) -> int:
    """−log p, which unlike −log odds is never negative."""
    return ticks(w.m.tables.network, math.log(1 + 1 / odds))


@step
def weigh_total(w: Workspace, edge: int) -> None:
    total = w.odds[edge]
    for link in listed(w.family.links_of, edge):
        total += w.odds[link]
    w.total[edge] = total
    w.total_weights[edge] = 4 if total > _ERASED else ticks_of_odds(w, total)


@step
def weigh_alone(w: Workspace, edge: int) -> None:
    """An edge can also happen alone as a link whose other edges happen again, and so cancel."""
    alone = w.odds[edge]
    for link in listed(w.family.links_of, edge):
        odds = w.odds[link]
        for other in listed(w.family.edges_of, link):
            odds *= 1.0 if other == edge else min(w.total[other], 1.0)
        alone += odds
    w.alone[edge] = alone = max(alone, w.total[edge] * LEAST_ALONE)
    w.alone_weights[edge] = 4 if alone > _ERASED else ticks_of_odds(w, alone)


@routine
def weigh(w: Workspace) -> None:
    """Works out each edge's odds from the causes'."""
    for edge in range(len(w.total)):
        weigh_total(w, edge)
    for edge in range(len(w.total)):
        weigh_alone(w, edge)
    w.is_weighed = True


@step
def held(w: Workspace, slot: int) -> np.ndarray:
    start = slot * (len(w.slots) + 1)
    return w.held[start : start + w.sizes[slot]]


@step
def hold(w: Workspace, slot: int, edge: int, is_held: bool) -> None:
    """Sets the edge's bit, and appends it to the slot's list if it is held."""
    w.held[slot * (len(w.slots) + 1) + w.sizes[slot]] = edge
    w.sizes[slot] += is_held
    w.slots[edge] = w.slots[edge] & ~(1 << slot) | is_held << slot


@step
def clear(w: Workspace, slot: int) -> None:
    for edge in held(w, slot):
        w.slots[edge] &= ~(1 << slot)
    w.sizes[slot] = 0


@routine
def find_defects(w: Workspace, slot: int) -> None:
    """Lists the checks that a slot's edges flip."""
    ends, count = w.family.ends, 0
    for edge in held(w, slot):
        w.parities[ends[2 * edge]] ^= 1
        w.parities[ends[2 * edge + 1]] ^= 1
    for edge in held(w, slot):
        for check in ends[2 * edge : 2 * edge + 2]:
            w.defects[count] = check
            count += w.parities[check] & (check < w.family.num_checks)
            w.parities[check] = 0
    w.count = count


@routine
def copy(w: Workspace, source: int, target: int) -> None:
    clear(w, target)
    for edge in held(w, source):
        hold(w, target, edge, True)

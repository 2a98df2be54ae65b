"""What the kernels know about a family of pieces, and holds during a shot.

Its edges are the parts of `explanations`, and its links join them.
"""

import math

import numpy as np

from sinter_ppbf._algorithms.blossom.network import Network, ticks
from sinter_ppbf._algorithms.blossom.state import Matcher
from sinter_ppbf._algorithms.explanations.ledger import (
    Ledger,
    Tanner,
    add_up_alone,
    add_up_total,
    held,
    ledger_fields,
)
from sinter_ppbf._algorithms.explanations.lookup import Finder, new_finder
from sinter_ppbf._algorithms.explanations.prices import Errors
from sinter_ppbf._algorithms.explanations.search import Search, new_search
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.native.vectors import LANES, aligned_zeros
from sinter_ppbf._core.runtime.batch import SPARE
from sinter_ppbf._core.runtime.changes import Lists
from sinter_ppbf._decoders.correlated.constants import Tuning

NO_NODE = -1
_ERASED = 0.999  # An edge with these odds is as likely as not, and costs nothing.


class Family(Tanner):
    """Pieces that links join.

    Those that flip no observable count as one more, the last. Where a piece's observable can be
    moved to the boundary, its near edges end on an *observable node*. The class is forced by making
    that a defect, or not. Such nodes come after the checks. Each has an edge to the boundary, after
    the other edges, which is free while the class is not forced.
    """

    num_checks: int
    ends: np.ndarray  # Two for each edge.
    check_pieces: np.ndarray
    observable_nodes: np.ndarray  # By piece.
    radii: np.ndarray  # By piece: how many faults are fewer than half its distance.
    noise: np.ndarray  # Fixed random weights, in ticks, of which each member reads a stretch.
    partners: Lists  # By edge: the others of each of its links, by piece,
    partner_links: np.ndarray  # and by entry, that link.
    layers: np.ndarray  # By check, as in `Layers`.
    whole: Errors  # The causes, for a search,
    cause_weights: np.ndarray  # with their weights in the model.
    tuning: Tuning


class Beliefs(Struct):
    """For belief propagation. Each item is a vector, with a lane for each of several shots."""

    fired: np.ndarray  # By check.
    prior: np.ndarray  # By edge: the odds that its causes give it,
    against: np.ndarray  # and the factor by which its checks divide them.
    against_bits: np.ndarray  # The same memory, as integers.
    messages: np.ndarray  # By end of an edge: the factor that the check there gives it.
    shares: np.ndarray  # By entry of `parts_of`: what a link adds to an edge's prior.
    partial: np.ndarray
    ends: np.ndarray  # By way, and no vector: the end of its edge that it starts from.


def new_beliefs(family: Family, network: Network) -> Beliefs:
    edges, degrees = len(family.pieces), np.diff(network.starts)[: family.num_checks]
    sizes = len(degrees), edges, edges, 2 * edges, len(family.parts_of.members), 4 * degrees.max()
    checks = np.repeat(np.arange(len(degrees)), degrees)
    firsts = 2 * network.edges[: len(checks)]
    fired, prior, against, messages, shares, partial = (
        aligned_zeros(LANES * size, np.float32) for size in sizes
    )
    ends = (firsts + (family.ends[firsts] != checks)).astype(np.int32)
    return Beliefs(fired, prior, against, against.view(np.uint32), messages, shares, partial, ends)


def no_beliefs() -> Beliefs:
    none = np.empty(0, np.float32)
    return Beliefs(none, none, none, none.view(np.uint32), none, none, none, none.view(np.int32))


class Doubts(Struct):
    """The shots of a batch that are left in doubt. Most arrays have a row for each."""

    count: np.ndarray
    shots: np.ndarray
    corrections: np.ndarray  # A bit for each of the family's edges: the explanation so far.
    pieces: np.ndarray  # Whether each is in doubt,
    windows: np.ndarray  # and likewise.
    width: int  # Of a row of `corrections`.
    num_windows: int


@step
def toggle(doubts: Doubts, row: int, edge: int) -> None:
    doubts.corrections[row * doubts.width + (edge >> 3)] ^= 1 << (edge & 7)


class Workspace(Ledger):
    """One thread's scratch."""

    tanner: Family
    matcher: Matcher
    network: Network  # The matcher's, whose weights change.
    is_doubted: np.ndarray  # By layer.
    finder: Finder
    search: Search
    defects: np.ndarray
    parities: np.ndarray  # By check. All zero between uses.
    raised: np.ndarray  # The edges whose odds a pass has raised.
    beliefs: Beliefs
    total_weights: np.ndarray  # `total` in ticks,
    alone_weights: np.ndarray  # and `alone`.
    belief_weights: np.ndarray
    count: int = 0  # Of the defects.
    member: int = 0  # Where in `noise` the weights are read, or 0 for none.
    is_weighed: bool = False  # Whether `total` and the rest follow from `odds`.


def new_workspace(family: Family, m: Matcher, beliefs: Beliefs) -> Workspace:
    total, alone, belief = np.empty((3, len(family.pieces)), np.int64)
    return Workspace(
        **ledger_fields(family),
        matcher=m,
        network=m.tables.network,
        is_doubted=m.probe.is_doubted,
        search=new_search(family.whole, family.cause_weights),
        finder=new_finder(family),
        defects=np.empty(family.num_checks + SPARE, np.uint32),
        parities=np.zeros(2 * family.num_checks + 2, np.uint8),
        raised=np.empty(len(total) + 1, np.int32),
        beliefs=beliefs,
        total_weights=total,
        alone_weights=alone,
        belief_weights=belief,
    )


@step
def ticks_of_odds(w: Workspace, odds: float) -> int:
    """−log p, which unlike −log odds is never negative."""
    return ticks(w.network, math.log(1 + 1 / odds))


@step
def weigh_total(w: Workspace, edge: int) -> None:
    add_up_total(w, edge)
    w.total_weights[edge] = 4 if w.total[edge] > _ERASED else ticks_of_odds(w, w.total[edge])


@step
def weigh_alone(w: Workspace, edge: int) -> None:
    add_up_alone(w, edge)
    w.alone_weights[edge] = 4 if w.alone[edge] > _ERASED else ticks_of_odds(w, w.alone[edge])


@routine
def weigh(w: Workspace) -> None:
    """Works out each edge's odds from the causes'."""
    for edge in range(len(w.total)):
        weigh_total(w, edge)
    for edge in range(len(w.total)):
        weigh_alone(w, edge)
    w.is_weighed = True


@routine
def find_defects(w: Workspace, slot: int) -> None:
    """Lists the checks that a slot's edges flip."""
    ends, count = w.tanner.ends, 0
    for edge in held(w, slot):
        w.parities[ends[2 * edge]] ^= 1
        w.parities[ends[2 * edge + 1]] ^= 1
    for edge in held(w, slot):
        for check in ends[2 * edge : 2 * edge + 2]:
            if w.parities[check] and check < w.tanner.num_checks:
                w.defects[count], count = check, count + 1
            w.parities[check] = 0
    w.count = count

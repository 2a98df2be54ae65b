"""What the matcher holds during a shot.

Defects are *vertices*, numbered from 1. A *node* is a vertex or a *blossom*: an odd cycle of nodes.
Each vertex has a dual y, which includes those of the blossoms around it.

The invariant, which proves the final matching lightest:

1. A pair of vertices in different nodes weighs at least the sum of their duals, and a vertex's way
   out to the boundary at least its dual. Blossoms' own duals are not negative.
2. Matches, and the links of trees and cycles, are *tight*: they meet those bounds.
3. Every pair lighter than a vertex's `horizon` is listed, and the horizon is at least twice its
   dual. So a pair that is not listed obeys rule 1, and need never be looked at.
"""

import dataclasses
from typing import Any

import numpy as np

from sinter_ppbf._algorithms.blossom.exits import Exits, new_exits
from sinter_ppbf._algorithms.blossom.hubs import Hubs, no_hubs
from sinter_ppbf._algorithms.blossom.network import Network
from sinter_ppbf._algorithms.blossom.rows import Rows, no_rows
from sinter_ppbf._algorithms.blossom.search import Search, new_search
from sinter_ppbf._core.native.heap import Heap, new_heap
from sinter_ppbf._core.native.jit import step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.batch import SPARE, Log

FIRST_ROOM = 256
INNER, NEUTRAL, OUTER = -1, 0, 1  # A node's place in a tree, which is also its dual's rate.
NOBODY, EXIT = (1 << 30) + 1, (1 << 30) + 2  # In place of a vertex.
NEAR = 0  # The vertex that `gaps` puts at one side of the boundary.
IDLE, AWAKE = -1, -2  # In place of the time of a vertex's next event.


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


VERTEX = _record(
    base="i8",  # Its dual is base + rate × clock.
    rate="i4",
    leader="i4",  # One vertex stands for all those of an outermost node,
    top="i4",  # and holds that node's number.
    pairs="i4",  # The first of its listed pairs, or 0.
    horizon="i8",
    exit="i8",
    due="i8",
    check="i4",
    cursor="i4",  # The next entry of its row.
    next="i4",  # The next vertex of its node.
    nearest="i4",
)
NODE = _record(
    mate="i8",  # A link. Inside a blossom it is stale until the blossom is settled.
    up="i8",  # The link from an inner node to its parent in the tree.
    link="i8",  # The link to its sibling.
    base="i8",  # A blossom's own dual, as for a vertex.
    rate="i4",
    tree="i4",
    parent="i4",  # The blossom around it, or `NOBODY`.
    sibling="i4",  # The next node of that blossom's cycle.
    child="i4",
    first="i4",  # Its vertices.
    last="i4",
    size="i4",
    leader="i4",
    is_marked="i4",
)
PAIR = _record(weight="i8", other="i4", next="i4")
MEMBER = _record(node="i4", next="i4")


class Tables(Struct):
    network: Network
    rows: Rows
    exits: Exits
    hubs: Hubs
    is_tabled: bool  # If not, rows, exits and hubs are empty, and weights may change between shots.


class Probe(Struct):
    """A search for a gap can go on past the rival strings that it finds, and note where they are.

    That finds every doubtful place in a long experiment at once.
    """

    layers: np.ndarray  # By check. Empty if nothing is to be noted.
    is_doubted: np.ndarray  # By layer.
    until: int = 0  # Strings with a smaller gap than this are noted,
    room: int = 0  # until so many more layers are in doubt.
    least: int = 0  # The least gap so far.
    enough: int = 0  # With nothing to note, a search for loops may stop at a gap under this.


def new_probe(layers: np.ndarray | None = None) -> Probe:
    layers = np.empty(0, np.int32) if layers is None else layers
    return Probe(layers, np.zeros(layers.max(initial=0) + 1, np.uint8))


@step
def note_rival(probe: Probe, check: int, gap: int) -> None:
    layer = probe.layers[check]
    probe.least, probe.room = min(probe.least, gap), probe.room - 1 + probe.is_doubted[layer]
    probe.is_doubted[layer] = 1
    if probe.room == 0:
        probe.until = 0


class Matcher(Struct):
    tables: Tables
    search: Search
    log: Log
    probe: Probe
    defects: np.ndarray
    vertex_at: np.ndarray  # By check. All zero between shots.
    vertices: Any
    nodes: Any  # A node for each vertex, then the blossoms.
    stack: np.ndarray
    roots: np.ndarray
    awake: np.ndarray  # A ring of the vertices that must look for their next event.
    events: Heap  # Vertices and inner blossoms, by time. An event is checked when it is taken.
    pairs: Any  # Linked lists, from entry 1.
    members: Any  # Likewise, the nodes that have been in each tree.
    first_member: np.ndarray  # By tree.
    edges: np.ndarray  # The correction. An edge listed twice cancels.
    depths: np.ndarray  # These four are by check, for `loops`,
    covered: np.ndarray
    flipped: np.ndarray
    searches: np.ndarray  # The last one that reached it at no cost.
    near: np.ndarray  # and these for `gaps`.
    far: np.ndarray
    count: int = 0
    clock: int = 0
    deadline: int = 0
    num_trees: int = 0
    num_nodes: int = 0
    spare_blossom: int = 0
    num_woken: int = 0
    num_visited: int = 0
    num_pairs: int = 0
    num_members: int = 0
    num_edges: int = 0
    num_peeled: int = 0  # The first of those.
    num_searches: int = 0
    has_exits: bool = False  # Whether every vertex knows its exit already.
    is_full: bool = False  # An array ran out, so the shot must be redone in a larger matcher.


def new_matcher(tables: Tables, log: Log, room: int, probe: Probe | None = None) -> Matcher:
    """`room`, a power of two, bounds the number of defects, and sizes all that grows with it.

    Without tables it has a copy of the weights, which its kernel may change.
    """
    size = tables.network.boundary
    if not tables.is_tabled:
        own = dataclasses.replace(tables.network, weights=tables.network.weights.copy())
        tables = dataclasses.replace(tables, network=own)
    vertices = min(room, 1 << (size + 1).bit_length())
    m = Matcher(
        tables,
        new_search(tables.network),
        log,
        probe or new_probe(),
        defects=np.empty(size + SPARE, np.uint32),
        vertex_at=np.zeros(size + 1, np.int32),
        vertices=np.zeros(vertices, VERTEX),
        nodes=np.zeros(2 * vertices, NODE),
        stack=np.empty(2 * vertices, np.int32),
        roots=np.empty(vertices, np.int32),
        awake=np.empty(vertices, np.int32),
        events=new_heap(4 * room),
        pairs=np.zeros(16 * room, PAIR),
        members=np.zeros(4 * room, MEMBER),
        first_member=np.zeros(vertices, np.int32),
        edges=np.empty(4 * room, np.int32),
        depths=np.zeros(size + 1, np.int64),
        covered=np.empty(size, np.int32),
        flipped=np.zeros(size + 1, np.int64),
        searches=np.zeros(size + 1, np.int64),
        near=np.empty(size, np.int64),
        far=np.empty(size, np.int64),
    )
    for field in ("first", "last", "leader"):
        m.nodes[field][:vertices] = m.vertices["leader"] = m.vertices["top"] = np.arange(vertices)
    m.nodes["size"], m.nodes["parent"] = 1, NOBODY
    return m


def no_tables(network: Network) -> Tables:
    size = network.boundary
    return Tables(network, no_rows(size), new_exits(size), no_hubs(size), False)


def room_of(m: Matcher) -> int:
    return len(m.edges) // 4


def first_room(size: int) -> int:
    return min(FIRST_ROOM, 2 << size.bit_length())


@step
def link(inside: int, outside: int) -> int:
    """A pair, as seen from the node that holds its first vertex."""
    return inside << 32 | outside


@step
def inside(pair: int) -> int:
    return pair >> 32


@step
def outside(pair: int) -> int:
    return pair & 0xFFFFFFFF


@step
def reverse(pair: int) -> int:
    return link(outside(pair), inside(pair))


@step
def top(m: Matcher, vertex: int) -> int:
    """The outermost node that holds a vertex."""
    return np.int64(m.vertices[m.vertices[vertex].leader].top)  # type: ignore[return-value]


@step
def is_blossom(m: Matcher, node: int) -> bool:
    return node >= len(m.vertices)


@step
def largest_dual(m: Matcher) -> int:
    largest = 0
    for a in range(1, m.count + 1):
        largest = max(largest, m.vertices[a].base)
    return largest


@step
def wake(m: Matcher, vertex: int) -> None:
    m.awake[m.num_woken & (len(m.awake) - 1)] = vertex
    m.num_woken += m.vertices[vertex].due != AWAKE
    m.vertices[vertex].due = AWAKE

"""Splits a graph into connected pieces, and gives each piece's checks and edges their labels."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._core.lattice.geometry import NOWHERE, Lattice
from sinter_ppbf._core.lattice.labelling import NoLatticeError, label_lattice
from sinter_ppbf._core.model.graph import BOUNDARY, Graph

POOL_BELOW = 32
NO_EXIT = 1 << 30  # The distance to a boundary that cannot be reached.


class Adjacency(NamedTuple):
    """Each check's edges to other checks, in the order in which paths try them."""

    starts: np.ndarray
    neighbours: np.ndarray
    edges: np.ndarray


class Exits(NamedTuple):
    """Each check's distance to the boundary, and the first edge of the way there."""

    distance: np.ndarray
    edge: np.ndarray
    next_check: np.ndarray  # The piece's size stands for the boundary.


@dataclasses.dataclass(frozen=True)
class Piece:
    """Part of a graph that no edge leaves. Ties are broken by these labels, least first.

    Attributes:
        detectors: The detector at each check label.
        edges: The graph's edge at each edge label.
        ends: (edges, 2) check labels, sorted by the first. `size` stands for the boundary.
        weights: The weight at each edge label.
        lattice: The piece's geometry, if it is a lattice.
        reason: Why it is none, otherwise.
    """

    detectors: np.ndarray
    edges: np.ndarray
    ends: np.ndarray
    weights: np.ndarray
    lattice: Lattice | None
    reason: str = ""

    @property
    def size(self) -> int:
        return len(self.detectors)

    @functools.cached_property
    def adjacency(self) -> Adjacency:
        inner = np.flatnonzero(self.ends[:, 1] != self.size)
        checks, neighbours = np.concatenate([self.ends[inner], self.ends[inner, ::-1]]).T
        rank = neighbours
        if self.lattice is not None:
            rank = np.argmax(self.lattice.steps[checks] == neighbours[:, None], axis=1)
        order = np.lexsort((rank, checks))
        starts = np.searchsorted(checks[order], np.arange(self.size + 1))
        arrays = (starts, neighbours[order], np.tile(inner, 2)[order])
        return Adjacency(*(array.astype(np.uint32) for array in arrays))

    @functools.cached_property
    def exits(self) -> Exits:
        """Ways to the boundary, counted in edges."""
        links = link_matrix(self.ends, self.size + 1)
        hops = csgraph.dijkstra(links, directed=False, indices=self.size, unweighted=True)
        distance = np.minimum(hops[: self.size], NO_EXIT).astype(np.uint32)
        starts, neighbours, edges = self.adjacency
        checks = np.repeat(np.arange(self.size), np.diff(starts))
        downhill = np.flatnonzero(distance[neighbours] < distance[checks])
        inland, first = np.unique(checks[downhill], return_index=True)
        edge, next_check = np.zeros(self.size, np.uint32), np.full(self.size, self.size, np.uint32)
        edge[inland], next_check[inland] = edges[downhill[first]], neighbours[downhill[first]]
        outward = np.flatnonzero(self.ends[:, 1] == self.size)
        edge[self.ends[outward, 0]] = outward
        return Exits(distance, edge, next_check)


def link_matrix(ends: np.ndarray, size: int) -> scipy.sparse.csr_matrix:
    """A (size, size) matrix with a 1 at each row of `ends`."""
    return scipy.sparse.csr_matrix((np.ones(len(ends)), tuple(ends.T)), shape=(size, size))


def incidence_matrix(ends: np.ndarray, size: int) -> scipy.sparse.csr_matrix:
    """The check matrix H, (size, edges). An end equal to `size` is the boundary, and has no row."""
    entries = (np.ones(ends.size), (ends.ravel(), np.repeat(np.arange(len(ends)), 2)))
    return scipy.sparse.csr_matrix(entries, shape=(size + 1, len(ends)))[:size]


def split(
    graph: Graph, *, pool_below: int = 0, lattices: bool = True, among: np.ndarray | None = None
) -> list[Piece]:
    """The graph's pieces. Idle detectors belong to none.

    Pieces that are no lattice and have fewer than `pool_below` checks come last, as one: a model
    can have very many, and each piece costs a kernel call per batch. `among` lists the edges of
    the pieces that are wanted, if not all are.
    """
    if not len(graph.ends):
        return []
    inner = graph.ends[graph.ends[:, 1] != BOUNDARY]
    count, owner = csgraph.connected_components(link_matrix(inner, graph.num_detectors), False)
    edge_owner = owner[graph.ends[:, 0]]
    by_owner = np.argsort(edge_owner, kind="stable")
    starts = np.searchsorted(edge_owner[by_owner], np.arange(count + 1))
    sizes = np.bincount(owner)
    is_tree = np.bincount(owner[inner[:, 0]], minlength=count) < sizes
    is_wanted = np.bincount(edge_owner if among is None else edge_owner[among], minlength=count) > 0
    is_pooled = is_wanted & is_tree & (sizes < pool_below)

    pieces = []
    for index in np.flatnonzero(is_wanted & ~is_pooled):
        piece = (_labelled if lattices else general_piece)(
            graph, by_owner[starts[index] : starts[index + 1]]
        )
        if piece.lattice is None and piece.size < pool_below:
            is_pooled[index] = True
        else:
            pieces.append(piece)
    pooled_edges = np.flatnonzero(is_pooled[edge_owner])
    if len(pooled_edges):
        pieces.append(general_piece(graph, pooled_edges))
    return pieces


def general_piece(graph: Graph, edges: np.ndarray) -> Piece:
    ends = graph.ends[edges]
    detectors = np.unique(ends[ends != BOUNDARY])
    labels = np.where(ends == BOUNDARY, len(detectors), np.searchsorted(detectors, ends))
    return Piece(detectors, edges, labels, graph.weights[edges], None)


def _labelled(graph: Graph, edges: np.ndarray) -> Piece:
    piece = general_piece(graph, edges)
    size = piece.size
    try:
        lattice, nodes = label_lattice(size, piece.ends)
    except NoLatticeError as reason:
        return dataclasses.replace(piece, reason=str(reason))
    # A lattice edge belongs to the check that it leaves upwards or rightwards, in that order.
    ends = np.append(np.argsort(nodes), size)[piece.ends]
    steps = np.where(lattice.steps == NOWHERE, size, lattice.steps)
    direction = np.argmax(steps[ends[:, 0]] == ends[:, 1:], axis=1)
    is_backward = (direction % 2 == 1) & (ends[:, 1] != size)
    ends[is_backward] = ends[is_backward, ::-1]
    order = np.lexsort((direction // 2, ends[:, 0]))
    return Piece(piece.detectors[nodes], edges[order], ends[order], piece.weights[order], lattice)


def components_of(piece: Piece) -> np.ndarray:
    """Numbers each check's connected component. The boundary joins none."""
    links = link_matrix(piece.ends[piece.ends[:, 1] != piece.size], piece.size)
    return csgraph.connected_components(links, directed=False)[1]


def groups_of(labels: np.ndarray, count: int) -> list[np.ndarray]:
    """The indices that have each label."""
    stops = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), stops[:-1])


def part_of(piece: Piece, labels: np.ndarray) -> Piece:
    """The piece that some of a piece's edges make. Its `edges` are their labels there."""
    ends = piece.ends[labels]
    checks = np.unique(ends[ends != piece.size])
    ends = np.searchsorted(checks, ends)
    return Piece(piece.detectors[checks], labels, ends, piece.weights[labels], None)


def degrees_of(piece: Piece) -> np.ndarray:
    return np.bincount(piece.ends[piece.ends[:, 1] != piece.size].ravel(), minlength=piece.size)


def hub_degree(piece: Piece) -> int:
    """A check with more neighbours than this is a hub."""
    return max(32, 4 * int(np.median(degrees_of(piece))))

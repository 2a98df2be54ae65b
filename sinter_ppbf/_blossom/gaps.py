"""Exact gaps, for an observable that can be moved onto some of the boundary's edges.

Those edges are the *near* side, and the rest the *far* side. A matching flips the observable if it
ends an odd number of times on the near side. So the lightest matching of the other class is one
augmentation away: from a new vertex at the near side, with only the far side as a way out. That
vertex and the nodes already matched to the near side make one outer node, the *star*. The duals'
sum rises with the clock, so the time at which the star's tree ends is the gap.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._blossom.forest import NEVER, add_vertex, grow, restart_clock
from sinter_ppbf._blossom.network import ENDLESS
from sinter_ppbf._blossom.nodes import dissolve, wrap
from sinter_ppbf._blossom.pairs import add_pair
from sinter_ppbf._blossom.state import (
    EXIT,
    NEAR,
    NOBODY,
    Matcher,
    link,
    top,
    wake,
)
from sinter_ppbf._model.pieces import Piece, link_matrix
from sinter_ppbf._native.jit import routine
from sinter_ppbf._native.structs import Struct


class Sides(Struct):
    near: np.ndarray  # By check, the weight of its way out to that side.
    far: np.ndarray
    crossing: int  # The lightest path from one side to the other.


def no_sides() -> Sides:
    return Sides(np.empty(0, np.int64), np.empty(0, np.int64), ENDLESS)


class Move(NamedTuple):
    """An observable is the parity of the defects that it has passed, and of the near edges."""

    is_passed: np.ndarray  # By check.
    is_near: np.ndarray  # By edge.


def move_to_boundary(size: int, ends: np.ndarray, flips: np.ndarray) -> Move | None:
    """None if some loop among the checks flips the observable.

    In a double cover of the graph, the edges that flip it change sheets. It can be moved if that
    leaves each check's two copies apart.
    """
    is_inner = ends[:, 1] != size
    (a, b), crosses = ends[is_inner].T, flips[is_inner].astype(np.int64)
    joins = np.concatenate([[2 * a, 2 * b + crosses], [2 * a + 1, 2 * b + 1 - crosses]], axis=1)
    cover = link_matrix(joins.T, 2 * size + 2)
    low, high = csgraph.connected_components(cover, directed=False)[1].reshape(-1, 2).T
    if (low == high).any():
        return None
    is_passed = np.append(low[:size] > high[:size], False)
    return Move(is_passed[:size], (flips ^ is_passed[ends[:, 0]]) & ~is_inner)


def has_two_sides(piece: Piece, move: Move) -> bool:
    """Whether some path leads from the near side to the far one."""
    links = link_matrix(piece.ends[~move.is_near], piece.size + 1)
    part = csgraph.connected_components(links, directed=False)[1]
    return bool((part[piece.ends[move.is_near, 0]] == part[-1]).any())


def sole_move(piece: Piece, faults: scipy.sparse.csr_matrix) -> Move | None:
    """The move of the observables in `faults`, if they are all the same one on this piece."""
    counts = np.diff(faults.indptr)
    if (counts[counts > 0] != len(np.unique(faults.indices))).any():
        return None
    return move_to_boundary(piece.size, piece.ends, counts > 0)


@routine
def grow_star(m: Matcher, sides: Sides, limit: int) -> int:
    """The gap of the matching in `m`, or `limit` if it is no less. It uses the matching up."""
    restart_clock(m, min(limit, sides.crossing + 1, NEVER))
    add_vertex(m, NEAR, 0, sides.crossing)
    m.vertices[NEAR].horizon, m.nodes[NEAR].sibling, m.has_exits = ENDLESS, NEAR, True
    m.num_trees, m.first_member[NEAR] = 1, 0
    for a in range(1, m.count + 1):
        vertex = m.vertices[a]
        near, vertex.exit = sides.near[vertex.check], sides.far[vertex.check]
        if near >= ENDLESS:
            continue
        node = m.nodes[top(m, a)]
        if node.mate == link(a, EXIT) and near < vertex.exit:
            node.mate, node.sibling = link(a, NEAR), m.nodes[NEAR].sibling
            m.nodes[NEAR].sibling = top(m, a)
        if near - vertex.base < 2 * m.deadline:
            add_pair(m, a, NEAR, near)
        if near - vertex.base < m.deadline:
            wake(m, a)
    wrap(m, NEAR, link(NEAR, NOBODY), NEAR)
    grow(m)
    if m.num_trees and not m.is_full:
        dissolve(m, NEAR)
        return limit
    return m.clock

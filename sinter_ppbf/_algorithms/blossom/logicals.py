"""What must be known of a graph's observables to find gaps, and the choice of how to find them."""

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._algorithms.blossom.exits import tabled_exits
from sinter_ppbf._algorithms.blossom.gaps import grow_star, search_sides
from sinter_ppbf._algorithms.blossom.loops import shortest_loop
from sinter_ppbf._algorithms.blossom.network import ENDLESS
from sinter_ppbf._algorithms.blossom.search import new_search
from sinter_ppbf._algorithms.blossom.state import Matcher, Tables
from sinter_ppbf._core.model.arrays import sums_of
from sinter_ppbf._core.model.covers import double_cover
from sinter_ppbf._core.model.pieces import Piece, link_matrix
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.changes import Lists, lists_of

_BITS = 40  # So many observables get a bit each in a signature. More get random ones.
_MOST_SEAMS = 64  # In a piece. The seeds of any more are searched one by one.


class Logicals(Struct):
    """For each of some pieces, whose gap is the least of its observables'."""

    has_sides: np.ndarray  # By piece: whether `gaps` applies. If not, `loops` does.
    seeds: Lists  # By piece: its edges to the boundary, or else one on each inner loop.
    checks: np.ndarray  # By edge: the end at which a search from a seed begins.
    is_near: np.ndarray  # By edge.
    signatures: np.ndarray  # By edge: what it flips, as a word that adds up by exclusive or.
    near: np.ndarray  # By check: the weight of its way out to that side. Only where tabled.
    far: np.ndarray
    crossings: np.ndarray  # By piece: the lightest path from one side to the other, likewise.


def near_edges(size: int, ends: np.ndarray, flips: np.ndarray) -> np.ndarray | None:
    """Moves an observable onto the boundary's edges. None if a loop among the checks flips it.

    In a double cover of the graph, the edges that flip it change sheets. It can be moved if that
    leaves each check's two copies apart.
    """
    is_inner = ends[:, 1] != size
    cover = link_matrix(double_cover(ends[is_inner], flips[is_inner]), 2 * size + 2)
    low, high = csgraph.connected_components(cover, directed=False)[1].reshape(-1, 2).T
    if (low == high).any():
        return None
    return (flips ^ np.append(low[:size] > high[:size], False)[ends[:, 0]]) & ~is_inner


def sole_near_edges(piece: Piece, faults: scipy.sparse.csr_matrix) -> np.ndarray | None:
    """As `near_edges`, if the observables in `faults` are all the same one on this piece."""
    counts = np.diff(faults.indptr)
    if (counts[counts > 0] != len(np.unique(faults.indices))).any():
        return None
    return near_edges(piece.size, piece.ends, counts > 0)


def logicals_of(
    tables: Tables, whole: Piece, faults: scipy.sparse.csr_matrix, pieces: list[Piece], sums: bool
) -> Logicals:
    """`faults` has a row for each edge of the whole, and the pieces' `edges` are labels there."""
    keys, used = (
        np.random.default_rng(0).integers(1, 1 << 62, faults.shape[1]),
        np.unique(faults.indices),
    )
    if len(used) <= _BITS:
        keys[used] = 1 << np.arange(len(used))
    signatures = sums_of(faults, keys)
    (first, second), is_near = whole.ends.T, np.zeros(len(whole.ends), bool)
    checks = first.copy()
    has_sides, seeds = np.zeros(len(pieces), np.uint8), []
    for index, piece in enumerate(pieces):
        own, near = piece.edges, sole_near_edges(piece, faults[piece.edges])
        if near is not None:
            has_sides[index], is_near[own], checks[own] = True, near, first[own]
            seeds.append(own[second[own] == whole.size])
        else:
            own = own[(signatures[own] != 0) & _has_inner_loop(piece, signatures[own])]
            seeds.append(own[np.argsort(signatures[own], kind="stable")])
            if len(own):
                checks[own] = _on_one_side(
                    piece, signatures[piece.edges], whole.ends[own], signatures[own]
                )
    owners = np.repeat(np.arange(len(pieces)), [len(own) for own in seeds])
    listed = lists_of(owners, np.concatenate([owners[:0], *seeds]), len(pieces))

    crossings: np.ndarray
    near = far = crossings = np.empty(0, np.int64)
    if tables.is_tabled and has_sides.any():
        near, far, onward = _tabled_sides(tables, is_near, sums)
        ways = (own[~is_near[own]] for own in seeds)
        weights = tables.network.weights
        crossings = np.array([(onward[first[e]] + weights[e]).min(initial=ENDLESS) for e in ways])
    arrays = checks.astype(np.int32), is_near.view(np.uint8), signatures, near, far, crossings
    return Logicals(has_sides, listed, *arrays)


def _on_one_side(
    piece: Piece, signatures: np.ndarray, ends: np.ndarray, flips: np.ndarray
) -> np.ndarray:
    """An end of each seed, on the same side of their seam, so that one search can clear many."""
    chosen = ends[:, 0].copy()
    own = piece.ends[signatures != 0]
    for signature in np.unique(flips)[:_MOST_SEAMS]:
        is_seed = flips == signature
        is_seam = np.zeros(piece.size + 1, bool)
        is_seam[own[is_seed]], is_seam[piece.size] = True, False
        near = is_seam[piece.ends].all(axis=1) & ((signatures == 0) | (signatures == signature))
        cover = link_matrix(double_cover(piece.ends[near], signatures[near] != 0), 2 * len(is_seam))
        low, high = csgraph.connected_components(cover, directed=False)[1].reshape(-1, 2).T
        is_turned = is_seed & (low > high)[own[:, 0]] & (own[:, 1] != piece.size)
        chosen[is_turned] = ends[is_turned, 1]
    return chosen


def _has_inner_loop(piece: Piece, signatures: np.ndarray) -> bool:
    """Whether a loop among the checks flips anything. Then some bit of the signatures shows it."""
    if (piece.ends[:, 1] != piece.size).all():
        return True
    flips = {(signatures >> bit & 1 == 1).tobytes() for bit in range(_BITS)}
    return any(near_edges(piece.size, piece.ends, np.frombuffer(f, bool)) is None for f in flips)


def _tabled_sides(tables: Tables, is_near: np.ndarray, sums: bool) -> tuple[np.ndarray, ...]:
    """The side that a check's exit leads to must weigh just what the matching paid for it."""
    network, exits = tables.network, tables.exits.weights
    (near, plain_near), (far, plain_far) = (
        tabled_exits(network, new_search(network), side, sums=sums) for side in (is_near, ~is_near)
    )
    sides = (
        np.where((ours <= theirs) & (ours < ENDLESS), exits, np.maximum(side.weights, exits))
        for side, ours, theirs in ((near, plain_near, plain_far), (far, plain_far, plain_near))
    )
    return *sides, near.weights


@step
def may_be_under(m: Matcher, logicals: Logicals, limit: int) -> bool:
    """The estimate by loops is a lower bound, and takes one search where the gap takes many."""
    probe = m.probe
    until, enough = probe.until, probe.enough
    probe.until, probe.enough = 0, limit
    shortest_loop(m, logicals.signatures, logicals.checks, logicals.checks[:0])
    is_under = probe.least < limit
    probe.until, probe.enough, probe.least = until, enough, limit
    return is_under


@routine
def gap_of(m: Matcher, logicals: Logicals, piece: int, seeds: np.ndarray, limit: int) -> int:
    """The gap of the matching in `m`, or `limit` if it is no less. It uses the matching up."""
    m.probe.least = limit
    if not logicals.has_sides[piece]:
        shortest_loop(m, logicals.signatures, logicals.checks, seeds)
    elif m.tables.is_tabled:
        grow_star(m, logicals.near, logicals.far, logicals.crossings[piece])
    elif may_be_under(m, logicals, limit):
        grow_star(m, m.near, m.far, search_sides(m, logicals.is_near, logicals.checks, seeds))
    m.probe.until = 0
    return m.probe.least

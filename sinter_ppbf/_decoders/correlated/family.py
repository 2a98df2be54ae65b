"""Finds the families in a graph, and makes the tables that the kernels share."""

import dataclasses

import numpy as np
from scipy.sparse import csgraph

from sinter_ppbf._algorithms.blossom.logicals import Logicals
from sinter_ppbf._algorithms.blossom.network import Network, varying_network
from sinter_ppbf._algorithms.explanations.ledger import tanner_fields
from sinter_ppbf._algorithms.explanations.prices import errors_of
from sinter_ppbf._core.model.arrays import Sets, odd_entries, padded, sizes_of
from sinter_ppbf._core.model.causes import Causes
from sinter_ppbf._core.model.covers import shortest_logical
from sinter_ppbf._core.model.graph import BOUNDARY, checks_of
from sinter_ppbf._core.model.pieces import Piece, components_of, groups_of, link_matrix, part_of
from sinter_ppbf._core.runtime.changes import lists_of
from sinter_ppbf._decoders.correlated import constants
from sinter_ppbf._decoders.correlated.ensemble import STRIDE
from sinter_ppbf._decoders.correlated.state import NO_NODE, Family

_SAMPLES = 4  # A loop's length is estimated from so many checks, of its square of observables.


def joins_of(ends: np.ndarray, size: int, causes: Causes) -> Sets:
    """The graph of the checks that an edge or a link joins. `size` is the boundary."""
    links = causes.parts[causes.parts.shape[1] :]
    link, edge = links.nonzero()
    tied = np.column_stack([links.indices[links.indptr[link]], edge])
    return link_matrix(np.concatenate([ends[ends[:, 1] != size], ends[tied, 0]]), size + 1)


def families_of(ends: np.ndarray, size: int, causes: Causes) -> tuple[list[np.ndarray], np.ndarray]:
    """The edges of each family, and those of the pieces that no link touches."""
    owners = csgraph.connected_components(joins_of(ends, size, causes), False)[1][ends[:, 0]]
    linked = np.unique(owners[causes.parts[causes.parts.shape[1] :].indices])
    numbers = np.where(np.isin(owners, linked), np.searchsorted(linked, owners), len(linked))
    *families, rest = groups_of(numbers, len(linked) + 1)
    return families, rest


def pieces_of(family: Piece, faults: Sets) -> tuple[list[Piece], np.ndarray]:
    """Those that flip observables, and each check's piece. All the rest count as one more."""
    component = components_of(family)
    bearing = np.unique(component[family.ends[sizes_of(faults) > 0, 0]])
    owners = np.where(
        np.isin(component, bearing), np.searchsorted(bearing, component), len(bearing)
    )
    edges = groups_of(owners[family.ends[:, 0]], len(bearing) + 1)
    return [part_of(family, own) for own in edges[:-1]], owners


def logical_weight(piece: Piece, faults: Sets, weights: np.ndarray) -> float:
    """Of a lightest logical error: exactly, if it meets the boundary."""
    least, possible = np.inf, np.flatnonzero(np.isfinite(weights))
    ends, weights = piece.ends[possible], weights[possible]
    for observable in np.unique(faults.indices)[: _SAMPLES**2]:
        flips = sizes_of(faults[:, [observable]])[possible] > 0
        cut = ends[flips, 0]
        path = shortest_logical(piece.size, ends, flips, weights, cut[:: len(cut) // _SAMPLES + 1])
        least = min(least, weights[path].sum() if len(path) else np.inf)
    return least


@dataclasses.dataclass(frozen=True)
class Stretch:
    """A family, or a window of it."""

    piece: Piece
    causes: Causes
    owners: np.ndarray  # By check: its piece.
    is_near: np.ndarray  # By edge,
    signatures: np.ndarray  # and likewise.
    has_node: np.ndarray  # By piece: whether it has an observable node.
    radii: np.ndarray  # As in a `Family`.

    @classmethod
    def of(
        cls, piece: Piece, causes: Causes, owners: np.ndarray, logicals: Logicals, hops: np.ndarray
    ) -> "Stretch":
        """`hops` is each piece's distance, or 0 if that may change from shot to shot."""
        has_node = (logicals.has_sides > 0) & np.isfinite(hops)
        is_near = (logicals.is_near > 0) & np.append(has_node, False)[owners[piece.ends[:, 0]]]
        radii = np.where(np.isfinite(hops), (hops.clip(1, 99) - 1) // 2, 0).astype(np.int64)
        return cls(piece, causes, owners, is_near, logicals.signatures, has_node, radii)

    def within(self, edges: np.ndarray) -> tuple["Stretch", np.ndarray]:
        """The part on some increasing edges, and the numbers here of its causes."""
        piece, (causes, kept) = part_of(self.piece, edges), self.causes.among(edges)
        owners = self.owners[np.searchsorted(self.piece.detectors, piece.detectors)]
        by_edge = self.is_near[edges], self.signatures[edges]
        return Stretch(piece, causes, owners, *by_edge, self.has_node, self.radii), kept

    def is_self_linked(self) -> np.ndarray:
        """By piece: whether most of its links have their first two edges in it."""
        links, count = self.causes.parts[len(self.piece.ends) :], len(self.has_node)
        one, other = self.owners[self.piece.ends[padded(links, 2), 0]].T
        own = np.bincount(one[one == other], minlength=count)[:count]
        return 4 * own > np.bincount(np.append(one, other), minlength=count)[:count]

    def key(self) -> bytes:
        """The same for windows that differ only in their place."""
        links, others = (
            self.causes.parts,
            (self.piece.ends, self.owners, self.is_near, self.signatures),
        )
        arrays = (links.indices, links.indptr, self.causes.odds, *others)
        return b"|".join(array.tobytes() for array in arrays)

    def tables(self, layers: np.ndarray) -> tuple[Family, Network]:
        """The network has the observable nodes."""
        size, edges, count = self.piece.size, len(self.piece.ends), int(self.has_node.sum())
        nodes = np.where(self.has_node, size + np.cumsum(self.has_node) - 1, NO_NODE)
        ends = np.where(self.piece.ends == size, size + count, self.piece.ends)
        edge_pieces = self.owners[ends[:, 0]]
        ends[self.is_near, 1] = nodes[edge_pieces[self.is_near]]
        ways_out = np.column_stack([size + np.arange(count), np.full(count, size + count)])
        all_ends = np.concatenate([ends, ways_out])
        network = varying_network(size + count, all_ends, np.zeros(len(all_ends)))
        tuning = constants.TUNING
        noise = np.random.RandomState(0).normal(0, tuning.noise, edges + STRIDE * tuning.members)
        checks = checks_of(np.where(self.piece.ends == size, BOUNDARY, self.piece.ends), size)
        link, edge = self.causes.parts[edges:].nonzero()
        entry, other = self.causes.parts[edges + link].nonzero()
        entry, other = entry[other != edge[entry]], other[other != edge[entry]]
        order = np.lexsort((edge_pieces[other], edge[entry]))
        family = Family(
            **tanner_fields(checks, self.causes),
            num_checks=size,
            ends=ends.astype(np.int32).ravel(),
            check_pieces=np.append(self.owners, np.flatnonzero(self.has_node)).astype(np.int32),
            pieces=edge_pieces.astype(np.int32),
            strays=np.zeros(edges, np.uint8),
            signatures=self.signatures,
            observable_nodes=nodes,
            radii=self.radii,
            noise=4 * np.rint(noise * network.scale / 4).astype(np.int64),
            partners=lists_of(edge[entry[order]], other[order], edges),
            partner_links=(edges + link[entry[order]]).astype(np.int32),
            layers=layers,
            whole=errors_of(
                odd_entries(self.causes.parts @ checks), np.zeros(len(self.causes.odds), int)
            ),
            cause_weights=self.causes.weights,
            tuning=tuning,
        )
        return family, network

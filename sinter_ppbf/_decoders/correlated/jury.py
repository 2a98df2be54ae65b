"""Tables for the second stage, on one family of pieces."""

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._blossom.gaps import has_two_sides, sole_move
from sinter_ppbf._blossom.state import room_of
from sinter_ppbf._decoders.correlated import deliberation
from sinter_ppbf._decoders.correlated.few import index_of
from sinter_ppbf._decoders.correlated.state import NO_HUB, Family, Workspace, new_workspace
from sinter_ppbf._decoders.exact import engine
from sinter_ppbf._decoders.exact.varying import varying_network
from sinter_ppbf._model.causes import Causes
from sinter_ppbf._model.pieces import Piece, components_of, groups_of, link_matrix, part_of
from sinter_ppbf._runtime.batch import Writer
from sinter_ppbf._runtime.changes import Changes, lists_of
from sinter_ppbf._runtime.engine import Engine

_NOISE = 0.7  # The spread of what a member adds to each weight, in log odds.


class Jury(Engine):
    """Args:
    family: The pieces, as one.
    faults: The observables that each of its edges flips.
    is_fixed: Whether the odds are the same in every shot.

    Attributes:
        pieces: Those that flip observables, labelled in the family's terms. All the rest count as
            one more, which is never in doubt.
        heralds: The checks that are pieces by themselves.
    """

    def __init__(
        self, family: Piece, faults: scipy.sparse.csr_matrix, causes: Causes, *, is_fixed: bool
    ) -> None:
        super().__init__(family, deliberation.decode, None)
        size, component = family.size, components_of(family)
        self.heralds = np.flatnonzero(np.bincount(component)[component] == 1)
        bearing = np.unique(component[family.ends[np.diff(faults.indptr) > 0, 0]])
        owners = np.where(
            np.isin(component, bearing), np.searchsorted(bearing, component), len(bearing)
        )
        edges = groups_of(owners[family.ends[:, 0]], len(bearing) + 1)
        self.pieces = [part_of(family, own) for own in edges[:-1]]
        self.rest = part_of(family, edges[-1])

        ends, hubs, num_hubs = family.ends.copy(), np.full(len(bearing), NO_HUB), 0
        ends[ends == size] = -1
        for index, (piece, own) in enumerate(zip(self.pieces, edges, strict=False)):
            move = sole_move(piece, faults[own])
            if move is not None and has_two_sides(piece, move):
                ends[own[move.is_near], 1] = hubs[index] = size + num_hubs
                num_hubs += 1
        doors = np.column_stack([size + np.arange(num_hubs), np.full(num_hubs, -1)])
        ends = np.concatenate([ends, doors]) % (size + num_hubs + 1)
        self._network = varying_network(size + num_hubs, ends, np.zeros(len(ends)))
        radii = np.zeros(len(hubs))
        if num_hubs and is_fixed:
            links, boundary = (
                link_matrix(ends[: len(family.ends)], size + num_hubs + 1),
                size + num_hubs,
            )
            hops = csgraph.dijkstra(links, directed=False, indices=boundary, unweighted=True)
            radii = (hops[hubs].clip(1, 5) - 1) // 2

        cause, edge = causes.edges.nonzero()
        is_link = cause >= len(family.ends)
        noise = np.random.RandomState(0).normal(
            0, _NOISE, len(family.ends) + deliberation.STRIDE * deliberation.MEMBERS
        )
        self._family = Family(
            size,
            ends[: len(family.ends)].astype(np.int32).ravel(),
            np.append(owners, np.flatnonzero(hubs != NO_HUB)).astype(np.int32),
            owners[family.ends[:, 0]].astype(np.int32),
            hubs,
            radii.astype(np.int64),
            index_of(causes.edges, family.ends, size),
            lists_of(cause, edge, len(causes.odds)),
            lists_of(edge[is_link], cause[is_link], len(family.ends)),
            causes.odds,
            4 * np.rint(noise * self._network.scale / 4).astype(np.int64),
        )

    def new_scratch(self, room: int = 0) -> Workspace:
        log = self.new_log(self._network.boundary)
        return new_workspace(self._family, self._network, log, room or engine.FIRST_ROOM)

    def enlarged(self, scratch: Workspace, shot: np.ndarray, number: int) -> Workspace:
        return self.new_scratch(2 * room_of(scratch.m))

    def decide(
        self,
        shots: np.ndarray,
        writer: Writer,
        out: np.ndarray,
        is_doubted: np.ndarray,
        changes: Changes,
    ) -> np.ndarray:
        """Decodes shots that are known to have an explanation.

        Returns the margins of the doubted pieces that have a hub, and NaN for the others. Like
        `is_doubted`, they have a row for each shot and a column for each of `pieces`.
        """
        margins = np.full(is_doubted.shape, np.nan)
        needs_rest = bool(np.diff(writer.starts)[self.rest.edges].any())
        doubts = deliberation.Doubts(changes, is_doubted.astype(np.uint8).ravel(), needs_rest)
        self.decode(shots, writer, out, margins.ravel(), doubts)
        return margins

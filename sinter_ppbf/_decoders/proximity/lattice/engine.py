"""Tables for the lattice kernel."""

import dataclasses

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._core.lattice.geometry import DIRECTIONS, NOWHERE, Lattice
from sinter_ppbf._core.lattice.influence import LatticeInfluence
from sinter_ppbf._core.model.pieces import Piece, link_matrix
from sinter_ppbf._core.native.vectors import LANES, aligned_zeros
from sinter_ppbf._core.options import Options
from sinter_ppbf._core.runtime.batch import SPARE, Writer
from sinter_ppbf._core.runtime.engine import Engine, bits_in_words
from sinter_ppbf._decoders.proximity.influence import depth_of
from sinter_ppbf._decoders.proximity.lattice import bf, groups, matching, sieve, walks
from sinter_ppbf._decoders.proximity.lattice.walks import FAR


class LatticeEngine(Engine):
    def __init__(self, piece: Piece, options: Options) -> None:
        lattice = piece.lattice
        assert lattice is not None
        influence = LatticeInfluence(lattice, depth_of(piece, options), int(options.precision))
        centre = int(lattice.places[-1])
        place_of = np.append(lattice.places, centre + 1)  # Also takes `NOWHERE` to the boundary.

        def by_place(values: np.ndarray, dtype: type = np.uint32) -> np.ndarray:
            spread: np.ndarray = np.zeros((centre + 1, *values.shape[1:]), dtype)
            spread[lattice.places] = values
            return spread.ravel()

        # One entry more, so that the boundary's place can be looked up too.
        distance = np.append(lattice.distance(lattice.displacements), 0).clip(max=FAR)
        distance[centre] = FAR
        neighbours, edges = place_of[lattice.steps], np.zeros_like(lattice.steps)
        edges[lattice.steps != NOWHERE] = piece.adjacency.edges
        tables = matching.Tables(
            sieve=_sieve(piece, lattice),
            bf=bf.Tables(
                centre=centre,
                span=len(lattice.displacements),
                influence=_influence_on_qubits(lattice, influence),
                far_end=by_place(neighbours[:, ::2]),
                edges=by_place(edges[:, ::2]),
            ),
            nearest_first=options.variant == "ppbf",
            geometry=walks.Geometry(
                centre=centre,
                distance=distance.astype(np.uint16),
                neighbours=by_place(neighbours),
                edges=by_place(edges),
                exit_distance=by_place(piece.exits.distance.clip(max=FAR), np.uint16),
                exit_edge=by_place(piece.exits.edge),
                exit_next=by_place(place_of[piece.exits.next_check]),
            ),
            influence=influence(lattice.displacements),
        )
        super().__init__(piece, matching.decode, tables, lattice.places)

    def writer(self, faults: scipy.sparse.csr_matrix) -> Writer:
        quiet = np.zeros(self.tables.geometry.centre + 1, np.int64)
        quiet[self._names] = _steps_to_faults(self.piece, faults)
        plain = dataclasses.replace(super().writer(faults), quiet=quiet)
        if not self.tables.nearest_first or faults.shape[1] > 64:
            return plain
        loop, crossing = _shortest_logicals(self.piece, faults)
        return dataclasses.replace(plain, shortest_loop=loop, shortest_crossing=crossing)

    def new_scratch(self) -> matching.Scratch:
        size, places = self.piece.size, self.tables.geometry.centre + 2
        return matching.Scratch(
            log=self.new_log(),
            sieve=sieve.Scratch(
                defects=aligned_zeros(LANES * len(self._reader.checks), np.uint32),
                crowded=aligned_zeros(LANES * len(self._reader.checks), np.uint32),
                loose_slices=aligned_zeros(LANES * size, np.uint32),
                busy=np.empty(sieve.WORDS * size + 1, np.uint32),
                lanes=aligned_zeros(LANES, np.uint32),
                shots=np.empty(sieve.BLOCK, np.uint32),
                loose=np.empty(sieve.BLOCK * groups.MOST_DEFECTS, np.uint32),
                counts=np.empty(sieve.BLOCK, np.uint32),
                groups=groups.Scratch(*np.empty((3, groups.MOST_DEFECTS), np.int64)),
            ),
            bf=bf.Scratch(
                is_defect=np.zeros(places, np.uint8),
                columns=aligned_zeros(2 * size + LANES, np.uint32),
                nu=aligned_zeros(2 * size + LANES, np.uint32),
                tags=aligned_zeros(2 * size + LANES, np.uint32),
                rows=np.empty(size + 1, np.uint32),
                kept=aligned_zeros(bf.FEW * (bf.FEW + bf.RUN) + LANES, np.uint32),
            ),
            defects=np.empty(size + SPARE, np.uint32),
            position=np.empty(places, np.uint32),
            keys=np.empty(size, np.int64),
            nearest=np.empty(size, np.uint32),
        )


def _steps_to_faults(piece: Piece, faults: scipy.sparse.csr_matrix) -> np.ndarray:
    """Each check's distance from the nearest end of an edge that flips an output bit."""
    links = link_matrix(piece.ends[piece.ends[:, 1] < piece.size], piece.size)
    ends = np.setdiff1d(piece.ends[np.diff(faults.indptr) > 0], piece.size)
    steps = csgraph.dijkstra(links, directed=False, indices=ends, unweighted=True, min_only=True)
    return steps.clip(max=FAR)


def _shortest_logicals(piece: Piece, faults: scipy.sparse.csr_matrix) -> tuple[int, int]:
    """Lower bounds on the loops, and the paths between boundaries, that flip an observable."""
    lattice, exits = piece.lattice, piece.exits
    assert lattice is not None
    masks = faults.astype(np.uint64) @ (np.uint64(1) << np.arange(faults.shape[1], dtype=np.uint64))
    onward = np.zeros(lattice.steps.shape, np.uint64)
    onward[lattice.steps != NOWHERE] = masks[piece.adjacency.edges]
    up, right = lattice.steps[:, 0], lattice.steps[:, 2]
    is_square = (up != NOWHERE) & (right != NOWHERE) & (lattice.steps[up, 2] != NOWHERE)
    if (onward[:, 0] ^ onward[up, 2] ^ onward[:, 2] ^ onward[right, 0])[is_square].any():
        return 0, 0
    if lattice.periods is not None:
        return lattice.sides[0], 0

    way_out = np.zeros(piece.size + 1, np.uint64)
    for distance in range(1, exits.distance.max() + 1):
        checks = np.flatnonzero(exits.distance == distance)
        way_out[checks] = masks[exits.edge[checks]] ^ way_out[exits.next_check[checks]]
    crosses = masks != way_out[piece.ends[:, 0]] ^ way_out[piece.ends[:, 1]]
    lengths = np.append(exits.distance, 0)[piece.ends[crosses]].sum(axis=1) + 1
    return FAR, int(lengths.min(initial=FAR))


def _sieve(piece: Piece, lattice: Lattice) -> sieve.Tables:
    words, bits = bits_in_words(piece.detectors)
    starts = LANES * np.append(bits, 64 * len(words))
    arrays = (
        starts[np.column_stack([np.arange(piece.size), lattice.steps])],
        np.where(piece.exits.distance == 1, 0, 0xFFFFFFFF),
        piece.ends,
        lattice.places,
    )
    return sieve.Tables(*(array.astype(np.uint32).ravel() for array in arrays))


def _influence_on_qubits(lattice: Lattice, influence: LatticeInfluence) -> np.ndarray:
    """[source, the qubit's axis, displacement], as `bf.Tables` describes."""
    here, axes = np.zeros(2, int), DIRECTIONS[::2]
    table = np.zeros((3, 2, len(lattice.displacements)), np.uint32)
    for kind, source in enumerate([(here, axes[0]), (here, axes[1]), (here,)]):
        for axis, step in enumerate(axes):
            for gap in [lattice.displacements + end - a for a in source for end in (here, step)]:
                table[kind, axis] += influence(gap).astype(np.uint32)
                table[kind, axis, ~lattice.wrap(gap).any(axis=1)] |= np.uint32(bf.SPENT)
    return table.ravel()

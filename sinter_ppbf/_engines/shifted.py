"""Tables for the lattice kernel."""

import numpy as np

from sinter_ppbf._engines.base import Engine
from sinter_ppbf._kernels.batch import SPARE
from sinter_ppbf._influence import LatticeInfluence, depth_of
from sinter_ppbf._kernels import shifted
from sinter_ppbf._kernels.vectors import LANES
from sinter_ppbf._lattice import DIRECTIONS, NOWHERE, Lattice
from sinter_ppbf._options import Options
from sinter_ppbf._pieces import Piece


class ShiftedEngine(Engine):
    def __init__(self, piece: Piece, options: Options) -> None:
        lattice = piece.lattice
        assert lattice is not None
        influence = LatticeInfluence(lattice, depth_of(piece, options), int(options.precision))
        centre = int(lattice.places[-1])
        place_of = np.append(lattice.places, centre + 1)  # Also takes `NOWHERE` to the boundary.

        def by_place(values: np.ndarray, dtype: type) -> np.ndarray:
            spread = np.zeros((centre + 1, *values.shape[1:]), dtype)
            spread[lattice.places] = values
            return spread.ravel()

        # One entry more, so that the boundary's place can be looked up too.
        distance = np.append(lattice.distance(lattice.displacements), 0).clip(max=shifted.FAR)
        distance[centre] = shifted.FAR
        edges = np.zeros_like(lattice.steps)
        edges[lattice.steps != NOWHERE] = piece.adjacency.edges
        tables = shifted.Tables(
            nearest_first=options.variant == "ppbf",
            centre=centre,
            influence=_influence_tables(lattice, influence),
            qubit_influence=_qubit_influence(lattice, influence),
            distance=distance.astype(np.uint16),
            strips=by_place(_strips(lattice.places), np.uint32),
            neighbours=by_place(place_of[lattice.steps], np.uint32),
            edges=by_place(edges, np.uint32),
            exit_distance=by_place(piece.exits.distance.clip(max=shifted.FAR), np.uint16),
            exit_edge=by_place(piece.exits.edge, np.uint32),
            exit_next=by_place(place_of[piece.exits.next_check], np.uint32),
        )
        super().__init__(piece, shifted.decode, tables, lattice.places)

    def new_scratch(self) -> shifted.Scratch:
        size, places = self.piece.size, self.tables.centre + 2
        return shifted.Scratch(
            defects=np.empty(size + SPARE, np.uint32),
            is_defect=np.zeros(places, np.uint8),
            proximity=np.empty(places + LANES, np.int32),
            shifts=np.empty(size + 1, np.uint32),
            strips=np.empty(size + 1, np.uint32),
            is_listed=np.zeros(places, np.uint8),
            position=np.empty(places, np.uint32),
            keys=np.empty(size, np.int64),
            qubits=np.zeros(2 * size + LANES, np.uint32),
            nu=np.empty(2 * size + LANES, np.uint32),
        )


def _strips(places: np.ndarray) -> np.ndarray:
    """Covers the places with as few strips as can be, and gives the start of each one's."""
    starts, start = [], 0
    for place in places.tolist():
        start = start if place < start + LANES else place
        starts.append(start)
    return np.array(starts)


def _influence_tables(lattice: Lattice, influence: LatticeInfluence) -> np.ndarray:
    own = influence(lattice.displacements)
    pairs = [own + influence(lattice.displacements - step) for step in DIRECTIONS[::2]]
    return np.pad([own, *pairs], ((0, 0), (0, LANES))).ravel()


def _qubit_influence(lattice: Lattice, influence: LatticeInfluence) -> np.ndarray:
    """[flipped axis, displacement, axis]: the influence of one qubit's checks on another's."""
    table = np.empty((2, len(lattice.displacements), 2), np.uint32)
    for flipped_axis, flipped in enumerate(DIRECTIONS[::2]):
        for axis, other in enumerate(DIRECTIONS[::2]):
            gaps = [lattice.displacements + gap for gap in (0, other, -flipped, other - flipped)]
            touch = np.any([~lattice.wrap(gap).any(axis=1) for gap in gaps], axis=0)
            table[flipped_axis, :, axis] = np.where(touch, np.uint32(shifted.SPENT), sum(map(influence, gaps)))
    return table.ravel()

"""Checks that a model can be built, and works out the tables of each piece's core."""

import dataclasses
import functools

import numpy as np

from sinter_ppbf._core.lattice.geometry import ROTATED, Lattice
from sinter_ppbf._core.lattice.influence import LatticeInfluence
from sinter_ppbf._core.model.arrays import Sets, distinct_sets
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.model.graph import graph_of
from sinter_ppbf._core.model.pieces import NO_EXIT, Piece, split
from sinter_ppbf._core.options import Options
from sinter_ppbf._decoders.proximity.decoder import ProximityDecoder
from sinter_ppbf._decoders.proximity.influence import depth_of

MOST_DETECTORS = 1024
MOST_TABLED = 8  # Checks in a strip, such as the rotated code of distance 3, which has no square.
MOST_BRANCHES = 5  # Of a node of the tree. More would slow the clock.


@dataclasses.dataclass(frozen=True)
class LatticePlan:
    """Checks lie in *rows* and *columns*, along the sides of the code.

    Attributes:
        outputs: (edges, output bits).
    """

    piece: Piece
    lattice: Lattice
    outputs: Sets
    depth: int
    precision: int

    @functools.cached_property
    def lines(self) -> np.ndarray:
        """(checks, 2): the row and the column."""
        points = self.lattice.points
        lines = points @ [[1, 1], [1, -1]] if self.lattice.kind == ROTATED else points
        return lines - lines.min(axis=0)

    def apart(self, axis: int, a: np.ndarray, b: np.ndarray | int) -> np.ndarray:
        """The distance between rows, or between columns."""
        if self.lattice.periods is None:
            return np.abs(a - b)
        period = self.lattice.periods[2 * axis]
        return np.minimum((a - b) % period, (b - a) % period)

    @functools.cached_property
    def influences(self) -> np.ndarray:
        """(checks, checks). A check's own is left out: it would add the same to every defect."""
        points, field = (
            self.lattice.points,
            LatticeInfluence(self.lattice, self.depth, self.precision),
        )
        return field(points[:, None] - points) * (1 - np.eye(len(points), dtype=np.int64))

    @functools.cached_property
    def table(self) -> np.ndarray:
        """The influence, by the distances in rows and columns. The last stands for any greater."""
        a, b = (self.apart(k, self.lines[:, k, None], self.lines[:, k]) for k in (0, 1))
        beyond = np.maximum(a, b)[self.influences > 0].max(initial=0) // 2 * 2 + 2
        table, places = (
            np.zeros((beyond + 2,) * 2, np.int64),
            (a.clip(max=beyond), b.clip(max=beyond)),
        )
        table[places] = self.influences
        if (table[places] != self.influences).any():
            raise ValueError("This influence table is not symmetric. Use a lower precision.")
        if self.lattice.kind == ROTATED:  # Only sums that are even occur, so a bit is spare.
            table = np.maximum(table, table[:, np.arange(beyond + 2) ^ 1])
        return table[: beyond + 1, : beyond + 1]

    @property
    def gamma_bits(self) -> int:
        """γ sums the influences of some of the checks, so it is at most that of them all."""
        return max(int(self.influences.sum(axis=1).max()).bit_length(), 1)

    @functools.cached_property
    def radius(self) -> int:
        """No defect's target is further."""
        if self.lattice.periods is None:
            return max(int(self.piece.exits.distance.max()), 2)
        return self.lattice.periods[0] // 2 + self.lattice.periods[2] // 2

    @property
    def stages(self) -> int:
        """Of the tree."""
        return next(k for k in range(1, 9) if MOST_BRANCHES**k >= self.piece.size)

    @functools.cached_property
    def effects(self) -> tuple[np.ndarray, Sets]:
        """Numbers each edge by what it flips, and gives that for each number."""
        firsts, numbers = distinct_sets(self.outputs)
        return numbers, self.outputs[firsts]

    @property
    def most_cycles(self) -> int:
        """Each flip, match and radius costs a scan of the defects left, two searches and a walk."""
        n, r, s = self.piece.size, self.radius, self.stages
        return n * (n + 1) // 2 + (r + 1) * n + (n + r + 2) * (2 * r + 2 * s + 20)


@dataclasses.dataclass(frozen=True)
class TablePlan:
    piece: Piece
    answers: np.ndarray  # (syndromes, output bits).
    most_cycles = 3


class Plan:
    """Attributes:
    edges: The detectors of each output bit, if the outputs are corrections.
    """

    def __init__(self, model: ErrorModel, options: Options, corrections: bool) -> None:
        if not 0 < model.num_detectors <= MOST_DETECTORS:
            raise ValueError(
                f"The hardware takes from 1 to {MOST_DETECTORS:,} detectors, and this model has "
                f"{model.num_detectors:,}. Use another size of code."
            )
        graph = graph_of(model)
        self.model, self.options, self.edges = model, options, graph.ends if corrections else None
        self.num_outputs = len(graph.ends) if corrections else graph.num_observables
        if not self.num_outputs:
            raise ValueError("The model has no observable. Add one, or ask for the corrections.")
        if graph.certain is not None:
            raise ValueError("The hardware takes no error with p > 0.5. Lower those probabilities.")
        self.idle = np.setdiff1d(np.arange(graph.num_detectors), graph.ends)
        self.software = ProximityDecoder(model, options)
        outputs = Sets(np.eye(len(graph.ends), dtype=np.uint8)) if corrections else graph.faults
        cores = [self._core(piece, outputs[piece.edges]) for piece in split(graph)]
        self.cores = [
            core
            for core in cores
            if outputs[core.piece.edges].nnz or core.piece.exits.distance.max() == NO_EXIT
        ]

    def _core(self, piece: Piece, outputs: Sets) -> LatticePlan | TablePlan:
        lattice, options = piece.lattice, self.options
        if lattice is not None and not (lattice.periods and lattice.periods[1]):
            return LatticePlan(piece, lattice, outputs, depth_of(piece, options), options.precision)
        if lattice is None and piece.size <= MOST_TABLED and piece.exits.distance.max() == 1:
            shots = np.zeros((1 << piece.size, self.model.num_detectors), np.uint8)
            shots[:, piece.detectors] = np.arange(len(shots))[:, None] >> np.arange(piece.size) & 1
            return TablePlan(piece, self.expected(shots))
        why = "it is a twisted torus" if lattice else piece.reason
        raise ValueError(
            f"The piece with detector D{piece.detectors.min()} cannot be built: {why}. The "
            "hardware takes rotated and unrotated planar codes and plain tori, measured perfectly."
        )

    def expected(self, shots: np.ndarray) -> np.ndarray:
        """The software's output bits for shots of bits."""
        packed = np.ascontiguousarray(np.packbits(shots, axis=1, bitorder="little"))
        if self.edges is not None:
            return self.software.corrections(packed)
        return np.unpackbits(self.software.predict_batch(packed), 1, self.num_outputs, "little")

    def is_impossible(self, shots: np.ndarray) -> np.ndarray:
        closed = [c.piece for c in self.cores if c.piece.exits.distance.max() == NO_EXIT]
        odd = [shots[:, piece.detectors].sum(axis=1) % 2 for piece in closed]
        return np.any([shots[:, self.idle].any(axis=1), *odd], axis=0)

    @property
    def most_cycles(self) -> int:
        return max((core.most_cycles for core in self.cores), default=TablePlan.most_cycles)

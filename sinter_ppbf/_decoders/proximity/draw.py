"""A picture of one shot on the lattice."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sinter_ppbf._core.lattice.geometry import DIRECTIONS, NOWHERE, ROTATED, Lattice
from sinter_ppbf._core.lattice.influence import LatticeInfluence
from sinter_ppbf._core.model.pieces import Piece
from sinter_ppbf._core.options import Options
from sinter_ppbf._core.runtime.graph_decoder import GraphDecoder
from sinter_ppbf._decoders.proximity.influence import depth_of

_STAGES: dict[str, dict[str, Any]] = {
    "preliminary BF": {"color": "#0050b4", "linestyle": "solid"},
    "iterative matching": {"color": "#007830", "linestyle": (0, (1.2, 0.6))},
}
_CELL = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]) / 2
_MOST_PANELS = 12

_Step = tuple[int, int]  # A check, and the direction in which an edge leaves it.


def draw_shot(compiled: GraphDecoder, options: Options, shot: np.ndarray) -> Figure:
    if not 0 < len(compiled.pieces) <= _MOST_PANELS or not all(p.lattice for p in compiled.pieces):
        raise ValueError(
            f"draw needs a model of 1 to {_MOST_PANELS} pieces, all lattices. See why this is not "
            "with `sinter-ppbf inspect`, and use decode_to_edges_array instead."
        )
    all_matches = compiled.matches(shot)
    is_defect = np.unpackbits(compiled.defects(shot)[0], bitorder="little")
    columns = min(len(compiled.pieces), 3)
    rows = -(-len(compiled.pieces) // columns)
    figure = plt.figure(figsize=(6.4 * columns, 5.8 * rows), layout="constrained")
    for index, (piece, matches) in enumerate(zip(compiled.pieces, all_matches, strict=True)):
        panel = _Panel(figure.add_subplot(rows, columns, index + 1), piece)
        influence = LatticeInfluence(panel.lattice, depth_of(piece, options), options.precision)
        panel.draw_field(influence, np.flatnonzero(is_defect[piece.detectors]))
        for number, (pivot, target) in enumerate(matches.pairs.tolist(), start=1):
            stage = list(_STAGES)[number > matches.num_preliminary]
            panel.draw_match(panel.path(pivot, target), number, stage)
    handles = [Line2D([], [], linewidth=3, label=name, **style) for name, style in _STAGES.items()]
    handles.append(Line2D([], [], color="black", marker="o", linestyle="", label="defect"))
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
    return figure


class _Panel:
    def __init__(self, ax: Axes, piece: Piece) -> None:
        assert piece.lattice is not None
        self.ax, self.piece = ax, piece
        self.lattice: Lattice = piece.lattice
        # A rotated code is turned so that its sides are upright.
        self._turn = np.array([(1, 1), (1, -1)]) if self.lattice.kind == ROTATED else np.identity(2)
        ax.set_title("{} code, {} by {}".format(self.lattice.kind, *self.lattice.sides))
        ax.set_aspect("equal")
        ax.set_axis_off()

    def draw_field(self, influence: LatticeInfluence, defects: np.ndarray) -> None:
        points = self.lattice.points
        proximity = np.zeros(len(points))
        for defect in defects:
            proximity += influence(points - points[defect])
        proximity /= max(int(influence(np.zeros(2, int))), 1)
        cells = PolyCollection(
            (points[:, None] + _CELL) @ self._turn, array=proximity, cmap="YlOrRd", alpha=0.75
        )
        cells.set_clim(0, max(proximity.max(), 1))
        self.ax.add_collection(cells)
        self.ax.figure.colorbar(
            cells, ax=self.ax, shrink=0.8, label="proximity γ (lone defect = 1)"
        )
        steps = [
            tuple(step) for step in np.argwhere(self.lattice.steps[:, ::2] != NOWHERE) * (1, 2)
        ]
        steps += [self._way_out(c) for c in np.flatnonzero(self.piece.exits.distance == 1).tolist()]
        self.ax.add_collection(LineCollection(self._segments(steps), color="0.55", linewidth=0.6))
        x, y = (points[defects] @ self._turn).T
        self.ax.scatter(x, y, color="black", s=36, zorder=4)
        self.ax.autoscale_view()

    def draw_match(self, path: list[_Step], number: int, stage: str) -> None:
        lines = LineCollection(self._segments(path), linewidth=3.5, label=stage, **_STAGES[stage])
        self.ax.add_collection(lines)
        check, direction = path[len(path) // 2]
        self.ax.text(
            *(self.lattice.points[check] + DIRECTIONS[direction] / 2) @ self._turn,
            str(number),
            color="white",
            fontsize=7,
            ha="center",
            va="center",
            zorder=5,
            bbox={"boxstyle": "round,pad=0.15", "color": _STAGES[stage]["color"]},
        )  # type: ignore[call-arg]

    def path(self, pivot: int, target: int) -> list[_Step]:
        """The edges that the kernels flip for a match."""
        lattice = self.lattice
        if target == self.piece.size:
            check, distance, end = pivot, self.piece.exits.distance, 1
        else:
            check, distance, end = (
                target,
                lattice.distance(lattice.points - lattice.points[pivot]),
                0,
            )
        path = []
        while distance[check] > end:
            onward = lattice.steps[check]
            direction = int(np.argmax((onward != NOWHERE) & (distance[onward] < distance[check])))
            path.append((check, direction))
            check = onward[direction]
        return [*path, self._way_out(check)] if end else path

    def _way_out(self, check: int) -> _Step:
        """A missing edge that points away from the code's middle, across its boundary."""
        upright = self.lattice.points @ self._turn
        at_exit = upright[self.piece.exits.distance == 1]
        axis = int(np.argmin([len(np.unique(at_exit[:, axis])) for axis in range(2)]))
        offset = upright[check] - (upright.max(axis=0) + upright.min(axis=0)) / 2
        moves = DIRECTIONS @ self._turn
        score = (
            moves[:, axis] * np.sign(offset[axis])
            - moves[:, 1 - axis] * np.sign(offset[1 - axis]) / 4
        )
        return check, int(np.argmax(score))

    def _segments(self, steps: list[_Step]) -> list[np.ndarray]:
        """Each edge as a line, or as a stub at each end where it wraps round a torus."""
        points, segments = self.lattice.points, []
        for check, direction in steps:
            start, move, other = (
                points[check],
                DIRECTIONS[direction],
                self.lattice.steps[check, direction],
            )
            if other == NOWHERE or (points[other] == start + move).all():
                segments.append([start, start + move])
            else:
                segments += [[start, start + move / 2], [points[other], points[other] - move / 2]]
        return [np.array(segment) @ self._turn for segment in segments]

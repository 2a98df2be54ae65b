"""The paths that a match flips on a lattice.

A check is named by its place (see `Lattice.places`). Whatever depends only on the displacement
from a to b is at `table[centre + b - a]`: the paper's Algorithm 1 as one subtraction.
"""

import numpy as np

from sinter_ppbf._core.native.jit import step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.batch import Writer, flip

FAR = 2047


class Geometry(Struct):
    centre: int  # The entry for no displacement. Place centre + 1 stands for the boundary.
    distance: np.ndarray  # `FAR` from a check to itself.
    neighbours: np.ndarray  # 4 × place + direction.
    edges: np.ndarray  # Likewise.
    exit_distance: np.ndarray
    exit_edge: np.ndarray
    exit_next: np.ndarray


@step
def distance_between(geometry: Geometry, a: int, b: int) -> int:
    return geometry.distance[geometry.centre - a + b]


@step
def flip_path(geometry: Geometry, writer: Writer, out: np.ndarray, pivot: int, target: int) -> None:
    """Walks from the target to the pivot: along y while that gets nearer, then along x."""
    place, length = target, distance_between(geometry, pivot, target)
    if length <= writer.quiet[pivot] + writer.quiet[target]:
        return
    for distance in range(length - 1, -1, -1):
        way = 4 * place
        for direction in range(3, -1, -1):
            there = geometry.neighbours[4 * place + direction]
            left = 0 if there == pivot else distance_between(geometry, pivot, there)
            way = 4 * place + direction if (left == distance) & (there <= geometry.centre) else way
        flip(writer, out, geometry.edges[way])
        place = geometry.neighbours[way]


@step
def flip_exit(geometry: Geometry, writer: Writer, out: np.ndarray, place: int) -> None:
    """Walks to the nearest dummy check."""
    if geometry.exit_distance[place] <= writer.quiet[place]:
        return
    while place <= geometry.centre:
        flip(writer, out, geometry.exit_edge[place])
        place = geometry.exit_next[place]

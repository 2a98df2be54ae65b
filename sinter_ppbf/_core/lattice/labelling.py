"""Finds the lattice in a connected graph, from its structure alone.

Directions are guessed by following squares from check to check. The guess is then proved: the
graph must have exactly the edges of the lattice that it claims to be.
"""

import dataclasses
import itertools
import math

import numpy as np

from sinter_ppbf._core.lattice.geometry import (
    DIRECTIONS,
    NOWHERE,
    ROTATED,
    TORIC,
    UNROTATED,
    Lattice,
    shortest_periods,
    wrap,
)

MAX_SIDE = 2000  # Distances must fit the 11 bits that the kernel's sort keys give them.

_Frame = list[int]  # A check's neighbour along each of DIRECTIONS, or NOWHERE.


class NoLatticeError(Exception):
    """Says why a piece is no lattice."""


def label_lattice(size: int, ends: np.ndarray) -> tuple[Lattice, np.ndarray]:
    """The lattice of a connected graph on nodes 0 to `size` − 1, and the node at each label.

    An end equal to `size` is the boundary.
    """
    inner = ends[ends[:, 1] != size]
    exits = ends[ends[:, 1] == size, 0]
    most = np.bincount(inner.ravel(), minlength=size).max()
    if most > 4:
        raise NoLatticeError(f"a detector has {most} neighbours, and a lattice allows 4")
    if len(inner) < size:
        raise NoLatticeError("it has no cycle, so no squares")
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for a, b in inner.tolist():
        neighbours[a].add(b)
        neighbours[b].add(a)

    points, loops = _spread(neighbours)
    lattice = _torus(points, loops, exits) if loops else _patch(points, exits)
    nodes = np.argsort(lattice.places)
    lattice = dataclasses.replace(lattice, points=lattice.points[nodes])
    _prove(lattice, np.argsort(nodes)[inner])
    if lattice.sides[1] > MAX_SIDE:
        raise NoLatticeError(f"a side is longer than {MAX_SIDE}")
    return lattice, nodes


def _spread(neighbours: list[set[int]]) -> tuple[np.ndarray, set[tuple[int, int]]]:
    """Gives each node a point, breadth first. Also returns how far each loop fails to close."""
    moves = DIRECTIONS.tolist()
    seed = max(range(len(neighbours)), key=lambda node: len(neighbours[node]))
    points = {seed: (0, 0)}
    queue = [(seed, _seed_frame(neighbours, seed))]
    loops = set()
    for node, frame in queue:
        for direction, other in enumerate(frame):
            if other == NOWHERE:
                continue
            x, y = points[node][0] + moves[direction][0], points[node][1] + moves[direction][1]
            if other not in points:
                points[other] = (x, y)
                queue.append((other, _carry_frame(neighbours, node, frame, direction)))
            elif points[other] != (x, y):
                loops.add((x - points[other][0], y - points[other][1]))
    return np.array([points[node] for node in range(len(neighbours))]), loops


def _fourth_corners(neighbours: list[set[int]], corner: int, a: int, b: int) -> set[int]:
    """The nodes that close a square with a, corner and b."""
    return set() if NOWHERE in (a, b) else (neighbours[a] & neighbours[b]) - {corner}


def _seed_frame(neighbours: list[set[int]], seed: int) -> _Frame:
    around = sorted(neighbours[seed]) + [NOWHERE] * (4 - len(neighbours[seed]))
    for frame in itertools.permutations(around):
        if not any(_fourth_corners(neighbours, seed, *pair) for pair in (frame[:2], frame[2:])):
            return list(frame)
    raise NoLatticeError("its squares do not fix which edges are opposite")


def _carry_frame(neighbours: list[set[int]], node: int, frame: _Frame, ahead: int) -> _Frame:
    """The frame of the neighbour that lies `ahead` of `node`."""
    other = frame[ahead]
    sideways = (ahead ^ 2, ahead ^ 3)
    carried = [NOWHERE] * 4
    carried[ahead ^ 1] = node
    for side in sideways:
        corners = _fourth_corners(neighbours, node, other, frame[side]) - set(carried)
        carried[side] = min(corners, default=NOWHERE)
    # A neighbour that makes a square with one at the side lies ahead. Any other choice left is
    # between the mirror images of a corner or of a narrow strip, and either will do.
    left = sorted(
        neighbours[other] - set(carried),
        key=lambda n: (
            not any(_fourth_corners(neighbours, other, n, carried[s]) for s in sideways),
            n,
        ),
    )
    free = [direction for direction in (ahead, *sideways) if carried[direction] == NOWHERE]
    for direction, neighbour in zip(free, left, strict=False):
        carried[direction] = neighbour
    return carried


def _torus(points: np.ndarray, loops: set[tuple[int, int]], exits: np.ndarray) -> Lattice:
    width, twist, height = 0, 0, 0
    for x, y in sorted(loops):
        while y:  # Euclid's algorithm on the y components.
            times = height // y
            twist, height, x, y = x, y, twist - times * x, height - times * y
        width = math.gcd(width, x)
    if height < 0:
        twist, height = -twist, -height
    if width * height != len(points):
        raise NoLatticeError("its squares tile neither a plane nor a torus")
    if len(exits):
        raise NoLatticeError("it closes into a torus, yet has boundary edges")
    periods = (width, twist % width, height)
    short, long = np.abs(shortest_periods(periods)).sum(axis=1).tolist()
    return Lattice(TORIC, (short, long), wrap(points, periods), periods)


def _patch(points: np.ndarray, exits: np.ndarray) -> Lattice:
    x, y = points.T
    is_exit = np.isin(np.arange(len(points)), exits)
    for kind, axes in ((UNROTATED, (x, y)), (ROTATED, (x + y, x - y))):
        lengths = [int(np.ptp(axis)) + 1 for axis in axes]
        room = lengths[0] * lengths[1]
        if kind == ROTATED:  # Only points whose two diagonal coordinates agree in parity exist.
            room = (room + (int(axes[0].min() + axes[1].min()) % 2 == 0)) // 2
        if room != len(points):
            continue
        for axis, length, breadth in zip(axes, lengths, reversed(lengths), strict=True):
            if np.array_equal(is_exit, (axis == axis.min()) | (axis == axis.max())):
                short, long = sorted((length + 1, breadth - (kind == ROTATED)))
                return Lattice(kind, (short, long), points)
        raise NoLatticeError("its boundary edges do not line two opposite sides")
    raise NoLatticeError("its detectors do not fill a rectangle")


def _prove(lattice: Lattice, inner: np.ndarray) -> None:
    is_distinct = (np.diff(lattice.places) > 0).all()
    is_step = (lattice.steps[inner[:, 0]] == inner[:, 1:]).any(axis=1)
    if not (is_distinct and is_step.all() and (lattice.steps != NOWHERE).sum() == 2 * len(inner)):
        raise NoLatticeError("some lattice edges are missing or misplaced")

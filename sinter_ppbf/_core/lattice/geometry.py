"""The geometry of a square lattice of checks: a torus or a planar patch."""

import dataclasses
import functools

import numpy as np

# Opposite directions differ in the last bit. Paths try them in this order.
DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0)])
NOWHERE = -1

TORIC, ROTATED, UNROTATED = "toric", "rotated planar", "unrotated planar"


@dataclasses.dataclass(frozen=True)
class Lattice:
    """Checks at integer points, joined when one step apart.

    Attributes:
        kind: `TORIC`, `ROTATED` or `UNROTATED`.
        sides: The code's two side lengths, shorter first.
        points: (checks, 2) coordinates (x, y), by label. On a torus they are wrapped.
        periods: For a torus (width, twist, height): it repeats along (width, 0) and
            (twist, height).
    """

    kind: str
    sides: tuple[int, int]
    points: np.ndarray
    periods: tuple[int, int, int] | None = None

    @functools.cached_property
    def strides(self) -> np.ndarray:
        """Weights that turn a point into a place in a flat table, one place per displacement."""
        if self.kind == ROTATED:
            # Rows run along the patch's own diagonal sides, so the table has no empty corners.
            half_row = int(np.ptp(self.points[:, 0] - self.points[:, 1]))
            return np.array([half_row + 1, half_row])
        return np.array([1, 2 * int(np.ptp(self.points[:, 0])) + 1])

    @functools.cached_property
    def places(self) -> np.ndarray:
        """Each check's place, from 0. Subtracting two places is the paper's shift."""
        places = self.points @ self.strides
        return places - places.min()

    @functools.cached_property
    def displacements(self) -> np.ndarray:
        """The (dx, dy) that each difference of places stands for, from the least to the most."""
        span = int(self.places.max())
        differences = np.arange(-span, span + 1)
        if self.kind == ROTATED:
            half_row = int(self.strides[1])
            along = (2 * differences + half_row) // (2 * half_row + 1)
            across = 2 * differences - along * (2 * half_row + 1)
            return np.column_stack([along + across, along - across]) // 2
        row = int(self.strides[1])
        dy = (differences + row // 2) // row
        return np.column_stack([differences - dy * row, dy])

    @functools.cached_property
    def steps(self) -> np.ndarray:
        """(checks, 4): the label one step along each of `DIRECTIONS`, or `NOWHERE`."""
        return self.labels_at(self.points[:, None] + DIRECTIONS)

    def wrap(self, points: np.ndarray) -> np.ndarray:
        """The same points of a torus within its first period. A patch leaves them alone."""
        return points if self.periods is None else wrap(points, self.periods)

    def labels_at(self, points: np.ndarray) -> np.ndarray:
        """The label of the check at each point, or `NOWHERE`."""
        points = self.wrap(points)
        own = self.points @ self.strides
        order = np.argsort(own)
        labels = order[np.searchsorted(own[order], points @ self.strides).clip(max=len(own) - 1)]
        return np.where((self.points[labels] == points).all(axis=-1), labels, NOWHERE)

    def distance(self, displacements: np.ndarray) -> np.ndarray:
        """The fewest steps that make each displacement."""
        if self.periods is None:
            return np.abs(displacements).sum(axis=-1)
        basis = shortest_periods(self.periods)
        near = displacements - np.rint(displacements @ np.linalg.inv(basis)).astype(int) @ basis
        images = [np.array([i, j]) @ basis for i in range(-2, 3) for j in range(-2, 3)]
        return functools.reduce(np.minimum, (np.abs(near + image).sum(axis=-1) for image in images))


def wrap(points: np.ndarray, periods: tuple[int, int, int]) -> np.ndarray:
    """Moves points by whole periods to 0 ≤ x < width and 0 ≤ y < height."""
    width, twist, height = periods
    laps, y = np.divmod(points[..., 1], height)
    return np.stack([(points[..., 0] - laps * twist) % width, y], axis=-1)


def shortest_periods(periods: tuple[int, int, int]) -> np.ndarray:
    """The torus's two shortest independent periods, as rows (Gauss's reduction, in steps)."""
    width, twist, height = periods
    short, long = np.array([width, 0]), np.array([twist, height])
    while True:
        # The length of long − k × short is least at a k that nearly zeroes one coordinate.
        multiples = [long[i] // short[i] + up for i in range(2) if short[i] for up in range(2)]
        long = min((long - k * short for k in multiples), key=lambda v: (abs(v).sum(), v @ v))
        if np.abs(long).sum() >= np.abs(short).sum():
            return np.array([short, long])
        short, long = long, short

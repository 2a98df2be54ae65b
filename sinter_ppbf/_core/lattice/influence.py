"""Proximity influence: e_c (H Hᵀ)^D, scaled to sum to 2^precision and rounded."""

import math

import numpy as np
import scipy.sparse

from sinter_ppbf._core.lattice.geometry import NOWHERE, Lattice


class LatticeInfluence:
    """The influence of one check, as a function of the displacement from it."""

    def __init__(self, lattice: Lattice, depth: int, precision: int) -> None:
        self._lattice = lattice
        field = _open_field(depth)
        self._radius = len(field) // 2
        if lattice.periods is not None:
            # On a torus the images of the check add up.
            width, _, height = lattice.periods
            torus = np.zeros((width, height))
            x, y = lattice.wrap(_square(self._radius)).T
            np.add.at(torus, (x, y), field.ravel())
            x, y = lattice.wrap(-np.indices(torus.shape).reshape(2, -1).T).T
            field = (torus + torus[x, y].reshape(torus.shape)) / 2  # Symmetric to the last bit.
        self._table = fixed_point(field, precision)

    def __call__(self, displacements: np.ndarray) -> np.ndarray:
        if self._lattice.periods is not None:
            index = self._lattice.wrap(displacements)
        else:  # The table's rim is zero.
            index = displacements.clip(-self._radius, self._radius) + self._radius
        return self._table[index[..., 0], index[..., 1]]

    def as_matrix(self) -> scipy.sparse.csr_matrix:
        """Row c is the influence shifted to check c. Only sensible at a small depth."""
        lattice, size = self._lattice, len(self._lattice.points)
        offsets = np.unique(lattice.wrap(_square(self._radius)), axis=0)
        offsets = offsets[self(offsets) > 0]
        labels = np.empty((size, len(offsets)), dtype=np.int32)
        for column, offset in enumerate(offsets):
            labels[:, column] = lattice.labels_at(lattice.points + offset)
        rows, columns = np.nonzero(labels != NOWHERE)
        entries = (self(offsets)[columns], (rows, labels[rows, columns]))
        return scipy.sparse.csr_matrix(entries, shape=(size, size))


def fixed_point(field: np.ndarray, precision: int) -> np.ndarray:
    return np.floor(field * 2.0**precision + 0.5).astype(np.int32)


def _square(radius: int) -> np.ndarray:
    return np.indices((2 * radius + 1, 2 * radius + 1)).reshape(2, -1).T - radius


def _open_field(depth: int) -> np.ndarray:
    """The stencil applied `depth` times on a lattice with no edge, summing to 1."""
    # Beyond 12 standard deviations the field is far below a float's last bit.
    radius = min(depth, math.ceil(6 * math.sqrt(depth))) + 1
    field = np.zeros((2 * radius + 1, 2 * radius + 1))
    field[radius, radius] = 1
    for _ in range(depth):
        around = (field[:-2, 1:-1] + field[2:, 1:-1]) + (field[1:-1, :-2] + field[1:-1, 2:])
        field[1:-1, 1:-1] = (4 * field[1:-1, 1:-1] + around) / 8
    return field

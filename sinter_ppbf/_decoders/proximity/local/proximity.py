"""The proximity γ where influence is local, kept at the defects only.

Within a shot a defect is named by its *position* in the list of defects, counted from 1. Position 0
stands for every check that is no defect.
"""

import numpy as np

from sinter_ppbf._core.native.jit import step
from sinter_ppbf._core.native.structs import Struct

SATISFIED = (1 << 31) - 1  # The γ given to position 0, and to a defect once it is matched.
LIVE_BELOW = 5 << 28  # No real γ or ν gets up to this, and no satisfied one falls to it.


class Influence(Struct):
    """Each check's influence, as a sparse row of label differences. Equal rows are stored once."""

    starts: np.ndarray
    ends: np.ndarray
    shifts: np.ndarray
    values: np.ndarray


class Proximity(Struct):
    position: np.ndarray  # By check. All zero between shots.
    gamma: np.ndarray  # By position.
    near_ends: np.ndarray  # By position: where its part of `near` ends.
    near: np.ndarray  # Pairs: the position of a defect that it influences, and by how much.
    lowered: np.ndarray  # The positions whose γ has just fallen.


@step
def compute(influence: Influence, field: Proximity, defects: np.ndarray) -> None:
    """Algorithm 2. The defects must have their positions."""
    found = 0
    for i in range(len(defects)):
        check = defects[i]
        for entry in range(influence.starts[check], influence.ends[check]):
            other = field.position[check + influence.shifts[entry]]
            field.near[2 * found], field.near[2 * found + 1] = other, entry
            found += other != 0
        field.gamma[i + 1], field.near_ends[i + 1] = 0, found
    for index in range(found):
        value = field.near[2 * index + 1] = influence.values[field.near[2 * index + 1]]
        field.gamma[field.near[2 * index]] += value


@step
def remove(field: Proximity, position: int, count: int) -> int:
    """Algorithm 3. Adds to the `count` positions in `lowered`, and returns their new number."""
    for index in range(field.near_ends[position - 1], field.near_ends[position]):
        other, value = field.near[2 * index], field.near[2 * index + 1]
        gamma = field.gamma[other] = field.gamma[other] - value
        field.lowered[count] = other
        count += gamma < LIVE_BELOW
    return count

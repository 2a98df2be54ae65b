"""Predicts what nearest-first PPBF does with a few defects, where proximity cannot matter.

Say that every defect of a group is sure to be matched by distance r: the group is even and at most
r wide, or none of it is further than r from the boundary. If all other defects are beyond r, the
group is matched among itself and the boundary, and is gone before anything else can reach it.
If it is also small, every way to do that flips the same observables, so any way will do.
"""

import numpy as np

from sinter_ppbf._core.native.jit import step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.batch import Writer
from sinter_ppbf._decoders.proximity.lattice.walks import (
    FAR,
    Geometry,
    distance_between,
    flip_exit,
    flip_path,
)

MOST_DEFECTS = 64


class Scratch(Struct):
    near: np.ndarray  # For each defect outside the group, its distance from the nearest member,
    far: np.ndarray  # and from the furthest.
    exits: np.ndarray  # Whether each defect of a closed group goes to the boundary.


@step
def grow(
    geometry: Geometry, scratch: Scratch, defects: np.ndarray, newest: int, is_first: bool
) -> int:
    """Moves the nearest outsider to just after the newest member, and returns its distance."""
    near, far, least = scratch.near, scratch.far, FAR << 8
    for i in range(newest + 1, len(defects)):
        distance = distance_between(geometry, defects[newest], defects[i])
        near[i] = distance if is_first else min(near[i], distance)
        far[i] = distance if is_first else max(far[i], distance)
        least = min(least, near[i] << 8 | i)
    if newest + 1 < len(defects):
        a, b = newest + 1, least & 255 or newest + 1
        defects[a], defects[b] = defects[b], defects[a]
        near[b], far[a], far[b] = near[a], far[b], far[a]
    return least >> 8


@step
def settle(
    geometry: Geometry, scratch: Scratch, writer: Writer, out: np.ndarray, defects: np.ndarray
) -> bool:
    """Splits the defects into such groups and flips for them. If it cannot, flips nothing."""
    first, width, least_exit, most_exit = 0, 0, FAR, 0
    for newest in range(len(defects)):
        to_exit = geometry.exit_distance[defects[newest]]
        least_exit, most_exit = min(least_exit, to_exit), max(most_exit, to_exit)
        gap = grow(geometry, scratch, defects, newest, newest == first)
        can_pair = 3 * width < writer.shortest_loop and width <= least_exit
        can_exit = 2 * most_exit + width < writer.shortest_crossing
        pairs_off = can_pair and (newest - first) & 1 == 1 and gap > width
        if pairs_off or (can_exit and gap > most_exit):
            for i in range(first, newest + 1):
                scratch.exits[i] = not pairs_off
            first, width, least_exit, most_exit = newest + 1, 0, FAR, 0
        elif (can_pair or can_exit) and gap < FAR:
            width = max(width, scratch.far[newest + 1])
        else:
            return False
    i = 0
    while i < len(defects):
        if scratch.exits[i]:
            flip_exit(geometry, writer, out, defects[i])
            i += 1
        else:
            flip_path(geometry, writer, out, defects[i], defects[i + 1])
            i += 2
    return True

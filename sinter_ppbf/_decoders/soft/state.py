"""The tables and scratch arrays of `ppbf-soft`.

Arrays are indexed by check, and the check after the last stands for the boundary.
"""

import numpy as np

from sinter_ppbf._core.native.jit import step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.batch import Log
from sinter_ppbf._decoders.soft import paths
from sinter_ppbf._decoders.soft.hubs import Hubs

NO_ENTRY, THROUGH_HUB = -1, -2


class Tables(Struct):
    boundary: int
    graph: paths.Graph
    nearest: paths.Nearest
    ranks: np.ndarray  # At a × boundary + b, the rank of b in a's row. Empty for a large piece.
    odds: np.ndarray  # By weight.
    exit_weight: np.ndarray  # Summed, or `UNSEEN` where there is no boundary.
    exit_odds: np.ndarray  # Of the boundary, or of a hub if that is nearer.
    exit_edge: np.ndarray
    exit_next: np.ndarray
    hubs: Hubs


class Pairs(Struct):
    first: np.ndarray
    second: np.ndarray
    entries: np.ndarray  # Of the second in the first's row.
    odds: np.ndarray


class Matching(Struct):
    mate: np.ndarray
    weight: np.ndarray
    entry: np.ndarray  # `NO_ENTRY` for the boundary, and for a mate beyond the rows.


class Scratch(Struct):
    log: Log
    defects: np.ndarray
    waiting: np.ndarray  # The defects not yet matched.
    order: np.ndarray  # From 1, a waiting defect's position. All zero between rounds.
    pairs: Pairs
    proximity: np.ndarray
    freedom: np.ndarray  # 1 / proximity: how much a defect influences the others.
    first_freedom: np.ndarray  # As the first round left it.
    pick: np.ndarray  # The greatest `claim`.
    matching: Matching
    search: paths.Search
    parked: np.ndarray  # The defects that picked a hub.
    num_parked: int = 0


@step
def number(order: np.ndarray, defects: np.ndarray, first: int) -> None:
    """Numbers the defects from 1, or with `first` = 0 takes their numbers away."""
    for i in range(len(defects)):
        order[defects[i]] = first * (i + 1)


@step
def join(matching: Matching, a: int, b: int, weight: int, entry: int) -> None:
    """Gives a the mate b."""
    matching.mate[a] = b
    matching.weight[a], matching.entry[a] = weight, entry

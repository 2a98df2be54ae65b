"""Hubs: checks with very many edges, as in yoked codes.

A row that went through a hub would fill up with the hub's neighbours. So rows stop at hubs, and a
defect may pick its nearest hub as it would the boundary. Those that pick one are paired through it.
"""

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._core.model.pieces import Piece, degrees_of, hub_degree
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._decoders.soft.paths import UNSEEN


class Hubs(Struct):
    """Each check's way to its nearest hub."""

    exist: bool
    weight: np.ndarray  # `UNSEEN` if there is none.
    hub: np.ndarray
    edge: np.ndarray
    next: np.ndarray


def hubs_of(piece: Piece, weights: np.ndarray) -> Hubs:
    size, hubs = piece.size, np.flatnonzero(degrees_of(piece) > hub_degree(piece))
    weight, (hub, edge, onward) = np.full(size + 1, UNSEEN), np.zeros((3, size + 1), np.int32)
    if len(hubs):
        inner = np.flatnonzero(piece.ends[:, 1] != size)
        lengths, numbers = (
            scipy.sparse.csr_matrix((values, tuple(piece.ends[inner].T)), shape=(size, size))
            for values in (weights[inner].astype(float), inner)
        )
        distance, onward[:size], hub[:size] = csgraph.dijkstra(
            lengths, directed=False, indices=hubs, return_predecessors=True, min_only=True
        )
        weight[:size], away = np.minimum(distance, UNSEEN), np.flatnonzero(onward[:size] >= 0)
        edge[away] = np.asarray((numbers + numbers.T)[away, onward[away]]).ravel()
    return Hubs(len(hubs) > 0, weight, hub, edge, onward)

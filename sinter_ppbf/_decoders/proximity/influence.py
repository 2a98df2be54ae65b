"""The depth of the proximity influence, and the influence itself off the lattice."""

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._core.lattice.influence import fixed_point
from sinter_ppbf._core.model.pieces import Piece, incidence_matrix
from sinter_ppbf._core.options import Options

GRAPH_DEPTH = 2
MAX_GRAPH_ENTRIES = 100_000_000


def depth_of(piece: Piece, options: Options) -> int:
    """The depth asked for; by default a lattice's longer side, or `GRAPH_DEPTH`."""
    if options.depth is not None:
        return int(options.depth)
    if piece.lattice is not None:
        return piece.lattice.sides[1]
    # Depth 2 joins all of a hub's neighbours to each other, which is quadratic.
    degrees = np.bincount(piece.ends.ravel())[: piece.size] + 1
    return GRAPH_DEPTH if degrees @ degrees <= MAX_GRAPH_ENTRIES else 1


def graph_influence(piece: Piece, depth: int, precision: int) -> scipy.sparse.csr_matrix:
    """Row c is check c's influence on any graph, scaled so that no row exceeds 2^precision."""
    incidence = incidence_matrix(piece.ends, piece.size)
    step = (incidence @ incidence.T).tocsr()
    count, owner = csgraph.connected_components(step, directed=False)
    most = np.zeros(count)
    np.maximum.at(most, owner, step.diagonal())
    step = (scipy.sparse.diags(1 / (2 * most[owner])) @ step).tocsr()

    field, room = step, np.bincount(owner)[owner]
    for reached in range(1, depth):
        most_entries = np.minimum(step.sign() @ np.diff(field.indptr), room).sum()
        if most_entries > MAX_GRAPH_ENTRIES:
            raise ValueError(
                f"At depth {depth} the influence table of a piece that is no lattice could pass "
                f"{MAX_GRAPH_ENTRIES:,} entries. Use a depth from 1 to {reached}, or the default."
            )
        field = step @ field
    field = field.maximum(field.T).tocsr()  # Symmetric to the last bit.
    field.data = fixed_point(field.data, precision)
    field.eliminate_zeros()
    return field

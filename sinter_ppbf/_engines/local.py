"""Tables for the kernel that works on any graph."""

import numpy as np

from sinter_ppbf._engines.base import Engine
from sinter_ppbf._kernels.batch import SPARE
from sinter_ppbf._influence import LatticeInfluence, depth_of, graph_influence
from sinter_ppbf._kernels import local
from sinter_ppbf._kernels.tournament import tree_size
from sinter_ppbf._options import Options
from sinter_ppbf._pieces import Piece


class LocalEngine(Engine):
    def __init__(self, piece: Piece, options: Options) -> None:
        depth, precision = depth_of(piece, options), int(options.precision)
        if piece.lattice is None:
            influence = graph_influence(piece, depth, precision)
        else:
            influence = LatticeInfluence(piece.lattice, depth, precision).as_matrix()
        tables = local.Tables(
            options.variant == "ppbf",
            influence.indptr.astype(np.uint32),
            influence.indices.astype(np.uint32),
            influence.data.astype(np.int32),
            np.searchsorted(piece.ends[:, 0], np.arange(piece.size + 1)).astype(np.uint32),
            piece.ends.ravel().astype(np.uint32),
            *piece.adjacency,
            *piece.exits,
        )
        super().__init__(piece, local.decode, tables)

    def new_scratch(self) -> local.Scratch:
        size = self.piece.size
        return local.Scratch(
            defects=np.empty(size + SPARE, np.uint32),
            proximity=np.full(size + 1, local.SATISFIED, np.int32),
            position=np.empty(size, np.uint32),
            near_starts=np.zeros(size + 1, np.uint32),
            near=np.empty(len(self.tables.reach_checks) + 1, np.uint32),
            tree=np.empty(tree_size(size), np.int64),
            bound=np.empty(size, np.uint16),
            hops=np.full(size, local.UNSEEN, np.int32),
            queue=np.empty(size + 1, np.uint32),
        )

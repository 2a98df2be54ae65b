"""Tables for the kernel that works on any graph."""

import itertools

import numpy as np
import scipy.sparse

from sinter_ppbf._core.lattice.influence import LatticeInfluence
from sinter_ppbf._core.model.pieces import Piece
from sinter_ppbf._core.options import Options
from sinter_ppbf._core.runtime.batch import SPARE
from sinter_ppbf._core.runtime.engine import Engine
from sinter_ppbf._decoders.proximity.influence import depth_of, graph_influence
from sinter_ppbf._decoders.proximity.local import bf, matching, proximity
from sinter_ppbf._decoders.proximity.tournament import tree_size


class LocalEngine(Engine):
    def __init__(self, piece: Piece, options: Options) -> None:
        depth, precision = depth_of(piece, options), int(options.precision)
        if piece.lattice is None:
            influence = graph_influence(piece, depth, precision)
        else:
            influence = LatticeInfluence(piece.lattice, depth, precision).as_matrix()
        tables = matching.Tables(
            options.variant == "ppbf",
            proximity.Influence(*_shared_rows(influence)),
            bf.Tables(
                np.searchsorted(piece.ends[:, 0], np.arange(piece.size + 1)).astype(np.uint32),
                piece.ends[:, 1].astype(np.uint32),
            ),
            *piece.adjacency,
            *piece.exits,
        )
        super().__init__(piece, matching.decode, tables)

    def new_scratch(self) -> matching.Scratch:
        size, edges, influence = self.piece.size, len(self.piece.ends), self.tables.influence
        is_sorted = (np.diff(self.piece.detectors) > 0).all()
        return matching.Scratch(
            log=self.new_log(),
            defects=np.empty(size + SPARE, np.uint32),
            field=proximity.Proximity(
                position=np.zeros(size + 1, np.uint32),
                gamma=np.full(size + 1, proximity.SATISFIED, np.int32),
                near_ends=np.zeros(size + 1, np.uint32),
                near=np.empty(2 * int((influence.ends - influence.starts).sum()) + 2, np.uint32),
                lowered=np.empty(2 * size + 1, np.uint32),
            ),
            bf=bf.Scratch(
                edges=np.zeros(edges + 2, np.uint32),
                ends=np.zeros(2 * edges + 4, np.uint32),
                last_side=np.zeros(size + 1, np.uint32),
                earlier_side=np.zeros(2 * edges + 4, np.uint32),
            ),
            bitmap=np.zeros(0 if is_sorted else size // 64 + 1, np.int64),
            tree=np.empty(tree_size(size), np.int64),
            bound=np.empty(size + 1, np.uint16),
            hops=np.full(size, matching.UNSEEN, np.int32),
            queue=np.empty(size + 1, np.uint32),
        )


def _shared_rows(influence: scipy.sparse.csr_matrix) -> tuple[np.ndarray, ...]:
    """Starts, ends, shifts and values. A regular graph has few distinct rows, which stay cached."""
    influence.sort_indices()
    lengths = np.diff(influence.indptr)
    entries = np.empty((influence.nnz, 2), np.int32)
    entries[:, 0] = influence.indices - np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    entries[:, 1] = influence.data
    known: dict[bytes, int] = {}
    starts, size = np.empty(len(lengths), np.uint32), 0
    for check, (start, end) in enumerate(itertools.pairwise(influence.indptr.tolist())):
        row = entries[start:end].tobytes()
        if row not in known:
            known[row], size = size, size + end - start
        starts[check] = known[row]
    shifts, values = np.frombuffer(b"".join(known), np.int32).reshape(-1, 2).T
    return starts, starts + lengths.astype(np.uint32), shifts.copy(), values.copy()

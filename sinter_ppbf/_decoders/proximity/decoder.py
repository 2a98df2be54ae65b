"""The paper's decoder, and which of its two kernels decodes a piece."""

from typing import Any

import numpy as np

from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.model.graph import graph_of
from sinter_ppbf._core.model.pieces import Piece
from sinter_ppbf._core.options import Options
from sinter_ppbf._core.runtime.engine import Engine
from sinter_ppbf._core.runtime.graph_decoder import GraphDecoder
from sinter_ppbf._decoders.proximity.influence import depth_of
from sinter_ppbf._decoders.proximity.lattice.engine import LatticeEngine
from sinter_ppbf._decoders.proximity.local.engine import LocalEngine


class ProximityDecoder(GraphDecoder):
    def __init__(self, model: ErrorModel, options: Options) -> None:
        super().__init__(graph_of(model), lambda piece: proximity_engine(piece, options))
        self._options = options

    def draw(self, shot: np.ndarray) -> Any:
        from sinter_ppbf._decoders.proximity.draw import draw_shot

        return draw_shot(self, self._options, shot)


def proximity_engine(piece: Piece, options: Options) -> Engine:
    if piece.lattice is None or _is_shallow(depth_of(piece, options), piece.size):
        return LocalEngine(piece, options)
    return LatticeEngine(piece, options)


def _is_shallow(depth: int, size: int) -> bool:
    """Whether visiting each defect's surroundings is quicker than visiting every other defect."""
    checks_in_reach = 2 * depth * (depth + 1) + 1
    return depth <= 8 and size > 64 * checks_in_reach

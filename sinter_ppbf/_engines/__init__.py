"""Engines: each builds one kernel's tables and scratch arrays for one piece."""

from sinter_ppbf._engines.base import Engine
from sinter_ppbf._influence import depth_of
from sinter_ppbf._options import Options
from sinter_ppbf._pieces import Piece


def engine_for(piece: Piece, options: Options, model_size: int) -> Engine:
    """Chooses the kernel that decodes a piece of a model with `model_size` detectors."""
    if options.is_soft:
        from sinter_ppbf._engines.soft import DiverseEngine, SoftEngine

        return (SoftEngine if options.variant == "ppbf-soft" else DiverseEngine)(piece, model_size)
    if piece.lattice is None or _is_shallow(depth_of(piece, options), piece.size):
        from sinter_ppbf._engines.local import LocalEngine

        return LocalEngine(piece, options)
    from sinter_ppbf._engines.lattice import LatticeEngine

    return LatticeEngine(piece, options)


def _is_shallow(depth: int, size: int) -> bool:
    """Whether visiting each defect's surroundings is quicker than visiting every other defect."""
    checks_in_reach = 2 * depth * (depth + 1) + 1
    return depth <= 8 and size > 64 * checks_in_reach

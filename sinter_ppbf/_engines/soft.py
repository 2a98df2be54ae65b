"""Tables for the kernels that read probabilities."""

from typing import Any

import numpy as np

from sinter_ppbf._engines.base import Engine
from sinter_ppbf._kernels import chains, diverse, paths, soft
from sinter_ppbf._kernels.batch import SPARE
from sinter_ppbf._kernels.paths import HEAVIEST, UNIT, UNSEEN
from sinter_ppbf._pieces import Piece

MEDIAN_WEIGHTS = (2.0, 8.0)
_MODEL_ENTRIES = 1 << 22  # Rows are as wide as this many entries for the whole model allow,
_LEAST_WIDTH = 48  # and no narrower than this.


def integer_weights(weights: np.ndarray) -> np.ndarray:
    """Weights in the kernels' units, scaled to bring their median within `MEDIAN_WEIGHTS`.

    Scaling leaves the lightest matching as it is. Above the range, odds would soon underflow.
    Below it (p > 12%, or weights that are no log odds), path counts would swamp path lengths.
    """
    median = np.median(weights[weights > 0]) if weights.any() else 1.0
    scaled = np.minimum(weights, HEAVIEST * median) / median * np.clip(median, *MEDIAN_WEIGHTS)
    return np.rint(UNIT * scaled).clip(1, HEAVIEST).astype(np.int32)


def row_width(size: int, model_size: int) -> int:
    """A row that holds the whole piece has one entry of padding, which puts any exit in reach."""
    return min(size + 1, max(_LEAST_WIDTH, _MODEL_ENTRIES // model_size))


class SoftEngine(Engine):
    _kernel_module: Any = soft

    def __init__(self, piece: Piece, model_size: int) -> None:
        super().__init__(piece, self._kernel_module.decode, _tables(piece, model_size))

    def new_scratch(self) -> Any:
        size = self.piece.size + 1
        pairs = (soft.NEAR + 1) * size
        return soft.Scratch(
            defects=np.empty(size + SPARE, np.uint32),
            waiting=np.empty(size, np.uint32),
            order=np.zeros(size, np.uint32),
            pairs=soft.Pairs._make([*np.empty((3, pairs), np.uint32), np.empty(pairs)]),
            proximity=np.empty(size),
            freedom=np.empty(size),
            first_freedom=np.ones(size),
            pick=np.empty(size, np.int64),
            matching=_new_matching(self.piece.size),
            search=_new_search(self.tables.graph),
        )


class DiverseEngine(SoftEngine):
    _kernel_module = diverse

    def new_scratch(self) -> diverse.Scratch:
        size = self.piece.size + 1
        return diverse.Scratch(
            greedy=super().new_scratch(),
            chains=chains.Scratch(
                ways=chains.Ways(
                    starts=np.empty(size, np.uint32),
                    ends=np.empty(size, np.uint32),
                    entries=np.empty((chains.NEAR + 1) * size, np.uint32),
                    size=np.zeros(1, np.int64),
                ),
                links=chains.Links._make(
                    [
                        *np.empty((5, chains.MAX_LINKS), np.uint32),
                        np.empty(chains.MAX_LINKS, np.int64),
                    ]
                ),
                best_gain=np.zeros(size, np.int64),
                stack=np.empty(size, np.uint32),
                is_stacked=np.zeros(size, bool),
            ),
            rival=_new_matching(self.piece.size),
            cycle=np.empty(size, np.uint32),
            is_visited=np.zeros(size, bool),
        )


def _new_matching(boundary: int) -> soft.Matching:
    """The boundary is its own mate, at no weight."""
    mate = np.full(boundary + 1, boundary, np.uint32)
    return soft.Matching(mate, *np.zeros((2, boundary + 1), np.int64))


def _new_search(graph: paths.Graph) -> paths.Search:
    size = len(graph.starts) - 1
    return paths.Search(
        distance=np.full(size, UNSEEN, np.int64),
        summed=np.zeros(size, np.int64),
        parent=np.zeros(size, np.uint32),
        edge=np.zeros(size, np.uint32),
        seen=np.zeros(size, np.uint32),
        heap=np.empty(len(graph.edges) + 2, np.int64),
        counts=np.zeros(2, np.int64),
    )


def _graph(piece: Piece) -> paths.Graph:
    checks, neighbours = np.concatenate([piece.ends, piece.ends[:, ::-1]]).T
    ways = np.flatnonzero(neighbours != piece.size)
    weights = np.tile(integer_weights(piece.weights), 2)
    ways = ways[np.lexsort((neighbours[ways], weights[ways], checks[ways]))]
    starts = np.searchsorted(checks[ways], np.arange(piece.size + 2))
    bonus = np.rint(UNIT * np.log1p(np.exp(-np.arange(5 * UNIT) / UNIT)))
    return paths.Graph(
        starts=starts.astype(np.uint32),
        neighbours=neighbours[ways].astype(np.uint32),
        edges=(ways % len(piece.ends)).astype(np.uint32),
        weights=weights[ways],
        bonus=bonus.astype(np.int32),
    )


def _tables(piece: Piece, model_size: int) -> soft.Tables:
    size, width, graph = piece.size, row_width(piece.size, model_size), _graph(piece)
    nearest = paths.Nearest(
        width,
        checks=np.full(size * width, size, np.uint32),
        weights=np.full(size * width, HEAVIEST, np.uint16),
        edges=np.zeros(size * width, np.uint32),
        parents=np.zeros(size * width, np.uint16),
    )
    exits = _new_search(graph)
    paths.tabulate(graph, exits, nearest, np.zeros(size, np.uint16))
    exit_weight = np.where(exits.distance == UNSEEN, UNSEEN, exits.summed)
    ranks = np.empty((0, size + 1), np.uint16)
    if size <= 4 * width:
        ranks = np.full((size, size + 1), width, np.uint16)
        ranks[np.arange(size)[:, None], nearest.checks.reshape(size, width)] = np.arange(width)
    odds = np.exp(-np.arange(HEAVIEST + 1) / UNIT)
    return soft.Tables(
        boundary=size,
        graph=graph,
        nearest=nearest,
        ranks=ranks[:, :size].ravel(),
        odds=odds,
        exit_weight=exit_weight,
        exit_odds=odds[np.minimum(exit_weight, HEAVIEST)],
        exit_edge=exits.edge,
        exit_next=exits.parent,
    )

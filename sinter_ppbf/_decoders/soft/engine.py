"""Tables for `ppbf-soft`."""

import numpy as np

from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.model.graph import graph_of
from sinter_ppbf._core.model.pieces import Piece, hub_degree
from sinter_ppbf._core.native.heap import new_heap
from sinter_ppbf._core.native.jit import Bound
from sinter_ppbf._core.options import Options
from sinter_ppbf._core.runtime.batch import SPARE
from sinter_ppbf._core.runtime.engine import Engine
from sinter_ppbf._core.runtime.graph_decoder import GraphDecoder
from sinter_ppbf._decoders.soft import kernel, paths, rounds, state
from sinter_ppbf._decoders.soft.hubs import hubs_of
from sinter_ppbf._decoders.soft.paths import HEAVIEST, UNIT, UNSEEN

MEDIAN_WEIGHTS = (2.0, 8.0)
_MODEL_ENTRIES = 1 << 22  # Rows are as wide as this many entries for the whole model allow,
_LEAST_WIDTH = 48  # and no narrower than this.


def integer_weights(piece: Piece, has_odds: bool = True) -> np.ndarray:
    """Weights in the kernels' units, scaled to bring their median within `MEDIAN_WEIGHTS`.

    Scaling leaves the lightest matching as it is. Above the range, odds would soon underflow.
    Below it (p > 12%, or weights that are no log odds), path counts would swamp path lengths.
    If most edges are too unlikely to matter, the median is that of each check's lightest.
    Weights in an unknown unit get the middle of the range.
    """
    weights = piece.weights
    if not has_odds and weights.any():  # Rounded, so that every multiple of them gives the same.
        weights = (weights / weights[weights > 0].min()).clip(max=1e30).astype(np.float32)
        weights = weights.astype(float)
    median = np.median(weights[weights > 0]) if weights.any() else 1.0
    lightest = np.full(piece.size + 1, np.inf)
    np.minimum.at(lightest, piece.ends, np.where(weights > 0, weights, np.inf)[:, None])
    likely = np.median(lightest[:-1][lightest[:-1] < np.inf]) if weights.any() else 1.0
    is_heavy = median > MEDIAN_WEIGHTS[1] or not has_odds
    if is_heavy and likely / median < MEDIAN_WEIGHTS[0] / MEDIAN_WEIGHTS[1]:
        median = likely
    most = UNSEEN // (2 * piece.size + 2)  # No path can then pass for unseen.
    wanted = np.clip(median, *MEDIAN_WEIGHTS) if has_odds else np.sqrt(np.prod(MEDIAN_WEIGHTS))
    scaled = np.minimum(weights, most * float(median)) / median * wanted
    return np.rint(UNIT * scaled).clip(1, most).astype(np.int64)


def row_width(size: int, model_size: int) -> int:
    """A row that holds the whole piece has one entry of padding, which puts any exit in reach."""
    return min(size + 1, max(_LEAST_WIDTH, _MODEL_ENTRIES // model_size))


def soft_decoder(model: ErrorModel, _: Options) -> GraphDecoder:
    size, has_odds = model.num_detectors, model.has_odds
    return GraphDecoder(graph_of(model), lambda piece: SoftEngine(piece, size, has_odds))


class SoftEngine(Engine):
    def __init__(self, piece: Piece, model_size: int, has_odds: bool = True) -> None:
        super().__init__(piece, kernel.decode, _tables(piece, model_size, has_odds))

    def new_scratch(self) -> state.Scratch:
        size = self.piece.size + 1
        pairs = (rounds.NEAR + 1) * size
        return state.Scratch(
            log=self.new_log(),
            defects=np.empty(size + SPARE, np.uint32),
            waiting=np.empty(size, np.uint32),
            order=np.zeros(size, np.uint32),
            pairs=state.Pairs(*(np.empty(pairs, kind) for kind in 3 * [np.uint32] + [float])),
            proximity=np.empty(size),
            freedom=np.empty(size),
            first_freedom=np.ones(size),
            pick=np.empty(size, np.int64),
            matching=_new_matching(self.piece.size),
            search=_new_search(self.tables.graph),
            parked=np.empty(size, np.uint32),
        )


def _new_matching(boundary: int) -> state.Matching:
    """The boundary is its own mate, at no weight."""
    mate = np.full(boundary + 1, boundary, np.uint32)
    return state.Matching(mate, *np.zeros((2, boundary + 1), np.int64))


def _new_search(graph: paths.Graph) -> paths.Search:
    size = len(graph.starts) - 1
    return paths.Search(
        distance=np.full(size, UNSEEN, np.int64),
        summed=np.zeros(size, np.int64),
        parent=np.zeros(size, np.uint32),
        edge=np.zeros(size, np.uint32),
        seen=np.zeros(size, np.uint32),
        heap=new_heap(len(graph.edges) + 2),
    )


def _graph(piece: Piece, weights: np.ndarray) -> paths.Graph:
    checks, neighbours = np.concatenate([piece.ends, piece.ends[:, ::-1]]).T
    ways = np.flatnonzero(neighbours != piece.size)
    weights = np.tile(weights, 2)
    ways = ways[np.lexsort((neighbours[ways], weights[ways], checks[ways]))]
    starts = np.searchsorted(checks[ways], np.arange(piece.size + 2))
    bonus = np.rint(UNIT * np.log1p(np.exp(-np.arange(5 * UNIT) / UNIT)))
    return paths.Graph(
        starts=starts.astype(np.uint32),
        neighbours=neighbours[ways].astype(np.uint32),
        edges=(ways % len(piece.ends)).astype(np.uint32),
        weights=weights[ways],
        bonus=bonus.astype(np.int32),
        hub_degree=hub_degree(piece),
    )


def _tables(piece: Piece, model_size: int, has_odds: bool) -> state.Tables:
    size, width = piece.size, row_width(piece.size, model_size)
    weights = integer_weights(piece, has_odds)
    graph, hubs = _graph(piece, weights), hubs_of(piece, weights)
    nearest = paths.Nearest(
        width,
        checks=np.full(size * width, size, np.uint32),
        weights=np.full(size * width, HEAVIEST, np.uint16),
        edges=np.zeros(size * width, np.uint32),
        parents=np.zeros(size * width, np.uint16),
    )
    exits = _new_search(graph)
    Bound(paths.tabulate).call(graph, exits, nearest, np.zeros(size, np.uint16))
    exit_weight = np.where(exits.distance == UNSEEN, UNSEEN, exits.summed)
    ranks = np.empty((0, size + 1), np.uint16)
    if size <= 4 * width:
        ranks = np.full((size, size + 1), width, np.uint16)
        ranks[np.arange(size)[:, None], nearest.checks.reshape(size, width)] = np.arange(width)
    odds = np.exp(-np.arange(HEAVIEST + 1) / UNIT)
    return state.Tables(
        boundary=size,
        graph=graph,
        nearest=nearest,
        ranks=ranks[:, :size].ravel(),
        odds=odds,
        exit_weight=exit_weight,
        exit_odds=odds[np.minimum(exit_weight, hubs.weight).clip(max=HEAVIEST)],
        exit_edge=exits.edge,
        exit_next=exits.parent,
        hubs=hubs,
    )

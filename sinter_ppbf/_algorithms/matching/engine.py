"""The matcher's tables for one piece, and the questions that it can be asked."""

import dataclasses

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._algorithms.blossom.exits import tabled_exits
from sinter_ppbf._algorithms.blossom.hubs import hubs_of
from sinter_ppbf._algorithms.blossom.logicals import logicals_of
from sinter_ppbf._algorithms.blossom.network import network_of, scale_for, varying_network
from sinter_ppbf._algorithms.blossom.paths import find_quiet
from sinter_ppbf._algorithms.blossom.rows import rows_of
from sinter_ppbf._algorithms.blossom.search import new_search
from sinter_ppbf._algorithms.blossom.state import (
    Matcher,
    Tables,
    first_room,
    new_matcher,
    no_tables,
    room_of,
)
from sinter_ppbf._algorithms.blossom.sums import sums_are_sound
from sinter_ppbf._algorithms.matching import kernel
from sinter_ppbf._core.model.arrays import Sets
from sinter_ppbf._core.model.pieces import Piece, link_matrix
from sinter_ppbf._core.native.jit import Bound
from sinter_ppbf._core.runtime.batch import Scores, Writer
from sinter_ppbf._core.runtime.changes import NO_CHANGES, Changes
from sinter_ppbf._core.runtime.engine import ODD_PARITY, Engine, ImpossibleShotError

NO_ROWS = 0  # In place of a width: search the graph, so that weights may change between shots.


def row_width(model_size: int) -> int:
    """Wide rows spare searches, and count more paths. A large model cannot afford them."""
    return min(1024, max((1 << 22) // model_size, min(96, (1 << 24) // model_size)))


def require_even(piece: Piece, shot: np.ndarray, number: int) -> None:
    """Refuses an odd number of defects with no way out, before a tree swallows them all."""
    _, part = csgraph.connected_components(link_matrix(piece.ends, piece.size + 1), directed=False)
    fired = np.flatnonzero(np.unpackbits(shot, bitorder="little")[piece.detectors])
    is_odd = (np.bincount(part[fired])[part[fired]] % 2 == 1) & (part[fired] != part[-1])
    if is_odd.any():
        raise ImpossibleShotError(number, piece.detectors[fired[is_odd][0]], ODD_PARITY)


def tables_of(piece: Piece, width: int, sums: float) -> Tables:
    if width == NO_ROWS:
        return no_tables(varying_network(piece.size, piece.ends, piece.weights))
    scale = scale_for(piece.weights, piece.size + 1)
    network = network_of(piece.size, piece.ends, piece.weights, scale, sums)
    search = new_search(network)
    exits, _ = tabled_exits(network, search, np.ones(len(piece.ends), bool), sums=sums > 0)
    rows = rows_of(network, search, width, sums=sums > 0)
    return Tables(network, rows, exits, hubs_of(piece, network, search), True)


def quietened(writer: Writer, tables: Tables) -> Writer:
    """The writer, knowing which pairs need not be traced."""
    if not tables.is_tabled:
        return writer
    quiet = np.empty(tables.network.boundary, np.int64)
    Bound(find_quiet).call(tables, writer.starts, quiet)
    return dataclasses.replace(writer, quiet=quiet)


class MatchingEngine(Engine):
    """Args:
    width: The most checks in a row, or `NO_ROWS`.
    sums: The unit in which to sum paths, where that is sound, or 0.
    """

    def __init__(self, piece: Piece, width: int = NO_ROWS, *, sums: float = 0) -> None:
        self.width, self.sums = width, sums and sums * sums_are_sound(piece, sums)
        self.matching = tables_of(piece, width, self.sums)
        nothing = logicals_of(self.matching, piece, Sets((len(piece.ends), 0)), [], False)
        ticks = self.matching.network.weights
        question = kernel.Question(piece.weights, ticks, nothing, NO_CHANGES)
        super().__init__(piece, kernel.decode, question)
        self._with_gaps = Bound(kernel.decode_with_gaps)

    def _kernel_for(self, scores: Scores) -> Bound:
        return self._with_gaps if len(scores.gaps) else self._kernel

    def new_scratch(self) -> Matcher:
        return new_matcher(self.matching, self.new_log(), first_room(self.piece.size))

    def enlarged(self, scratch: Matcher, shot: np.ndarray, number: int) -> Matcher:
        require_even(self.piece, shot, number)
        return new_matcher(self.matching, scratch.log, 2 * room_of(scratch))

    def writer(self, faults: scipy.sparse.csr_matrix) -> Writer:
        return quietened(super().writer(faults), self.matching)

    def gap_question(self, faults: scipy.sparse.csr_matrix) -> kernel.Question:
        """For the least gap of the observables in `faults`, which has a row for each edge."""
        own = dataclasses.replace(self.piece, edges=np.arange(len(self.piece.ends)))
        logicals = logicals_of(self.matching, own, faults, [own], self.sums > 0)
        return dataclasses.replace(self.tables, logicals=logicals)


def under(question: kernel.Question, changes: Changes) -> kernel.Question:
    return question if changes is NO_CHANGES else dataclasses.replace(question, changes=changes)

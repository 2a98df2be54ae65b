"""Tables for exact matching on one piece."""

import dataclasses
import functools
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._blossom.exits import tabled_exits
from sinter_ppbf._blossom.gaps import Sides, no_sides, sole_move
from sinter_ppbf._blossom.hubs import hubs_of
from sinter_ppbf._blossom.loops import loops_of, no_loops
from sinter_ppbf._blossom.network import ENDLESS, network_of, scale_for
from sinter_ppbf._blossom.paths import find_quiet
from sinter_ppbf._blossom.rows import rows_of
from sinter_ppbf._blossom.search import new_search
from sinter_ppbf._blossom.state import Matcher, Tables, new_matcher, room_of
from sinter_ppbf._blossom.sums import sums_are_sound
from sinter_ppbf._decoders.exact import kernel
from sinter_ppbf._model.pieces import Piece, link_matrix
from sinter_ppbf._native.jit import Bound
from sinter_ppbf._runtime.batch import Writer, bits_of
from sinter_ppbf._runtime.engine import NO_SCORES, ODD_PARITY, Engine, ImpossibleShotError

FIRST_ROOM = 256
_PLAIN_WIDTH = 64
MOST_KEPT_EDGES = 1 << 24  # Tables for gaps are kept for so many edges, summed over observables.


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


class ExactEngine(Engine):
    """Args:
    width: The most checks in a row.
    sums: Whether to sum paths, where that is sound.
    """

    def __init__(self, piece: Piece, width: int, *, sums: bool) -> None:
        scale = scale_for(piece.weights, piece.size + 1)
        network = network_of(piece.size, piece.ends, piece.weights, scale)
        search, self._sums = new_search(network), sums and sums_are_sound(piece)
        exits, _ = tabled_exits(network, search, np.ones(len(piece.ends), bool), sums=self._sums)
        rows = rows_of(network, search, width, sums=self._sums)
        self.matching = Tables(network, rows, exits, hubs_of(piece, network, search), True)
        self._observables: list[int] | None = None
        self._questions: dict[int, kernel.Question] = {}
        self._plain: tuple[ExactEngine, Writer] | None = None
        super().__init__(piece, kernel.decode, kernel.Question(no_sides(), no_loops(), NO_SCORES))

    def new_scratch(self) -> Matcher:
        return new_matcher(self.matching, self.new_log(), FIRST_ROOM)

    def enlarged(self, scratch: Matcher, shot: np.ndarray, number: int) -> Matcher:
        require_even(self.piece, shot, number)
        return new_matcher(self.matching, scratch.log, 2 * room_of(scratch))

    def writer(self, faults: scipy.sparse.csr_matrix) -> Writer:
        plain, quiet = super().writer(faults), np.empty(self.piece.size, np.int64)
        Bound(find_quiet).call(self.matching, plain.starts, quiet)
        return dataclasses.replace(plain, quiet=quiet)

    @functools.cached_property
    def weight_question(self) -> kernel.Question:
        """For plain weights only: summed paths may share an edge, which would count twice."""
        return kernel.Question(no_sides(), no_loops(), self.piece.weights)

    def gap_question(self, faults: scipy.sparse.csr_matrix) -> kernel.Question:
        """The tables for the least gap of the observables in `faults`, which has a row by edge."""
        move = sole_move(self.piece, faults)
        if move is None:
            return kernel.Question(no_sides(), loops_of(self.piece.ends, faults), NO_SCORES)
        network, exits = self.matching.network, self.matching.exits.weights
        tabled = functools.partial(tabled_exits, network, new_search(network), sums=self._sums)
        (near, plain_near), (far, plain_far) = tabled(move.is_near), tabled(~move.is_near)
        is_far_edge = ~move.is_near & (self.piece.ends[:, 1] == self.piece.size)
        crossings = near.weights[self.piece.ends[is_far_edge, 0]] + network.weights[is_far_edge]
        # The side that a check's exit leads to must weigh just what the matching paid for it.
        sides = (
            np.where((ours <= theirs) & (ours < ENDLESS), exits, np.maximum(side.weights, exits))
            for side, ours, theirs in ((near, plain_near, plain_far), (far, plain_far, plain_near))
        )
        crossing = int(crossings.min(initial=ENDLESS))
        return kernel.Question(Sides(next(sides), next(sides), crossing), no_loops(), NO_SCORES)

    def decode_with_gaps(
        self, shots: np.ndarray, writer: Writer, out: np.ndarray, faults: Any, gaps: Any
    ) -> None:
        """As `decode`, and lowers `gaps`, with a row for each column of the model's `faults`."""
        if self._observables is None:
            self._observables = np.unique(faults[self.piece.edges].indices).tolist()
        own: np.ndarray | None = None
        for observable in self._observables:
            question = self._questions.get(observable)
            if question is None:
                question = self.gap_question(faults[self.piece.edges][:, [observable]])
                if len(self._questions) * len(self.piece.ends) < MOST_KEPT_EDGES:
                    self._questions[observable] = question
            found = np.zeros_like(out)
            if self._sums and len(question.loops.signatures):
                own = self._predicted(shots, writer, out) if own is None else own
                plain, plain_writer = self._unsummed(faults)
                plain.decode(shots, plain_writer, found, gaps[observable], question)
                gaps[observable][bits_of(own ^ found, observable) == 1] = 0
            else:
                self.decode(shots, writer, found, gaps[observable], question)
                own = found
        out ^= self._predicted(shots, writer, out) if own is None else own

    def _predicted(self, shots: np.ndarray, writer: Writer, like: np.ndarray) -> np.ndarray:
        out = np.zeros_like(like)
        self.decode(shots, writer, out, NO_SCORES)
        return out

    def _unsummed(self, faults: Any) -> tuple["ExactEngine", Writer]:
        """Loops are measured on plain weights. Duals from path sums would leave them too long."""
        if self._plain is None:
            plain = ExactEngine(self.piece, _PLAIN_WIDTH, sums=False)
            self._plain = plain, plain.writer(faults[self.piece.edges])
        return self._plain

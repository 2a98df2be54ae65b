"""Decodes one family: the gate on every shot, and then the windows that it leaves in doubt."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._blossom.logicals import logicals_of
from sinter_ppbf._blossom.screen import new_screen
from sinter_ppbf._blossom.state import first_room, new_matcher, new_probe, room_of
from sinter_ppbf._blossom.sums import sums_are_sound
from sinter_ppbf._decoders.correlated import constants, gate
from sinter_ppbf._decoders.correlated.family import Layout, pieces_of, shortest_logical
from sinter_ppbf._decoders.correlated.questions import Gate, Scratch
from sinter_ppbf._decoders.correlated.state import Doubts, new_workspace, no_beliefs
from sinter_ppbf._decoders.correlated.windows import Windows, layers_of
from sinter_ppbf._matching.engine import NO_ROWS, quietened, require_even, tables_of
from sinter_ppbf._model.causes import Causes
from sinter_ppbf._model.graph import path_ends
from sinter_ppbf._model.pieces import Piece, link_matrix
from sinter_ppbf._runtime.batch import SPARE, Writer
from sinter_ppbf._runtime.changes import NO_CHANGES, Changes
from sinter_ppbf._runtime.engine import NO_SCORES, Engine, Matches, batch_of, reader_of

_FIRST_DOUBTS = 64
_BLOCK = 256  # The most shots that wait for the screen.


class Writers(NamedTuple):
    writer: Writer
    gate: Gate


def _closed(family: Piece, is_rest: np.ndarray) -> np.ndarray:
    """As in a `Gate`. Empty if all the pieces that are not always matched have an exit."""
    part = csgraph.connected_components(link_matrix(family.ends, family.size + 1), False)[1]
    firsts = np.unique(part, return_index=True)[1]
    firsts[part[-1]] = family.size
    return firsts[part[: family.size * (part[:-1] != part[-1])[is_rest].any()]]


class CorrelatedEngine(Engine):
    """Args:
    faults: The observables that each of the family's edges flips.
    width: As for a `MatchingEngine`. With `NO_ROWS`, each shot may have its own odds.

    Attributes:
        observables: Those of each piece that has any.
    """

    def __init__(
        self, family: Piece, faults: scipy.sparse.csr_matrix, causes: Causes, width: int
    ) -> None:
        sums, (pieces, owners) = (
            width != NO_ROWS and sums_are_sound(family),
            pieces_of(family, faults),
        )
        self._plain = tables_of(family, width, sums)
        self._searching = self._plain if width == NO_ROWS else tables_of(family, NO_ROWS, False)
        self.observables = [np.unique(faults[piece.edges].indices) for piece in pieces]
        logicals = logicals_of(self._plain, family, faults, pieces, sums)
        hops, crossings = (
            np.array([shortest_logical(p, faults[p.edges], weights[p.edges]) for p in pieces])
            for weights in (np.ones(len(family.ends)), family.weights)
        )
        if len(logicals.crossings):  # Those count the paths.
            summed = logicals.crossings / self._plain.network.scale
            crossings = np.where(logicals.has_sides, summed, crossings)
        has_exit = [(piece.ends == piece.size).any() for piece in pieces]
        least = np.where(has_exit, constants.LEAST_LIMIT, constants.LEAST_TORUS_LIMIT)
        limits = (constants.LIMIT_SHARE * crossings).clip(least, constants.MOST_LIMIT)

        limit = limits.max(initial=0) * (width != NO_ROWS)
        self._new_screen = functools.partial(new_screen, family, faults, logicals, limit)

        layout = Layout.of(family, causes, owners, logicals, hops.round())
        if width == NO_ROWS:
            layout.radii[:] = 0
        self._layers = layers_of(layout, max(hops[np.isfinite(hops)].round(), default=np.inf))
        self._family, network = layout.tables()
        self._windows = Windows(layout, self._layers, (self._family, network))

        self._is_rest = owners == len(pieces)
        rest, bearing = np.flatnonzero(self._is_rest), np.flatnonzero(~self._is_rest)
        second = np.where(logicals.has_sides, constants.SECOND_LIMIT, constants.SECOND_LOOP_LIMIT)
        tables = Gate(
            logicals,
            crossings if width != NO_ROWS else np.zeros(len(pieces)),
            np.where(np.isfinite(hops), limits, 0.0),
            second * np.where(layout.is_self_linked(), constants.SELF_LINKED, 1),
            self._layers.reach,
            reader_of(family.detectors[rest], rest),
            False,
            _closed(family, self._is_rest),
            NO_CHANGES,
        )
        super().__init__(family, gate.decode, tables)
        self._reader = reader_of(family.detectors[bearing], bearing)

    def new_scratch(self, room: int = 0, doubts: Doubts | None = None) -> Scratch:
        size, layers = self.piece.size, self._layers.of_checks
        plain, searching = (
            new_matcher(tables, self.new_log(), room or first_room(size), new_probe(layers))
            for tables in (self._plain, self._searching)
        )
        return Scratch(
            plain,
            new_workspace(self._family, searching, no_beliefs()),
            doubts or self._new_doubts(_FIRST_DOUBTS),
            defects=np.empty(size + SPARE, np.uint32),
            edges=plain.edges.copy(),
            is_doubted=np.zeros(len(self.observables) + 1, np.uint8),
            is_active=plain.probe.is_doubted.copy(),
            seeds=np.empty(len(self.piece.ends) + 1, np.int32),
            screen=self._new_screen(),
            lanes=np.empty(_BLOCK, np.int64),
            stops=np.zeros(_BLOCK + 1, np.int64),
            kept=np.empty(2 * len(plain.edges), np.int32),
        )

    def _new_doubts(self, rows: int) -> Doubts:
        widths = len(self.piece.ends) // 8 + 1, len(self.observables), self._layers.num_windows
        corrections, pieces, windows = (np.zeros(rows * width, np.uint8) for width in widths)
        count, shots = np.zeros(1, np.int64), np.zeros(rows, np.int64)
        return Doubts(count, shots, corrections, pieces, windows, widths[0], widths[2])

    def enlarged(self, scratch: Scratch, shot: np.ndarray, number: int) -> Scratch:
        old, room = scratch.doubts, room_of(scratch.plain)
        if old.count[0] < len(old.shots):
            require_even(self.piece, shot, number)
            return self.new_scratch(2 * room, old)
        new = self._new_doubts(4 * len(old.shots))
        for name in ("count", "shots", "corrections", "pieces", "windows"):
            getattr(new, name)[: len(getattr(old, name))] = getattr(old, name)
        return self.new_scratch(room, new)

    def writer(self, faults: scipy.sparse.csr_matrix, *, is_strict: bool = False) -> Any:
        """If it is strict, even pieces that flip nothing are matched, to see that they can be."""
        needs_rest = is_strict or faults[self._is_rest[self.piece.ends[:, 0]]].nnz > 0
        writer = quietened(super().writer(faults), self._plain)
        return Writers(writer, dataclasses.replace(self.tables, needs_rest=bool(needs_rest)))

    def decode(
        self,
        shots: np.ndarray,
        writer: Writers,
        out: np.ndarray,
        scores: np.ndarray,
        tables: Changes = NO_CHANGES,
    ) -> None:
        """`tables` are the changes to the causes. The scores are as in `gate.decode`."""
        own = (
            writer.gate
            if tables is NO_CHANGES
            else dataclasses.replace(writer.gate, changes=tables)
        )
        scratch = self._run(shots, writer.writer, out, scores, own)
        if scratch.doubts.count[0] or not self._windows.is_loaded:
            self._windows.decide(
                scratch.doubts, tables, writer.writer, batch_of(shots, out, scores)
            )
            scratch.doubts.count[0] = 0
        self._spare.append(scratch)

    def match(self, shot: np.ndarray, writer: Any, out: np.ndarray) -> Matches:
        self.decode(shot, writer, out, NO_SCORES)
        is_flipped = np.unpackbits(out[0], bitorder="little")[self.piece.edges] == 1
        return Matches(path_ends(self.piece.ends[is_flipped], self.piece.size), 0)

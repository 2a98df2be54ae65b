"""Decodes one family: the first stages on every shot, and then the windows left in doubt."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csgraph

from sinter_ppbf._algorithms.blossom.logicals import logicals_of
from sinter_ppbf._algorithms.blossom.state import (
    Tables,
    first_room,
    new_matcher,
    new_probe,
    room_of,
)
from sinter_ppbf._algorithms.blossom.sums import sums_are_sound
from sinter_ppbf._algorithms.matching.engine import NO_ROWS, quietened, require_even, tables_of
from sinter_ppbf._core.model.arrays import Sets, sets_of_pairs
from sinter_ppbf._core.model.causes import Causes
from sinter_ppbf._core.model.graph import path_ends
from sinter_ppbf._core.model.pieces import Piece, link_matrix
from sinter_ppbf._core.runtime.batch import NO_SCORES, SPARE, Scores, Writer
from sinter_ppbf._core.runtime.changes import NO_CHANGES, Changes
from sinter_ppbf._core.runtime.engine import Engine, Matches, batch_of, reader_of
from sinter_ppbf._decoders.correlated import constants, stages
from sinter_ppbf._decoders.correlated.doubt_windows import Windows, layers_of
from sinter_ppbf._decoders.correlated.family import Stretch, logical_weight, pieces_of
from sinter_ppbf._decoders.correlated.stages import Pieces, Scratch
from sinter_ppbf._decoders.correlated.state import Doubts, new_workspace, no_beliefs

_FIRST_DOUBTS = 64


class Writers(NamedTuple):
    writer: Writer
    pieces: Pieces


def _closed(family: Piece, is_rest: np.ndarray) -> np.ndarray:
    """As in `Pieces`. Empty if all the pieces that are not always matched have an exit."""
    part = csgraph.connected_components(link_matrix(family.ends, family.size + 1), False)[1]
    firsts = np.unique(part, return_index=True)[1]
    firsts[part[-1]] = family.size
    return firsts[part[: family.size * (part[:-1] != part[-1])[is_rest].any()]]


class CorrelatedEngine(Engine):
    """Args:
    faults: The observables that each of the family's edges flips.
    width: As for a `MatchingEngine`. With `NO_ROWS`, each shot may have its own odds.
    plain: The plain matcher's tables, if another engine has made them.

    Attributes:
        observables: Those of each piece that has any.
    """

    def __init__(
        self, family: Piece, faults: Sets, causes: Causes, width: int, plain: Tables | None = None
    ) -> None:
        sums, tuning = width != NO_ROWS and sums_are_sound(family), constants.TUNING
        self._plain, (pieces, owners) = (
            plain or tables_of(family, width, sums),
            pieces_of(family, faults),
        )
        self._searching = self._plain if width == NO_ROWS else tables_of(family, NO_ROWS, False)
        self._arguments, self._owners = (faults, causes, width), owners[family.ends[:, 0]]
        self.observables = [np.unique(faults[piece.edges].indices) for piece in pieces]
        logicals = logicals_of(self._plain, family, faults, pieces, sums)
        hops, lightest = (
            np.array([logical_weight(p, faults[p.edges], weights[p.edges]) for p in pieces])
            for weights in (np.ones(len(family.ends)), family.weights)
        )
        if len(logicals.crossings):  # Those count the paths.
            summed = logicals.crossings / self._plain.network.scale
            lightest = np.where(logicals.has_sides, summed, lightest)
        limits = (tuning.limit_share * lightest).clip(tuning.least_limit, tuning.most_limit)

        stretch = Stretch.of(family, causes, owners, logicals, hops.round())
        if width == NO_ROWS:
            stretch.radii[:] = 0
        self._layers = layers_of(stretch, max(hops[np.isfinite(hops)].round(), default=np.inf))
        self._family, network = stretch.tables(self._layers.of_checks)
        self._windows = Windows(stretch, self._layers, (self._family, network))

        self._is_rest = owners == len(pieces)
        rest, bearing = np.flatnonzero(self._is_rest), np.flatnonzero(~self._is_rest)
        tables = Pieces(
            logicals,
            lightest if width != NO_ROWS else np.zeros(len(pieces)),
            np.where(np.isfinite(hops), limits, 0.0),
            4 * (2 * tuning.close_gap / hops * self._searching.network.scale / 4).astype(np.int64),
            stretch.is_self_linked().view(np.uint8),
            self._layers.reach,
            reader_of(family.detectors[rest], rest),
            False,
            _closed(family, self._is_rest),
            NO_CHANGES,
        )
        super().__init__(family, stages.decode, tables)
        self._reader = reader_of(family.detectors[bearing], bearing)

    @functools.cached_property
    def gap_engines(self) -> list[tuple["CorrelatedEngine", Writers]]:
        """Between them they have each observable of each piece, and in each no piece has two."""
        (faults, *others), engines = self._arguments, []
        edges, flips = faults.nonzero()
        places = np.zeros(len(edges), int)
        for piece, observables in enumerate(self.observables):
            is_own = self._owners[edges] == piece
            places[is_own] = np.searchsorted(observables, flips[is_own])
        for place in np.unique(places):
            own = sets_of_pairs(edges[places == place], flips[places == place], faults.shape)
            engine = self
            if places.any():
                engine = CorrelatedEngine(self.piece, own, *others, self._plain)  # type: ignore[call-arg, arg-type]
            engines.append((engine, engine.writer(own)))
        return engines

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
            is_open=np.zeros(len(self.observables) + 1, np.uint8),
            is_active=plain.probe.is_doubted.copy(),
            seeds=np.empty(len(self.piece.ends) + 1, np.int32),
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

    def writer(self, faults: Sets, *, is_strict: bool = False) -> Any:
        """If it is strict, even pieces that flip nothing are matched, to see that they can be."""
        needs_rest = is_strict or faults[self._is_rest[self.piece.ends[:, 0]]].nnz > 0
        writer = quietened(super().writer(faults), self._plain)
        return Writers(writer, dataclasses.replace(self.tables, needs_rest=bool(needs_rest)))

    def decode(
        self,
        shots: np.ndarray,
        writer: Writers,
        out: np.ndarray,
        scores: Scores,
        tables: Changes = NO_CHANGES,
    ) -> None:
        """`tables` are the changes to the causes. Any gaps are by shot and piece."""
        own = writer.pieces
        if tables is not NO_CHANGES:
            own = dataclasses.replace(own, changes=tables)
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

"""Cuts a long experiment into overlapping windows, so that a doubt costs the same in any length.

Within a window, the rest of the explanation is held fixed.
"""

import functools
import hashlib
import math
from typing import NamedTuple

import numpy as np

from sinter_ppbf._algorithms.blossom.network import Network
from sinter_ppbf._algorithms.blossom.state import first_room, new_matcher, no_tables, room_of
from sinter_ppbf._core.model.layers import layers_in
from sinter_ppbf._core.native.jit import Bound
from sinter_ppbf._core.runtime.batch import FULL, Batch, Writer, new_log
from sinter_ppbf._core.runtime.changes import Changes
from sinter_ppbf._core.runtime.engine import borrowed, heed_interrupt, in_background, reader_of
from sinter_ppbf._decoders.correlated import constants, ensemble
from sinter_ppbf._decoders.correlated.family import Stretch, joins_of
from sinter_ppbf._decoders.correlated.state import (
    Doubts,
    Family,
    Workspace,
    new_beliefs,
    new_workspace,
)

_LARGE = 8000  # In a window of more checks, one shot can outlast the wait for Ctrl-C.


class Layers(NamedTuple):
    of_checks: np.ndarray  # All 0 unless the experiment is long.
    reach: int  # How many layers on each side of a doubt are decoded again. Window k has layers
    # k × reach up to (k + 1) × reach, and `reach` more on each side.

    @property
    def num_windows(self) -> int:
        return int(self.of_checks.max()) // self.reach + 1


def layers_of(stretch: Stretch, distance: float) -> Layers:
    size = stretch.piece.size
    layers = layers_in(joins_of(stretch.piece.ends, size, stretch.causes))[0][:size]
    reach = constants.TUNING.reach * distance
    if not 6 * reach < layers.max():  # Under two windows.
        return Layers(np.zeros(size + 1, np.int32), 1)
    return Layers(np.append(layers, 0).astype(np.int32), math.ceil(reach) + 1)


class _Ensemble:
    """What windows of one shape share."""

    def __init__(self, family: Family, network: Network) -> None:
        self.family, self.network, self.spare = family, network, list[Workspace]()

    def new_workspace(self, room: int) -> Workspace:
        m = new_matcher(no_tables(self.network), new_log(self.network.boundary), room)
        beliefs = new_beliefs(self.family, self.network)
        return new_workspace(self.family, m, beliefs)


class Windows:
    def __init__(self, stretch: Stretch, layers: Layers, whole: tuple[Family, Network]) -> None:
        self._decide, self._windows = Bound(ensemble.decide), []
        ends, size, reach = stretch.piece.ends, stretch.piece.size, layers.reach
        spans = layers.of_checks[np.where(ends == size, ends[:, :1], ends)]
        order = np.argsort(lows := spans.min(axis=1), kind="stable")
        lows, shapes = lows[order], dict[bytes, _Ensemble]()
        for number in range(layers.num_windows):
            start, stop = (number - 1) * reach, (number + 2) * reach
            edges = np.sort(order[slice(*np.searchsorted(lows, [start, stop]))])
            edges = edges[spans[edges].max(axis=1) < stop]
            if len(edges) == len(ends):
                shared, causes = _Ensemble(*whole), np.arange(len(stretch.causes.odds))
            else:
                part, causes = stretch.within(edges)
                if (key := hashlib.sha256(part.key()).digest()) not in shapes:
                    shapes[key] = _Ensemble(*part.tables(layers.of_checks[:0]))
                shared = shapes[key]
            reader = reader_of(edges, np.arange(len(edges)))
            place = ensemble.Place(edges.astype(np.int32), causes.astype(np.int32), reader)
            self._windows.append((place, shared))

    @property
    def is_loaded(self) -> bool:
        return self._decide.is_loaded

    def decide(self, doubts: Doubts, changes: Changes, writer: Writer, batch: Batch) -> None:
        marks = doubts.windows.reshape(-1, len(self._windows))[: doubts.count[0]]
        for number in np.flatnonzero(marks.any(axis=0)) if len(marks) else [0]:
            (place, shared), rows = self._windows[number], np.flatnonzero(marks[:, number]).copy()
            w = borrowed(shared.spare, shared.new_workspace, first_room(shared.network.boundary))
            while len(rows) or not self.is_loaded:
                heed_interrupt()
                call = self._decide.call
                if shared.network.boundary > _LARGE:
                    call = functools.partial(in_background, call)
                done, outcome = call(place, w, doubts, rows, changes, writer, batch)
                rows = rows[done:]
                if outcome == FULL:
                    w = shared.new_workspace(2 * room_of(w.matcher))
            shared.spare.append(w)

"""Decodes shots that have weights of their own, by searching the graph.

Here a gap is the difference of two *forced* matchings. An observable's near edges are made to end
on one more check, the *hub*, so that a matching's class depends on whether the hub is a defect.
"""

import numpy as np

from sinter_ppbf._blossom.forest import match, release
from sinter_ppbf._blossom.gaps import Move
from sinter_ppbf._blossom.loops import Loops
from sinter_ppbf._blossom.network import ENDLESS, Network, network_of, scale_for
from sinter_ppbf._blossom.paths import flip_edges, trace
from sinter_ppbf._blossom.state import Matcher, room_of, searching_matcher
from sinter_ppbf._decoders.exact import engine
from sinter_ppbf._decoders.exact.kernel import score
from sinter_ppbf._model.pieces import Piece
from sinter_ppbf._native.intrinsics import int64
from sinter_ppbf._native.jit import kernel, routine, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._runtime.batch import (
    DECODED,
    FULL,
    Batch,
    Log,
    Reader,
    Writer,
    out_of,
    shot_loop,
)
from sinter_ppbf._runtime.changes import Changes
from sinter_ppbf._runtime.engine import Engine

HEAVIEST = 750.0  # No probability that a float can hold has larger log odds.


class Task(Struct):
    changes: Changes
    loops: Loops  # As in a `Question`.


class Scratch(Struct):
    m: Matcher
    defects: np.ndarray
    log: Log
    weights: np.ndarray  # The model's.
    is_passed: np.ndarray  # As in a `Move`. It is empty unless there is a hub.


def varying_network(size: int, ends: np.ndarray, weights: np.ndarray) -> Network:
    """A network whose scale has room for any probability on any edge."""
    heaviest = weights[np.isfinite(weights)].max(initial=HEAVIEST)
    return network_of(size, ends, weights, scale_for(np.append(1, [heaviest] * size), size + 1))


@step
def ticks(network: Network, weight: float) -> int:
    if weight > HEAVIEST:
        return ENDLESS
    return 4 * max(int64(weight * network.scale * 0.25 + 0.5), 1)


@routine
def solve(m: Matcher, count: int) -> int:
    """Matches the first `count` of `defects`, and leaves the correction in `edges`.

    Returns its weight, or `ENDLESS` if there is none, or if the matcher is full.
    """
    outcome = FULL if m.is_full else match(m, count)
    if outcome == FULL:
        m.is_full, m.num_edges = True, 0
        return ENDLESS
    if outcome == DECODED:
        trace(m, m.depths[:0])
    release(m)
    weight = 0
    for edge in m.edges[: m.num_edges]:
        weight += m.tables.network.weights[edge]
    return weight if outcome == DECODED else ENDLESS


@step
def signed_gap(s: Scratch, count: int) -> float:
    """How much heavier it is to flip the observable than not to."""
    m, parity = s.m, 0
    for check in m.defects[:count]:
        parity ^= s.is_passed[check]
    m.defects[count] = len(s.is_passed)
    kept, flipped = solve(m, count + parity), solve(m, count + 1 - parity)
    if max(kept, flipped) == ENDLESS:
        return np.inf if flipped == ENDLESS else -np.inf
    return (flipped - kept) / m.tables.network.scale


@step
def decode_shot(task: Task, s: Scratch, writer: Writer, batch: Batch, shot: int, count: int) -> int:
    m, changes, network = s.m, task.changes, s.m.tables.network
    for change in range(changes.starts[shot], changes.starts[shot + 1]):
        network.weights[changes.groups[change]] = ticks(network, abs(changes.weights[change]))
    if len(s.is_passed):
        batch.scores[shot] = signed_gap(s, count)
    else:
        outcome = match(m, count)
        if outcome != DECODED:
            return outcome
        trace(m, writer.quiet)
        if len(batch.scores):
            score(m, task.loops, batch, shot)
        if not m.is_full:
            flip_edges(m, writer, out_of(batch, shot))
        release(m)
    for edge in changes.groups[changes.starts[shot] : changes.starts[shot + 1]]:
        network.weights[edge] = s.weights[edge]
    return FULL if m.is_full else DECODED


decode_each = shot_loop(decode_shot)


@kernel
def decode(task: Task, s: Scratch, reader: Reader, writer: Writer, batch: Batch) -> tuple[int, int]:
    return decode_each(task, s, reader, writer, batch, range(batch.first, batch.size))


class VaryingEngine(Engine):
    """Each call brings a `Task`. With a `move`, it writes only signed gaps, as the scores."""

    def __init__(self, piece: Piece, move: Move | None = None) -> None:
        super().__init__(piece, decode, None)
        size, ends = piece.size, piece.ends
        self._is_passed = np.empty(0, np.uint8)
        if move is not None:
            self._is_passed = move.is_passed.astype(np.uint8)
            size, ends = size + 1, np.where(ends == size, size + 1, ends)
            ends[move.is_near, 1] = piece.size
        self._network = varying_network(size, ends, piece.weights)

    def new_scratch(self, room: int = 0) -> Scratch:
        log = self.new_log(self._network.boundary)
        m = searching_matcher(self._network, log, room or engine.FIRST_ROOM)
        return Scratch(m, m.defects, log, self._network.weights, self._is_passed)

    def enlarged(self, scratch: Scratch, shot: np.ndarray, number: int) -> Scratch:
        engine.require_even(self.piece, shot, number)
        return self.new_scratch(2 * room_of(scratch.m))

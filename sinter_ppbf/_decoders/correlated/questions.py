"""What the gate's two questions share."""

import math

import numpy as np

from sinter_ppbf._blossom.forest import NEVER
from sinter_ppbf._blossom.logicals import Logicals, gap_of
from sinter_ppbf._blossom.screen import Screen
from sinter_ppbf._blossom.state import Matcher
from sinter_ppbf._decoders.correlated.state import Doubts, Workspace, weigh_alone, weigh_total
from sinter_ppbf._explanations.ledger import enqueue
from sinter_ppbf._native.intrinsics import int64
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._runtime.batch import Reader
from sinter_ppbf._runtime.changes import Changes, changes_in, listed

NO_LANE = -1


class Gate(Struct):
    logicals: Logicals
    crossings: np.ndarray  # By piece: its lightest logical error, or 0 if that can change.
    limits: np.ndarray  # The gap below which the first question leaves a doubt,
    second_limits: np.ndarray  # and the second.
    reach: int  # As in `Layers`.
    rest: Reader  # For the pieces that flip no observable.
    needs_rest: bool  # Whether those must be matched in every shot.
    closed: np.ndarray  # By check: one check of its component if that has no exit. May be empty.
    changes: Changes  # To the causes.


class Scratch(Struct):
    plain: Matcher  # For the first question. The workspace's is for the second.
    w: Workspace
    doubts: Doubts
    defects: np.ndarray
    edges: np.ndarray  # What the first question has traced.
    is_doubted: np.ndarray  # By piece.
    is_active: np.ndarray  # By layer: whether a doubt is within reach.
    seeds: np.ndarray  # Those in the active layers.
    screen: Screen
    lanes: np.ndarray  # By shot of a block: its lane of the screen, or `NO_LANE`,
    stops: np.ndarray  # and where its edges end,
    kept: np.ndarray  # among these.
    num_edges: int = 0
    is_entered: bool = False  # Whether the last shot has taken its lane.


@routine
def change_odds(s: Scratch, changes: Changes, shot: int, is_undone: bool, both: bool) -> None:
    """Weighs anew the edges of a shot's changed causes: for the first question, or for both."""
    w, count = s.w, 0
    for change in changes_in(changes, shot):
        cause = changes.groups[change]
        w.odds[cause] = (
            w.tanner.odds[cause] if is_undone else math.exp(-abs(changes.weights[change]))
        )
        for edge in listed(w.tanner.parts_of, cause):
            count = enqueue(w, edge, count)
    for edge in w.queue[:count]:
        weigh_total(w, edge)
        s.plain.tables.network.weights[edge], w.is_seen[edge] = w.total_weights[edge], 0
    for edge in w.queue[: count * both]:
        weigh_alone(w, edge)
        w.m.tables.network.weights[edge] = w.alone_weights[edge]


@step
def select(m: Matcher, w: Workspace, defects: np.ndarray, piece: int) -> int:
    """Gives a matcher one piece's defects, and counts them."""
    count = 0
    for check in defects:
        m.defects[count] = check
        count += w.tanner.check_pieces[check] == piece
    return count


@routine
def probed_gap(
    gate: Gate,
    m: Matcher,
    piece: int,
    seeds: np.ndarray,
    doubtful: float,
    limit: float,
    enough: float,
) -> float:
    """The gap, from `enough` up to `limit`. Layers with a rival within `doubtful` are marked."""
    probe, scale = m.probe, m.tables.network.scale
    if len(probe.is_doubted) > 1 and probe.room:
        probe.until = int64(doubtful * scale)
    probe.enough = int64(enough * scale) * (len(probe.is_doubted) == 1)
    most = int64(min(limit * scale, NEVER))
    gap = gap_of(m, gate.logicals, piece, seeds, most)
    if len(probe.is_doubted) == 1:
        probe.is_doubted[0] |= gap < int64(doubtful * scale)
    return gap / scale if gap < most else limit

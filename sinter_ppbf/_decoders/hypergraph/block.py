"""A *block* of shots, which go through each pass together, and what has been found of each."""

import numpy as np

from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._decoders.hypergraph import min_sum
from sinter_ppbf._decoders.hypergraph.min_sum import LANES, Lanes
from sinter_ppbf._decoders.hypergraph.state import Window

# A shot's rows: its defects, its best explanation so far, the one being made, and a rival.
DEFECTS, CHOSEN, TRIED, OPPOSED = range(4)
# Its status: the lookup has failed or not; one pass may confirm it, or all must; the members are
# next, or the ensemble, or nothing.
NEW, FOUND, BOLD, OPEN, DOUBTED, HARD, SETTLED = range(7)
_MOST_SHOTS, _MOST_ENTRIES = 1024, 1 << 26  # In a block, which runs between two pauses.
_STATE = np.dtype(
    [(name, "i8") for name in ("shot", "status", "start", "room")]
    # It is *lost* if a pass has found no explanation, or one too long for its row.
    + [(name, "i8") for name in ("has_stalled", "is_disputed", "is_lost")]
    + [("sizes", "i8", 4), ("margin", "f8"), ("lead", "f8")]  # Its lead is over `OPPOSED`.
)


class Block(Struct):
    lanes: Lanes
    states: np.ndarray  # By slot.
    rows: np.ndarray
    room: int  # Past this, the rows take no more shots.
    size: int = 0
    end: int = 0  # Of the rows in use.
    num_finished: int = 0


def new_block(window: Window) -> Block:
    """A large block keeps the lanes busy in the later passes, which few of its shots reach."""
    entries = len(window.parts_at.members)
    size, room = np.clip(_MOST_ENTRIES // entries, LANES, _MOST_SHOTS), (1 << 18) + 32 * entries
    rows = np.empty(room + 16 * window.first_checks[-1] + 128, np.int32)
    return Block(min_sum.new_lanes(window), np.zeros(size, _STATE), rows, room)


@step
def has_room(b: Block) -> bool:
    return b.size < len(b.states) and b.end < b.room


@step
def add_shot(b: Block, shot: int, defects: np.ndarray) -> None:
    state = b.states[b.size]
    state.shot, state.status, state.margin = shot, NEW, 0.0
    state.has_stalled = state.is_disputed = state.is_lost = False
    state.start, state.room = b.end, 4 * len(defects) + 32
    for row in (DEFECTS, CHOSEN, TRIED, OPPOSED):
        state.sizes[row] = 0
    for check in defects:
        append(b, b.size, DEFECTS, check, True)
    b.size, b.end = b.size + 1, b.end + 4 * state.room


@step
def row_of(b: Block, slot: int, row: int) -> np.ndarray:
    state = b.states[slot]
    return b.rows[state.start + row * state.room :][: state.sizes[row]]


@step
def append(b: Block, slot: int, row: int, item: int, is_wanted: bool) -> None:
    state = b.states[slot]
    b.rows[state.start + row * state.room + state.sizes[row]] = item
    state.sizes[row] += is_wanted
    if state.sizes[row] == state.room:
        state.sizes[row], state.is_lost = state.room - 1, True


@routine
def fill(b: Block, slot: int, row: int, items: np.ndarray) -> None:
    b.states[slot].sizes[row] = 0
    for item in items:
        append(b, slot, row, item, True)

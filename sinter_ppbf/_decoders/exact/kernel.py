"""Decodes one piece's shots on the model's own weights."""

import numpy as np

from sinter_ppbf._blossom.forest import NEVER, match, release
from sinter_ppbf._blossom.gaps import Sides, grow_star
from sinter_ppbf._blossom.loops import Loops, shortest_loop
from sinter_ppbf._blossom.paths import flip_edges, trace
from sinter_ppbf._blossom.state import Matcher
from sinter_ppbf._native.intrinsics import int64
from sinter_ppbf._native.jit import kernel, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._runtime.batch import (
    DECODED,
    FULL,
    Batch,
    Reader,
    Writer,
    out_of,
    shot_loop,
)


class Question(Struct):
    """What the scores are: gaps by `sides` or by `loops`, or with neither, confidence."""

    sides: Sides
    loops: Loops
    weights: np.ndarray  # By edge. If there are any, the scores add up the correction's weight.


@step
def confidence_in(m: Matcher) -> float:
    """Falls as the duals grow: a defect that had to reach far may have been matched wrongly."""
    doubt = 0.0
    for a in range(1, m.count + 1):
        doubt += (m.vertices[a].base / m.tables.network.scale) ** 4
    return 1 / (1 + doubt**0.25)


@step
def ticks_up_to(m: Matcher, score: float) -> int:
    return int64(min(score * m.tables.network.scale + 1, NEVER))


@step
def lower_to_gap(m: Matcher, batch: Batch, shot: int, gap: int) -> None:
    if gap < NEVER and not m.is_full:
        batch.scores[shot] = min(batch.scores[shot], gap / m.tables.network.scale)


@step
def score(m: Matcher, loops: Loops, batch: Batch, shot: int) -> None:
    if len(loops.signatures):
        lower_to_gap(m, batch, shot, shortest_loop(m, loops, ticks_up_to(m, batch.scores[shot])))
    else:
        batch.scores[shot] = min(batch.scores[shot], confidence_in(m))


@step
def decode_shot(
    question: Question, m: Matcher, writer: Writer, batch: Batch, shot: int, count: int
) -> int:
    outcome = match(m, count)
    if outcome != DECODED:
        return outcome
    trace(m, writer.quiet[: 0 if len(question.weights) else len(writer.quiet)])
    if len(question.weights):
        for edge in m.edges[: 0 if m.is_full else m.num_edges]:
            batch.scores[shot] += question.weights[edge]
    elif len(question.sides.near):
        gap = grow_star(m, question.sides, ticks_up_to(m, batch.scores[shot]))
        lower_to_gap(m, batch, shot, gap)
    elif len(batch.scores):
        score(m, question.loops, batch, shot)
    if m.is_full:
        return FULL
    flip_edges(m, writer, out_of(batch, shot))
    release(m)
    return DECODED


decode_each = shot_loop(decode_shot)


@kernel
def decode(
    question: Question, m: Matcher, reader: Reader, writer: Writer, batch: Batch
) -> tuple[int, int]:
    return decode_each(question, m, reader, writer, batch, range(batch.first, batch.size))

"""Decodes one piece's shots, on the model's weights or on each shot's own."""

import math
from typing import Any

import numpy as np

from sinter_ppbf._algorithms.blossom.forest import NEVER, match, release
from sinter_ppbf._algorithms.blossom.logicals import Logicals, gap_of
from sinter_ppbf._algorithms.blossom.network import ticks
from sinter_ppbf._algorithms.blossom.paths import flip_edges, trace
from sinter_ppbf._algorithms.blossom.state import Matcher
from sinter_ppbf._core.native.intrinsics import clock, int64
from sinter_ppbf._core.native.jit import branching_kernel, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.batch import (
    DECODED,
    FULL,
    Batch,
    Reader,
    Scores,
    Writer,
    out_of,
    shot_loop,
)
from sinter_ppbf._core.runtime.changes import Changes, changes_in, listed


class Question(Struct):
    weights: np.ndarray  # By edge, in the model,
    ticks: np.ndarray  # and the same in ticks.
    logicals: Logicals
    changes: Changes  # To the edges. Only a matcher without tables takes any.


@step
def confidence_in(m: Matcher) -> float:
    """Falls as the duals grow: a defect that had to reach far may have been matched wrongly."""
    doubt = 0.0
    for a in range(1, m.count + 1):
        dual = m.vertices[a].base / m.tables.network.scale
        doubt += dual * dual * dual * dual
    return 1 / (1 + math.sqrt(math.sqrt(doubt)))


@step
def plain_score(question: Question, m: Matcher, scores: Scores, shot: int) -> None:
    if len(scores.confidences):
        scores.confidences[shot] = min(scores.confidences[shot], confidence_in(m))
    if len(scores.weights):
        for edge in m.edges[: m.num_edges]:
            scores.weights[shot] += question.weights[edge]


@step
def gap_score(question: Question, m: Matcher, scores: Scores, shot: int) -> None:
    logicals, scale, so_far = question.logicals, m.tables.network.scale, scores.gaps[shot]
    gap = gap_of(m, logicals, 0, listed(logicals.seeds, 0), int64(min(so_far * scale + 1, NEVER)))
    if gap < NEVER and not m.is_full:
        scores.gaps[shot] = min(so_far, gap / scale)


def scored_by(score: Any) -> Any:
    """The loop over shots. Gaps have a kernel of their own, so only their users compile it."""

    @step
    def decode_shot(
        question: Question, m: Matcher, writer: Writer, batch: Batch, shot: int, count: int
    ) -> int:
        changes, network = question.changes, m.tables.network
        for change in changes_in(changes, shot):
            network.weights[changes.groups[change]] = ticks(network, abs(changes.weights[change]))
        outcome = match(m, count)
        if outcome != DECODED:
            return outcome
        trace(m, writer.quiet[:0] if len(batch.scores.weights) else writer.quiet)
        if batch.scores.is_any_wanted and not m.is_full:
            score(question, m, batch.scores, shot)
        if m.is_full:
            return FULL
        flip_edges(m, writer, out_of(batch, shot))
        release(m)
        for change in changes_in(changes, shot):
            network.weights[changes.groups[change]] = question.ticks[changes.groups[change]]
        return DECODED

    return shot_loop(decode_shot)


decode_each, gauge_each = scored_by(plain_score), scored_by(gap_score)


@branching_kernel
def decode(
    question: Question, m: Matcher, reader: Reader, writer: Writer, batch: Batch
) -> tuple[int, int]:
    return decode_each(question, m, reader, writer, batch, range(batch.first, batch.size), clock())


@branching_kernel
def decode_with_gaps(
    question: Question, m: Matcher, reader: Reader, writer: Writer, batch: Batch
) -> tuple[int, int]:
    return gauge_each(question, m, reader, writer, batch, range(batch.first, batch.size), clock())

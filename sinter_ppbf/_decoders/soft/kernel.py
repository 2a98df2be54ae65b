"""Decodes a shot: rounds of greedy matching, then the leftovers, then each match's path."""

import numpy as np

from sinter_ppbf._core.native.intrinsics import clock
from sinter_ppbf._core.native.jit import kernel, step
from sinter_ppbf._core.runtime.batch import (
    DECODED,
    Batch,
    Reader,
    Writer,
    flip,
    log_match,
    out_of,
    shot_loop,
)
from sinter_ppbf._decoders.soft import paths
from sinter_ppbf._decoders.soft.leftovers import match_stranded, pair_through_hubs, trade_exit
from sinter_ppbf._decoders.soft.paths import ALL_EDGES, HEAVIEST
from sinter_ppbf._decoders.soft.rounds import (
    balance_proximity,
    commit_picks,
    list_pairs,
    pick_targets,
    reach_of,
)
from sinter_ppbf._decoders.soft.state import NO_ENTRY, THROUGH_HUB, Scratch, Tables

MAX_ROUNDS = 32


@step
def match_greedily(tables: Tables, scratch: Scratch, count: int) -> int:
    """Matches every defect. Returns `DECODED`, or a defect that nothing can be matched to."""
    total, scratch.num_parked = count, 0
    for i in range(count):
        scratch.waiting[i] = scratch.defects[i]
    for round_number in range(MAX_ROUNDS):
        reach = reach_of(tables, count)
        num_pairs = list_pairs(tables, scratch, count, reach)
        balance_proximity(tables, scratch, count, num_pairs)
        pick_targets(tables, scratch, count, num_pairs)
        if round_number == 0:
            for a in scratch.waiting[:count]:
                scratch.first_freedom[a] = scratch.freedom[a]
        before, count = count, commit_picks(tables, scratch, count, reach)
        if count == 0 or count == before:
            break
    count = pair_through_hubs(tables, scratch, count)
    stuck = match_stranded(tables, scratch, count)
    if tables.hubs.exist and stuck == DECODED:
        for a in scratch.waiting[:count]:
            if scratch.matching.mate[a] == tables.boundary:
                trade_exit(tables, scratch, a, total)
    return stuck


@step
def belief_in(tables: Tables, scratch: Scratch, a: int) -> float:
    """The belief that the first round had in a's match. The boundary's freedom is 1."""
    matching = scratch.matching
    odds = tables.odds[min(matching.weight[a], HEAVIEST)]
    return odds * scratch.first_freedom[a] * scratch.first_freedom[matching.mate[a]]


@step
def confidence_in(tables: Tables, scratch: Scratch, count: int) -> float:
    least = 1.0
    for a in scratch.defects[:count]:
        least = min(least, belief_in(tables, scratch, a))
    return least


@step
def flip_matches(
    tables: Tables, scratch: Scratch, writer: Writer, out: np.ndarray, count: int
) -> None:
    """Flips the likeliest path of each match."""
    nearest, matching, search, matched = tables.nearest, scratch.matching, scratch.search, 0
    for a in scratch.defects[:count]:
        scratch.waiting[matched] = a
        matched += a < matching.mate[a]
    log = scratch.log
    log.counts[0] = log.counts[1] = 0
    for a in scratch.waiting[:matched]:
        b, entry, check = matching.mate[a], matching.entry[a], a
        log_match(log, check, b)
        if entry == THROUGH_HUB:
            for end in (a, b):
                check = end
                while tables.hubs.weight[check]:
                    flip(writer, out, tables.hubs.edge[check])
                    check = tables.hubs.next[check]
        elif entry != NO_ENTRY:
            row = (b if nearest.checks[entry] == a else check) * nearest.width
            while entry != row:
                flip(writer, out, nearest.edges[entry])
                entry = row + nearest.parents[entry]
        elif b == tables.boundary:
            while check != b:
                flip(writer, out, tables.exit_edge[check])
                check = tables.exit_next[check]
        else:
            paths.begin(search, b)
            while paths.advance(tables.graph, search, ALL_EDGES) != check:
                pass
            while check != b:
                flip(writer, out, search.edge[check])
                check = search.parent[check]


@step
def decode_shot(
    tables: Tables, scratch: Scratch, writer: Writer, batch: Batch, shot: int, count: int
) -> int:
    stuck = match_greedily(tables, scratch, count) if count else DECODED
    if stuck == DECODED:
        flip_matches(tables, scratch, writer, out_of(batch, shot), count)
        confidences = batch.scores.confidences
        if len(confidences):
            confidences[shot] = min(confidences[shot], confidence_in(tables, scratch, count))
    return stuck


decode_each = shot_loop(decode_shot)


@kernel
def decode(
    tables: Tables, scratch: Scratch, reader: Reader, writer: Writer, batch: Batch
) -> tuple[int, int]:
    shots = range(batch.first, batch.size)
    return decode_each(tables, scratch, reader, writer, batch, shots, clock())

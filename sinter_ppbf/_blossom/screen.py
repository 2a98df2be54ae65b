"""The lower bounds of `loops`, for 16 matchings at once, each in a lane of a vector.

It floods from the boundary, and from each *seam*: the seeds that flip the same. Lengths are rounded
down to 16 bits, so a lane that it clears has no loop under the limit.
"""

import numpy as np

from sinter_ppbf._blossom.logicals import Logicals
from sinter_ppbf._blossom.loops import cover
from sinter_ppbf._blossom.search import begin, next_wet, wet
from sinter_ppbf._blossom.state import Matcher
from sinter_ppbf._model.arrays import Sets
from sinter_ppbf._model.pieces import Piece
from sinter_ppbf._native.intrinsics import int64
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._native.vectors import NARROW_LANES as LANES
from sinter_ppbf._native.vectors import (
    aligned_zeros,
    any_bit,
    capped_difference,
    capped_sum,
    lesser,
    load,
    select,
    splat,
    store,
)
from sinter_ppbf._runtime.changes import Lists, listed, lists_of

_MOST_OBSERVABLES = 16
_UNITS, _LONGEST = 256, (1 << 16) - 1  # In one of log odds, and in all.


class Screen(Struct):
    """One thread's."""

    limit: int  # Or 0, if it is not to be used.
    sources: Lists  # The boundary, and then each seam's checks,
    masks: np.ndarray  # with the observables that count in its flood.
    weights: np.ndarray  # By edge,
    flips: np.ndarray  # with a bit for each observable.
    depths: np.ndarray  # Vectors by check, as in a `Matcher`,
    flipped: np.ndarray
    distances: np.ndarray
    shortfalls: np.ndarray  # and one that is not zero where a loop may be under the limit.


def new_screen(whole: Piece, faults: Sets, logicals: Logicals, limit: float) -> Screen:
    """It serves if every gap is estimated by loops, and the observables are few."""
    observables, seeds = np.unique(faults.indices), logicals.seeds.members
    is_used = (
        limit > 0 and 0 < len(observables) <= _MOST_OBSERVABLES and not logicals.has_sides.any()
    )
    kinds, seams = np.unique(logicals.signatures[seeds], return_inverse=True)
    checks, size = np.append(whole.size, logicals.checks[seeds]), LANES * (whole.size + 1) * is_used
    return Screen(  # type: ignore[call-arg]
        int(_UNITS * limit + 2) * is_used,
        lists_of(np.append(0, 1 + seams), checks, 1 + len(kinds)),
        np.append(-1, kinds).astype(np.uint16),
        (_UNITS * whole.weights - 1).clip(0, _LONGEST).astype(np.uint16),
        logicals.signatures.astype(np.uint16),
        *(aligned_zeros(length, np.uint16) for length in (size, size, size, LANES)),
    )


@routine
def enter(screen: Screen, m: Matcher, lane: int) -> None:
    """Adds a matching's balls to a lane."""
    per_tick = _UNITS / m.tables.network.scale
    for check in m.covered[: cover(m)]:
        screen.depths[LANES * check + lane] = int64(min(m.depths[check] * per_tick + 1, _LONGEST))
        m.depths[check] = 0


@step
def flood_lanes(screen: Screen, m: Matcher, check: int, mask: int) -> None:
    """Follows a check's ways, with no branches. What is then nearer in any lane is queued."""
    network, search, end = m.tables.network, m.search, m.search.num_queued
    so_far, depth = load(screen.distances, LANES * check), load(screen.depths, LANES * check)
    ours, shortfalls = load(screen.flipped, LANES * check), load(screen.shortfalls, 0)
    limit, half = splat(np.uint16(screen.limit)), splat(np.uint16(screen.limit // 2 + 1))
    for way in range(network.starts[check], network.starts[check + 1]):
        other, edge = network.neighbours[way], network.edges[way]
        known, theirs = load(screen.distances, LANES * other), load(screen.flipped, LANES * other)
        bare = capped_difference(splat(np.uint16(screen.weights[edge])), depth)
        distance = capped_sum(so_far, capped_difference(bare, load(screen.depths, LANES * other)))
        flipped, shortfall = (
            ours ^ screen.flips[edge],
            capped_difference(limit, capped_sum(distance, known)),
        )
        shortfalls = shortfalls | select((flipped ^ theirs) & mask == 0, 0, shortfall)
        least = select(capped_difference(half, distance) == 0, known, lesser(known, distance))
        store(screen.distances, LANES * other, least)
        store(screen.flipped, LANES * other, select(least == known, theirs, flipped))
        is_new = any_bit(least ^ known) & (search.is_queued[other] == 0)
        search.queue[end & (len(search.queue) - 1)], end = other, end + is_new
        search.is_queued[other] |= is_new
    search.num_queued = end
    store(screen.shortfalls, 0, shortfalls)


@routine
def run_screen(screen: Screen, m: Matcher) -> None:
    """Fills in `shortfalls`, and empties the lanes."""
    search, boundary = m.search, m.tables.network.boundary
    screen.shortfalls[:], search.is_queued[boundary] = 0, 0
    for source in range(len(screen.sources.starts) - 1):
        begin(search, 0)
        screen.distances[:] = _LONGEST
        for check in listed(screen.sources, source):
            store(screen.distances, LANES * check, splat(np.uint16(0)))
            store(screen.flipped, LANES * check, splat(np.uint16(0)))
            wet(search, check, 0)
        while search.num_done < search.num_queued:
            flood_lanes(screen, m, next_wet(search), screen.masks[source])
        search.is_queued[boundary] = 1
    screen.depths[:] = 0

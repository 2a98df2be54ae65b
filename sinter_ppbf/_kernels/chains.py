"""Mends a greedy matching by passing partners along a chain.

Break one match, and its two defects are free. Hold one, the *anchor*. The other takes a near
defect from its mate, which is then free in turn. The chain closes when the free defect takes the
anchor, and is kept if the matching has become lighter. A chain that meets the boundary ends there,
and goes on from its anchor.

Only chains that have saved weight at every step are followed, which is Lin and Kernighan's rule
for tours. The search has a fixed budget and never shrinks an odd cycle, so it can miss a chain.
"""

from typing import NamedTuple

import numpy as np
from numpy import uintp

from sinter_ppbf._kernels import soft
from sinter_ppbf._kernels.intrinsics import int64
from sinter_ppbf._kernels.jit import step
from sinter_ppbf._kernels.paths import UNIT
from sinter_ppbf._kernels.soft import NO_ENTRY, Matching, Tables, join

DOUBT = 0.2  # Searches start from the matches of less belief than this.
NEAR = 14  # As `soft.NEAR`.
CREDIT = 6 * UNIT  # A chain held at the boundary may owe this much: its far end can repay it.
MAX_LINKS = 512  # In one search.
SEARCHES_PER_DEFECT = 8


class Ways(NamedTuple):
    """Each defect's near partners, listed when a chain first leaves it free."""

    starts: np.ndarray  # By check.
    ends: np.ndarray  # By check. Zero until it is listed.
    entries: np.ndarray
    size: np.ndarray


class Links(NamedTuple):
    """A tree of chains. In each link the parent's free defect takes a partner."""

    parent: np.ndarray
    partner: np.ndarray
    entry: np.ndarray
    free: np.ndarray
    anchor: np.ndarray
    gain: np.ndarray


class Scratch(NamedTuple):
    ways: Ways
    links: Links
    best_gain: np.ndarray  # By check: of the chains that leave it free. Zero between searches.
    stack: np.ndarray  # The defects to search from.
    is_stacked: np.ndarray


@step
def list_ways(tables: Tables, greedy: soft.Scratch, ways: Ways, count: int, a: int) -> None:
    """A defect is at rank 0 of its own row, and there it stands for its way to the boundary."""
    reach, start = soft.reach_of(tables, count, NEAR), ways.size[0]
    end = soft.list_near(
        tables, greedy.order, greedy.defects[:count], 0, a, reach, ways.entries, start
    )
    ways.starts[uintp(a)], ways.ends[uintp(a)], ways.size[0] = start, end, end


@step
def is_on_chain(links: Links, link: int, check: int) -> bool:
    while (links.free[uintp(link)] != check) & (links.partner[uintp(link)] != check):
        if link == 0:
            return False
        link = int64(links.parent[uintp(link)])
    return True


@step
def way_at(tables: Tables, a: int, entry: int) -> tuple[int, int]:
    """The partner and the weight at an entry of a's row."""
    partner, weight = int64(tables.nearest.checks[entry]), int64(tables.nearest.weights[entry])
    way_out = tables.exit_weight[uintp(a)]
    return (tables.boundary if partner == a else partner), (way_out if partner == a else weight)


@step
def find_chain(
    tables: Tables,
    greedy: soft.Scratch,
    scratch: Scratch,
    matching: Matching,
    count: int,
    source: int,
) -> tuple[int, bool]:
    """Searches breadth first. Returns how many links it made, and whether the last is a cure."""
    boundary = tables.boundary
    ways, links, size, link = scratch.ways, scratch.links, 1, -1
    links.free[0] = source
    links.anchor[0] = links.partner[0] = matching.mate[uintp(source)]
    links.gain[0] = matching.weight[uintp(source)]
    while link + 1 < size:
        link += 1
        free, anchor, gain = (
            links.free[uintp(link)],
            links.anchor[uintp(link)],
            links.gain[uintp(link)],
        )
        if gain < scratch.best_gain[free]:
            continue
        if not ways.ends[free]:
            list_ways(tables, greedy, ways, count, int64(free))
        credit = CREDIT if anchor == boundary else 0
        for entry in ways.entries[ways.starts[free] : ways.ends[free]]:
            partner, weight = way_at(tables, int64(free), entry)
            jilted = matching.mate[uintp(partner)]
            paid = gain - weight
            regained = paid + matching.weight[uintp(partner)]
            is_end = jilted == boundary
            if (regained if is_end else paid) <= -credit:
                continue
            if partner == anchor or (is_end and anchor == boundary):
                if (paid if partner == anchor else regained) <= 0:
                    continue
                is_closed = True
            else:
                is_closed = False
                jilted = anchor if is_end else jilted
                if regained <= scratch.best_gain[jilted]:
                    continue
            if partner != anchor and partner != boundary and is_on_chain(links, link, partner):
                continue
            links.parent[uintp(size)], links.entry[uintp(size)] = link, entry
            links.partner[uintp(size)] = partner
            links.free[uintp(size)], links.gain[uintp(size)] = jilted, regained
            links.anchor[uintp(size)] = boundary if is_end else anchor
            scratch.best_gain[jilted] = regained
            size += 1
            if is_closed or size == MAX_LINKS:
                return size, is_closed
    return size, False


@step
def stack_up(scratch: Scratch, height: int, check: int) -> int:
    scratch.stack[uintp(height)] = check
    height += not scratch.is_stacked[uintp(check)]
    scratch.is_stacked[uintp(check)] = True
    return height


@step
def apply_chain(
    tables: Tables, scratch: Scratch, matching: Matching, link: int, height: int
) -> int:
    """Makes a chain's matches, and stacks their defects. Returns the stack's height."""
    links = scratch.links
    while link:
        entry, link = links.entry[uintp(link)], int64(links.parent[uintp(link)])
        a = int64(links.free[uintp(link)])
        b, weight = way_at(tables, a, entry)
        join(matching, a, b, weight, NO_ENTRY if b == tables.boundary else int64(entry))
        height = stack_up(scratch, height, a)
        if b != tables.boundary:
            join(matching, b, a, weight, int64(entry))
            height = stack_up(scratch, height, b)
    return height


@step
def mend(
    tables: Tables, greedy: soft.Scratch, scratch: Scratch, matching: Matching, count: int
) -> None:
    """Searches from each doubtful match, and from each match that a chain has made."""
    soft.number(greedy.order, greedy.defects[:count], 1)
    height = scratch.ways.size[0] = 0
    for a in greedy.defects[:count]:
        scratch.ways.ends[a] = 0
        if soft.belief_in(tables, greedy, matching, a) < DOUBT:
            height = stack_up(scratch, height, int64(a))
    searches = SEARCHES_PER_DEFECT * count
    while height:
        height, searches = height - 1, searches - 1
        source = int64(scratch.stack[uintp(height)])
        scratch.is_stacked[uintp(source)] = False
        if searches >= 0:
            size, is_cure = find_chain(tables, greedy, scratch, matching, count, source)
            for free in scratch.links.free[:size]:
                scratch.best_gain[free] = 0
            if is_cure:
                height = apply_chain(tables, scratch, matching, size - 1, height)
    soft.number(greedy.order, greedy.defects[:count], 0)

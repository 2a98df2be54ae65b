"""Belief propagation between checks, edges and causes, which gives each edge a weight.

Matching on such weights is *belief matching* (Higgott et al., arXiv:2203.04948). Here checks see
edges rather than whole errors, which leaves far fewer short loops, and an edge is taken to have
one cause at most. Updates are serial. All messages are odds.
"""

import math
from typing import Any

import numpy as np

from sinter_ppbf._core.native.intrinsics import int64
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.vectors import LANES, greater, lesser, load, splat, store
from sinter_ppbf._decoders.correlated.state import Workspace

_SUREST = 1e9
_ONE, _INFINITY = np.array([1, np.inf], np.float32).view(np.uint32).tolist()


@step
def update_check(w: Workspace, check: int) -> None:
    """Each edge's message is the odds that the check's other edges leave it unexplained."""
    b, starts = w.beliefs, w.network.starts
    ends, odd = b.ends[starts[check] : starts[check + 1]], load(b.fired, LANES * check)
    even, at = 1 - odd, 0
    for end in ends:
        odds = load(b.prior, LANES * (end >> 1)) * load(b.messages, LANES * (end ^ 1))
        no = 1 / (1 + odds)
        yes = odds * no
        store(b.partial, at, even)
        store(b.partial, at + LANES, odd)
        store(b.partial, at + 2 * LANES, no)
        store(b.partial, at + 3 * LANES, yes)
        even, odd, at = even * no + odd * yes, even * yes + odd * no, at + 4 * LANES
    even, odd = splat(np.float32(1)), splat(np.float32(0))
    for way in range(len(ends) - 1, -1, -1):
        at -= 4 * LANES
        was_even, was_odd = load(b.partial, at), load(b.partial, at + LANES)
        no, yes = load(b.partial, at + 2 * LANES), load(b.partial, at + 3 * LANES)
        message = (was_even * odd + was_odd * even) / (was_even * even + was_odd * odd)
        store(b.messages, LANES * ends[way], lesser(greater(message, 1 / _SUREST), _SUREST))
        even, odd = even * no + odd * yes, even * yes + odd * no


@step
def rest_of(w: Workspace, entry: int) -> Any:
    """The prior of a link's edge from its other causes."""
    edge, b = w.tanner.parts_of.members[entry], w.beliefs
    return greater(load(b.prior, LANES * edge) - load(b.shares, LANES * entry), w.alone[edge])


@step
def odds_without(w: Workspace, entry: int, rest: Any) -> Any:
    """Those of the edge being absent, or having another cause than this link."""
    return load(w.beliefs.against, LANES * w.tanner.parts_of.members[entry]) + rest


@step
def give(w: Workspace, entry: int, rest: Any, share: Any) -> None:
    store(w.beliefs.shares, LANES * entry, share)
    store(w.beliefs.prior, LANES * w.tanner.parts_of.members[entry], rest + share)


@step
def update_link(w: Workspace, link: int) -> None:
    """A link adds to an edge's prior as far as its other edges are wanted, and lack a cause."""
    first, stop = w.tanner.parts_of.starts[link], w.tanner.parts_of.starts[link + 1]
    odds = splat(np.float32(w.odds[link]))
    if stop - first == 2:
        one, other = rest_of(w, first), rest_of(w, first + 1)
        give(w, first, one, odds / odds_without(w, first + 1, other))
        give(w, first + 1, other, odds / odds_without(w, first, one))
        return
    for entry in range(first, stop):
        odds = lesser(odds / odds_without(w, entry, rest_of(w, entry)), _SUREST * _SUREST)
    for entry in range(first, stop):
        rest = rest_of(w, entry)
        give(w, entry, rest, lesser(odds * odds_without(w, entry, rest), _SUREST))


@routine
def propagate(w: Workspace) -> None:
    """Runs on the shots whose defects are in `fired`. Leaves each edge's 1 / p in `against`."""
    b, edges = w.beliefs, len(w.total)
    b.messages[:], b.shares[:] = 1.0, 0.0
    for edge in range(edges):
        store(b.prior, LANES * edge, splat(np.float32(w.total[edge])))
    for iteration in range(w.tanner.tuning.iterations):
        for check in range(w.tanner.num_checks):
            update_check(w, check)
        for edge in range(edges):
            messages = load(b.messages, 2 * LANES * edge) * load(
                b.messages, 2 * LANES * edge + LANES
            )
            store(b.against, LANES * edge, 1 / messages)
            if iteration == 0:
                store(b.prior, LANES * edge, splat(np.float32(w.alone[edge])))
        for link in range(edges, len(w.odds)):
            update_link(w, link)
    for at in range(0, LANES * edges, LANES):
        store(b.against, at, 1 + load(b.against, at) / load(b.prior, at))


@routine
def read_beliefs(w: Workspace, lane: int) -> None:
    """Fills in `belief_weights` for one of the shots.

    A float's bits, read as an integer, are its logarithm to within 0.06, which is near enough.
    """
    ticks_per_bit = w.network.scale * math.log(2) / (1 << 23)
    for edge in range(len(w.total)):
        bits = w.beliefs.against_bits[LANES * edge + lane]
        weight = 4 + (int64((bits - _ONE) * ticks_per_bit) & -4)
        w.belief_weights[edge] = weight if bits < _INFINITY else max(w.total_weights[edge], weight)

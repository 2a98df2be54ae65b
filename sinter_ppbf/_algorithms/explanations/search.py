"""Branch and bound around an explanation: is any other lighter, or within a margin of it?

It *opens* one cluster, and explains its defects afresh, depth first. An error that flips another
cluster's defect opens that one too. The clusters that stay closed are held as they are, so far
clusters never multiply each other's branches. The `prices` of the checks left lit bound the rest.

A *whole* search allows each branch the slack of every closed cluster, and so misses nothing. A
*local* one allows only that of the clusters opened, and so costs the same for each cluster however
many there are. It can miss an explanation that pays off only after a dear first step from each.

A rival follows a logical error, and so replaces much weight. From one of its clusters on, its
excess then grows no faster than it does overall (the gain criterion of Lin and Kernighan). A
*paced* search holds each branch to less, and is far quicker. It misses no lighter explanation, but
may miss a heavier rival.
"""

import math

import numpy as np

from sinter_ppbf._algorithms.explanations.prices import (
    Clusters,
    Errors,
    Pricing,
    find_clusters,
    new_clusters,
    new_pricing,
    price_defects,
    reset_prices,
)
from sinter_ppbf._algorithms.explanations.rivals import NO_ROW, TIE, Rivals, enter, new_rivals
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.changes import listed

FINISHED, SPENT, LIGHTER = range(3)  # How a search ends. The last is only for its own passes.
_CLOSED, _OPEN, _DONE = range(3)
_DEPTH, _BRANCHES = 256, 1 << 13  # Room. A search that outgrows it is `SPENT`.
_FRAME = np.dtype(
    [(name, "i8") for name in ("first", "next", "stop", "num_lit", "num_open", "signature")]
    + [("excess", "f8"), ("replaced", "f8")]
)


class Search(Struct):
    errors: Errors
    pricing: Pricing
    clusters: Clusters
    rivals: Rivals  # Summed by class and first cluster.
    members: np.ndarray  # The explanation, which the search improves.
    defects: np.ndarray
    is_lit: np.ndarray  # By check. All zero between shots, like the next.
    bans: np.ndarray  # By error: it is on the path, or an earlier branch has had it.
    tolls: np.ndarray  # By check: what flipping it adds to the bound.
    states: np.ndarray  # By cluster,
    variants: np.ndarray  # and the summed odds of its forms in the same class.
    frames: np.ndarray  # By depth.
    path: np.ndarray
    lit: np.ndarray  # The checks that the path has lit, some of which are out again.
    opened: np.ndarray
    branches: np.ndarray  # Each frame's errors to try,
    rises: np.ndarray  # and what each adds to the bound.
    size: int = 0  # Of the explanation.
    num_defects: int = 0
    num_lit: int = 0
    num_open: int = 0
    looks_left: int = 0  # How many more errors may be looked at.
    # These, and the last, are set by one of the `questions`.
    is_whole: bool = False
    is_fixed: bool = False  # Then the explanation stays, and a lighter one is a variant or a rival.
    ends_at_rival: bool = False
    needed: float = 0.0  # The weight that a rival must replace. If over 0, the search is paced.
    offset: float = 0.0  # Is added to the excess of each rival.
    bound: float = 0.0  # No rival that was missed has less excess.


def new_search(errors: Errors, weights: np.ndarray) -> Search:
    count, checks = len(weights), len(errors.at.starts) - 1
    room, widest = count + _DEPTH, np.diff(errors.checks_of.starts).max(initial=0)
    branches = _BRANCHES + np.diff(errors.at.starts).max(initial=0) * 2
    return Search(
        errors,
        new_pricing(errors, weights),
        new_clusters(checks, room),
        new_rivals(count),
        members=np.empty(room, np.int32),
        defects=np.empty(checks + 1, np.int32),
        is_lit=np.zeros(checks, np.uint8),
        bans=np.zeros(count, np.uint8),
        tolls=np.empty(checks),
        states=np.zeros(room, np.uint8),
        variants=np.empty(room),
        frames=np.zeros(_DEPTH + 1, _FRAME),
        path=np.empty(_DEPTH + room, np.int32),
        lit=np.empty(checks + _DEPTH * widest, np.int32),
        opened=np.empty(room, np.int32),
        branches=np.empty(branches, np.int32),
        rises=np.empty(branches),
    )


@step
def members_of(s: Search) -> np.ndarray:
    return s.members[: s.size]


@step
def defects_of(s: Search) -> np.ndarray:
    return s.defects[: s.num_defects]


@step
def add_member(s: Search, error: int) -> None:
    s.members[s.size], s.size = error, s.size + 1


@routine
def cancel_pairs(s: Search) -> None:
    """An error that the explanation has twice is not in it."""
    old, s.size = members_of(s), 0
    for error in old:
        s.bans[error] ^= 2
    for error in old:
        if s.bans[error] & 2:
            s.bans[error] ^= 2
            add_member(s, error)


@step
def toggle(s: Search, check: int) -> None:
    s.is_lit[check] ^= 1
    s.tolls[check] = -s.tolls[check]


@routine
def set_state(s: Search, cluster: int, state: int) -> None:
    """A closed cluster's defect is lit by opening it, so its toll counts the slack that brings.

    One that is done stays explained, and so its defects are like any other checks.
    """
    c, defect = s.clusters, s.clusters.firsts[cluster]
    credit = c.slacks[cluster] if state == _CLOSED and not s.is_whole else 0.0
    s.states[cluster] = state
    while defect >= 0:
        price = s.pricing.prices[defect]
        s.tolls[defect] = price if state == _DONE else -price - credit
        s.is_lit[defect] = state == _OPEN
        if state == _OPEN:
            s.lit[s.num_lit], s.num_lit = defect, s.num_lit + 1
        defect = c.nexts[defect]


@step
def open_cluster(s: Search, cluster: int, depth: int) -> None:
    set_state(s, cluster, _OPEN)
    s.opened[s.num_open], s.num_open = cluster, s.num_open + 1
    s.frames[depth].signature ^= s.clusters.signatures[cluster]
    s.frames[depth].replaced += s.clusters.weights[cluster]
    if not s.is_whole:
        s.frames[depth].excess -= s.clusters.slacks[cluster]


@step
def take(s: Search, error: int, depth: int) -> None:
    """Puts an error on the path, and fills in the next frame's bound."""
    frame, below = s.frames[depth], s.frames[depth + 1]
    s.path[depth], s.bans[error] = error, 1
    below.signature = frame.signature ^ s.errors.signatures[error]
    below.excess, below.replaced = frame.excess + s.pricing.weights[error], frame.replaced
    for check in listed(s.errors.checks_of, error):
        cluster = s.clusters.of_checks[check]
        if cluster >= 0 and s.states[cluster] == _CLOSED:
            open_cluster(s, cluster, depth + 1)
        below.excess += s.tolls[check]
        toggle(s, check)
        if s.is_lit[check]:
            s.lit[s.num_lit], s.num_lit = check, s.num_lit + 1


@step
def take_back(s: Search, depth: int) -> None:
    """The error stays banned, since the later branches have no use for it."""
    frame = s.frames[depth]
    for check in listed(s.errors.checks_of, s.path[depth]):
        toggle(s, check)
    for cluster in s.opened[frame.num_open : s.num_open]:
        set_state(s, cluster, _CLOSED)
    s.num_lit, s.num_open = frame.num_lit, frame.num_open


@step
def list_branches(s: Search, check: int, start: int, most: int, room: float) -> tuple[int, float]:
    """The errors on a check that raise the bound by at most `room`, unless there are `most`.

    Returns how many, and the least rise of any other.
    """
    count, least, looks, tolls = 0, np.inf, 0, s.tolls
    for error in listed(s.errors.at, check):
        rise, looks = s.pricing.weights[error], looks + 1
        for other in listed(s.errors.checks_of, error):
            rise += tolls[other]
        if rise > room:
            least = min(least, rise)
        elif not s.bans[error]:
            s.branches[start + count], s.rises[start + count], count = error, rise, count + 1
            if count == most:
                break
    s.looks_left -= looks
    return count, least


@step
def branch(s: Search, depth: int, start: int, limit: float) -> bool:
    """Readies the branches of the lit check with fewest, cheapest first. False if none is lit."""
    frame, count, missed = s.frames[depth], -1, np.inf
    if frame.replaced < s.needed:
        limit = min(limit, limit * (frame.replaced / s.needed) ** 2)
    for place in range(s.num_lit - 1, -1, -1):
        if s.is_lit[s.lit[place]]:
            spare = start + max(count, 0)
            found, least = list_branches(s, s.lit[place], spare, count, limit - frame.excess)
            if found < count or count < 0:
                count, missed = found, least
                for i in range(count):
                    error, rise, at = s.branches[spare + i], s.rises[spare + i], start + i
                    while at > start and s.rises[at - 1] > rise:
                        s.branches[at], s.rises[at] = s.branches[at - 1], s.rises[at - 1]
                        at -= 1
                    s.branches[at], s.rises[at] = error, rise
            if count <= 1:
                break
    s.bound = min(s.bound, frame.excess + missed + s.offset)
    frame.first, frame.next, frame.stop = start, start, start + max(count, 0)
    frame.num_lit, frame.num_open = s.num_lit, s.num_open
    return count >= 0


@step
def note_rival(s: Search, depth: int, excess: float) -> None:
    """It differs by the path, and by the members that the path replaces."""
    size = depth
    for member in range(s.size):
        s.path[size] = s.members[member]
        size += s.states[s.clusters.of_members[member]] == _OPEN
    row = enter(s.rivals, int(s.opened[0]), s.frames[depth].signature, excess, s.path[:size])
    if row == NO_ROW:
        s.bound = min(s.bound, excess)
    else:
        s.rivals.odds[row] += math.exp(-excess)


@routine
def arrive(s: Search, depth: int, limit: float) -> int:
    """The path explains the open clusters. Returns `FINISHED` if the search should go on."""
    excess, is_rival = 0.0, s.frames[depth].signature != 0
    for error in s.path[:depth]:
        excess += s.pricing.weights[error]
    excess -= s.frames[depth].replaced
    if excess < -TIE and not s.is_fixed:
        old, s.size = members_of(s), 0
        for member in range(len(old)):
            if s.states[s.clusters.of_members[member]] != _OPEN:
                add_member(s, old[member])
        for error in s.path[:depth]:
            add_member(s, error)
        return LIGHTER
    if not is_rival:
        if s.num_open == 1:
            s.variants[s.opened[0]] += math.exp(-excess)
    elif excess > limit:
        s.bound = min(s.bound, excess + s.offset)
    else:
        note_rival(s, depth, excess + s.offset)
        if s.ends_at_rival:
            return SPENT
    return FINISHED


@routine
def explore(s: Search, cluster: int, credit: float, limit: float) -> int:
    """Every explanation of a cluster, with those that it opens, up to so much excess."""
    s.num_lit = s.num_open = s.frames[0].signature = 0
    s.frames[0].excess, s.frames[0].replaced, depth = -credit, 0.0, 0
    open_cluster(s, cluster, 0)
    outcome = FINISHED if branch(s, 0, 0, limit) else arrive(s, 0, limit)
    while True:
        frame = s.frames[depth]
        if frame.next < frame.stop and outcome == FINISHED:
            if s.looks_left < 0 or depth == _DEPTH - 1 or frame.stop > _BRANCHES:
                outcome = SPENT
                continue
            take(s, s.branches[frame.next], depth)
            frame.next, depth = frame.next + 1, depth + 1
            if not branch(s, depth, frame.stop, limit):
                outcome = arrive(s, depth, limit)
            continue
        for error in s.branches[frame.first : frame.next]:
            s.bans[error] = 0
        if depth == 0:
            set_state(s, cluster, _CLOSED if s.needed else _DONE)
            return outcome
        depth -= 1
        take_back(s, depth)


@routine
def make_pass(s: Search, limit: float) -> int:
    """Explores each cluster in turn. The later ones leave the earlier alone."""
    c, outcome = s.clusters, FINISHED
    credit, s.bound = c.total_slack if s.is_whole else 0.0, np.inf
    for check in range(len(s.tolls)):
        s.tolls[check] = s.pricing.prices[check]
    for cluster in c.order[: c.count]:
        set_state(s, cluster, _CLOSED)
        s.variants[cluster] = 0.0
    for cluster in c.order[: c.count]:
        if outcome == FINISHED:
            outcome = explore(s, cluster, credit, limit)
        if s.is_whole and not s.needed:
            credit -= c.slacks[cluster]
    return outcome


@routine
def begin(s: Search) -> None:
    """Finds the explanation's defects, their prices and its clusters."""
    s.num_defects = 0
    for error in members_of(s):
        for check in listed(s.errors.checks_of, error):
            s.is_lit[check] ^= 1
    for error in members_of(s):
        for check in listed(s.errors.checks_of, error):
            if s.is_lit[check]:
                s.is_lit[check] = False
                s.defects[s.num_defects], s.num_defects = check, s.num_defects + 1
    price_defects(s.errors, s.pricing, defects_of(s))
    find_clusters(s.errors, s.pricing, s.clusters, members_of(s), defects_of(s))


@routine
def end(s: Search) -> None:
    for defect in defects_of(s):
        s.clusters.of_checks[defect] = -1
    reset_prices(s.errors, s.pricing)

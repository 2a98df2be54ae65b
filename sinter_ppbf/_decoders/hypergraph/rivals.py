"""Merges candidates into the best explanation, and keeps the cheapest in the other classes.

Each cluster in which one differs from the best, and flips an observable, is entered as a rival.
"""

import math

import numpy as np

from sinter_ppbf._algorithms.explanations.ledger import (
    BEST,
    RIVAL,
    START,
    TRIAL,
    clear,
    copy,
    held,
    toggle,
)
from sinter_ppbf._algorithms.explanations.merging import (
    changes_class,
    differs,
    exchange,
    next_cluster,
    reconcile,
    relist,
)
from sinter_ppbf._algorithms.explanations.rivals import (
    NO_ROW,
    TIE,
    Rivals,
    difference_of,
    enter,
    forget,
)
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._decoders.hypergraph import loops as pool
from sinter_ppbf._decoders.hypergraph.loops import MOST_STEPS
from sinter_ppbf._decoders.hypergraph.state import Workspace


@step
def rivals_of(w: Workspace) -> Rivals:
    """The shot's one table, which the search of parts and the ensemble fill, and gaps read."""
    return w.part_search.rivals


@step
def note_rival(w: Workspace, parts: np.ndarray, other: int, excess: float) -> None:
    """Enters a cluster's observed parts among the rivals, and among the loops."""
    r, loops, signature, believed = rivals_of(w), w.loops, 0, 0.0
    if not pool.has_room(loops, len(parts)):
        return
    for part in parts:
        if differs(w, part, 1 << BEST | 1 << other) and part < w.tanner.num_observed_parts:
            pool.extend(loops, part)
            signature ^= w.tanner.signatures[part]
            believed += w.belief_weights[part] * (1 - 2 * (w.slots[part] >> BEST & 1))
    pool.close(loops)
    own = pool.parts_of(loops, loops.count - 1)
    row = enter(r, pool.key_of(own), signature, excess, own)
    if row != NO_ROW and excess == r.excesses[row]:
        share = w.tanner.tuning.belief_share if w.groups else 0.0  # Only the ensemble has beliefs.
        r.odds[row] = math.exp(-excess)
        r.believed[row] = share * (math.exp(-max(believed, 0)) - r.odds[row])


@routine
def challenge_best(w: Workspace, other: int) -> tuple[float, bool]:
    """`BEST` takes the cheaper side of every cluster. The other slot is left with the rivals.

    Returns the least excess of those, and whether the other slot's classes were all as good.
    """
    both, count, margin, is_level = 1 << BEST | 1 << other, 0, np.inf, True
    for slot in (BEST, other):
        for seed in held(w, slot):
            stop, excess = next_cluster(w, BEST, other, seed, count)
            parts, count, is_cheaper = w.queue[count:stop], stop, excess < -TIE
            if is_cheaper:
                forget(rivals_of(w))  # They were rivals of a worse best.
            if not changes_class(w, parts, both, 0):
                exchange(w, parts, other if is_cheaper else BEST, BEST, other)
                continue
            size = 0
            for part in parts:
                if differs(w, part, both):
                    w.slots[part], size = w.slots[part] ^ (both if is_cheaper else 0), size + 1
            # With no observables to go by, a small share of a large explanation is taken to be no
            # logical error. That only lets the members agree.
            if not (w.tanner.is_bare and 4 * size < w.sizes[BEST]):
                is_level &= excess < TIE
                w.agreeing = 0 if is_cheaper else w.agreeing
            note_rival(w, parts, other, abs(excess))
            margin = min(margin, abs(excess))
    relist(w, BEST, other, count)
    return margin, is_level


@routine
def offer(w: Workspace) -> bool:
    """Merges `TRIAL` into `BEST`, and into `RIVAL`. Returns whether it was as good as the best."""
    margin, is_level = challenge_best(w, TRIAL)
    if margin < np.inf:
        if w.margin < np.inf:
            reconcile(w, RIVAL, TRIAL, 0)
            w.margin = challenge_best(w, RIVAL)[0]
        if margin < w.margin:
            copy(w, TRIAL, RIVAL)
            w.margin = margin
    return is_level


@routine
def offer_causes(w: Workspace, causes: np.ndarray) -> bool:
    clear(w, TRIAL)
    toggle(w, TRIAL, causes)
    return offer(w)


@routine
def offer_trail(w: Workspace) -> None:
    """Offers what the loops that have been added make of `START`."""
    copy(w, START, TRIAL)
    for loop in w.loops.trail[: w.loops.num_steps]:
        toggle(w, TRIAL, pool.parts_of(w.loops, loop))
    offer(w)


@routine
def try_loops(w: Workspace, tries: int, reach: float) -> None:
    """Descends from the best explanation, and from so many of its neighbours in other classes.

    What that finds is offered, if it is close to the cheapest or its excess is within `reach`.
    """
    loops, window = w.loops, w.tanner
    copy(w, BEST, START)
    for part in range(len(loops.costs)):
        loops.costs[part] = w.belief_weights[part] * (1 - 2 * (w.slots[part] >> START & 1))
    most = window.tuning.sure_margin * (1 if window.is_bare else 3)
    pool.sift(loops, window.signatures, window.strays, most)
    pool.descend(loops, MOST_STEPS // 2)
    steps, floor, least = loops.num_steps, loops.total, np.inf
    candidates = pool.cheapest_logicals(loops, tries)
    if steps:
        offer_trail(w)
    pool.forget_keys(loops)
    for loop in candidates:
        pool.take_step(loops, loop)
        pool.descend(loops, MOST_STEPS)
        excess, key = loops.total - floor, 0
        for taken in loops.trail[steps : loops.num_steps]:
            key ^= pool.key_of(pool.parts_of(loops, taken))
        if excess < max(least + window.tuning.close_margin, reach) and pool.is_new(loops, key):
            least = min(least, excess)
            offer_trail(w)
        pool.go_back(loops, steps)
    if w.margin < np.inf:
        w.margin = challenge_best(w, RIVAL)[0]


@routine
def count_variants(w: Workspace) -> None:
    """Of the best explanation where each rival differs from it, among the loops."""
    r, loops, close = rivals_of(w), w.loops, w.tanner.tuning.close_margin
    for rival in range(r.count):
        r.variants[rival] = 1.0
        pool.forget_keys(loops)
        for part in difference_of(r, rival):
            entry = loops.firsts[part] if loops.costs[part] < 0 else 0
            while entry:
                loop, entry = loops.owners[entry], loops.nexts[entry]
                is_close = loops.classes[loop] == 0 and loops.excesses[loop] < close
                if is_close and pool.is_new(loops, loop << 32):
                    r.variants[rival] += math.exp(-max(loops.excesses[loop], 0))

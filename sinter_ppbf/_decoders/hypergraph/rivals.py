"""Merges candidates into the best explanation, and keeps the cheapest in the other classes.

A *rival* is a cluster in which some explanation differs from the best, and flips an observable.
"""

import math

import numpy as np

from sinter_ppbf._decoders.hypergraph import loops as pool
from sinter_ppbf._decoders.hypergraph.loops import MOST_STEPS
from sinter_ppbf._decoders.hypergraph.state import Rivals, Workspace
from sinter_ppbf._explanations.ledger import BEST, RIVAL, START, TRIAL, copy, held, toggle_parts
from sinter_ppbf._explanations.merging import differs, exchange, next_cluster, relist
from sinter_ppbf._explanations.search import TIE
from sinter_ppbf._native.jit import routine, step


@step
def parts_of(rivals: Rivals, rival: int) -> np.ndarray:
    return rivals.parts[rivals.starts[rival] : rivals.starts[rival + 1]]


@routine
def note_rival(w: Workspace, parts: np.ndarray, one: int, other: int, excess: float) -> None:
    """Enters a cluster among the rivals, and its observed parts among the loops."""
    r, loops, place, believed = w.rivals, w.loops, 0, 0.0
    if not pool.has_room(loops, len(parts)):
        return
    for part in parts:
        if differs(w, part, 1 << one | 1 << other) and part < w.tanner.num_observed_parts:
            pool.extend(loops, part)
            believed += w.belief_weights[part] * (1 - 2 * (w.slots[part] >> one & 1))
    pool.close(loops)
    own = pool.parts_of(loops, loops.count - 1)
    key = pool.key_of(own)
    while place < r.count and r.keys[place] != key:
        place += 1
    if place == r.count and place < len(r.keys) and r.starts[place] + len(own) <= len(r.parts):
        r.keys[place], r.excesses[place], r.count = key, np.inf, place + 1
        r.classes[place], r.starts[place + 1] = 0, r.starts[place] + len(own)
        for i in range(len(own)):
            r.parts[r.starts[place] + i] = own[i]
            r.classes[place] ^= w.tanner.signatures[own[i]]
    if place < r.count and excess < r.excesses[place]:
        share, r.excesses[place] = w.tanner.tuning.belief_share, excess
        believed = believed if w.groups else excess  # There are no beliefs before the ensemble.
        by_cost, by_belief = math.exp(-max(excess, 0)), math.exp(-max(believed, 0))
        r.odds[place] = (1 - share) * by_cost + share * by_belief


@step
def changes_class(w: Workspace, parts: np.ndarray, both: int) -> bool:
    """A difference that reaches beyond the window does not, since the next window may undo it."""
    signature = stray = 0
    for part in parts:
        if differs(w, part, both):
            signature, stray = signature ^ w.tanner.signatures[part], stray ^ w.tanner.strays[part]
    return signature != 0 and stray == 0


@routine
def merge(w: Workspace, one: int, other: int, notes_rivals: bool) -> None:
    """Gives both slots the cheaper side of each cluster that keeps their classes."""
    count = 0
    for slot in (one, other):
        for seed in held(w, slot):
            stop, excess = next_cluster(w, one, other, seed, count)
            parts, count = w.queue[count:stop], stop
            if not changes_class(w, parts, 1 << one | 1 << other):
                exchange(w, parts, one if excess > -TIE else other, one, other)
            elif notes_rivals:
                note_rival(w, parts, one, other, excess)
    relist(w, one, other, count)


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
                w.rivals.count = 0  # They were rivals of a worse best.
            if not changes_class(w, parts, both):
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
            note_rival(w, parts, BEST, other, abs(excess))
            margin = min(margin, abs(excess))
    relist(w, BEST, other, count)
    return margin, is_level


@routine
def offer(w: Workspace) -> bool:
    """Merges `TRIAL` into `BEST`, and into `RIVAL`. Returns whether it was as good as the best."""
    margin, is_level = challenge_best(w, TRIAL)
    if margin < np.inf:
        if w.margin < np.inf:
            merge(w, RIVAL, TRIAL, False)
            w.margin = challenge_best(w, RIVAL)[0]
        if margin < w.margin:
            copy(w, TRIAL, RIVAL)
            w.margin = margin
    return is_level


@routine
def offer_trail(w: Workspace) -> None:
    """Offers what the loops that have been added make of `START`."""
    copy(w, START, TRIAL)
    for loop in w.loops.trail[: w.loops.num_steps]:
        toggle_parts(w, TRIAL, pool.parts_of(w.loops, loop))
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
def variants_of_best(w: Workspace, rival: int) -> float:
    """Rivals are summed, so the best is too: the odds of its forms where this rival differs."""
    loops, variants, close = w.loops, 1.0, w.tanner.tuning.close_margin
    pool.forget_keys(loops)
    for part in parts_of(w.rivals, rival):
        entry = loops.firsts[part] if loops.costs[part] < 0 else 0
        while entry:
            loop, entry = loops.owners[entry], loops.nexts[entry]
            is_close = loops.classes[loop] == 0 and loops.excesses[loop] < close
            if is_close and pool.is_new(loops, loop << 32):
                variants += math.exp(-max(loops.excesses[loop], 0))
    return variants


@step
def likelier_rival(w: Workspace) -> int:
    """The nearest rival, if its class has so many that together they outweigh the best. Or −1."""
    r, nearest, total = w.rivals, 0, 0.0
    for i in range(r.count):
        if r.excesses[i] < r.excesses[nearest] - TIE:
            nearest = i
    if r.count == 0 or r.excesses[nearest] > w.tanner.sum_margin:
        return -1
    for i in range(r.count):
        if r.classes[i] == r.classes[nearest]:
            total += math.exp(-r.excesses[i]) / variants_of_best(w, i)
    return nearest if total > 1 + TIE else -1

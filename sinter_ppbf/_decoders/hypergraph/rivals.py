"""Compares explanations with the best, and looks for the cheapest in the other classes.

A *rival* is a cluster in which some explanation differs from the best, and flips an observable.
"""

import math

import numpy as np

from sinter_ppbf._decoders.hypergraph import loops as pool
from sinter_ppbf._decoders.hypergraph.loops import MOST_STEPS, TIE
from sinter_ppbf._decoders.hypergraph.state import Workspace
from sinter_ppbf._explanations.ledger import BEST, RIVAL, START, TRIAL, copy, held, toggle_parts
from sinter_ppbf._explanations.merging import differs, exchange, next_cluster, relist
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._native.vectors import LANES

REVISE, CONTEST, JUDGE = range(3)  # What `compare` does with a cluster that changes the class.


@step
def note_rival(w: Workspace, parts: np.ndarray, one: int, other: int, excess: float) -> None:
    """Enters a cluster among the `rivals`, and its observed parts among the loops."""
    r, loops, place, believed = w.rivals, w.loops, 0, 0.0
    if not pool.has_room(loops, len(parts)):
        return
    for part in parts:
        if differs(w, part, 1 << one | 1 << other) and part < w.family.num_observed_parts:
            pool.extend(loops, part)
            believed += w.weights[part] * (1 - 2 * (w.slots[part] >> one & 1))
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
            r.classes[place] ^= w.family.signatures[own[i]]
    if place < r.count and excess < r.excesses[place]:
        share, r.excesses[place] = w.family.tuning.belief_share, excess
        r.odds[place] = (1 - share) * math.exp(-max(excess, 0)) + share * math.exp(
            -max(believed, 0)
        )


@step
def rival_parts(w: Workspace, rival: int) -> np.ndarray:
    return w.rivals.parts[w.rivals.starts[rival] : w.rivals.starts[rival + 1]]


@routine
def compare(w: Workspace, one: int, other: int, mode: int) -> float:
    """Gives both slots the cheaper side of each cluster that keeps their classes.

    Under `CONTEST`, the first slot also takes the cheaper side of every other cluster, and the
    second the dearer. Under that and `JUDGE` those are noted as rivals.
    Returns the least that one of them costs more in the second slot, or inf.
    """
    tanner, both, count, margin = w.family, 1 << one | 1 << other, 0, np.inf
    for slot in (one, other):
        for seed in held(w, slot):
            stop, more = next_cluster(w, one, other, seed, count)
            parts, count, signature, stray, size = w.queue[count:stop], stop, 0, 0, 0
            for part in parts:
                if differs(w, part, both):
                    signature ^= tanner.signatures[part]
                    stray, size = stray ^ tanner.strays[part], size + 1
            w.rivals.count *= mode != CONTEST or more > -TIE  # They were rivals of a worse best.
            if signature == 0 or stray != 0:
                exchange(w, parts, one if more > -TIE else other, one, other)
                continue
            # With no observables to go by, a small share of a large explanation is taken to be no
            # logical error. That only lets the search end.
            if mode == CONTEST and not (tanner.is_bare and 4 * size < w.sizes[one]):
                w.is_level &= more < TIE
                w.agreeing *= more > -TIE
            if mode == CONTEST and more < -TIE:
                more = -more
                for part in parts:
                    w.slots[part] ^= both * differs(w, part, both)
            if mode != REVISE:
                note_rival(w, parts, one, other, more)
            margin = min(margin, more)
    relist(w, one, other, count)
    return margin


@routine
def offer(w: Workspace) -> bool:
    """Merges `TRIAL` into `BEST`, and into `RIVAL`. Returns whether it was as good as the best."""
    w.is_level = True
    margin = compare(w, BEST, TRIAL, CONTEST)
    is_level = w.is_level == 1
    if margin < np.inf:
        if w.margin < np.inf:
            compare(w, RIVAL, TRIAL, REVISE)
            w.margin = compare(w, BEST, RIVAL, CONTEST)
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


@step
def shortlist(w: Workspace, tries: int) -> np.ndarray:
    """The cheapest loops that change the class, in order."""
    loops, order, count = w.loops, w.rivals.order, 0
    for loop in range(loops.count):
        if loops.classes[loop]:
            place = count
            while place and loops.excesses[order[place - 1]] > loops.excesses[loop]:
                order[place], place = order[place - 1], place - 1
            order[place], count = loop, min(count + 1, tries, len(order) - 1)
    return order[:count]


@routine
def challenge(w: Workspace, tries: int, reach: float) -> None:
    """Descends from the best explanation, and from its nearest neighbours in other classes.

    What that finds is offered, if it is close to the cheapest or its excess is within `reach`.
    """
    loops, tanner = w.loops, w.family
    copy(w, BEST, START)
    for part in range(len(loops.costs)):
        loops.costs[part] = w.weights[part] * (1 - 2 * (w.slots[part] >> START & 1))
    pool.sift(loops, tanner.signatures, tanner.strays, tanner.heaviest_loop)
    pool.descend(loops, MOST_STEPS // 2)
    steps, floor, least = loops.num_steps, loops.total, np.inf
    candidates = shortlist(w, tries)
    if steps:
        offer_trail(w)
    loops.salt += 1
    for loop in candidates:
        pool.take_step(loops, loop)
        pool.descend(loops, MOST_STEPS)
        excess, key = loops.total - floor, 0
        for taken in loops.trail[steps : loops.num_steps]:
            key ^= pool.key_of(pool.parts_of(loops, taken))
        if excess < max(least + tanner.tuning.close_margin, reach) and pool.is_new(loops, key):
            least = min(least, excess)
            offer_trail(w)
        pool.go_back(loops, steps)
    if w.margin < np.inf:
        w.margin = compare(w, BEST, RIVAL, CONTEST)


@step
def lean(w: Workspace, members: int) -> None:
    """The last so many members each start from beliefs that favour one of the nearest rivals.

    They find that rival's own best form, in both bases.
    """
    r, factor = w.rivals, math.exp(w.family.tuning.close_margin)
    passed = -np.inf
    for lane in range(LANES - min(members, r.count, LANES), LANES):
        nearest, least = 0, np.inf
        for i in range(r.count):
            rank = r.excesses[i] + i * TIE
            nearest, least = (i, rank) if passed < rank < least else (nearest, least)
        passed = least
        for part in rival_parts(w, nearest):
            is_held = w.slots[part] >> BEST & 1
            w.beliefs.posterior[LANES * part + lane] *= 1 / factor if is_held else factor


@routine
def variants_of_best(w: Workspace, rival: int) -> float:
    """Rivals are summed, so the best is too: the odds of its forms where this rival differs."""
    loops, variants = w.loops, 1.0
    loops.salt += 1
    for part in rival_parts(w, rival):
        entry = loops.firsts[part] * (loops.costs[part] < 0)
        while entry:
            loop, entry = loops.owners[entry], loops.nexts[entry]
            is_close = (
                loops.classes[loop] == 0 and loops.excesses[loop] < w.family.tuning.close_margin
            )
            if is_close and pool.is_new(loops, loop << 32):
                variants += math.exp(-max(loops.excesses[loop], 0))
    return variants


@step
def likelier_rival(w: Workspace) -> int:
    """The nearest rival, if its class has so many that together they outweigh the best. Or −1.

    In a matrix that only breaks ties.
    """
    r, nearest, total = w.rivals, 0, 0.0
    for i in range(r.count):
        nearest = i if r.excesses[i] < r.excesses[nearest] - TIE else nearest
    if r.count == 0 or r.excesses[nearest] > (
        TIE if w.family.is_matrix else w.family.tuning.close_margin
    ):
        return -1
    for i in range(r.count):
        if r.classes[i] == r.classes[nearest]:
            total += math.exp(-r.excesses[i]) / variants_of_best(w, i)
    return nearest if total > 1 + TIE else -1


@step
def summed_margin(w: Workspace) -> float:
    """The log odds against all the rivals together."""
    odds = 0.0
    for own in w.rivals.odds[: w.rivals.count]:
        odds += own
    return max(-math.log(odds), 0.0)

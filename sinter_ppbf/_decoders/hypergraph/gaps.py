"""Finds the gaps of a prediction that has been made, and never changes it.

Each observable gets the summed odds of the rivals that flip it. Where none is found, it gets those
of a bound: from a search that has finished, or from the share of the members that agree.
"""

import math

import numpy as np

from sinter_ppbf._algorithms.explanations.ledger import ANSWER, BEST, clear, held, hold, toggle
from sinter_ppbf._algorithms.explanations.merging import reconcile
from sinter_ppbf._algorithms.explanations.rivals import Rivals, difference_of, forget
from sinter_ppbf._algorithms.explanations.search import members_of
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.vectors import LANES
from sinter_ppbf._core.runtime.changes import listed
from sinter_ppbf._decoders.hypergraph import loops as pool
from sinter_ppbf._decoders.hypergraph.ensemble import (
    count_observed,
    run_ensemble,
    run_group,
    search_causes,
)
from sinter_ppbf._decoders.hypergraph.proofs import search_parts
from sinter_ppbf._decoders.hypergraph.rivals import (
    challenge_best,
    count_variants,
    offer_causes,
    rivals_of,
)
from sinter_ppbf._decoders.hypergraph.state import Gaps, Workspace


@step
def largest_margin(w: Workspace, lightest: float) -> float:
    """Where few members agree, the best may be far from the truth, and so any rival may be near."""
    share = min(max(w.agreeing, 1) / (LANES * w.groups), 1)
    sure = w.tanner.tuning.sure_margin
    return min(max(lightest, sure) * share, sure)


@step
def margin_of(w: Workspace) -> float:
    """The log odds against all the ensemble's rivals together."""
    r, odds = rivals_of(w), 0.0
    for rival in range(r.count):
        odds += r.odds[rival] + r.believed[rival]
    return min(max(-math.log(odds), 0.0), largest_margin(w, w.tanner.lightest))


@routine
def add_odds(gaps: Gaps, r: Rivals) -> None:
    """Each rival's, to those of the observables that it flips."""
    for rival in range(r.count):
        odds = (r.odds[rival] + r.believed[rival]) / r.variants[rival]
        for part in difference_of(r, rival):
            for observable in listed(gaps.flips, part):
                gaps.parities[observable] ^= 1
        for part in difference_of(r, rival):
            for observable in listed(gaps.flips, part):
                if gaps.parities[observable]:
                    gaps.sums[observable] += odds
                    gaps.parities[observable] = 0


@step
def seek_rivals(w: Workspace, gaps: Gaps) -> None:
    """The ensemble looks harder. Where `BEST` then differs from the prediction, there is no gap."""
    tuning, r = w.tanner.tuning, rivals_of(w)
    run_group(w, tuning.sweepers, 0.0)
    for _ in range(tuning.quorum - 1):
        if margin_of(w) < tuning.sure_margin:
            run_group(w, LANES, tuning.sure_margin)
    if count_observed(w, held(w, BEST)) <= tuning.sparse:
        search_causes(w, tuning.sure_margin, tuning.proof)
    count_variants(w)
    add_odds(gaps, r)
    pool.clear(w.loops)
    forget(r)
    reconcile(w, ANSWER, BEST, 0)
    challenge_best(w, ANSWER)
    r.odds[: r.count], r.believed[: r.count] = 1.0, 0.0


@routine
def offer_answer(w: Workspace, parts: np.ndarray) -> None:
    """An explanation of the observed bases, with the best's of the other. It stays in `ANSWER`."""
    clear(w, ANSWER)
    toggle(w, ANSWER, parts)
    for part in held(w, BEST):
        if part >= w.tanner.num_observed_parts:
            hold(w, ANSWER, part, True)
    offer_causes(w, held(w, ANSWER))


@routine
def find_gaps(w: Workspace, gaps: Gaps, shot: int, has_own_odds: bool) -> None:
    """The prediction is in `w.part_search`, and in `ANSWER` too if the ensemble has run."""
    s, window, has_links = w.part_search, w.tanner, len(w.tanner.partners) > 0
    is_searched, is_tried = False, not (has_own_odds or (has_links and w.groups))
    if is_tried:
        margin, looks = window.tuning.sure_margin, 8 * window.search_looks
        if s.size <= window.tuning.sparse:  # Only a proof gives a gap past the sure margin.
            is_searched = search_parts(w, margin + 1, max(looks, window.tuning.proof), False, True)
        else:
            is_searched = search_parts(w, margin, looks, True, True)
    if is_searched:
        floor = math.exp(-s.bound) if s.size else 0.0
    else:
        if is_tried:  # What it has listed is incomplete. The loops lead to the others again.
            forget(rivals_of(w))
        if not w.groups:
            run_ensemble(w, False)
            offer_answer(w, members_of(s))
        floor = math.exp(-largest_margin(w, 0.0 if has_own_odds else window.lightest))
        seek_rivals(w, gaps)
    add_odds(gaps, rivals_of(w))
    odds = gaps.odds[shot * len(gaps.sums) :]
    for place in range(len(gaps.observables)):
        observable, quiet = gaps.observables[place], 0.0 if has_own_odds else gaps.quiet[place]
        odds[observable] += max(gaps.sums[observable], floor, quiet)
        gaps.sums[observable] = 0.0

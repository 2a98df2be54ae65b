"""What a `search` can be asked about the explanation that it holds.

Each may look at so many errors, and says whether it finished within those.
"""

import numpy as np

from sinter_ppbf._algorithms.explanations.prices import find_clusters, price_neighbours
from sinter_ppbf._algorithms.explanations.rivals import TIE, difference_of, forget
from sinter_ppbf._algorithms.explanations.search import (
    FINISHED,
    LIGHTER,
    SPENT,
    Search,
    begin,
    cancel_pairs,
    defects_of,
    end,
    make_pass,
    members_of,
)
from sinter_ppbf._core.native.jit import routine, step


@step
def make_lightest(s: Search, looks: int) -> bool:
    return rivals_within(s, -TIE, looks, True, False)


@step
def rivals_within(s: Search, margin: float, looks: int, is_whole: bool, is_fixed: bool) -> bool:
    """Lists them, after making the explanation the lightest unless it is fixed."""
    s.looks_left, s.is_whole, s.is_fixed = looks, is_whole, is_fixed
    s.needed, s.ends_at_rival = 0.0, False
    return _search(s, margin)


@step
def is_unrivalled(
    s: Search, margin: float, looks: int, needed: float, is_whole: bool, is_fixed: bool
) -> bool:
    """Likewise, but stops at the first. It is paced if a rival must replace `needed` weight."""
    s.looks_left, s.is_whole, s.is_fixed = looks, is_whole, is_fixed
    s.needed, s.ends_at_rival = needed, True
    return _search(s, margin)


@step
def logicals_through(s: Search, seeds: np.ndarray, limit: float, looks: int) -> float:
    """Lists those up to a weight, as rivals of each seed alone. Returns a bound on any missed."""
    forget(s.rivals)
    s.is_whole, s.is_fixed, s.looks_left, bound = True, True, looks, np.inf
    for seed in seeds:
        s.members[0], s.size, s.bans[seed], s.offset = seed, 1, 1, 2 * s.pricing.weights[seed]
        s.looks_left -= len(s.tolls) // 8  # For setting out the prices.
        begin(s)
        price_neighbours(s.errors, s.pricing, s.clusters.of_checks)
        is_finished = make_pass(s, limit - s.offset) == FINISHED
        end(s)
        bound = min(bound, s.bound)
        if not is_finished or s.looks_left < 0:
            return -np.inf
    s.bans[:] = 0
    return bound


@routine
def _search(s: Search, margin: float) -> bool:
    """The limit rises to the margin in a few passes, so that light explanations are met early."""
    begin(s)
    forget(s.rivals)
    outcome, share, s.bound = FINISHED, 0.0, 0.0
    if s.clusters.total_slack + margin > 0:  # Otherwise the prices alone are the proof.
        price_neighbours(s.errors, s.pricing, s.clusters.of_checks)
        while share < 1 and outcome != SPENT:
            share = share + 0.25 if s.is_whole and not s.ends_at_rival else 1.0
            s.rivals.odds[: s.rivals.count] = 0.0
            outcome = make_pass(s, margin - (1 - share) * (margin + s.clusters.total_slack))
            if outcome == LIGHTER:
                cancel_pairs(s)
                find_clusters(s.errors, s.pricing, s.clusters, members_of(s), defects_of(s))
                forget(s.rivals)
                share = 0.0
    if outcome == FINISHED:
        count_variants(s)
    end(s)
    return outcome == FINISHED


@routine
def count_variants(s: Search) -> None:
    """Of the clusters that each rival replaces."""
    for rival in range(s.rivals.count):
        for cluster in s.clusters.order[: s.clusters.count]:
            is_replaced = False
            for error in difference_of(s.rivals, rival):
                is_replaced |= error == s.members[cluster]
            if is_replaced:
                s.rivals.variants[rival] *= max(s.variants[cluster], 1.0)

"""Branch and bound among the observed parts, under the model's odds."""

import math

import numpy as np

from sinter_ppbf._algorithms.explanations.questions import is_unrivalled, rivals_within
from sinter_ppbf._algorithms.explanations.rivals import TIE, difference_of, forget, likeliest
from sinter_ppbf._algorithms.explanations.search import Search, add_member, cancel_pairs, members_of
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._decoders.hypergraph.state import Workspace


@routine
def take_parts(w: Workspace, parts: np.ndarray) -> None:
    """The observed ones become the search's explanation."""
    w.part_search.size = 0
    for part in parts:
        if part < w.tanner.num_observed_parts:
            add_member(w.part_search, part)


@routine
def search_parts(w: Workspace, margin: float, looks: int, is_paced: bool, is_fixed: bool) -> bool:
    """Searches around the explanation that it holds. True if its rivals within a margin are known.

    A rival differs by a logical error, and saves at most twice the explanation's weight. That may
    leave nothing to seek. Otherwise a paced search may look for any rival first. If it finds one, a
    full search sums them all, unless links would have a say.
    """
    s, window, weight = w.part_search, w.tanner, 0.0
    for part in members_of(s):
        weight += window.part_weights[part]
    forget(s.rivals)
    s.bound = window.lightest - 2 * weight
    if s.bound > margin and not window.is_bare:
        return True
    has_links, is_whole = len(window.partners) > 0, s.size <= window.tuning.sparse
    if is_paced and window.logical_weight > margin:
        needed = (window.logical_weight - margin) / 2
        is_light = s.bound > 0 and weight < needed
        if is_light or is_unrivalled(s, margin, looks, needed, is_whole, is_fixed):
            s.bound = margin
            return True
        if has_links:
            return False
        looks = s.looks_left
    if has_links:
        return is_unrivalled(s, margin, looks, 0.0, is_whole, is_fixed)
    return rivals_within(s, margin, looks, is_whole, is_fixed)


@step
def take_likeliest_class(s: Search) -> float:
    """After a search that has finished. Returns the margin."""
    rival, most = likeliest(s.rivals, np.inf)
    if most > 1 + TIE:
        for part in difference_of(s.rivals, rival):
            add_member(s, part)
        cancel_pairs(s)
    return max(min(abs(math.log(most)), s.bound), 0.0)

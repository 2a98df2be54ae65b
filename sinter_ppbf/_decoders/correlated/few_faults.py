"""A correlated pass can lose distance, however sure it is. These steps give that back."""

from sinter_ppbf._decoders.correlated.state import Workspace
from sinter_ppbf._explanations.ledger import TRIAL, clear, toggle_causes
from sinter_ppbf._explanations.lookup import look_up
from sinter_ppbf._explanations.merging import list_causes
from sinter_ppbf._explanations.search import TIE, members_of, search
from sinter_ppbf._native.jit import routine

NOTHING, LOOKED_UP, SEARCHED = range(3)
_LOOKS = 1 << 16  # A search of so few faults seldom needs a tenth of this budget.


@routine
def explain_by_few(w: Workspace, slot: int, radius: int) -> int:
    """If up to `radius` faults explain the defects, puts the lightest such in `TRIAL`.

    One or two are looked up. More are sought by branch and bound around a slot's explanation, which
    is one fault past the radius if it has missed them.
    """
    s, weights, found = w.search, w.search.pricing.weights, LOOKED_UP
    causes = look_up(w.tanner, w.finder, weights, w.defects[: w.count], min(radius, 2), 0.0)
    if not len(causes):
        if radius <= 2 or w.sizes[slot] > 4 * (radius + 1):  # No cause has over four edges.
            return NOTHING
        s.size, s.is_whole, s.budget = list_causes(w, slot, s.members), True, _LOOKS
        if s.size > radius + 1:
            return NOTHING
        if s.size > radius:  # Otherwise no other class has so few.
            search(s, -TIE)
        if s.size > radius:
            return NOTHING
        causes, found = members_of(s), SEARCHED
    clear(w, TRIAL)
    toggle_causes(w, TRIAL, causes)
    return found

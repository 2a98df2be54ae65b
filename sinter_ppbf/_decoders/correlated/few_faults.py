"""A correlated pass can lose distance, however sure it is. These steps give that back."""

from sinter_ppbf._algorithms.explanations.ledger import TRIAL, clear, toggle
from sinter_ppbf._algorithms.explanations.lookup import look_up
from sinter_ppbf._algorithms.explanations.merging import list_causes
from sinter_ppbf._algorithms.explanations.questions import make_lightest
from sinter_ppbf._algorithms.explanations.search import members_of
from sinter_ppbf._core.native.jit import routine
from sinter_ppbf._decoders.correlated.state import Workspace

NOTHING, LOOKED_UP, SEARCHED, PAST_RADIUS = range(4)
_LOOKS = 1 << 19  # The search's work limit. Rare faults that hide each other's defects need most.


@routine
def explain_by_few(w: Workspace, slot: int, piece: int) -> int:
    """If faults within the piece's radius explain the defects, puts the lightest such in `TRIAL`.

    One or two are looked up. More are sought by branch and bound around a slot's explanation, which
    may have made two faults of each, one in either basis. The lightest that the search finds may
    itself be `PAST_RADIUS`.
    """
    s, weights, radius = w.search, w.search.pricing.weights, w.tanner.radii[piece]
    causes = look_up(w.tanner, w.finder, weights, w.defects[: w.count], min(radius, 2), 0.0)
    found = LOOKED_UP
    if not len(causes):
        if radius <= 2 or w.sizes[slot] > 4 * (radius + 1):  # No cause has over four edges.
            return NOTHING
        s.size = list_causes(w, slot, s.members)
        if s.size > 2 * radius:
            return NOTHING
        if s.size > radius:  # Otherwise no other class has so few.
            make_lightest(s, _LOOKS)
        causes, found = members_of(s), SEARCHED if s.size <= radius else PAST_RADIUS
    clear(w, TRIAL)
    toggle(w, TRIAL, causes)
    return found

"""Members explain a shot in turn, until they agree: the decoding diversity that the paper proposes.

Then an exact search among whole errors has the last word on what they have found.
"""

import math

import numpy as np

from sinter_ppbf._algorithms.explanations.ledger import BEST, TRIAL, clear, copy, held, hold, toggle
from sinter_ppbf._algorithms.explanations.lookup import look_up
from sinter_ppbf._algorithms.explanations.merging import list_causes
from sinter_ppbf._algorithms.explanations.questions import rivals_within
from sinter_ppbf._algorithms.explanations.rivals import TIE, difference_of, forget
from sinter_ppbf._algorithms.explanations.search import members_of
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.vectors import LANES
from sinter_ppbf._core.runtime.batch import DECODED
from sinter_ppbf._decoders.hypergraph import loops as pool
from sinter_ppbf._decoders.hypergraph.osd import osd, shortlist_parts
from sinter_ppbf._decoders.hypergraph.rivals import offer, offer_causes, rivals_of, try_loops
from sinter_ppbf._decoders.hypergraph.state import EVEN, Workspace
from sinter_ppbf._decoders.hypergraph.sum_product import propagate, start_beliefs


@step
def count_observed(w: Workspace, parts: np.ndarray) -> int:
    count = 0
    for part in parts:
        count += part < w.tanner.num_observed_parts
    return count


@routine
def begin(w: Workspace, parts: np.ndarray) -> None:
    """With an explanation as the best, and no rival."""
    w.groups, w.agreeing, w.margin = 0, 0, np.inf
    forget(rivals_of(w))
    pool.clear(w.loops)
    clear(w, BEST)
    toggle(w, BEST, parts)


@step
def favour_rivals(w: Workspace, members: int) -> None:
    """The last so many members each start from beliefs that favour one of the nearest rivals.

    They find that rival's own best form, in both bases.
    """
    r, factor, passed = rivals_of(w), math.exp(w.tanner.tuning.close_margin), -np.inf
    for member in range(LANES - min(members, r.count, LANES), LANES):
        nearest, least = 0, np.inf
        for i in range(r.count):
            if passed < r.excesses[i] + i * TIE < least:
                nearest, least = i, r.excesses[i] + i * TIE
        passed = least
        for part in difference_of(r, nearest):
            is_held = w.slots[part] >> BEST & 1
            w.beliefs.posterior[LANES * part + member] *= 1 / factor if is_held else factor


@step
def weigh_by_beliefs(w: Workspace, group: int) -> None:
    """Each observed part's weight, given what the members so far believe of the other basis."""
    for part in range(w.tanner.num_observed_parts):
        total = w.summed_priors[part] if group else 0.0
        for member in range(LANES):
            total += w.beliefs.priors[LANES * part + member]
        w.summed_priors[part] = total
        w.belief_weights[part] = math.log(LANES * (group + 1) / total)


@step
def has_any_converged(w: Workspace) -> bool:
    """On the observed bases."""
    unsatisfied, last, has_converged = w.beliefs.unsatisfied, w.tanner.num_observed - 1, False
    for member in range(LANES):
        has_converged |= unsatisfied[member] + unsatisfied[LANES * last + member] == 0
    return has_converged


@step
def explain(w: Workspace, member: int, is_sweeper: bool) -> int:
    """Puts a member's explanation in `TRIAL`. Returns `DECODED`, or a stuck check."""
    window, echelon = w.tanner, w.echelon
    clear(w, TRIAL)
    for basis in range(2):
        sweeps = is_sweeper and basis < window.num_observed
        if sweeps or w.beliefs.unsatisfied[LANES * basis + member]:
            outcome = osd(w, basis, member, sweeps, True)
            if outcome != DECODED:
                return outcome
        else:
            for part in echelon.ranked[window.first_parts[basis] : echelon.shortlist_ends[basis]]:
                hold(w, TRIAL, part, w.beliefs.bits[LANES * part + member] > EVEN)
    return DECODED


@routine
def run_group(w: Workspace, sweepers: int, reach: float) -> int:
    """Returns `DECODED`, or a stuck check. `reach` is as in `try_loops`."""
    group, w.groups = w.groups, w.groups + 1
    start_beliefs(w, group)
    favour_rivals(w, sweepers + 1)
    propagate(w, group)
    if len(w.tanner.partners):
        weigh_by_beliefs(w, group)
    for basis in range(2):
        shortlist_parts(w, basis, max(w.tanner.tuning.shortlist, reach))
    # Loops are dear. If beliefs explain the shot at once, they wait until members disagree.
    needs_loops = group > 0 or w.tanner.sum_margin <= TIE or not has_any_converged(w)
    for member in range(LANES):
        outcome = explain(w, member, needs_loops and member < sweepers)
        if outcome != DECODED:
            return outcome
        if not w.has_best:
            w.has_best = True
            copy(w, TRIAL, BEST)
        is_level = offer(w)
        w.agreeing += is_level
    try_loops(w, max(sweepers**2, LANES), reach)
    return DECODED


@routine
def run_ensemble(w: Workspace, has_best: bool) -> int:
    """After `begin`. Leaves the cheapest in `BEST`. Returns `DECODED`, or a stuck check."""
    window, tuning = w.tanner, w.tanner.tuning
    w.beliefs.is_fired[:] = False
    for check in w.defects[: w.num_defects]:
        w.beliefs.is_fired[check] = True
    w.has_best, has_links = has_best, len(window.partners) > 0
    quorum = least = tuning.agreeing if has_links else LANES
    if not has_best:
        begin(w, held(w, BEST)[:0])
    while w.agreeing < quorum and w.groups < tuning.groups:
        is_late = has_links and w.groups >= tuning.sweepers
        outcome = run_group(w, 1 if is_late else tuning.sweepers, 0.0)
        if outcome != DECODED:
            return outcome
        is_close = has_links and w.margin < tuning.close_margin
        quorum = LANES * tuning.quorum if is_close else least
    few = look_up_causes(w)
    if len(few):
        offer_causes(w, few)
    return DECODED


@step
def look_up_causes(w: Workspace) -> np.ndarray:
    weights, defects = w.cause_search.pricing.weights, w.defects[: w.num_defects]
    return look_up(w.tanner, w.finder, weights, defects, w.tanner.lookup_size, 0.0)


@routine
def search_causes(w: Workspace, margin: float, looks: int) -> bool:
    """Offers the lightest explanation by whole errors, and its rivals. True if it finishes."""
    s = w.cause_search
    s.size = list_causes(w, BEST, s.members)
    has_finished = rivals_within(s, margin, looks, True, False)
    offer_causes(w, members_of(s))
    for rival in range(s.rivals.count):
        clear(w, TRIAL)
        toggle(w, TRIAL, members_of(s))
        toggle(w, TRIAL, difference_of(s.rivals, rival))
        offer(w)
    return has_finished

"""Puts a shot's own odds in the workspace. The passes need few, and the ensemble needs more."""

import math

from sinter_ppbf._algorithms.explanations.ledger import add_up_alone, add_up_total
from sinter_ppbf._algorithms.explanations.prices import set_usual_prices
from sinter_ppbf._core.native.jit import routine
from sinter_ppbf._core.runtime.changes import Changes, changes_in, listed
from sinter_ppbf._decoders.hypergraph.block import DEFECTS, Block, row_of
from sinter_ppbf._decoders.hypergraph.state import Job, Workspace


@routine
def use_odds(w: Workspace, changes: Changes, shot: int) -> None:
    """Of the causes, and each part's total. It takes time only for what has changed."""
    window, weights, old = w.tanner, w.cause_search.pricing.weights, w.num_changed
    for cause in w.changed[:old]:
        w.odds[cause], weights[cause] = window.odds[cause], window.cause_weights[cause]
        for part in listed(window.parts_of, cause):
            w.total[part] = window.totals[part]
    w.num_changed = 0
    for change in changes_in(changes, shot):
        cause = w.changed[w.num_changed] = changes.groups[change]
        weights[cause], w.num_changed = abs(changes.weights[change]), w.num_changed + 1
        w.odds[cause] = math.exp(-weights[cause])
    for cause in w.changed[: w.num_changed]:
        for part in listed(window.parts_of, cause):
            add_up_total(w, part)
    w.is_weighed = w.is_weighed and old + w.num_changed == 0


@routine
def load_shot(w: Workspace, b: Block, job: Job, slot: int) -> None:
    w.num_defects = 0
    for check in row_of(b, slot, DEFECTS):
        w.defects[w.num_defects], w.num_defects = check, w.num_defects + 1
    use_odds(w, job.changes, b.states[slot].shot)


@routine
def weigh(w: Workspace) -> None:
    """What costs and prices need, after `use_odds`."""
    window, weights = w.tanner, w.cause_search.pricing.weights
    if w.is_weighed:
        return
    for part in range(len(w.total)):
        add_up_alone(w, part)
        w.priors[part] = w.total[part]
        if not len(window.partners):  # Then weights are exact, however small the odds.
            w.alone_costs[part] = w.belief_weights[part] = weights[part]
            if weights[part] == window.cause_weights[part]:
                w.priors[part] = window.priors[part]
    set_usual_prices(w.cause_search.errors, w.cause_search.pricing)
    w.is_weighed = True

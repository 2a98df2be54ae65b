"""The loop over shots: a lookup, the cheap evidence, and for what is left the ensemble."""

from sinter_ppbf._algorithms.explanations.ledger import ANSWER, BEST, copy, held, toggle
from sinter_ppbf._algorithms.explanations.lookup import look_up
from sinter_ppbf._algorithms.explanations.rivals import TIE, difference_of, likeliest
from sinter_ppbf._algorithms.explanations.search import members_of
from sinter_ppbf._core.native.intrinsics import clock
from sinter_ppbf._core.native.jit import branching_kernel, step
from sinter_ppbf._core.runtime.batch import (
    DECODED,
    Batch,
    Reader,
    Writer,
    flip,
    out_of,
    read_defects,
)
from sinter_ppbf._core.runtime.changes import changes_in
from sinter_ppbf._decoders.hypergraph.block import (
    CHOSEN,
    FOUND,
    HARD,
    SETTLED,
    TRIED,
    Block,
    add_shot,
    fill,
    has_room,
    row_of,
)
from sinter_ppbf._decoders.hypergraph.ensemble import count_observed, run_ensemble, search_causes
from sinter_ppbf._decoders.hypergraph.evidence import recall, weigh_evidence
from sinter_ppbf._decoders.hypergraph.gaps import find_gaps, margin_of
from sinter_ppbf._decoders.hypergraph.odds import load_shot, weigh
from sinter_ppbf._decoders.hypergraph.proofs import take_parts
from sinter_ppbf._decoders.hypergraph.rivals import count_variants, rivals_of
from sinter_ppbf._decoders.hypergraph.state import Job, Workspace


@step
def admit(w: Workspace, b: Block, job: Job, shot: int) -> bool:
    """Adds a shot to the block, and looks it up. Returns whether that settles it."""
    window, finder, most, slot, count = w.tanner, w.finder, w.tanner.lookup_size, b.size, 0
    add_shot(b, shot, w.defects[: w.num_defects])
    for check in w.defects[: w.num_defects]:
        w.defects[count] = check
        count += check < window.first_checks[window.num_observed]
    state, has_own_odds = b.states[slot], len(changes_in(job.changes, shot)) > 0
    if not count:
        state.status = SETTLED
        state.margin = window.tuning.close_margin if has_own_odds else window.lightest
    elif not has_own_odds:
        weights = w.part_search.pricing.weights
        few = look_up(window, finder, weights, w.defects[:count], most, window.least_weight)
        if len(few):
            # A set of a few parts is the lightest if one more part would outweigh it.
            is_alone = window.search_margin <= TIE and (window.is_bare or not finder.is_tied)
            if is_alone and finder.weight + window.search_margin < (most + 1) * window.least_weight:
                state.status, state.margin = SETTLED, max(window.lightest - 2 * finder.weight, 0.0)
            else:
                state.status = FOUND
            fill(b, slot, TRIED if state.status == FOUND else CHOSEN, few)
    return state.status == SETTLED


@step
def decide(w: Workspace, b: Block, job: Job, slot: int) -> int:
    """Leaves the ensemble's answer in `ANSWER`. Returns `DECODED`, or a stuck check."""
    state, tuning = b.states[slot], w.tanner.tuning
    recall(w, b, job, slot)
    outcome = run_ensemble(w, not state.is_lost)
    if outcome != DECODED:
        return outcome
    most = tuning.small if len(w.tanner.partners) else tuning.sparse
    is_spent = count_observed(w, held(w, BEST)) <= most and not search_causes(w, -TIE, tuning.proof)

    # The likeliest class may not be that of the lightest explanation.
    copy(w, BEST, ANSWER)
    count_variants(w)
    rival, odds = likeliest(rivals_of(w), w.tanner.sum_margin)
    if odds > 1 + TIE:
        toggle(w, ANSWER, difference_of(rivals_of(w), rival))
    state.margin = min(margin_of(w), tuning.close_margin) if is_spent else margin_of(w)
    return DECODED


@step
def finish(w: Workspace, b: Block, job: Job, writer: Writer, batch: Batch, slot: int) -> None:
    state, outcome, w.groups, parts = b.states[slot], DECODED, 0, row_of(b, slot, CHOSEN)
    if state.is_lost or state.status == HARD:
        outcome = decide(w, b, job, slot)
        parts = held(w, ANSWER)
    job.outcomes[state.shot], job.margins[state.shot] = outcome, state.margin
    if outcome == DECODED:
        take_parts(w, parts)
        for part in members_of(w.part_search):
            flip(writer, out_of(batch, state.shot), part)
        if len(job.gaps.odds):
            load_shot(w, b, job, slot)
            weigh(w)
            find_gaps(w, job.gaps, state.shot, w.num_changed > 0)


@branching_kernel
def decode(w: Workspace, b: Block, job: Job, reader: Reader, writer: Writer, batch: Batch) -> int:
    """Returns the next shot to admit, or `DECODED`. After a pause, the block goes on as it was."""
    shot, began = batch.first, clock()
    while True:
        if b.num_finished < b.size:
            finish(w, b, job, writer, batch, b.num_finished)
            b.num_finished += 1
        elif shot < batch.size:
            b.size, b.end, b.num_finished, is_settled = 0, 0, 0, True
            while shot < batch.size and has_room(b):
                w.num_defects = read_defects(reader, batch.shots, shot * batch.width, w.defects)
                is_settled &= admit(w, b, job, shot)
                shot += 1
            if not is_settled:
                weigh_evidence(w, b, job)
        else:
            return DECODED
        if clock() != began:
            return shot

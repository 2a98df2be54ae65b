"""The cheap evidence, which settles most shots: a search, passes that agree, and noisy members."""

import numpy as np

from sinter_ppbf._algorithms.explanations.ledger import (
    BEST,
    RIVAL,
    TRIAL,
    clear,
    held,
    toggle_parts,
)
from sinter_ppbf._algorithms.explanations.rivals import TIE
from sinter_ppbf._algorithms.explanations.search import members_of
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.runtime.changes import changes_in
from sinter_ppbf._decoders.hypergraph.block import (
    BOLD,
    CHOSEN,
    DOUBTED,
    FOUND,
    HARD,
    NEW,
    OPEN,
    OPPOSED,
    SETTLED,
    TRIED,
    Block,
    append,
    fill,
    row_of,
)
from sinter_ppbf._decoders.hypergraph.ensemble import (
    begin,
    count_observed,
    look_up_causes,
    search_causes,
)
from sinter_ppbf._decoders.hypergraph.odds import load_shot, weigh
from sinter_ppbf._decoders.hypergraph.passes import run_pass, run_pass_on
from sinter_ppbf._decoders.hypergraph.proofs import search_parts, take_likeliest_class, take_parts
from sinter_ppbf._decoders.hypergraph.rivals import offer
from sinter_ppbf._decoders.hypergraph.state import Job, Workspace


@step
def weigh_evidence(w: Workspace, b: Block, job: Job) -> None:
    """Leaves each shot of a block `SETTLED`, or for the ensemble."""
    window, tuning, has_links = w.tanner, w.tanner.tuning, len(w.tanner.partners) > 0
    is_heavy = window.logical_weight > tuning.heavy
    run_pass(w, b, job, NEW, 0.0)
    for slot in range(b.size):
        if b.states[slot].stage <= FOUND:
            search_candidate(w, b, job, slot, is_heavy)

    # Where logical errors are heavy, a shot stands if a handicap leaves its class as it is.
    run_pass(w, b, job, BOLD, tuning.handicap)
    for slot in range(b.size):
        if b.states[slot].stage == BOLD:
            judge_boldly(w, b, slot)

    # Elsewhere, what the other basis says must leave it too.
    if has_links:
        for basis in (1, 0):
            run_pass_on(w, b, job, OPEN, basis, 0.0, 0)
        for slot in range(b.size):
            if b.states[slot].stage == OPEN:
                take_tried(w, b, slot)
    run_pass(w, b, job, OPEN, tuning.handicap)
    for slot in range(b.size):
        if b.states[slot].stage == OPEN:
            judge(w, b, job, slot)

    # With links, a large shot still stands if some noisy members find no rival.
    needed = tuning.members if has_links and not is_heavy else tuning.few_members
    members = tuning.few_members if window.is_fast else needed
    for member in range(1, members + 1):
        for state in b.states[: b.size]:
            if state.stage == DOUBTED and state.is_disputed and not window.is_fast:
                state.stage = HARD
        is_even = member & 1 == 0  # Those follow the best so far, with a handicap on it.
        for turn in range(member & 1 if has_links else 0, 3 if has_links else window.num_observed):
            run_pass_on(
                w, b, job, DOUBTED, turn & 1, tuning.handicap * (is_even and turn != 1), member
            )
        for slot in range(b.size):
            if b.states[slot].stage == DOUBTED:
                merge_tried(w, b, job, slot, is_even)
    for state in b.states[: b.size]:
        if state.stage == DOUBTED and not state.is_disputed and members == needed:
            state.stage, state.margin = SETTLED, tuning.close_margin


@routine
def search_candidate(w: Workspace, b: Block, job: Job, slot: int, is_heavy: bool) -> None:
    """Under the model's odds. With links, a search seldom finishes unless the shot is sparse."""
    window, state, parts = w.tanner, b.states[slot], row_of(b, slot, TRIED)
    has_links, state.stage = len(window.partners) > 0, OPEN
    if has_links and len(parts) > window.tuning.proved:
        state.stage = BOLD if is_heavy and not state.has_stalled else OPEN
    elif not len(changes_in(job.changes, state.shot)):
        take_parts(w, parts)
        if search_parts(w, window.search_margin, window.search_looks, True, False):
            state.stage, state.margin = SETTLED, take_likeliest_class(w.part_search)
        elif not has_links:  # Then passes say little that the search did not.
            is_large = is_heavy and len(parts) > window.tuning.sparse and not state.has_stalled
            state.stage, state.is_disputed = OPEN if is_large else DOUBTED, not is_large
        fill(b, slot, TRIED, members_of(w.part_search))
    fill(b, slot, CHOSEN, row_of(b, slot, TRIED))


@routine
def changes_class(w: Workspace, b: Block, slot: int) -> bool:
    """Whether `TRIED` flips other observables than `CHOSEN`."""
    signature = 0
    for row in (CHOSEN, TRIED):
        for part in row_of(b, slot, row):
            signature ^= w.tanner.signatures[part]
    return signature != 0


@step
def judge_boldly(w: Workspace, b: Block, slot: int) -> None:
    state = b.states[slot]
    if state.has_stalled or changes_class(w, b, slot):
        state.stage, state.has_stalled = OPEN, False
        fill(b, slot, TRIED, row_of(b, slot, CHOSEN))
    else:
        state.stage, state.margin = SETTLED, w.tanner.tuning.sure_margin


@step
def take_tried(w: Workspace, b: Block, slot: int) -> None:
    """In `CHOSEN`'s place. If their classes differ, that is `OPPOSED`."""
    if changes_class(w, b, slot):
        b.states[slot].is_disputed = True
        fill(b, slot, OPPOSED, row_of(b, slot, CHOSEN))
        for part in row_of(b, slot, TRIED):
            append(b, slot, OPPOSED, part, part >= w.tanner.num_observed_parts)
    fill(b, slot, CHOSEN, row_of(b, slot, TRIED))


@step
def judge(w: Workspace, b: Block, job: Job, slot: int) -> None:
    """Convergence is the evidence, and a sparse shot needs a proof as well."""
    tuning, state = w.tanner.tuning, b.states[slot]
    size = count_observed(w, row_of(b, slot, CHOSEN))
    stands = not (state.is_disputed or state.has_stalled or changes_class(w, b, slot))
    has_links, has_own_odds = (
        len(w.tanner.partners) > 0,
        len(changes_in(job.changes, state.shot)) > 0,
    )
    is_sparse = size <= (tuning.proved if has_links else tuning.sparse)
    if stands and has_own_odds and not is_sparse:  # It has had neither a lookup nor a search.
        load_shot(w, b, job, slot)
        stands = has_links and not len(look_up_causes(w))
    if (stands or w.tanner.is_fast) and is_sparse:  # The ensemble has its own search.
        recall(w, b, job, slot)
        looks = tuning.glance if w.tanner.is_fast else tuning.proof
        stands &= search_causes(w, -TIE, looks) and w.margin == np.inf
        fill(b, slot, CHOSEN, held(w, BEST))
    if stands:
        state.stage, state.margin = SETTLED, tuning.sure_margin
    else:
        merge_tried(w, b, job, slot, True)
        state.stage = DOUBTED
        state.is_disputed |= size <= tuning.small or not has_links


@routine
def merge_tried(w: Workspace, b: Block, job: Job, slot: int, is_followed: bool) -> None:
    """Into `CHOSEN`. The next member starts from the result if it is followed, or from nothing."""
    recall(w, b, job, slot)
    is_level = offer_row(w, row_of(b, slot, TRIED))
    b.states[slot].is_disputed |= not is_level if w.tanner.is_bare else w.margin < np.inf
    fill(b, slot, CHOSEN, held(w, BEST))
    fill(b, slot, OPPOSED, held(w, RIVAL)[: len(w.slots) * (w.margin < np.inf)])
    fill(b, slot, TRIED, held(w, BEST)[: len(w.slots) * is_followed])


@routine
def recall(w: Workspace, b: Block, job: Job, slot: int) -> None:
    """Puts all that has been found of a shot in the workspace."""
    load_shot(w, b, job, slot)
    weigh(w)
    begin(w, row_of(b, slot, CHOSEN))
    if b.states[slot].sizes[OPPOSED]:
        offer_row(w, row_of(b, slot, OPPOSED))


@step
def offer_row(w: Workspace, parts: np.ndarray) -> bool:
    clear(w, TRIAL)
    toggle_parts(w, TRIAL, parts)
    return offer(w)

"""The cheap evidence, as a list of stages. Each settles a shot, or passes it on."""

import numpy as np

from sinter_ppbf._algorithms.explanations.ledger import BEST, RIVAL, held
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
from sinter_ppbf._decoders.hypergraph.rivals import offer_causes
from sinter_ppbf._decoders.hypergraph.state import Job, Window, Workspace

(
    CANDIDATE,  # A pass explains what the lookup has not.
    SEARCH,  # Branch and bound seeks a rival among the observed parts.
    BOLD_PASS,  # Where logical errors are heavy, a shot stands if a handicap leaves its class.
    OTHER_BASIS,  # A pass explains that, and another the observed basis given it.
    HANDICAP,  # A shot stands if that leaves its class too, and a sparse one has a proof.
    LAST_HANDICAP,  # The same with no ensemble to follow, so every sparse shot gets a short search.
    MEMBER,  # One more explanation, from noisy priors.
    ACCEPT,  # A shot stands if no member has found a rival.
    ACCEPT_CLEAR,  # A shot stands if none has found a close one.
    REFER,  # A disputed shot goes to the ensemble.
    REFER_ALL,  # So does any other that is in doubt.
) = range(11)


def stages_of(window: Window, is_fast: bool) -> np.ndarray:
    tuning, has_links = window.tuning, len(window.partners) > 0
    is_heavy = window.logical_weight > tuning.heavy
    first = [CANDIDATE, SEARCH, *[BOLD_PASS] * (is_heavy and has_links), *[OTHER_BASIS] * has_links]
    if is_fast:
        more = [ACCEPT_CLEAR, MEMBER] * tuning.members * has_links
        return np.array([*first, LAST_HANDICAP, *[MEMBER] * tuning.few_members, *more, ACCEPT])
    count = tuning.members if has_links and not is_heavy else tuning.few_members
    return np.array([*first, HANDICAP, *[REFER, MEMBER] * count, ACCEPT, REFER_ALL])


@step
def weigh_evidence(w: Workspace, b: Block, job: Job) -> None:
    """Each stage runs its passes on the whole block, and then takes each shot of one status."""
    member, tuning, has_links = 0, w.tanner.tuning, len(w.tanner.partners) > 0
    for stage in job.stages:
        status = (NEW, FOUND, BOLD, OPEN, OPEN, OPEN, DOUBTED)[min(stage, MEMBER)]
        if stage == OTHER_BASIS:
            for basis in (1, 0):
                run_pass_on(w, b, job, status, basis, 0.0, 0)
        elif stage == MEMBER:  # The even ones follow the best so far, with a handicap on it.
            member += 1
            turns = 3 if has_links else w.tanner.num_observed
            for turn in range(member & has_links, turns):
                handicap = tuning.handicap * ((member & 1 == 0) & (turn != 1))
                run_pass_on(w, b, job, status, turn & 1, handicap, member)
        elif stage < MEMBER and stage != SEARCH:
            run_pass(w, b, job, status, tuning.handicap * (stage != CANDIDATE))
        for slot in range(b.size):
            if b.states[slot].status == status:
                take_shot(w, b, job, slot, stage, member)


@step
def take_shot(w: Workspace, b: Block, job: Job, slot: int, stage: int, member: int) -> None:
    state, close = b.states[slot], w.tanner.tuning.close_margin
    is_disputed = state.is_disputed
    if stage == CANDIDATE:
        state.status = FOUND
    elif stage == SEARCH:
        search_candidate(w, b, job, slot)
    elif stage == BOLD_PASS:
        judge_boldly(w, b, slot)
    elif stage == OTHER_BASIS:
        take_tried(w, b, slot)
    elif stage <= LAST_HANDICAP:
        judge(w, b, job, slot, stage == LAST_HANDICAP)
    elif stage == MEMBER:
        merge_tried(w, b, job, slot, member & 1 == 0)
    elif stage == REFER_ALL or (stage == REFER and is_disputed):
        state.status = HARD
    elif (stage == ACCEPT and not is_disputed) or (stage == ACCEPT_CLEAR and state.lead > close):
        state.status, state.margin = SETTLED, close


@routine
def search_candidate(w: Workspace, b: Block, job: Job, slot: int) -> None:
    """Under the model's odds. With links, a search seldom finishes unless the shot is sparse."""
    window, state, parts = w.tanner, b.states[slot], row_of(b, slot, TRIED)
    has_links, state.status = len(window.partners) > 0, OPEN
    is_heavy = window.logical_weight > window.tuning.heavy
    if has_links and len(parts) > window.tuning.proved:
        state.status = BOLD if is_heavy and not state.has_stalled else OPEN
    elif not len(changes_in(job.changes, state.shot)):
        take_parts(w, parts)
        if search_parts(w, window.search_margin, window.search_looks, True, False):
            state.status, state.margin = SETTLED, take_likeliest_class(w.part_search)
        elif not has_links:  # Then passes say little that the search did not.
            is_large = is_heavy and len(parts) > window.tuning.sparse and not state.has_stalled
            state.status, state.is_disputed = OPEN if is_large else DOUBTED, not is_large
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
        state.status, state.has_stalled = OPEN, False
        fill(b, slot, TRIED, row_of(b, slot, CHOSEN))
    else:
        state.status, state.margin = SETTLED, w.tanner.tuning.sure_margin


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
def judge(w: Workspace, b: Block, job: Job, slot: int, is_last: bool) -> None:
    """Convergence is the evidence, and a sparse shot needs a proof as well."""
    tuning, state = w.tanner.tuning, b.states[slot]
    size = count_observed(w, row_of(b, slot, CHOSEN))
    stands = not (state.is_disputed or state.has_stalled or changes_class(w, b, slot))
    has_links = len(w.tanner.partners) > 0
    has_own_odds = len(changes_in(job.changes, state.shot)) > 0
    is_sparse = size <= (tuning.proved if has_links else tuning.sparse)
    if stands and has_own_odds and not is_sparse:  # It has had neither a lookup nor a search.
        load_shot(w, b, job, slot)
        stands = has_links and not len(look_up_causes(w))
    if (stands or is_last) and is_sparse:  # The ensemble has its own search.
        recall(w, b, job, slot)
        looks = tuning.glance if is_last else tuning.proof
        stands &= search_causes(w, -TIE, looks) and w.margin == np.inf
        fill(b, slot, CHOSEN, held(w, BEST))
    if stands:
        state.status, state.margin = SETTLED, tuning.sure_margin
    else:
        merge_tried(w, b, job, slot, True)
        state.status = DOUBTED
        state.is_disputed |= size <= tuning.small or not has_links


@routine
def merge_tried(w: Workspace, b: Block, job: Job, slot: int, is_followed: bool) -> None:
    """Into `CHOSEN`. The next member starts from the result if it is followed, or from nothing."""
    recall(w, b, job, slot)
    is_level = offer_causes(w, row_of(b, slot, TRIED))
    b.states[slot].is_disputed |= not is_level if w.tanner.is_bare else w.margin < np.inf
    b.states[slot].lead = w.margin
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
        offer_causes(w, row_of(b, slot, OPPOSED))

"""The loop over shots, and the stages that predict each."""

import math

import numpy as np

from sinter_ppbf._decoders.hypergraph import loops as pool
from sinter_ppbf._decoders.hypergraph import min_sum
from sinter_ppbf._decoders.hypergraph.ensemble import run_ensemble, search_causes, use_odds
from sinter_ppbf._decoders.hypergraph.gaps import (
    find_gaps,
    margin_of,
    offer_parts,
    search_parts,
    weight_of_parts,
)
from sinter_ppbf._decoders.hypergraph.min_sum import IDLE, LANES, Lanes
from sinter_ppbf._decoders.hypergraph.osd import osd, shortlist_parts
from sinter_ppbf._decoders.hypergraph.rivals import likelier_rival, parts_of
from sinter_ppbf._decoders.hypergraph.state import Job, Workspace
from sinter_ppbf._explanations.ledger import ANSWER, BEST, TRIAL, clear, copy, held, toggle_parts
from sinter_ppbf._explanations.lookup import look_up
from sinter_ppbf._explanations.search import (
    FINISHED,
    TIE,
    Search,
    add_member,
    cancel_pairs,
    difference_of,
    members_of,
    search,
)
from sinter_ppbf._native.intrinsics import clock
from sinter_ppbf._native.jit import kernel, routine, step
from sinter_ppbf._runtime.batch import DECODED, Batch, Reader, Writer, flip, out_of, read_defects
from sinter_ppbf._runtime.changes import changes_in

# What the lookup or min-sum has left in `w.parts`.
NO_CANDIDATE, STALLED, CANDIDATE, LIGHTEST = range(4)


@step
def predict(w: Workspace, job: Job, shot: int, found: int) -> tuple[int, float]:
    """Leaves the prediction in `w.parts`. Returns `DECODED` or a stuck check, and a margin."""
    s, window, w.groups = w.parts, w.tanner, 0
    if found == LIGHTEST:
        return DECODED, max(window.lightest - 2 * w.finder.weight, 0.0)

    has_converged = found == CANDIDATE
    if found == STALLED:  # Ordered statistics completes what min-sum has left.
        use_odds(w, job.changes, shot)
        found = CANDIDATE if complete(w) else NO_CANDIDATE
    if found == CANDIDATE and weight_of_parts(w) == np.inf:  # It needs an error that cannot happen.
        found, has_converged = NO_CANDIDATE, False

    # Branch and bound on the observed bases.
    s.is_fixed = False
    if found == CANDIDATE and search_parts(w, window.search_margin, window.search_budget, True):
        return DECODED, take_likeliest_class(s)
    if has_converged and s.budget < 0 and is_too_large_to_doubt(w):
        return DECODED, 0.0

    # Belief propagation and ordered statistics, and then branch and bound on whole errors.
    use_odds(w, job.changes, shot)
    outcome = run_ensemble(w)
    if outcome != DECODED:
        return outcome, 0.0
    if found == CANDIDATE:
        offer_parts(w, members_of(s))
    search_causes(w, -TIE, window.tuning.proof)

    # The likeliest class may not be that of the lightest explanation.
    copy(w, BEST, ANSWER)
    rival = likelier_rival(w)
    if rival >= 0:
        toggle_parts(w, ANSWER, parts_of(w.rivals, rival))
    s.size = 0
    for part in held(w, ANSWER):
        if part < window.num_observed_parts:
            add_member(s, part)
    return DECODED, margin_of(w)


@step
def is_too_large_to_doubt(w: Workspace) -> bool:
    """The one answer that stands on a spent budget, with no margin. On a code whose logical errors
    outweigh three sure margins, and a quarter of the heaviest cluster too, the ensemble hardly ever
    overrules a min-sum that has converged. A sparse shot must still be proved the lightest.
    """
    s, window, heaviest = w.parts, w.tanner, 0.0
    for cluster in s.clusters.order[: s.clusters.count]:
        heaviest = max(heaviest, s.clusters.weights[cluster])
    if window.logical_weight < 3 * window.tuning.sure_margin + heaviest / 4:
        return False
    s.budget, s.needed, s.ends_at_rival = window.tuning.proof, 0.0, False
    return not s.is_whole or search(s, -TIE) == FINISHED


@step
def complete(w: Workspace) -> bool:
    clear(w, TRIAL)
    pool.clear(w.loops)
    for basis in range(w.tanner.num_observed):
        shortlist_parts(w, basis)
        if osd(w, basis, 0, False) != DECODED:
            return False
    w.parts.size = 0
    for part in held(w, TRIAL):
        add_member(w.parts, part)
    return True


@step
def take_likeliest_class(s: Search) -> float:
    """After a search that has finished. Returns the margin."""
    r, likeliest, most = s.rivals, 0, 0.0
    for rival in range(r.count):
        odds = 0.0
        for other in range(r.count):
            odds += r.odds[other] if r.signatures[other] == r.signatures[rival] else 0.0
        if odds > most:
            likeliest, most = rival, odds
    if most > 1 + TIE:
        for part in difference_of(s, likeliest):
            add_member(s, part)
        cancel_pairs(s)
    return max(min(abs(math.log(most)), s.bound), 0.0)


@routine
def finish(w: Workspace, job: Job, writer: Writer, batch: Batch, shot: int, found: int) -> None:
    outcome, margin = predict(w, job, shot, found)
    job.outcomes[shot], job.margins[shot] = outcome, margin
    if outcome == DECODED:
        for part in members_of(w.parts):
            flip(writer, out_of(batch, shot), part)
        if len(job.gaps.odds):
            use_odds(w, job.changes, shot)
            find_gaps(w, job.gaps, shot, len(changes_in(job.changes, shot)) > 0)


@step
def read_shot(w: Workspace, reader: Reader, batch: Batch, shot: int) -> np.ndarray:
    """Lists its defects in `w.defects`, and returns those of the observed bases."""
    w.num_defects, count = read_defects(reader, batch.shots, shot * batch.width, w.defects), 0
    for check in w.defects[: w.num_defects]:
        w.observed_defects[count] = check
        count += check < len(w.parts.is_lit)
    return w.observed_defects[:count]


@step
def look_up_parts(w: Workspace, defects: np.ndarray) -> int:
    """A set of a few parts is the lightest if one more part would outweigh it."""
    window, finder, most = w.tanner, w.finder, w.tanner.lookup_size
    few = look_up(window, finder, w.parts.pricing.weights, defects, most, window.least_weight)
    w.parts.size = 0
    for part in few:
        add_member(w.parts, part)
    if len(defects) and not len(few):
        return NO_CANDIDATE
    if window.search_margin > TIE or (finder.is_tied and not window.is_bare) or not len(few):
        return CANDIDATE
    is_lightest = finder.weight + window.search_margin < (most + 1) * window.least_weight
    return LIGHTEST if is_lightest else CANDIDATE


@kernel
def decode(
    w: Workspace, lanes: Lanes, job: Job, reader: Reader, writer: Writer, batch: Batch
) -> int:
    """Returns the next shot to start, or `DECODED`. After a pause, the lanes go on as they were."""
    shot, began, patience = batch.first, clock(), 3 * w.tanner.tuning.patience
    while True:
        is_busy = False
        for lane in range(LANES):
            own = lanes.shots[lane]
            if own != IDLE and (lanes.fewest[lane] == 0 or lanes.stalled[lane] > patience):
                read_shot(w, reader, batch, own)
                lanes.shots[lane] = IDLE
                if lanes.fewest[lane] == 0:
                    w.parts.size = min_sum.read_parts(lanes, lane, w.parts.members)
                else:
                    min_sum.read_odds(lanes, lane, w.beliefs.posterior)
                finish(w, job, writer, batch, own, STALLED if lanes.fewest[lane] else CANDIDATE)
                if clock() != began:
                    return shot
            while lanes.shots[lane] == IDLE and shot < batch.size:
                defects, has_own_odds = (
                    read_shot(w, reader, batch, shot),
                    len(changes_in(job.changes, shot)) > 0,
                )
                found = (
                    NO_CANDIDATE if has_own_odds and w.num_defects else look_up_parts(w, defects)
                )
                if found == NO_CANDIDATE and not has_own_odds:
                    min_sum.start(lanes, lane, shot, defects)
                else:
                    finish(w, job, writer, batch, shot, found)
                shot += 1
                if clock() != began:
                    return shot
            is_busy |= lanes.shots[lane] != IDLE
        if not is_busy:
            return DECODED
        min_sum.iterate(w.tanner, lanes)

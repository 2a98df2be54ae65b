"""Decides a doubtful shot. Members explain it in turn, until no rival is likely to win.

This is the decoding diversity that the paper proposes.
"""

import math

import numpy as np

from sinter_ppbf._decoders.hypergraph import loops as pool
from sinter_ppbf._decoders.hypergraph.beliefs import propagate, start_beliefs
from sinter_ppbf._decoders.hypergraph.constants import Effort
from sinter_ppbf._decoders.hypergraph.elimination import eliminate, shortlist_parts
from sinter_ppbf._decoders.hypergraph.rivals import (
    JUDGE,
    REVISE,
    challenge,
    compare,
    lean,
    likelier_rival,
    offer,
    rival_parts,
    summed_margin,
    variants_of_best,
)
from sinter_ppbf._decoders.hypergraph.state import Workspace
from sinter_ppbf._explanations.ledger import (
    ANSWER,
    BEST,
    TRIAL,
    add_up_alone,
    add_up_total,
    clear,
    copy,
    held,
    hold,
    toggle_parts,
)
from sinter_ppbf._explanations.lookup import FAVOUR, look_up
from sinter_ppbf._native.intrinsics import second
from sinter_ppbf._native.jit import kernel, routine, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._native.vectors import LANES
from sinter_ppbf._runtime.batch import DECODED, Batch, Reader, Writer, flip, out_of, read_defects
from sinter_ppbf._runtime.changes import Changes, Lists, changes_in, listed

_EVEN = int(np.float32(1).view(np.uint32))


class Question(Struct):
    """What is asked about a batch, beyond its predictions."""

    changes: Changes
    odds: np.ndarray  # By shot and observable: those of its rivals, to add to. May be empty.
    flips: Lists  # By part: its observables.
    observables: np.ndarray  # Those that some part flips.
    parities: np.ndarray  # By observable. All zero between uses.


@step
def explain(w: Workspace, lane: int, is_sweeper: bool) -> int:
    """Puts a member's explanation in `TRIAL`. Returns `DECODED`, or a stuck check."""
    tanner = w.family
    clear(w, TRIAL)
    for basis in range(2):
        sweeps = is_sweeper and basis < tanner.num_observed
        if sweeps or w.beliefs.failures[LANES * basis + lane]:
            outcome = eliminate(w, basis, lane, sweeps)
            if outcome != DECODED:
                return outcome
        else:
            for part in w.basis.ranked[tanner.first_parts[basis] : w.basis.likely[basis]]:
                hold(w, TRIAL, part, w.beliefs.bits[LANES * part + lane] > _EVEN)
    return DECODED


@step
def weigh_parts(w: Workspace, group: int) -> None:
    """Each observed part's weight, given what the members so far believe of the other basis."""
    for part in range(w.family.num_observed_parts * (len(w.family.partners) > 0)):
        total = w.supports[part] if group else 0.0
        for lane in range(LANES):
            total += w.beliefs.support[LANES * part + lane]
        w.supports[part] = total
        w.weights[part] = math.log(LANES * (group + 1) / total)


@step
def has_failed(w: Workspace) -> bool:
    """Whether no member's beliefs explain the observed bases."""
    failures, is_stuck = w.beliefs.failures, True
    for lane in range(LANES):
        is_stuck &= failures[lane] | failures[LANES * (w.family.num_observed - 1) + lane] != 0
    return is_stuck


@routine
def run_group(w: Workspace, effort: Effort, reach: float) -> int:
    """Returns `DECODED`, or a stuck check. `reach` is as in `challenge`."""
    group, w.groups = w.groups, w.groups + 1
    start_beliefs(w, group)
    lean(w, effort.leaners)
    propagate(w, group)
    weigh_parts(w, group)
    shortlist_parts(w)
    # Loops are dear. If beliefs explain the shot at once, they wait until members disagree.
    sweepers = effort.sweepers * (group > 0 or w.family.is_matrix or has_failed(w))
    for lane in range(LANES):
        outcome = explain(w, lane, lane < sweepers)
        if outcome != DECODED:
            return outcome
        if group == lane == 0:
            copy(w, TRIAL, BEST)
        is_level = offer(w)
        w.agreeing += is_level
    challenge(w, effort.tries, reach)
    return DECODED


@step
def hold_causes(w: Workspace, causes: np.ndarray) -> None:
    clear(w, TRIAL)
    for cause in causes:
        toggle_parts(w, TRIAL, listed(w.family.parts_of, cause))


@step
def heed_few(w: Workspace, has_own_odds: bool) -> bool:
    """Sees that `BEST` is no dearer than any few causes, and gives a few faults their due.

    Returns whether those have settled the class.
    """
    tanner = w.family
    causes = look_up(tanner, w.finder, w.odds, w.defects[: w.count], tanner.most_parts, 0.0)
    if len(causes):
        hold_causes(w, causes)
        offer(w)
        hold_causes(w, causes)
        is_favoured = len(causes) <= tanner.most_faults and not has_own_odds
        if is_favoured and compare(w, BEST, TRIAL, REVISE) < FAVOUR:
            copy(w, TRIAL, BEST)
        return is_favoured
    return False


@step
def deliberate(w: Workspace) -> int:
    """Leaves the explanation in `BEST`. Returns `DECODED`, or a stuck check."""
    tuning, has_links = w.family.tuning, len(w.family.partners) > 0
    w.groups, w.agreeing, w.margin, w.rivals.count = 0, 0, np.inf, 0
    pool.truncate(w.loops, 0)
    while w.groups < tuning.groups:
        outcome = run_group(w, tuning.plain, 0.0)
        is_close = has_links and w.margin < tuning.close_margin
        if outcome != DECODED or w.agreeing >= (tuning.close_quorum if is_close else LANES):
            return outcome
    return DECODED


@step
def largest_gap(w: Workspace) -> float:
    """Where few members agree, the best may be far from the truth, and so any rival may be near."""
    share = min(max(w.agreeing, 1) / (LANES * w.groups), 1)
    return w.family.heaviest_loop * share


@step
def margin_of(w: Workspace) -> float:
    return min(summed_margin(w), largest_gap(w))


@routine
def add_odds(w: Workspace, question: Question, shot: int) -> None:
    """Adds each rival's odds to those of the observables that it flips."""
    r, parities = w.rivals, question.parities
    odds = question.odds[shot * len(parities) :]
    for i in range(r.count):
        parts, own = rival_parts(w, i), r.odds[i] / variants_of_best(w, i)
        for part in parts:
            for observable in listed(question.flips, part):
                parities[observable] ^= 1
        for part in parts:
            for observable in listed(question.flips, part):
                odds[observable] += parities[observable] * own
                parities[observable] = 0


@step
def find_gaps(w: Workspace, question: Question, shot: int) -> None:
    """Looks harder for rivals. Where `BEST` then differs from `ANSWER`, there is no gap."""
    tuning, floor = w.family.tuning, math.exp(-largest_gap(w))
    for observable in question.observables:
        question.odds[shot * len(question.parities) + observable] += floor
    run_group(w, tuning.plain, 0.0)
    for _ in range(tuning.gap_groups):
        if margin_of(w) < tuning.sure_margin:
            run_group(w, tuning.thorough, tuning.sure_margin)
    add_odds(w, question, shot)
    pool.truncate(w.loops, 0)
    w.rivals.count, w.loops.firsts[:] = 0, 0
    compare(w, ANSWER, BEST, JUDGE)
    w.rivals.odds[:] = 1.0
    add_odds(w, question, shot)


@step
def recall(w: Workspace, row: np.ndarray) -> None:
    """Puts the quick stage's parts in `ANSWER`, with the best's in a basis that it left out."""
    clear(w, ANSWER)
    for part in range(len(w.total)):
        is_evidence = (part >= w.family.num_observed_parts) & (w.slots[part] >> BEST)
        hold(w, ANSWER, part, row[part >> 3] >> (part & 7) & 1 | is_evidence == 1)


@step
def use_odds(w: Workspace, changes: Changes, shot: int) -> None:
    tanner = w.family
    if len(changes.starts) or not w.is_weighed:
        for cause in range(len(w.odds)):
            w.odds[cause] = tanner.odds[cause]
        for change in changes_in(changes, shot):
            w.odds[changes.groups[change]] = math.exp(-abs(changes.weights[change]))
        for part in range(len(w.total)):
            add_up_total(w, part)
        for part in range(len(w.total)):
            add_up_alone(w, part)
            is_usual = w.total[part] == tanner.odds[part] and not len(tanner.partners)
            w.priors[part] = tanner.priors[part] if is_usual else w.total[part]
            w.weights[part] = min(-math.log(w.total[part]), 1e3)
        w.is_weighed = len(changes.starts) == 0


@kernel
def decode(
    w: Workspace, reader: Reader, writer: Writer, batch: Batch, kept: Batch, question: Question
) -> tuple[int, int]:
    """Decodes the shots whose score is negative, and sets it to their margin. Finds any gaps.

    Returns the next shot to decode, and a check of the last that nothing explains, or `DECODED`.
    """
    began, has_gaps = second(), len(question.odds) > 0
    for shot in range(batch.first, batch.size):
        is_decided = batch.scores[shot] >= 0
        if is_decided and not (has_gaps and batch.scores[shot] < w.family.tuning.sure_margin):
            continue
        w.count = read_defects(reader, batch.shots, shot * batch.width, w.defects)
        if w.count == 0 and not has_gaps:
            batch.scores[shot] = w.family.lightest
            continue
        use_odds(w, question.changes, shot)
        w.is_fired[:] = False
        for check in w.defects[: w.count]:
            w.is_fired[check] = True
        outcome = deliberate(w)
        if outcome != DECODED:
            return shot + 1, outcome
        if is_decided:
            recall(w, out_of(kept, shot))
        else:
            is_few = heed_few(w, len(changes_in(question.changes, shot)) > 0)
            copy(w, BEST, ANSWER)
            rival = -1 if is_few or w.family.is_bare else likelier_rival(w)
            if rival >= 0:
                toggle_parts(w, ANSWER, rival_parts(w, rival))
            batch.scores[shot] = margin_of(w)
            for part in held(w, ANSWER):
                flip(writer, out_of(batch, shot), part)
        if has_gaps:
            find_gaps(w, question, shot)
        if second() != began:
            return shot + 1, DECODED
    return batch.size, DECODED

"""Passes of min-sum over a block of shots, each with its own priors.

A *pass* explains one basis of each shot that is at some status, given the shot's explanation of the
other. If min-sum stalls, ordered statistics completes it.
"""

from sinter_ppbf._algorithms.explanations.ledger import TRIAL, clear, enqueue, held
from sinter_ppbf._core.native.jit import routine
from sinter_ppbf._core.runtime.batch import DECODED
from sinter_ppbf._core.runtime.changes import listed
from sinter_ppbf._decoders.hypergraph import loops as pool
from sinter_ppbf._decoders.hypergraph import min_sum
from sinter_ppbf._decoders.hypergraph.block import BOLD, DEFECTS, TRIED, Block, append, row_of
from sinter_ppbf._decoders.hypergraph.min_sum import IDLE, LANES, UNITS, weight_of
from sinter_ppbf._decoders.hypergraph.odds import load_shot, use_odds, weigh
from sinter_ppbf._decoders.hypergraph.osd import osd, shortlist_parts
from sinter_ppbf._decoders.hypergraph.state import RULED_OUT, Job, Workspace


@routine
def start(w: Workspace, b: Block, lane: int, basis: int, handicap: float) -> None:
    """Gives a lane its shot's priors. `TRIED`'s parts of this basis get the handicap, and leave.

    A part gains the odds of each link to one of the other basis in `TRIED`, over that one's own.
    """
    window, lanes, slot, count = w.tanner, b.lanes, b.lanes.slots[lane], 0
    first, stop = window.first_parts[basis], window.first_parts[basis + 1]
    lanes.fewest[lane], lanes.stalled[lane] = len(lanes.fired), 0
    for check in row_of(b, slot, DEFECTS):
        lanes.fired[LANES * check + lane] = -1
    for cause in w.changed[: w.num_changed]:
        for part in listed(window.parts_of, cause):
            count = enqueue(w, part, count)
    parts, b.states[slot].sizes[TRIED] = row_of(b, slot, TRIED), 0
    for part in parts:
        if first <= part < stop:
            lanes.posterior[LANES * part + lane] += int(UNITS * handicap)
            continue
        append(b, slot, TRIED, part, True)
        for entry in range(window.links_of.starts[part], window.links_of.starts[part + 1]):
            count = enqueue(w, window.partners[entry], count)
            w.sums[window.partners[entry]] += w.odds[window.links_of.members[entry]] / w.total[part]
    for part in w.queue[:count]:
        if first <= part < stop:
            weight = weight_of(w.total[part] + w.sums[part])
            lanes.posterior[LANES * part + lane] += weight - lanes.priors[part]
        w.is_seen[part], w.sums[part] = 0, 0.0


@routine
def finish(w: Workspace, b: Block, job: Job, lane: int, basis: int, is_plain: bool) -> None:
    """Adds a lane's explanation to `TRIED`. One that needs an impossible error has not converged.

    Min-sum often stalls under a handicap, so that alone is no cause for doubt.
    """
    lanes, slot, tuning = b.lanes, b.lanes.slots[lane], w.tanner.tuning
    state, has_converged = b.states[slot], lanes.fewest[lane] == 0
    before, lanes.slots[lane] = state.sizes[TRIED], IDLE
    use_odds(w, job.changes, state.shot)
    if has_converged:
        for part in lanes.believed[: lanes.num_believed]:
            append(b, slot, TRIED, part, lanes.posterior[LANES * part + lane] < 0)
        for part in row_of(b, slot, TRIED)[before:]:
            has_converged &= w.total[part] >= RULED_OUT
    if has_converged:
        return
    state.sizes[TRIED] = before
    state.has_stalled |= basis < w.tanner.num_observed and is_plain
    if state.status == BOLD:
        state.has_stalled = True
        return
    load_shot(w, b, job, slot)
    min_sum.read_odds(w.tanner, lanes, basis, lane, w.beliefs.bits)
    clear(w, TRIAL)
    pool.clear(w.loops)
    sweeps = not len(w.tanner.partners)  # Then its weights are known, and loops can lighten it.
    if sweeps:
        weigh(w)
    shortlist_parts(w, basis, tuning.shortlist)
    if osd(w, basis, 0, sweeps, sweeps) != DECODED:
        state.is_lost = True
    for part in held(w, TRIAL):
        append(b, slot, TRIED, part, True)


@routine
def run_pass_on(
    w: Workspace, b: Block, job: Job, status: int, basis: int, handicap: float, member: int
) -> None:
    """For the shots of one status. Members from 1 on have noise on their priors."""
    window, lanes, slot = w.tanner, b.lanes, 0
    spread = (9 if member & 2 else 16) if member else 0  # In sixteenths of one of log odds.
    patience = window.tuning.patience + 1 if len(window.partners) else 3 * window.tuning.patience
    while True:
        is_busy = has_started = False
        for lane in range(LANES):
            is_done = lanes.fewest[lane] == 0 or lanes.stalled[lane] > patience
            if lanes.slots[lane] != IDLE and is_done:
                finish(w, b, job, lane, basis, handicap == 0)
            while lanes.slots[lane] == IDLE and slot < b.size:
                if b.states[slot].status == status:
                    lanes.slots[lane], lanes.is_old[lane], has_started = slot, 0, True
                slot += 1
            is_busy |= lanes.slots[lane] != IDLE
        if not is_busy:
            return
        if has_started:
            min_sum.reset(window, lanes, basis, member, spread)
            for lane in range(LANES):
                if lanes.slots[lane] != IDLE and not lanes.is_old[lane]:
                    use_odds(w, job.changes, b.states[lanes.slots[lane]].shot)
                    start(w, b, lane, basis, handicap)
        min_sum.iterate(window, lanes, basis)


@routine
def run_pass(w: Workspace, b: Block, job: Job, status: int, handicap: float) -> None:
    """On each observed basis."""
    for basis in range(w.tanner.num_observed):
        run_pass_on(w, b, job, status, basis, handicap, 0)

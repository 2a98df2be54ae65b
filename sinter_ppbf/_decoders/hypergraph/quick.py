"""Settles the easy shots, on the observed bases alone.

A shot is first looked up. Failing that it takes a lane of min-sum, in 16-bit integers. A lane that
has explained its shot takes the next. Each shot sees the same rounds, whichever lane it has, and
whatever the others hold. An explanation is believed if no rival is likely to come near it.
"""

from typing import Any

import numpy as np

from sinter_ppbf._decoders.hypergraph.state import Tanner
from sinter_ppbf._explanations.lookup import Finder, look_up, new_finder
from sinter_ppbf._native.intrinsics import second as clock
from sinter_ppbf._native.jit import kernel, routine, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._native.vectors import (
    NARROW_LANES,
    aligned_zeros,
    any_bit,
    capped_difference,
    capped_sum,
    greater,
    lesser,
    load,
    splat,
    store,
)
from sinter_ppbf._runtime.batch import SPARE, Batch, Reader, Writer, flip, out_of, read_defects
from sinter_ppbf._runtime.changes import listed

LANES = NARROW_LANES
IDLE = UNDECIDED = -1
_UNITS = 32  # In one of log odds.
_SUREST = 4095


class Lanes(Struct):
    """One thread's scratch. A *mask* has all its bits set in some lanes."""

    odds: np.ndarray  # By part, from all its causes,
    weights: np.ndarray  # and −log of that.
    priors: np.ndarray  # In units.
    least: float  # Of the weights.
    finder: Finder
    posterior: np.ndarray  # Vectors: by part,
    votes: np.ndarray  # by entry of `parts_at`,
    partial: np.ndarray
    fired: np.ndarray  # and a mask for each check.
    is_old: np.ndarray  # Masks: the lanes that have had a round,
    is_settled: np.ndarray  # and those whose shot is explained.
    shots: np.ndarray  # By lane, or `IDLE`.
    rounds: np.ndarray
    defects: np.ndarray
    believed: np.ndarray  # The parts that some settled lane believes in,
    chosen: np.ndarray  # and that one does.
    owners: np.ndarray  # By check: the last chosen part on it, from 1. All zero between uses.
    parents: np.ndarray  # By chosen part, in a forest of clusters,
    masses: np.ndarray  # and the weight of its tree.


def new_lanes(tanner: Tanner, odds: np.ndarray) -> Lanes:
    checks, parts = (x[tanner.num_observed] for x in (tanner.first_checks, tanner.first_parts))
    starts = tanner.parts_at.starts
    sizes = parts, starts[checks], np.diff(starts).max(initial=0), checks, 1, 1
    with np.errstate(divide="ignore"):
        weights = -np.log(odds[:parts])
        priors = weights if len(tanner.partners) else -np.log(tanner.priors[:parts])
    return Lanes(  # type: ignore[call-arg]
        odds[:parts],
        weights,
        np.rint(_UNITS * priors).clip(1, _SUREST).astype(np.int16),
        float(weights.min(initial=np.inf)),
        new_finder(tanner),
        *(aligned_zeros(LANES * size, np.int16) for size in sizes),
        *np.full((2, LANES), IDLE),
        np.empty(tanner.first_checks[-1] + SPARE, np.uint32),
        *np.empty((2, parts + 1), np.int32),
        np.zeros(checks, np.int32),
        np.empty(parts, np.int32),
        np.empty(parts),
    )


@step
def update_check(tanner: Tanner, s: Lanes, check: int, is_old: Any) -> None:
    parts, votes = listed(tanner.parts_at, check), s.votes[LANES * tanner.parts_at.starts[check] :]
    least = second = splat(np.int16(_SUREST))
    signs = load(s.fired, LANES * check)
    for i in range(len(parts)):
        own = capped_difference(
            load(s.posterior, LANES * parts[i]), load(votes, LANES * i) & is_old
        )
        store(s.partial, LANES * i, own)
        size = greater(own, capped_difference(splat(np.int16(0)), own))
        least, second, signs = (
            lesser(least, size),
            lesser(second, greater(least, size)),
            signs ^ own,
        )
    for i in range(len(parts)):
        own = load(s.partial, LANES * i)
        size = (
            least
            + second
            - lesser(greater(own, capped_difference(splat(np.int16(0)), own)), second)
        )
        is_negative = (signs ^ own) >> 15
        vote = ((size - (size >> 4)) ^ is_negative) - is_negative  # Scaled by 15/16.
        store(votes, LANES * i, vote)
        store(s.posterior, LANES * parts[i], capped_sum(own, vote))


@routine
def run_round(tanner: Tanner, s: Lanes) -> int:
    """Fills in `is_settled` and `believed`, and counts the latter."""
    is_old, checks, count = load(s.is_old, 0), len(s.owners), 0
    for part in range(len(s.priors)):
        kept = load(s.posterior, LANES * part) & is_old
        store(s.posterior, LANES * part, kept | (is_old ^ -1) & s.priors[part])
    for check in tanner.orders[:checks]:
        update_check(tanner, s, check, is_old)
    failures = splat(np.int16(0))
    for check in range(checks):
        parity = load(s.fired, LANES * check)
        for part in listed(tanner.parts_at, check):
            parity = parity ^ load(s.posterior, LANES * part)
        failures = failures | parity
    is_settled = (failures >> 15) ^ -1
    store(s.is_settled, 0, is_settled)
    for part in range(len(s.priors) * any_bit(is_settled)):
        s.believed[count] = part
        count += any_bit((load(s.posterior, LANES * part) >> 15) & is_settled)
    return count


@step
def heaviest_cluster(tanner: Tanner, s: Lanes, chosen: np.ndarray) -> float:
    """Parts that share a check are in one cluster."""
    heaviest = 0.0
    for i in range(len(chosen)):
        s.parents[i], s.masses[i] = i, s.weights[chosen[i]]
        for check in listed(tanner.checks_of, chosen[i]):
            root, s.owners[check] = s.owners[check] - 1 if s.owners[check] else i, i + 1
            while s.parents[root] != root:
                root = s.parents[root]
            if root != i:
                s.parents[root], s.masses[i] = i, s.masses[i] + s.masses[root]
        heaviest = max(heaviest, s.masses[i])
    for part in chosen:
        for check in listed(tanner.checks_of, part):
            s.owners[check] = 0
    return heaviest


@routine
def margin_of(tanner: Tanner, s: Lanes, chosen: np.ndarray, rounds: int) -> float:
    """Roughly how much more a rival would weigh. It is negative if the explanation is in doubt.

    A rival differs by a logical error, and can save at most twice what it shares with that.
    """
    tuning, weight = tanner.tuning, 0.0
    for part in chosen:
        weight += s.weights[part]
    bound = tanner.lightest - 2 * weight
    is_believed = weight + 1 < tuning.light_share * tanner.lightest  # The 1 sends on near ties.
    doubt = tuning.least_doubt + tuning.round_doubt * rounds
    is_plain = tanner.trusts_beliefs == 1
    is_open = (
        not is_believed if is_plain else bound < tuning.sure_margin and doubt < tanner.lightest
    )
    if is_open and weight < np.inf:
        cluster = heaviest_cluster(tanner, s, chosen)
        if is_plain:
            is_believed |= 0 < rounds <= tuning.light_rounds or 2 * cluster < tanner.lightest
        elif doubt + tuning.cluster_doubt * cluster < tanner.lightest:
            is_believed, bound = True, tuning.sure_margin + tanner.lightest - doubt
    # A rival seldom shares all of an explanation, so the bound is taken to be low by a margin.
    return max(bound, 0.0) + tuning.close_margin if is_believed else float(UNDECIDED)


@routine
def accept(
    writer: Writer, batch: Batch, kept: Batch, shot: int, chosen: np.ndarray, margin: float
) -> None:
    batch.scores[shot] = margin
    for part in chosen[: len(chosen) * (margin >= 0)]:
        flip(writer, out_of(batch, shot), part)
        if len(kept.out):
            out_of(kept, shot)[part >> 3] ^= 1 << (part & 7)


@step
def read_lane(s: Lanes, lane: int, believed: np.ndarray) -> np.ndarray:
    count = 0
    for part in believed:
        s.chosen[count] = part
        count += s.posterior[LANES * part + lane] < 0
    return s.chosen[:count]


@step
def read_observed(s: Lanes, reader: Reader, batch: Batch, shot: int) -> np.ndarray:
    count = 0
    for check in s.defects[: read_defects(reader, batch.shots, shot * batch.width, s.defects)]:
        s.defects[count] = check
        count += check < len(s.owners)
    return s.defects[:count]


@step
def take_up(
    tanner: Tanner,
    s: Lanes,
    writer: Writer,
    batch: Batch,
    kept: Batch,
    defects: np.ndarray,
    shot: int,
) -> bool:
    """Decides a shot that a few parts explain, if it can. Returns whether it needs a lane."""
    few = look_up(tanner, s.finder, s.odds, defects, tanner.most_parts, s.least)
    if len(defects) and not len(few):
        return True
    for i in range(len(few)):
        s.chosen[i] = few[i]
    margin = margin_of(tanner, s, s.chosen[: len(few)], 0)
    is_lightest = s.finder.weight <= (tanner.most_parts + 1) * s.least and not len(tanner.partners)
    if s.finder.is_tied and not tanner.is_bare:  # Only beliefs can tell which class has more.
        is_light = 2 * s.finder.weight < tanner.lightest - 1e-6
        margin = margin if is_light else float(UNDECIDED)
    elif is_lightest or not len(few):
        margin = max(margin, 0.0)
    accept(writer, batch, kept, shot, s.chosen[: len(few)], margin)
    return False


@kernel
def decode(
    tanner: Tanner, s: Lanes, reader: Reader, writer: Writer, batch: Batch, kept: Batch
) -> tuple[int, int]:
    """Sets each shot's score to its margin, or to `UNDECIDED`. Writes its parts in `kept`, if any.

    Returns the shot at which it has paused, and whether any is undecided.
    """
    tuning, shot, stop, began, is_any_left = tanner.tuning, batch.first, batch.size, clock(), False
    most = (tanner.lightest - tuning.least_doubt) / tuning.round_doubt
    most = min(max(most, tuning.light_rounds), tuning.quick_rounds)
    most = tuning.quick_rounds if tanner.trusts_beliefs else most
    while True:
        is_busy = False
        for lane in range(LANES):
            while s.shots[lane] == IDLE and shot < stop:
                defects = read_observed(s, reader, batch, shot)
                if take_up(tanner, s, writer, batch, kept, defects, shot):
                    s.shots[lane], s.rounds[lane], s.is_old[lane] = shot, 0, 0
                    for check in range(len(s.owners)):
                        s.fired[LANES * check + lane] = 0
                    for check in defects:
                        s.fired[LANES * check + lane] = -1
                else:
                    is_any_left |= batch.scores[shot] < 0
                shot += 1
                stop = stop if clock() == began else shot
            is_busy |= s.shots[lane] != IDLE
        if not is_busy:
            return shot, is_any_left
        believed = s.believed[: run_round(tanner, s)]
        for lane in range(LANES):
            s.rounds[lane], s.is_old[lane] = s.rounds[lane] + 1, -1
            if s.shots[lane] != IDLE and (s.is_settled[lane] or s.rounds[lane] + 1 > most):
                chosen, margin = read_lane(s, lane, believed), float(UNDECIDED)
                if s.is_settled[lane]:
                    margin = margin_of(tanner, s, chosen, s.rounds[lane])
                accept(writer, batch, kept, s.shots[lane], chosen, margin)
                s.shots[lane], is_any_left = IDLE, is_any_left | (margin < 0)

"""Min-sum on the observed basis, in 16-bit integers, with a shot in each lane.

A lane that has explained its shot takes the next. Each shot sees the same rounds, whichever lane
it has, and whatever the others hold. Its explanation is believed if it is light and came soon,
beside the lightest logical error.
"""

from typing import Any

import numpy as np

from sinter_ppbf._decoders.hypergraph.constants import (
    CLUSTER_DOUBT,
    LEAST_DOUBT,
    LIGHT_MARGIN,
    LIGHT_ROUNDS,
    LIGHT_SHARE,
    QUICK_ROUNDS,
    ROUND_DOUBT,
)
from sinter_ppbf._decoders.hypergraph.state import Tanner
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
IDLE = -1
_UNITS = 32  # In one of log odds.
_SUREST = 4095


class Lanes(Struct):
    """One thread's scratch. A *mask* has all its bits set in some lanes."""

    weights: np.ndarray  # By part.
    priors: np.ndarray  # The same, in units.
    lightest: float  # The weight of the lightest logical error.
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


def new_lanes(tanner: Tanner, weights: np.ndarray, lightest: float) -> Lanes:
    checks, parts = (x[tanner.num_observed] for x in (tanner.first_checks, tanner.first_parts))
    starts = tanner.parts_at.starts
    sizes = parts, starts[checks], np.diff(starts).max(initial=0), checks, 1, 1
    return Lanes(  # type: ignore[call-arg]
        weights[:parts],
        np.rint(_UNITS * weights[:parts]).clip(1, _SUREST).astype(np.int16),
        float(lightest),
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


@step
def judge(
    tanner: Tanner, s: Lanes, writer: Writer, batch: Batch, lane: int, believed: np.ndarray
) -> None:
    count, shot = 0, s.shots[lane]
    for part in believed:
        s.chosen[count] = part
        count += s.posterior[LANES * part + lane] < 0
    weight = 0.0
    for part in s.chosen[:count]:
        weight += s.weights[part]
    doubt = (weight + LIGHT_MARGIN) / LIGHT_SHARE
    if doubt >= s.lightest > LEAST_DOUBT and weight < np.inf:
        doubt = LEAST_DOUBT + ROUND_DOUBT * s.rounds[lane]
        doubt += CLUSTER_DOUBT * heaviest_cluster(tanner, s, s.chosen[:count])
    if doubt < s.lightest:
        batch.scores[shot] = 1 - doubt / s.lightest / 16
        for part in s.chosen[:count]:
            flip(writer, out_of(batch, shot), part)


@step
def take_up(s: Lanes, reader: Reader, batch: Batch, lane: int, shot: int) -> int:
    """Gives a lane the next shot that has a defect to explain. Returns the shot after that."""
    for check in range(len(s.owners)):
        s.fired[LANES * check + lane] = 0
    while shot < batch.size and s.shots[lane] == IDLE:
        for check in s.defects[: read_defects(reader, batch.shots, shot * batch.width, s.defects)]:
            if check < len(s.owners):
                s.fired[LANES * check + lane], s.shots[lane] = -1, shot
        if s.shots[lane] == IDLE:
            batch.scores[shot] = 1.0
        shot += 1
    s.rounds[lane] = s.is_old[lane] = 0
    return shot


@kernel
def decode(tanner: Tanner, s: Lanes, reader: Reader, writer: Writer, batch: Batch) -> None:
    """Sets the score of each shot that it decodes to its confidence."""
    shot = 0
    most = min(max((s.lightest - LEAST_DOUBT) / ROUND_DOUBT, LIGHT_ROUNDS), QUICK_ROUNDS)
    while True:
        is_busy = False
        for lane in range(LANES):
            if s.shots[lane] == IDLE and shot < batch.size:
                shot = take_up(s, reader, batch, lane, shot)
            is_busy |= s.shots[lane] != IDLE
        if not is_busy:
            return
        believed = s.believed[: run_round(tanner, s)]
        for lane in range(LANES):
            s.rounds[lane], s.is_old[lane] = s.rounds[lane] + 1, -1
            if s.shots[lane] != IDLE and s.is_settled[lane]:
                judge(tanner, s, writer, batch, lane, believed)
            if s.is_settled[lane] or s.rounds[lane] + 1 > most:
                s.shots[lane] = IDLE

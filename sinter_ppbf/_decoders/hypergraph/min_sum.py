"""Min-sum belief propagation on the observed bases, in 16-bit integers, with a shot in each lane.

A lane that is done takes the next shot. Each shot sees the same iterations, whichever lane it has,
and whatever the others hold.
"""

import math
from typing import Any

import numpy as np

from sinter_ppbf._decoders.hypergraph.state import Window
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._native.vectors import LANES as MEMBERS
from sinter_ppbf._native.vectors import NARROW_LANES as LANES
from sinter_ppbf._native.vectors import (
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
from sinter_ppbf._runtime.changes import listed

IDLE = -1
_UNITS, _SUREST = 32, 4095  # In one of log odds, and in the surest message.


class Lanes(Struct):
    """A *mask* has all its bits set in some lanes."""

    priors: np.ndarray  # By part.
    posterior: np.ndarray  # Vectors: by part,
    messages: np.ndarray  # by entry of `parts_at`,
    incoming: np.ndarray  # to one check,
    fired: np.ndarray  # and a mask for each check.
    is_old: np.ndarray  # A mask: the lanes that have had an iteration.
    unsatisfied: np.ndarray  # By lane: how many checks are,
    fewest: np.ndarray  # the fewest that have been,
    stalled: np.ndarray  # the iterations since then,
    shots: np.ndarray  # and its shot, or `IDLE`.
    believed: np.ndarray  # The parts of the lanes that have converged.
    num_believed: int = 0


def new_lanes(window: Window) -> Lanes:
    checks, parts = len(window.observed.at.starts) - 1, window.num_observed_parts
    starts = window.parts_at.starts
    sizes = parts, starts[checks], np.diff(starts).max(initial=0), checks, 1, 1
    return Lanes(  # type: ignore[call-arg]
        np.rint(_UNITS * window.sharpness * window.part_weights[:parts])
        .clip(1, _SUREST)
        .astype(np.int16),
        *(aligned_zeros(LANES * size, np.int16) for size in sizes),  # type: ignore[arg-type]
        *np.full((3, LANES), IDLE),
        np.empty(parts + 1, np.int32),
    )


@step
def start(lanes: Lanes, lane: int, shot: int, defects: np.ndarray) -> None:
    lanes.shots[lane], lanes.is_old[lane] = shot, 0
    lanes.fewest[lane], lanes.stalled[lane] = len(lanes.fired), 0
    for check in range(len(lanes.fired) // LANES):
        lanes.fired[LANES * check + lane] = 0
    for check in defects:
        lanes.fired[LANES * check + lane] = -1


@step
def size_of(message: Any) -> Any:
    return greater(message, capped_difference(splat(np.int16(0)), message))


@step
def update_check(lanes: Lanes, check: int, parts: np.ndarray, messages: np.ndarray) -> None:
    least = runner_up = splat(np.int16(_SUREST))
    signs, is_old = load(lanes.fired, LANES * check), load(lanes.is_old, 0)
    for i in range(len(parts)):
        posterior = load(lanes.posterior, LANES * parts[i])
        own = capped_difference(posterior, load(messages, LANES * i) & is_old)
        store(lanes.incoming, LANES * i, own)
        runner_up = lesser(runner_up, greater(least, size_of(own)))
        least, signs = lesser(least, size_of(own)), signs ^ own
    for i in range(len(parts)):
        own = load(lanes.incoming, LANES * i)
        size = least + runner_up - lesser(size_of(own), runner_up)
        is_negative = (signs ^ own) >> 15
        message = ((size - (size >> 4)) ^ is_negative) - is_negative  # Scaled by 15/16.
        store(messages, LANES * i, message)
        store(lanes.posterior, LANES * parts[i], capped_sum(own, message))


@routine
def iterate(window: Window, lanes: Lanes) -> None:
    parts_at, checks, is_old = window.parts_at, len(lanes.fired) // LANES, load(lanes.is_old, 0)
    for part in range(len(lanes.priors)):
        kept = load(lanes.posterior, LANES * part) & is_old
        store(lanes.posterior, LANES * part, kept | (is_old ^ -1) & lanes.priors[part])
    for check in window.orders[:checks]:
        messages = lanes.messages[LANES * parts_at.starts[check] :]
        update_check(lanes, check, listed(parts_at, check), messages)
    unsatisfied = splat(np.int16(0))
    for check in range(checks):
        parity = load(lanes.fired, LANES * check)
        for part in listed(parts_at, check):
            parity = parity ^ load(lanes.posterior, LANES * part)
        unsatisfied = capped_difference(unsatisfied, parity >> 15)
    store(lanes.unsatisfied, 0, unsatisfied)
    for lane in range(LANES):
        lanes.stalled[lane] += 1
        if lanes.unsatisfied[lane] < lanes.fewest[lane]:
            lanes.fewest[lane], lanes.stalled[lane] = lanes.unsatisfied[lane], 0
    lanes.is_old[:], has_converged, count = -1, (unsatisfied - 1) >> 15, 0
    if any_bit(has_converged):
        for part in range(len(lanes.priors)):
            lanes.believed[count] = part
            count += any_bit((load(lanes.posterior, LANES * part) >> 15) & has_converged)
    lanes.num_believed = count


@step
def read_parts(lanes: Lanes, lane: int, parts: np.ndarray) -> int:
    """Lists the parts of a lane that has converged, and counts them."""
    count = 0
    for part in lanes.believed[: lanes.num_believed]:
        parts[count] = part
        count += lanes.posterior[LANES * part + lane] < 0
    return count


@step
def read_odds(lanes: Lanes, lane: int, odds: np.ndarray) -> None:
    """Of a lane that has stalled, as the beliefs of every member of a group."""
    for part in range(len(lanes.priors)):
        weight = min(max(lanes.posterior[LANES * part + lane] / _UNITS, -60.0), 60.0)
        store(odds, MEMBERS * part, splat(np.float32(math.exp(-weight))))

"""Min-sum belief propagation on one basis, in 16-bit integers, with a shot in each lane.

A lane that is done takes the next shot. Each shot sees the same iterations, whichever lane it has,
and whatever the others hold.
"""

import math
from typing import Any

import numpy as np

from sinter_ppbf._core.native.intrinsics import int64
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.native.vectors import LANES as MEMBERS
from sinter_ppbf._core.native.vectors import NARROW_LANES as LANES
from sinter_ppbf._core.native.vectors import (
    aligned_zeros,
    any_bit,
    capped_difference,
    capped_sum,
    greater,
    lesser,
    load,
    select,
    splat,
    store,
)
from sinter_ppbf._core.runtime.changes import listed
from sinter_ppbf._decoders.hypergraph.state import EVEN, STRIDE, Window

IDLE = -1
UNITS, _SUREST = 32, 2047  # In one of log odds, and in the surest message.
_BITS = round(2**23 / math.log(2) / UNITS)  # A float's bits are nearly its logarithm.


class Lanes(Struct):
    """A *mask* has all its bits set in some lanes."""

    priors: np.ndarray  # By part.
    noise: np.ndarray  # Fixed. Each member reads a stretch.
    posterior: np.ndarray  # Vectors: by part,
    means: np.ndarray  # and its running mean;
    messages: np.ndarray  # by edge, in the order of use, which the cache can foresee;
    incoming: np.ndarray  # to one check,
    fired: np.ndarray  # and a mask for each check.
    parities: np.ndarray  # Likewise. All zero between uses.
    is_old: np.ndarray  # A mask: the lanes that have had an iteration.
    unsatisfied: np.ndarray  # By lane: how many checks are,
    fewest: np.ndarray  # the fewest that have been,
    stalled: np.ndarray  # the iterations since then,
    slots: np.ndarray  # and its shot's place in the block, or `IDLE`.
    believed: np.ndarray  # The parts that any lane finds likelier than not.
    num_believed: int = 0


def new_lanes(window: Window) -> Lanes:
    checks, parts, starts = window.first_checks[-1], window.first_parts[-1], window.parts_at.starts
    members = window.tuning.members + window.tuning.few_members
    sizes = parts, parts, starts[-1], np.diff(starts).max(initial=0), checks, checks, 1, 1
    noise = np.random.RandomState(0).normal(size=parts + STRIDE * members)
    return Lanes(  # type: ignore[call-arg]
        np.rint(UNITS * window.sharpness * window.part_weights).clip(1, _SUREST).astype(np.int16),
        np.rint(UNITS * noise).astype(np.int16),
        *(aligned_zeros(LANES * size, np.int16) for size in sizes),  # type: ignore[arg-type]
        *np.full((3, LANES), IDLE),
        np.empty(parts + 1, np.int32),
    )


@step
def weight_of(odds: float) -> int:
    return int64(min(max(-UNITS * math.log(odds), 1.0), _SUREST) + 0.5)


@routine
def reset(window: Window, lanes: Lanes, basis: int, member: int, spread: int) -> None:
    """Gives the lanes that are not old the priors, with `spread` sixteenths of a member's noise."""
    is_old, noise = load(lanes.is_old, 0), lanes.noise[STRIDE * member :]
    for part in range(window.first_parts[basis], window.first_parts[basis + 1]):
        prior = lanes.priors[part] + (noise[part] * spread >> 4)
        kept = load(lanes.posterior, LANES * part) & is_old
        store(lanes.posterior, LANES * part, kept | (is_old ^ -1) & prior)
    for check in range(window.first_checks[basis], window.first_checks[basis + 1]):
        store(lanes.fired, LANES * check, load(lanes.fired, LANES * check) & is_old)


@step
def size_of(message: Any) -> Any:
    return greater(message, capped_difference(splat(np.int16(0)), message))


@step
def update_check(
    lanes: Lanes, check: int, parts: np.ndarray, messages: np.ndarray, scale: Any
) -> None:
    least = runner_up = splat(np.int16(_SUREST))
    signs, is_old = load(lanes.fired, LANES * check), load(lanes.is_old, 0)
    for i in range(len(parts)):
        posterior = load(lanes.posterior, LANES * parts[i])
        own = capped_difference(posterior, load(messages, LANES * i) & is_old)
        store(lanes.incoming, LANES * i, own)
        runner_up = lesser(runner_up, greater(least, size_of(own)))
        least, signs = lesser(least, size_of(own)), signs ^ own
    usual, other = least * scale >> 4, runner_up * scale >> 4
    for i in range(len(parts)):
        own = load(lanes.incoming, LANES * i)
        is_negative = (signs ^ own) >> 15
        message = (select(size_of(own) == least, other, usual) ^ is_negative) - is_negative
        store(messages, LANES * i, message)
        store(lanes.posterior, LANES * parts[i], capped_sum(own, message))


@routine
def iterate(window: Window, lanes: Lanes, basis: int) -> None:
    parts_at, is_old = window.parts_at, load(lanes.is_old, 0)
    first, stop = window.first_checks[basis], window.first_checks[basis + 1]
    # Messages are scaled by so many sixteenths. Less makes convergence better evidence.
    scale = splat(np.int16(13 if len(window.partners) else 15))
    messages = lanes.messages[LANES * parts_at.starts[first] :]
    for check in window.orders[first:stop]:
        update_check(lanes, check, listed(parts_at, check), messages, scale)
        messages = messages[LANES * len(listed(parts_at, check)) :]
    count = 0
    for part in range(window.first_parts[basis], window.first_parts[basis + 1]):
        posterior = load(lanes.posterior, LANES * part)
        mean = load(lanes.means, LANES * part) & is_old | posterior & (is_old ^ -1)
        store(lanes.means, LANES * part, mean - (mean >> 2) + (posterior >> 2))
        lanes.believed[count] = part
        count += any_bit(posterior >> 15)
    for part in lanes.believed[:count]:
        signs = load(lanes.posterior, LANES * part)
        for check in listed(window.checks_of, part):
            store(lanes.parities, LANES * check, load(lanes.parities, LANES * check) ^ signs)
    unsatisfied = none = splat(np.int16(0))
    for at in range(LANES * first, LANES * stop, LANES):
        parity = load(lanes.parities, at) ^ load(lanes.fired, at)
        unsatisfied = capped_difference(unsatisfied, parity >> 15)
        store(lanes.parities, at, none)
    store(lanes.unsatisfied, 0, unsatisfied)
    for lane in range(LANES):
        lanes.stalled[lane] += 1
        if lanes.unsatisfied[lane] < lanes.fewest[lane]:
            lanes.fewest[lane], lanes.stalled[lane] = lanes.unsatisfied[lane], 0
    lanes.is_old[:], lanes.num_believed = -1, count


@step
def read_odds(window: Window, lanes: Lanes, basis: int, lane: int, bits: np.ndarray) -> None:
    """A stalled lane's running means, as the beliefs of every member of a group."""
    for part in range(window.first_parts[basis], window.first_parts[basis + 1]):
        weight = min(max(lanes.means[LANES * part + lane], -_SUREST), _SUREST)
        store(bits, MEMBERS * part, splat(np.uint32(EVEN - _BITS * weight)))

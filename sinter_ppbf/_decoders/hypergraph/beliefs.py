"""Belief propagation for a group of members, which differ in the noise on their priors.

Checks see parts rather than whole errors, which removes the short loops that Y errors make (as in
GARI, github.com/astra-decoders/gari-nms). The bases take turns, and each takes its priors
from the other.
"""

from typing import Any

import numpy as np

from sinter_ppbf._decoders.hypergraph.state import STRIDE, Workspace
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._native.vectors import (
    LANES,
    any_bit,
    greater,
    lesser,
    load,
    rough_power,
    rough_product,
    rough_ratio,
    splat,
    store,
)
from sinter_ppbf._runtime.changes import listed

_SUREST_VOTE, _SUREST = 1e6, 1e15  # Within these, no float overflows or loses its sign.
_PAST_EVEN = (1 << 31) - 1 - int(np.float32(1).view(np.uint32))  # Takes odds over 1 to bit 31.


@step
def clipped(odds: Any, most: float) -> Any:
    return lesser(greater(odds, 1 / most), most)


@step
def believes(w: Workspace, part: int) -> Any:
    """1 for each member that finds the part likelier than not."""
    return (load(w.beliefs.bits, LANES * part) + _PAST_EVEN) >> 31


@step
def sum_product(w: Workspace, check: int) -> None:
    """A part's *bias* is 1 − 2p. The bias of a parity is the product of its parts'."""
    b, parts = w.beliefs, listed(w.family.parts_at, check)
    votes = b.votes[LANES * w.family.parts_at.starts[check] :]
    product = splat(np.float32(1 - 2 * w.is_fired[check]))
    for i in range(len(parts)):
        odds = clipped(
            rough_ratio(load(b.posterior, LANES * parts[i]), load(votes, LANES * i)), _SUREST
        )
        bias = (1 - odds) / (1 + odds)
        store(b.partial, 3 * LANES * i, odds)
        store(b.partial, 3 * LANES * i + LANES, bias)
        store(b.partial, 3 * LANES * i + 2 * LANES, product)
        product = product * bias
    product, dampings = splat(np.float32(1)), load(w.family.dampings, 0)
    for i in range(len(parts) - 1, -1, -1):
        bias = load(b.partial, 3 * LANES * i + 2 * LANES) * product
        yes, no = greater(1 - bias, 2 / _SUREST_VOTE), greater(1 + bias, 2 / _SUREST_VOTE)
        vote = rough_power(rough_ratio(yes, no), dampings)
        store(votes, LANES * i, vote)
        store(b.posterior, LANES * parts[i], rough_product(load(b.partial, 3 * LANES * i), vote))
        product = product * load(b.partial, 3 * LANES * i + LANES)


@routine
def take_priors(w: Workspace, basis: int) -> None:
    """A link supports a part as far as its partner is wanted, and has no other cause."""
    b, tanner = w.beliefs, w.family
    for part in range(tanner.first_parts[basis], tanner.first_parts[basis + 1]):
        at = LANES * part
        store(b.posterior, at, rough_ratio(load(b.posterior, at), load(b.support, at)))
        store(b.support, at, splat(np.float32(max(w.alone[part], 1 / _SUREST))))
    for other in range(tanner.first_parts[1 - basis], tanner.first_parts[2 - basis]):
        support, posterior = load(b.support, LANES * other), load(b.posterior, LANES * other)
        b.is_live[other] = any_bit(greater(posterior - support * tanner.tuning.live, 0))
        if not b.is_live[other]:
            continue
        doubt, least = support / posterior, max(w.alone[other], 1 / _SUREST)
        for entry in range(tanner.links_of.starts[other], tanner.links_of.starts[other + 1]):
            part = tanner.partners[entry]
            own = load(b.shares, LANES * tanner.mirrors[entry] * b.is_live[part]) * b.is_live[part]
            share = w.odds[tanner.links_of.members[entry]] / (doubt + greater(support - own, least))
            store(b.shares, LANES * entry, lesser(share, _SUREST_VOTE))
            store(
                b.support, LANES * part, load(b.support, LANES * part) + lesser(share, _SUREST_VOTE)
            )
    for part in range(tanner.first_parts[basis], tanner.first_parts[basis + 1]):
        at = LANES * part
        store(
            b.posterior,
            at,
            rough_product(clipped(load(b.posterior, at), 1e21), load(b.support, at)),
        )


@routine
def is_explained(w: Workspace, basis: int) -> bool:
    """By every member. Notes which of them fail."""
    failures = splat(np.uint32(0))
    for check in range(w.family.first_checks[basis], w.family.first_checks[basis + 1]):
        parity = splat(np.uint32(w.is_fired[check]))
        for part in listed(w.family.parts_at, check):
            parity = parity ^ believes(w, part)
        failures = failures | parity
    store(w.beliefs.failures, LANES * basis, failures)
    return not any_bit(failures)


@step
def start_beliefs(w: Workspace, group: int) -> None:
    b, tanner = w.beliefs, w.family
    b.votes[:], b.is_live[:] = 1.0, False
    for part in range(len(w.total)):
        support = splat(np.float32(max(w.priors[part], 1 / _SUREST)))
        store(b.support, LANES * part, support)
        store(
            b.posterior, LANES * part, support * load(tanner.noise, LANES * (STRIDE * group + part))
        )


@routine
def propagate(w: Workspace, group: int) -> None:
    tanner, order = w.family, w.family.orders[group * len(w.is_fired) :]
    for round in range(tanner.tuning.later_rounds if group else tanner.tuning.first_rounds):
        for basis in (1, 0):
            if len(tanner.partners) and (round or basis == 0):
                take_priors(w, basis)
            for check in order[tanner.first_checks[basis] : tanner.first_checks[basis + 1]]:
                sum_product(w, check)
        if round and is_explained(w, 0) and is_explained(w, 1):
            return
    is_explained(w, 1)

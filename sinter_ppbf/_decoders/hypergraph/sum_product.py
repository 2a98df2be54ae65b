"""Sum-product belief propagation for a group of members, which differ in the noise on their priors.

Checks see parts rather than whole errors, which removes the short loops that Y errors make (as in
GARI, github.com/astra-decoders/gari-nms). The bases take turns, and each takes its priors
from the other. All messages are odds.
"""

from typing import Any

import numpy as np

from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.vectors import (
    LANES,
    any_bit,
    greater,
    least,
    lesser,
    load,
    rough_power,
    rough_product,
    rough_ratio,
    splat,
    store,
)
from sinter_ppbf._core.runtime.changes import listed
from sinter_ppbf._decoders.hypergraph.state import EVEN, STRIDE, Beliefs, Window, Workspace

_SUREST_MESSAGE, _SUREST = 1e6, 1e15  # Within these, no float overflows or loses its sign.
_PAST_EVEN = (1 << 31) - 1 - EVEN  # Takes odds over 1 to bit 31.


@step
def clipped(odds: Any, most: float) -> Any:
    return lesser(greater(odds, 1 / most), most)


@step
def believes(b: Beliefs, part: int) -> Any:
    """1 for each member that finds the part likelier than not."""
    return (load(b.bits, LANES * part) + _PAST_EVEN) >> 31


@step
def update_check(window: Window, b: Beliefs, check: int) -> None:
    """A part's *bias* is 1 − 2p. The bias of a parity is the product of its parts'."""
    parts = listed(window.parts_at, check)
    messages = b.messages[LANES * window.parts_at.starts[check] :]
    product = splat(np.float32(1 - 2 * b.is_fired[check]))
    for i in range(len(parts)):
        odds = rough_ratio(load(b.posterior, LANES * parts[i]), load(messages, LANES * i))
        odds = clipped(odds, _SUREST)
        bias = (1 - odds) / (1 + odds)
        store(b.partial, 3 * LANES * i, odds)
        store(b.partial, 3 * LANES * i + LANES, bias)
        store(b.partial, 3 * LANES * i + 2 * LANES, product)
        product = product * bias
    product, dampings = splat(np.float32(1)), load(window.dampings, 0)
    for i in range(len(parts) - 1, -1, -1):
        bias = load(b.partial, 3 * LANES * i + 2 * LANES) * product
        yes, no = greater(1 - bias, 2 / _SUREST_MESSAGE), greater(1 + bias, 2 / _SUREST_MESSAGE)
        message = rough_power(rough_ratio(yes, no), dampings)
        store(messages, LANES * i, message)
        store(b.posterior, LANES * parts[i], rough_product(load(b.partial, 3 * LANES * i), message))
        product = product * load(b.partial, 3 * LANES * i + LANES)


@routine
def take_priors(w: Workspace, basis: int) -> None:
    """A link adds to a part's prior as far as its partner is wanted, and has no other cause.

    A partner is wanted if its checks have raised its odds.
    """
    b, window = w.beliefs, w.tanner
    parts = range(window.first_parts[basis], window.first_parts[basis + 1])
    for part in parts:
        at = LANES * part
        store(b.posterior, at, rough_ratio(load(b.posterior, at), load(b.priors, at)))
        store(b.priors, at, splat(np.float32(max(w.alone[part], 1 / _SUREST))))
    for other in range(window.first_parts[1 - basis], window.first_parts[2 - basis]):
        prior, posterior = load(b.priors, LANES * other), load(b.posterior, LANES * other)
        b.is_wanted[other] = any_bit(greater(posterior - prior, 0))
        if not b.is_wanted[other]:
            continue
        against, alone = prior / posterior, max(w.alone[other], 1 / _SUREST)
        for entry in range(window.links_of.starts[other], window.links_of.starts[other + 1]):
            part, rest = window.partners[entry], prior
            if b.is_wanted[part]:
                rest = prior - load(b.shares, LANES * window.mirrors[entry])
            share = w.odds[window.links_of.members[entry]] / (against + greater(rest, alone))
            share = lesser(share, _SUREST_MESSAGE)
            store(b.shares, LANES * entry, share)
            store(b.priors, LANES * part, load(b.priors, LANES * part) + share)
    for part in parts:
        evidence = clipped(load(b.posterior, LANES * part), 1e21)
        store(b.posterior, LANES * part, rough_product(evidence, load(b.priors, LANES * part)))


@routine
def count_unsatisfied(window: Window, b: Beliefs, basis: int) -> None:
    """Few parts are believed in, so they flip their checks."""
    for part in range(window.first_parts[basis], window.first_parts[basis + 1]):
        flips = believes(b, part)
        if any_bit(flips):
            for check in listed(window.checks_of, part):
                store(b.parities, LANES * check, load(b.parities, LANES * check) ^ flips)
    unsatisfied = none = splat(np.uint32(0))
    for check in range(window.first_checks[basis], window.first_checks[basis + 1]):
        unsatisfied = unsatisfied + (load(b.parities, LANES * check) ^ b.is_fired[check])
        store(b.parities, LANES * check, none)
    store(b.unsatisfied, LANES * basis, unsatisfied)


@step
def start_beliefs(w: Workspace, group: int) -> None:
    b, noise = w.beliefs, w.tanner.noise[LANES * STRIDE * group :]
    b.messages[:], b.is_wanted[:] = 1.0, False
    for part in range(len(w.total)):
        prior = splat(np.float32(max(w.priors[part], 1 / _SUREST)))
        store(b.priors, LANES * part, prior)
        store(b.posterior, LANES * part, prior * load(noise, LANES * part))


@routine
def propagate(w: Workspace, group: int) -> None:
    """Until all converge, or progress stalls. With links, one that converges twice is enough."""
    window, b = w.tanner, w.beliefs
    order, has_links = window.orders[group * len(b.is_fired) :], len(window.partners) > 0
    fewest, lowest_sum, stalled, is_first = len(order) + 1, LANES * len(order) + 1, 0, True
    while lowest_sum and stalled < window.tuning.patience:
        for basis in (1, 0):
            if has_links and not (is_first and basis == 1):
                take_priors(w, basis)
            for check in order[window.first_checks[basis] : window.first_checks[basis + 1]]:
                update_check(window, b, check)
        stalled, is_first, total = stalled + 1, False, 0
        for basis in (0, 1):
            count_unsatisfied(window, b, basis)
        for count in b.unsatisfied:
            total += count
        best = least(load(b.unsatisfied, 0) + load(b.unsatisfied, LANES))
        if has_links and best == fewest == 0:
            return
        if best < fewest or 4 * total < 3 * lowest_sum:
            fewest, lowest_sum, stalled = min(best, fewest), min(total, lowest_sum), 0

"""What a `search` knows about a shot before it branches: its clusters, and the checks' prices.

No error weighs less than the *prices* of the checks that it flips. So the prices of some defects
are a lower bound on whatever explains them. Tesseract's heuristic (arXiv:2503.10988) is the first
step here. A cluster's *slack* is its weight beyond its defects' prices, and is the most that it can
be too heavy by.
"""

import numpy as np

from sinter_ppbf._core.model.arrays import Sets, sizes_of
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.changes import Lists, listed, lists_of


class Errors(Struct):
    """Whatever is searched among: a shot's parts, or its causes."""

    checks_of: Lists
    at: Lists  # By check.
    signatures: np.ndarray  # A hash of the observables that each flips.


def errors_of(checks: Sets, signatures: np.ndarray) -> Errors:
    (count, size), (error, check) = checks.shape, checks.nonzero()
    by_size = np.argsort(sizes_of(checks)[error], kind="stable")  # Then loops are predictable.
    at = lists_of(check[by_size], error[by_size], size)
    return Errors(lists_of(error, check, count), at, signatures)


class Pricing(Struct):
    weights: np.ndarray  # By error. None is negative.
    usual: np.ndarray  # By check: its price when no defect is near.
    prices: np.ndarray  # The same as `usual` between shots.
    near: np.ndarray  # The errors that flip a defect,
    hits: np.ndarray  # and by error, how many they flip. All zero between shots.
    spare: np.ndarray  # By error: its weight beyond its defects' prices.
    num_near: int = 0


def new_pricing(errors: Errors, weights: np.ndarray) -> Pricing:
    count, (check, sizes) = len(weights), (np.diff(x.starts) for x in (errors.at, errors.checks_of))
    usual = np.full(len(check), np.inf)
    shares = (weights / sizes.clip(min=1))[errors.at.members]
    np.minimum.at(usual, np.repeat(np.arange(len(check)), check), shares)
    usual[usual == np.inf] = 0
    near, hits = np.zeros((2, count + 1), np.int32)
    return Pricing(weights.copy(), usual, usual.copy(), near, hits, np.empty(count))


@routine
def set_usual_prices(errors: Errors, pricing: Pricing) -> None:
    """After the weights have changed."""
    for check in range(len(pricing.usual)):
        least = np.inf
        for error in listed(errors.at, check):
            least = min(least, pricing.weights[error] / len(listed(errors.checks_of, error)))
        pricing.usual[check] = pricing.prices[check] = least if least < np.inf else 0.0


@routine
def price_defects(errors: Errors, pricing: Pricing, defects: np.ndarray) -> None:
    """Each error's weight is shared among its defects. Then each price rises as far as it can."""
    hits, spare, count = pricing.hits, pricing.spare, 0
    for defect in defects:
        for error in listed(errors.at, defect):
            pricing.near[count], spare[error] = error, pricing.weights[error]
            count += hits[error] == 0
            hits[error] += 1
    pricing.num_near = count
    for defect in defects:
        price = np.inf
        for error in listed(errors.at, defect):
            price = min(price, pricing.weights[error] / hits[error])
        pricing.prices[defect] = 0.0
        raise_price(errors, pricing, defect, price)
    for defect in defects:
        rise = np.inf
        for error in listed(errors.at, defect):
            rise = min(rise, spare[error])
        if rise > 0:
            raise_price(errors, pricing, defect, rise)


@step
def raise_price(errors: Errors, pricing: Pricing, defect: int, rise: float) -> None:
    pricing.prices[defect] += rise
    for error in listed(errors.at, defect):
        pricing.spare[error] -= rise


@routine
def price_neighbours(errors: Errors, pricing: Pricing, clusters: np.ndarray) -> None:
    """The checks of an error on a defect that are in no cluster share the rest of its weight."""
    for error in pricing.near[: pricing.num_near]:
        checks = listed(errors.checks_of, error)
        share = pricing.spare[error] / max(len(checks) - pricing.hits[error], 1)
        for check in checks:
            if share < pricing.prices[check] and clusters[check] < 0:
                pricing.prices[check] = share


@routine
def reset_prices(errors: Errors, pricing: Pricing) -> None:
    for error in pricing.near[: pricing.num_near]:
        pricing.hits[error] = 0
    for check in range(len(pricing.usual)):
        pricing.prices[check] = pricing.usual[check]


class Clusters(Struct):
    """Of an explanation. Errors that share a check are in one, named for a member's place."""

    of_members: np.ndarray  # By place in the explanation.
    of_checks: np.ndarray  # By defect. Otherwise −1.
    firsts: np.ndarray  # By cluster: one of its defects, or −1,
    nexts: np.ndarray  # and by defect the next.
    weights: np.ndarray  # By cluster,
    slacks: np.ndarray
    signatures: np.ndarray  # and likewise.
    order: np.ndarray  # The clusters, slackest first.
    count: int = 0
    total_slack: float = 0.0


def new_clusters(num_checks: int, room: int) -> Clusters:
    members, firsts, order = np.empty((3, room), np.int32)
    of_checks, nexts = np.full((2, num_checks), -1, np.int32)
    (weights, slacks), signatures = np.empty((2, room)), np.empty(room, int)
    return Clusters(members, of_checks, firsts, nexts, weights, slacks, signatures, order)


@step
def root_of(parents: np.ndarray, place: int) -> int:
    while parents[place] != place:
        parents[place] = parents[parents[place]]
        place = parents[place]
    return place


@routine
def find_clusters(
    errors: Errors, pricing: Pricing, c: Clusters, members: np.ndarray, defects: np.ndarray
) -> None:
    for defect in defects:
        c.of_checks[defect] = -1
    for place in range(len(members)):
        c.of_members[place], c.firsts[place], c.signatures[place] = place, -1, 0
        c.weights[place] = c.slacks[place] = 0.0
        for check in listed(errors.checks_of, members[place]):
            if c.of_checks[check] >= 0:
                c.of_members[root_of(c.of_members, c.of_checks[check])] = place
            c.of_checks[check] = place
    for defect in defects:
        cluster = root_of(c.of_members, c.of_checks[defect])
        c.nexts[defect], c.firsts[cluster] = c.firsts[cluster], defect
        c.slacks[cluster] -= pricing.prices[defect]
    for place in range(len(members)):
        cluster = c.of_members[place] = root_of(c.of_members, place)
        c.weights[cluster] += pricing.weights[members[place]]
        c.slacks[cluster] += pricing.weights[members[place]]
        c.signatures[cluster] ^= errors.signatures[members[place]]
        for check in listed(errors.checks_of, members[place]):
            c.of_checks[check] = -1
    c.count, c.total_slack = 0, 0.0
    for cluster in range(len(members)):
        if c.of_members[cluster] == cluster:
            enter_cluster(c, cluster)


@step
def enter_cluster(c: Clusters, cluster: int) -> None:
    defect, place = c.firsts[cluster], c.count
    while defect >= 0:
        c.of_checks[defect], defect = cluster, c.nexts[defect]
    while place and c.slacks[c.order[place - 1]] < c.slacks[cluster]:
        c.order[place], place = c.order[place - 1], place - 1
    c.order[place], c.count, c.total_slack = cluster, c.count + 1, c.total_slack + c.slacks[cluster]

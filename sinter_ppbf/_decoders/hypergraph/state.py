"""What the kernels know about a window, and hold during a shot."""

import numpy as np

from sinter_ppbf._decoders.hypergraph import constants
from sinter_ppbf._explanations.ledger import Ledger, Levels, ledger_of, levels_of
from sinter_ppbf._model.arrays import Sets, padded
from sinter_ppbf._model.causes import Causes
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._native.vectors import LANES, aligned_zeros
from sinter_ppbf._runtime.batch import SPARE

STRIDE = 1009  # Between the groups' stretches of noise.
RULED_OUT = 1e-30  # A part with lower odds is used only if nothing else will do.
BUCKETS = 2048


class Tanner(Levels):
    """Checks and parts are sorted by basis. The first flips observables, and the second may."""

    first_checks: np.ndarray  # By basis, and one more.
    first_parts: np.ndarray
    num_observed: int  # Of the bases.
    signatures: np.ndarray  # By part: a hash of what it flips, which adds up by exclusive or.
    partners: np.ndarray  # By entry of `links_of`: the link's other part,
    mirrors: np.ndarray  # and the link's entry there.
    orders: np.ndarray  # For each group of members, the checks, shuffled within each basis.
    noise: np.ndarray  # Fixed random factors, of which each group reads a stretch.
    dampings: np.ndarray  # A vector.


def tanner_of(
    checks: Sets,
    causes: Causes,
    signatures: np.ndarray,
    num_first: int,
    is_second: np.ndarray,
    groups: int,
) -> Tanner:
    """The first basis has so many checks. `is_second` is by part."""
    (count, size), levels, rng = checks.shape, levels_of(checks, causes), np.random.RandomState(0)
    links = levels["links_of"]
    owners = np.repeat(np.arange(count), np.diff(links.starts))
    pairs, mirrors = np.argsort(links.members, kind="stable"), np.empty(len(owners), np.int32)
    mirrors[pairs] = pairs.reshape(-1, 2)[:, ::-1].ravel()
    orders = [
        np.append(rng.permutation(num_first), num_first + rng.permutation(size - num_first))
        for _ in range(groups)
    ]
    noise = rng.normal(0, constants.NOISES, (count + STRIDE * groups, LANES)).ravel()
    return Tanner(
        **levels,
        first_checks=np.array([0, num_first, size]),
        first_parts=np.array([0, count - is_second.sum(), count]),
        num_observed=1 + int(signatures[is_second].any()),
        signatures=signatures,
        partners=(padded(causes.parts, 2).sum(axis=1)[links.members] - owners).astype(np.int32),
        mirrors=mirrors,
        orders=np.concatenate(orders).astype(np.int32),
        noise=np.exp(noise).astype(np.float32),
        dampings=np.array(constants.DAMPINGS, np.float32),
    )


class Beliefs(Struct):
    """Each item is a vector of odds, with a lane for each member of a group."""

    support: np.ndarray  # By part: from its causes,
    posterior: np.ndarray  # and from its checks too.
    bits: np.ndarray  # The same memory, as integers.
    votes: np.ndarray  # By entry of `parts_at`: the factor that the check gives the part.
    shares: np.ndarray  # By entry of `links_of`: what a live part adds to its partner's support.
    partial: np.ndarray
    failures: np.ndarray  # By basis: 1 where the parts believed do not explain it. Integers.
    is_live: np.ndarray  # By part, and no vector: whether it has given its partners shares.


class Basis(Struct):
    """For elimination. Checks get *places* as they are met, and a *row* is a set of places."""

    order: np.ndarray  # Of the parts.
    buckets: np.ndarray
    places: np.ndarray  # By check, from 1. All zero between uses.
    checks: np.ndarray  # By place.
    pivots: np.ndarray  # By place: the row whose last place it is, or 0.
    parts: np.ndarray  # By row: the part that was added.
    rows: np.ndarray  # Row 0 is what is left of the syndrome.
    sums: np.ndarray  # By row: the set of rows whose parts add up to it.
    width: int  # The words in a row.
    num_places: int = 0


class Workspace(Ledger):
    """One thread's scratch for the ensemble."""

    family: Tanner
    beliefs: Beliefs
    basis: Basis
    defects: np.ndarray
    is_fired: np.ndarray  # By check.
    believed: np.ndarray  # The parts that some member believes in.
    classes: np.ndarray  # By member.
    count: int = 0  # Of the defects.
    is_weighed: bool = False  # Whether `total` and `alone` follow from the model's odds.


def new_workspace(tanner: Tanner) -> Workspace:
    checks, parts, degrees = (
        tanner.first_checks[-1],
        tanner.first_parts[-1],
        np.diff(tanner.parts_at.starts),
    )
    sizes = parts, parts, degrees.sum(), len(tanner.partners), 3 * degrees.max(initial=0)
    support, posterior, *others = (aligned_zeros(LANES * size, np.float32) for size in sizes)
    failures, is_live = np.zeros(2 * LANES, np.uint32), np.zeros(parts, np.uint8)
    most = int(np.diff(tanner.first_checks).max()) + 2
    width = most // 64 + 1
    basis = Basis(  # type: ignore[call-arg]
        np.empty(parts, np.int32),
        np.empty(BUCKETS + 1, np.int32),
        np.zeros(checks, np.int32),
        *np.zeros((3, most), np.int32),
        *np.empty((2, most * width), np.int64),
        width,
    )
    return Workspace(
        **ledger_of(tanner),
        beliefs=Beliefs(support, posterior, posterior.view(np.uint32), *others, failures, is_live),  # type: ignore[call-arg]
        basis=basis,
        defects=np.empty(checks + SPARE, np.uint32),
        is_fired=np.zeros(checks, np.uint8),
        believed=np.empty(parts + 1, np.int32),
        classes=np.empty(LANES * len(tanner.orders) // checks, np.int64),
    )

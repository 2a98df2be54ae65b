"""What the kernels know about a window, and hold during a shot."""

from typing import NamedTuple

import numpy as np

from sinter_ppbf._decoders.hypergraph import constants
from sinter_ppbf._decoders.hypergraph.constants import Tuning
from sinter_ppbf._decoders.hypergraph.loops import TIE, Loops, new_loops
from sinter_ppbf._explanations.ledger import Ledger, Levels, ledger_of, levels_of
from sinter_ppbf._explanations.lookup import MOST_CAUSES, Finder, new_finder
from sinter_ppbf._model.arrays import Sets, padded
from sinter_ppbf._model.causes import Causes
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._native.vectors import LANES, aligned_zeros
from sinter_ppbf._runtime.batch import SPARE

STRIDE = 1009  # Between the groups' stretches of noise.
RULED_OUT = 1e-30  # A part with lower odds is used only if nothing else will do.
BUCKETS = 512
MOST_CHECKS = 40_000  # In one basis of one window. Elimination may take 400 MB for so many.
MOST_RIVALS = 512
_LOOKUPS = 4096  # The most that a search for a few parts may take, unless it is for a pair.


class Scale(NamedTuple):
    """What the whole model says about the size of things."""

    lightest: float = np.inf  # The weight of the lightest logical error, from above,
    distance: float = np.inf  # and the fewest parts in one.
    sharpness: float = 1.0  # Beliefs start from each part's odds to this power.
    is_bare: bool = False  # Then every loop counts as a logical error, for want of observables.
    is_matrix: bool = True  # Then the lightest explanation is wanted, however many its errors.


class Tanner(Levels):
    """Checks and parts are sorted by basis. The first flips observables, and the second may."""

    first_checks: np.ndarray  # By basis, and one more.
    first_parts: np.ndarray
    num_observed: int  # Of the bases,
    num_observed_parts: int  # and their parts.
    signatures: np.ndarray  # By part: a hash of what it flips, which adds up by exclusive or.
    strays: np.ndarray  # Likewise, of its checks beyond the window.
    priors: np.ndarray  # By part: the odds from which beliefs start, if there are no links.
    partners: np.ndarray  # By entry of `links_of`: the link's other part,
    mirrors: np.ndarray  # and the link's entry there.
    orders: np.ndarray  # For each group of members, the checks, shuffled within each basis.
    noise: np.ndarray  # Fixed random factors, of which each group reads a stretch.
    dampings: np.ndarray  # A vector.
    lightest: float  # As in a `Scale`.
    is_bare: bool
    is_matrix: bool
    trusts_beliefs: bool  # Whether they are believed for having converged soon.
    heaviest_loop: float  # No loop is kept that has more excess,
    longest_loop: int  # or more parts.
    most_parts: int  # Every set of up to so many causes is tried.
    most_faults: int  # So many are believed over lighter explanations.
    tuning: Tuning


def tanner_of(
    checks: Sets,
    causes: Causes,
    signatures: np.ndarray,
    strays: np.ndarray,
    num_first: int,
    is_second: np.ndarray,
    scale: Scale,
    tuning: Tuning,
) -> Tanner:
    """The first basis has so many checks. `is_second` is by part."""
    (count, size), levels, rng = checks.shape, levels_of(checks, causes), np.random.RandomState(0)
    links, groups = levels["links_of"], tuning.groups + 1 + tuning.gap_groups
    owners = np.repeat(np.arange(count), np.diff(links.starts))
    pairs, mirrors = np.argsort(links.members, kind="stable"), np.empty(len(owners), np.int32)
    mirrors[pairs] = pairs.reshape(-1, 2)[:, ::-1].ravel()
    orders = [
        np.append(rng.permutation(num_first), num_first + rng.permutation(size - num_first))
        for _ in range(groups)
    ]
    noise = rng.normal(0, constants.NOISES, (count + STRIDE * groups, LANES)).ravel()
    degree, is_observed = np.diff(levels["parts_at"].starts).max(), signatures[is_second].any()
    affordable = [t for t in range(2, MOST_CAUSES + 1) if int(degree) ** (t - 1) <= _LOOKUPS]
    return Tanner(
        **levels,
        first_checks=np.array([0, num_first, size]),
        first_parts=np.array([0, count - is_second.sum(), count]),
        num_observed=1 + int(is_observed),
        num_observed_parts=count if is_observed else count - is_second.sum(),
        signatures=signatures,
        strays=strays,
        priors=causes.odds[:count] ** scale.sharpness,
        partners=(padded(causes.parts, 2).sum(axis=1)[links.members] - owners).astype(np.int32),
        mirrors=mirrors,
        orders=np.concatenate(orders).astype(np.int32),
        noise=np.exp(noise).astype(np.float32),
        dampings=np.array(constants.DAMPINGS, np.float32),
        lightest=float(scale.lightest),
        is_bare=scale.is_bare,
        is_matrix=scale.is_matrix,
        trusts_beliefs=scale.is_matrix and (scale.is_bare or scale.distance > 4),
        heaviest_loop=max(float(scale.lightest), tuning.sure_margin) + TIE,
        longest_loop=int(min(max(3 * scale.distance, 32), count)),
        most_parts=max(affordable) if affordable and not len(owners) else 2,
        most_faults=0 if scale.is_matrix else int(min(scale.distance - 1, 4)) // 2,
        tuning=tuning,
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

    ranked: np.ndarray  # The parts, with the likely ones first in each basis,
    likely: np.ndarray  # up to here.
    order: np.ndarray  # The same, sorted for one member.
    buckets: np.ndarray
    places: np.ndarray  # By check, from 1. All zero between uses.
    checks: np.ndarray  # By place.
    pivots: np.ndarray  # By place: the row whose last place it is, or 0.
    parts: np.ndarray  # By row: the part that was added.
    rows: np.ndarray  # Row 0 is what is left of the syndrome.
    sums: np.ndarray  # By row: the set of rows whose parts add up to it.
    width: int  # The words in a row.
    num_places: int = 0


class Rivals(Struct):
    """Clusters of other classes, each with the least excess that it has been found at."""

    keys: np.ndarray
    classes: np.ndarray
    excesses: np.ndarray
    odds: np.ndarray  # Against the best, as a gap counts them.
    starts: np.ndarray
    parts: np.ndarray
    order: np.ndarray  # Scratch, for the loops that are tried.
    count: int = 0


class Workspace(Ledger):
    """One thread's scratch for the ensemble."""

    family: Tanner
    beliefs: Beliefs
    basis: Basis
    loops: Loops
    rivals: Rivals
    finder: Finder
    priors: np.ndarray  # By part: as in a `Tanner`, in this shot.
    supports: np.ndarray  # The sum, over members, of the odds that the other basis gives it,
    weights: np.ndarray  # and −log of their mean.
    defects: np.ndarray
    is_fired: np.ndarray  # By check.
    count: int = 0  # Of the defects.
    groups: int = 0  # That have run.
    margin: float = 0.0  # How much more `RIVAL` costs than `BEST`, or inf if there is none.
    agreeing: int = 0  # The members that have done as well as `BEST`, since it changed class.
    is_level: bool = True  # Whether the last that was offered did.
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
        np.zeros(2, np.int64),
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
        loops=new_loops(parts),
        rivals=Rivals(
            keys=np.empty(MOST_RIVALS, np.int64),
            classes=np.empty(MOST_RIVALS, np.int64),
            excesses=np.empty(MOST_RIVALS),
            odds=np.empty(MOST_RIVALS),
            starts=np.zeros(MOST_RIVALS + 1, np.int32),
            parts=np.empty(MOST_RIVALS * tanner.longest_loop + parts, np.int32),
            order=np.empty(MOST_RIVALS, np.int32),
        ),
        finder=new_finder(tanner),
        priors=np.empty(parts),
        supports=np.empty(parts),
        weights=np.empty(parts),
        defects=np.empty(checks + SPARE, np.uint32),
        is_fired=np.zeros(checks, np.uint8),
    )

"""What the kernels know about a window, and hold during a shot."""

from typing import NamedTuple

import numpy as np

from sinter_ppbf._algorithms.explanations.ledger import Ledger, Tanner, ledger_fields, tanner_fields
from sinter_ppbf._algorithms.explanations.lookup import Finder, affordable_size, new_finder
from sinter_ppbf._algorithms.explanations.prices import Errors, errors_of
from sinter_ppbf._algorithms.explanations.rivals import TIE
from sinter_ppbf._algorithms.explanations.search import Search, new_search
from sinter_ppbf._core.model.arrays import Sets, odd_entries, padded, sums_of
from sinter_ppbf._core.model.causes import Causes
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.native.vectors import LANES, aligned_zeros
from sinter_ppbf._core.runtime.batch import SPARE
from sinter_ppbf._core.runtime.changes import Changes, Lists
from sinter_ppbf._decoders.hypergraph import constants
from sinter_ppbf._decoders.hypergraph.constants import Tuning
from sinter_ppbf._decoders.hypergraph.loops import Loops, new_loops

STRIDE = 1009  # Between the groups' stretches of noise.
RULED_OUT = 1e-30  # A part with lower odds is used only if nothing else will do.
BUCKETS = 512
EVEN = int(np.float32(1).view(np.uint32))  # The bits of even odds.
MOST_CHECKS = 40_000  # In one basis of one window. Elimination may take 400 MB for so many.


class Aim(NamedTuple):
    """What is wanted of a model."""

    sharpness: float = 1.0  # Beliefs start from each part's odds to this power.
    is_matrix: bool = True  # Then the lightest explanation is wanted, and sums only break ties.
    is_bare: bool = False  # Then there are no observables, and so no classes to sum.
    logical_weight: float = 0.0  # Of a light logical error, if one has been sought.
    is_fast: bool = False  # Then a shot ends after the cheap evidence.


class Window(Tanner):
    """Checks and parts are sorted by basis. The first flips observables, and the second may."""

    first_checks: np.ndarray  # By basis, and one more.
    first_parts: np.ndarray
    num_observed: int  # Of the bases,
    num_observed_parts: int  # and their parts.
    part_weights: np.ndarray  # From all of a part's causes.
    totals: np.ndarray  # The same, as odds.
    cause_weights: np.ndarray
    priors: np.ndarray  # By part: the odds from which beliefs start, if there are no links.
    partners: np.ndarray  # By entry of `links_of`: the link's other part,
    mirrors: np.ndarray  # and the link's entry there.
    orders: np.ndarray  # For each group of members, the checks, shuffled within each basis.
    noise: np.ndarray  # Fixed random factors, of which each group reads a stretch.
    dampings: np.ndarray  # A vector.
    observed: Errors  # The observed parts,
    whole: Errors  # and the causes.
    least_weight: float  # Of an observed part.
    sharpness: float
    is_bare: bool
    sum_margin: float  # Classes within this are summed.
    search_margin: float  # A candidate stands once all within this are known.
    search_looks: int
    lookup_size: int  # Every set of up to so many causes is tried.
    tuning: Tuning
    lightest: float = 0.0  # No logical error of the observed parts is lighter.
    logical_weight: float = 0.0  # As in an `Aim`.


def window_of(
    checks: Sets,
    causes: Causes,
    hashes: tuple[np.ndarray, np.ndarray],
    firsts: tuple[int, int],
    aim: Aim,
    tuning: Tuning,
) -> Window:
    """`hashes` are the signatures and strays. `firsts` count the first basis's checks and parts."""
    (count, size), rng = checks.shape, np.random.RandomState(0)
    fields = tanner_fields(checks, causes)
    links, groups, (signatures, strays) = fields["links_of"], tuning.groups + tuning.quorum, hashes
    owners = np.repeat(np.arange(count), np.diff(links.starts))
    pairs, mirrors = np.argsort(links.members, kind="stable"), np.empty(len(owners), np.int32)
    mirrors[pairs] = pairs.reshape(-1, 2)[:, ::-1].ravel()
    orders = [
        np.append(rng.permutation(firsts[0]), firsts[0] + rng.permutation(size - firsts[0]))
        for _ in range(groups)
    ]
    spreads, dampings = constants.MEMBERS
    noise, weights = rng.normal(0, spreads, (count + STRIDE * groups, LANES)), causes.part_weights()
    if not len(owners):
        noise[:count, 0] = 0  # One member is plain, which is best on a long code.
    is_observed = signatures[firsts[1] :].any()
    num_checks, num_parts = (size, count) if is_observed else firsts
    observed = errors_of(checks[:num_parts, :num_checks], signatures[:num_parts])
    sum_margin = -TIE if aim.is_bare else TIE if aim.is_matrix else tuning.close_margin
    return Window(
        **fields,
        first_checks=np.array([0, firsts[0], size]),
        first_parts=np.array([0, firsts[1], count]),
        num_observed=1 + int(is_observed),
        num_observed_parts=num_parts,
        signatures=signatures,
        strays=strays,
        pieces=np.zeros(count, np.uint8),
        part_weights=weights,
        totals=causes.by_part @ causes.odds,
        cause_weights=causes.weights,
        priors=causes.odds[:count] ** aim.sharpness,
        partners=(padded(causes.parts, 2).sum(axis=1)[links.members] - owners).astype(np.int32),
        mirrors=mirrors,
        orders=np.concatenate(orders).astype(np.int32),
        noise=np.exp(noise).astype(np.float32).ravel(),
        dampings=np.array(dampings, np.float32),
        observed=observed,
        whole=errors_of(odd_entries(causes.parts @ checks), sums_of(causes.parts, signatures)),
        least_weight=float(weights[:num_parts].min(initial=np.inf)),
        sharpness=aim.sharpness,
        is_bare=aim.is_bare,
        sum_margin=sum_margin,
        search_margin=tuning.sure_margin if len(owners) else sum_margin,
        search_looks=tuning.effort * len(observed.at.members),
        lookup_size=2 if len(owners) else affordable_size(fields["parts_at"]),
        tuning=tuning,
    )


class Gaps(Struct):
    """Where a batch's gaps are gathered."""

    odds: np.ndarray  # By shot and observable: those of its rivals, to add to. Empty if not wanted.
    flips: Lists  # By part: its observables.
    observables: np.ndarray  # Those that some part flips,
    quiet: np.ndarray  # and the odds of the logical errors that flip each, or a bound on them.
    sums: np.ndarray  # By observable. All zero between uses, like the next.
    parities: np.ndarray


class Job(Struct):
    """What goes with a batch."""

    stages: np.ndarray  # Of the cheap evidence.
    changes: Changes
    outcomes: np.ndarray  # By shot: `DECODED`, or a check that nothing explains,
    margins: np.ndarray  # and roughly the log odds against any rival.
    gaps: Gaps


class Beliefs(Struct):
    """Most items are vectors of odds, with a lane for each member of a group."""

    priors: np.ndarray  # By part: from its causes,
    posterior: np.ndarray  # and from its checks too.
    messages: np.ndarray  # By entry of `parts_at`: the factor that the check gives the part.
    shares: np.ndarray  # By entry of `links_of`: what a wanted part adds to its partner's prior.
    partial: np.ndarray
    bits: np.ndarray  # `posterior`, read as integers.
    unsatisfied: np.ndarray  # By basis: how many checks the parts believed leave so. Integers.
    parities: np.ndarray  # By check. Integers, all zero between uses.
    is_wanted: np.ndarray  # By part, and no vector: whether it has given its partners shares.
    is_fired: np.ndarray  # By check, and no vector.


class Echelon(Struct):
    """For elimination. Checks get *places* as they are met, and a *row* is a set of places."""

    ranked: np.ndarray  # The parts, with the likely ones first in each basis,
    shortlist_ends: np.ndarray  # up to here.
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


class Workspace(Ledger):
    """One thread's scratch."""

    tanner: Window
    part_search: Search  # Among the observed parts, under the model's odds. It keeps the rivals.
    cause_search: Search  # Among whole errors, under the shot's odds.
    beliefs: Beliefs
    echelon: Echelon
    loops: Loops
    finder: Finder
    priors: np.ndarray  # By part: as in a `Window`, in this shot.
    summed_priors: np.ndarray  # The sum, over members, of the odds that the other basis gives it,
    belief_weights: np.ndarray  # and −log of their mean.
    defects: np.ndarray
    changed: np.ndarray  # The causes whose odds are the shot's own.
    num_changed: int = 0
    num_defects: int = 0
    groups: int = 0  # That have run.
    margin: float = 0.0  # How much more `RIVAL` costs than `BEST`, or inf if there is none.
    agreeing: int = 0  # The members that have done as well as `BEST`, since it changed class.
    has_best: bool = False
    is_weighed: bool = False  # Whether the costs and prices are up to date.


def new_workspace(window: Window) -> Workspace:
    checks, parts = window.first_checks[-1], window.first_parts[-1]
    degrees, most = np.diff(window.parts_at.starts), int(np.diff(window.first_checks).max()) + 2
    sizes = parts, parts, degrees.sum(), len(window.partners), 3 * degrees.max(initial=0)
    vectors, width = [aligned_zeros(LANES * size, np.float32) for size in sizes], most // 64 + 1
    flags = [np.zeros(LANES * size, np.uint32) for size in (2, checks)]
    flags += [np.zeros(size, np.uint8) for size in (parts, checks)]
    echelon = Echelon(  # type: ignore[call-arg]
        np.empty(parts, np.int32),
        np.zeros(2, np.int64),
        np.empty(parts, np.int32),
        np.empty(BUCKETS + 1, np.int32),
        np.zeros(checks, np.int32),
        *np.zeros((3, most), np.int32),
        *np.empty((2, most * width), np.int64),
        width,
    )
    fields = ledger_fields(window)
    fields["total"][:] = window.totals
    return Workspace(
        **fields,
        part_search=new_search(window.observed, window.part_weights[: window.num_observed_parts]),
        cause_search=new_search(window.whole, window.cause_weights),
        beliefs=Beliefs(*vectors, vectors[1].view(np.uint32), *flags),  # type: ignore[call-arg]
        echelon=echelon,
        loops=new_loops(parts),
        finder=new_finder(window),
        priors=np.empty(parts),
        summed_priors=np.empty(parts),
        belief_weights=np.zeros(parts),
        defects=np.empty(checks + SPARE, np.uint32),
        changed=np.empty(len(window.odds), np.int32),
    )

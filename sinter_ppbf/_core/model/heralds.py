"""The view of a model given its heralds.

A *herald* is a detector that announces trouble in one place. The errors that flip it are the
*cases* of what can happen there. They are disjoint in the circuit, so two of them never cancel:
a silent herald rules them all out, and a fired one means that one of them happened.

So a fired herald's likeliest case, its *reference*, is taken as having happened, and each other
case becomes the error that turns the reference into it. Errors keep their numbers.

Leakage models, as deltakit-stim writes them, are different. Their cases are independent, and each
has the probability that it happens *if* the herald fires. They have no reference.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sinter_ppbf._core.model.arrays import (
    Sets,
    distinct_sets,
    odd_entries,
    sets_of_pairs,
    sizes_of,
    sums_of,
)
from sinter_ppbf._core.model.error_model import ErrorModel, shared_parts

RULED_OUT = 1e-100  # Not quite 0, so that shots drawn from the model itself still decode.
NO_REFERENCE = -1
_MOST_CASES = 16  # Of a two-qubit channel.


class Heralds(NamedTuple):
    model: ErrorModel  # With every herald silent. No error flips one.
    detectors: np.ndarray
    cases: Sets  # (heralds, errors).
    fired: np.ndarray  # By error: its probability if its herald has fired.
    owners: np.ndarray  # By error: its herald, or −1.
    references: np.ndarray  # By herald.
    probabilities: np.ndarray  # By error, as the model gave them.

    @property
    def possible(self) -> np.ndarray:
        """By error, the most that its probability can be."""
        return np.maximum(self.model.probabilities, self.fired)


def heralds_of(model: ErrorModel, *, or_strays: bool = False) -> Heralds | None:
    """None if there are none. A check matrix has none. Stray checks can be read as heralds too."""
    if model.is_matrix or (len(model.uses) == len(model.probabilities) and model.checks.nnz == 0):
        return None
    p = model.probabilities
    flips = odd_entries(model.parts() @ model.checks)
    cases = Sets(flips.T)
    possible = Sets(cases.multiply(p > 0))
    possible.eliminate_zeros()
    is_herald = _lone_pieces(model, possible, flips, or_strays)
    # In a model of edges, those are no evidence for any others.
    is_open = ~is_herald | (sizes_of(model.checks).max(initial=0) > 2)
    is_herald |= _closed_groups(model, possible, flips, is_open)
    is_herald &= possible @ (p > 0.5 + 1e-6).astype(float) == 0
    detectors = _apart(np.flatnonzero(is_herald), cases, flips)
    return _conditioned(model, detectors, cases[detectors], flips) if len(detectors) else None


def _lone_pieces(model: ErrorModel, cases: Sets, flips: Sets, or_strays: bool) -> np.ndarray:
    """In a decomposed model, a herald is a piece by itself, and has links.

    So is a stray check, as at the end of a Floquet code or of a short memory. Its cases may be too
    many to be the Paulis of two qubits, and too unlikely to be leakage. Or they may be Y errors,
    each no likelier than the X error that does the same without it. A weak herald can look like
    that, but such heralds lie several to a check.
    """
    is_joined = model.checks.T @ (sizes_of(model.checks) > 1).astype(float) > 0
    is_found = ~is_joined & (cases @ (sizes_of(flips) > 1).astype(float) > 0)
    if _is_leakage(cases[is_found], model.probabilities):
        # Then a fired herald need have no cause. What flips an observable must have one.
        is_found &= model.checks.T @ (sizes_of(model.faults) > 0).astype(float) == 0
    is_leaky = cases @ (model.probabilities >= 0.25).astype(float) > 0
    doubtful = np.flatnonzero(is_found & ~is_leaky & (sizes_of(cases) > 4))
    is_found[doubtful] = [group <= _MOST_CASES for _, group in _groups(model, cases, doubtful)]
    stray = np.flatnonzero(is_found & ~is_leaky)
    stray = stray[_have_twins(model, cases[stray], flips, stray)]
    is_found[stray] = or_strays or _are_crowded(_apart(stray, cases, flips), cases, flips)
    return is_found


def _is_leakage(cases: Sets, p: np.ndarray) -> bool:
    """No disjoint cases add up to more than 1."""
    return bool((cases @ p > 1 + 1e-6).any())


def _have_twins(model: ErrorModel, cases: Sets, flips: Sets, detectors: np.ndarray) -> np.ndarray:
    """By detector: whether whatever its cases do to the checks is as likely without it."""
    if not len(detectors):
        return np.zeros(0, bool)
    keys = np.random.default_rng(0).integers(1, 1 << 62, flips.shape[1])
    sums, (owner, case) = sums_of(flips, keys), cases.nonzero()
    effects, numbers = np.unique(
        np.append(sums, sums[case] ^ keys[detectors[owner]]), return_inverse=True
    )
    masses = np.bincount(numbers[: len(sums)], model.probabilities, len(effects))
    own, twins = numbers[case], numbers[len(sums) :]
    is_rarer = (masses[twins] < 0.99 * masses[own]) & (effects[twins] != 0)
    return np.bincount(owner, is_rarer, len(detectors)) == 0


def _are_crowded(detectors: np.ndarray, cases: Sets, flips: Sets) -> bool:
    """Whether they lie several to a check, and some flip two checks, as no code's corners do."""
    own = cases[detectors]
    touched = (own.astype(bool) @ flips.astype(bool)).indices
    touched = touched[~np.isin(touched, detectors)]
    is_dense = len(touched) > 1.5 * len(np.unique(touched)) and len(detectors) > 2
    return bool(is_dense and sizes_of(flips)[own.indices].max() > 2)


def _groups(model: ErrorModel, cases: Sets, detectors: np.ndarray) -> Iterator[tuple[int, int]]:
    """For each detector: how many effects its cases have, and the size of the group of those."""
    if not len(detectors):
        return
    keys = np.random.default_rng(0).integers(1, 1 << 62, (whole := model.whole()).shape[1])
    sums = sums_of(whole, keys)
    for detector in detectors.tolist():
        own = cases.indices[cases.indptr[detector] : cases.indptr[detector + 1]]
        effects, group = set((sums[own] ^ keys[detector]).tolist()), {0}
        for effect in effects:
            if len(group) <= _MOST_CASES:
                group |= {effect ^ member for member in group}
        yield len(effects), len(group)


def _closed_groups(model: ErrorModel, cases: Sets, flips: Sets, is_open: np.ndarray) -> np.ndarray:
    """In whole errors, a herald's cases are all the Paulis of a qubit or two.

    So are those of a check in a code's corner. But a code has few corners.
    """
    counts, sizes = sizes_of(cases) * is_open, sizes_of(flips)
    is_found, has_alone = np.zeros(len(counts), bool), cases @ (sizes == 1).astype(float) > 0
    likely = np.flatnonzero((counts > 1) & (counts <= _MOST_CASES) & (has_alone | (counts == 3)))
    if not len(likely) or sizes.max() < 3:
        return is_found
    is_found[likely] = [
        n == group or (n, group) == (3, 4) for n, group in _groups(model, cases, likely)
    ]
    found = _apart(np.flatnonzero(is_found), cases, flips)
    is_found[:] = False
    is_found[found] = _are_crowded(found, cases, flips)
    return is_found


def _apart(detectors: np.ndarray, cases: Sets, flips: Sets) -> np.ndarray:
    """No error has two heralds. Of two that share one, only that with fewer cases can be one.

    Between equals, it is the one that can fire alone.
    """
    own = cases[detectors].astype(bool)
    has_alone = own @ (sizes_of(flips) == 1).astype(float) > 0
    (one, other), counts = (own @ own.T).nonzero(), 2 * sizes_of(own) - has_alone
    return np.delete(detectors, one[(one != other) & (counts[other] <= counts[one])])


def _conditioned(model: ErrorModel, detectors: np.ndarray, cases: Sets, flips: Sets) -> Heralds:
    p, (herald, case) = model.probabilities, cases.nonzero()
    is_alone = sizes_of(flips)[case] == 1
    # Rounding must not take the reference from the case in which nothing happens.
    order = np.lexsort((-p[case] * np.where(is_alone, 1.001, 1), herald))
    references = case[order][cases.indptr[:-1]]
    if _is_leakage(cases, p):
        has_alone = np.bincount(herald, is_alone) > 0
        references[~has_alone | (p[references] > 0.499)] = NO_REFERENCE
    owners = np.full(len(p), -1)
    owners[case] = herald
    reference = references[herald]
    is_relative = (reference != NO_REFERENCE) & (reference != case)
    silent, fired = p.copy(), np.zeros(len(p))
    silent[case] = np.where((reference == case) | (p[case] == 0), 0, RULED_OUT)
    fired[case] = given_herald(p[case], p[reference], case, reference)

    is_kept = np.ones(model.num_detectors, np.uint8)
    is_kept[detectors] = 0
    checks = odd_entries(model.checks.multiply(is_kept))
    turns = sets_of_pairs(case[is_relative], reference[is_relative], (len(p), len(p)))
    parts = model.parts()
    errors, used = odd_entries(parts + turns @ parts).nonzero()
    is_felt = (sizes_of(checks) + sizes_of(model.faults))[used] > 0
    errors, used = errors[is_felt], used[is_felt]
    firsts, numbers = distinct_sets(model.faults)
    given = shared_parts(checks[used], numbers[used], model.faults[firsts], errors, silent)
    return Heralds(given, detectors, cases, fired, owners, references, p)


def given_herald(
    p: np.ndarray, reference_p: np.ndarray, case: np.ndarray, reference: np.ndarray
) -> np.ndarray:
    """The probabilities of some cases once their heralds have fired."""
    relative = np.where(p > 0, p / (p + reference_p + 1e-300), 0)
    relative = np.where(np.abs(relative - 0.5) < 1e-3, 0.5, relative)
    return np.where(reference == NO_REFERENCE, p, np.where(reference == case, 1.0, relative))

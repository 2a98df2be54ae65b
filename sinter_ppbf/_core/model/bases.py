"""The view of a model in two bases, found from its errors alone.

In a CSS circuit a Y error is the sum of an X error and a Z error, which flip different detectors.
Any division of the detectors gives a true model. One that does not fit gives a clumsy one, and
then all are put in one basis.
"""

import collections

import numpy as np
import scipy.sparse

from sinter_ppbf._core.model.arrays import Sets, distinct_sets, odd_entries, sizes_of, sums_of
from sinter_ppbf._core.model.error_model import ErrorModel, shared_parts

_MOST_NEW_PARTS = 0.05  # The share of the parts that may be no error by themselves.


def in_bases(model: ErrorModel) -> tuple[ErrorModel, np.ndarray]:
    """The same errors, with at most one part in each basis, and each detector's basis."""
    size, whole = model.num_detectors, model.whole()
    checks, faults = whole[:, :size], whole[:, size:]
    keys = np.random.default_rng(0).integers(1, 1 << 62, size)
    bases = np.zeros(size, np.int64)
    if not model.is_matrix:
        bases = _bases(checks, model.probabilities, keys)
    halves = [odd_entries(checks.multiply(bases == basis)) for basis in (0, 1)]
    sums, is_link = sums_of(checks, keys), (sizes_of(halves[0]) > 0) & (sizes_of(halves[1]) > 0)
    order = np.lexsort((-model.probabilities, sums))

    # A link's first half flips what the likeliest error on just those detectors does.
    wanted = [sums_of(half, keys)[is_link] for half in halves]
    twins = [order[np.searchsorted(sums[order], own).clip(max=len(sums) - 1)] for own in wanted]
    has_twin = [sums[twin] == own for twin, own in zip(twins, wanted, strict=True)]
    links = faults[is_link]
    first = odd_entries(
        faults[twins[0]].multiply(has_twin[0][:, None])
        + (links + faults[twins[1]]).multiply(~has_twin[0][:, None])
    )
    rows = (checks[~is_link], halves[0][is_link], halves[1][is_link])
    flips = scipy.sparse.vstack([faults[~is_link], first, odd_entries(links + first)], "csr")
    errors = np.concatenate([np.flatnonzero(~is_link), *[np.flatnonzero(is_link)] * 2])
    split = _shared(scipy.sparse.vstack(rows, "csr"), flips, errors, model)
    if not is_link.any():
        return split, bases
    alone = len(np.unique(split.uses[: (~is_link).sum(), 1]))
    if alone >= (1 - _MOST_NEW_PARTS) * len(split.weights):
        return split, bases
    return _shared(checks, faults, np.arange(len(sums)), model), np.zeros_like(bases)


def _shared(checks: Sets, faults: Sets, errors: np.ndarray, model: ErrorModel) -> ErrorModel:
    firsts, numbers = distinct_sets(faults)
    return shared_parts(checks, numbers, faults[firsts], errors, model.probabilities)


class _Pieces:
    """Sets of detectors that have been joined."""

    def __init__(self, size: int) -> None:
        self.owners, self.members = list(range(size)), {k: [k] for k in range(size)}

    def join(self, pieces: set[int]) -> int:
        largest = max(pieces, key=lambda k: (len(self.members[k]), k))
        for piece in pieces - {largest}:
            for detector in self.members[piece]:
                self.owners[detector] = largest
            self.members[largest] += self.members.pop(piece)
        return largest


def _bases(checks: Sets, p: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Takes errors smallest first, and joins one's detectors unless it is a sum of known errors."""
    sums, size = sums_of(checks, keys), checks.shape[1]
    firsts, numbers = np.unique(sums, return_index=True, return_inverse=True)[1:]
    masses, known, key_of = np.bincount(numbers, p), set(sums.tolist()), keys.tolist()
    starts, detectors, pieces = checks.indptr.tolist(), checks.indices.tolist(), _Pieces(size)
    order, loose = np.lexsort((-masses, sizes_of(checks)[firsts])), []
    for error, mass in zip(firsts[order].tolist(), masses[order].tolist(), strict=True):
        own, parts = detectors[starts[error] : starts[error + 1]], collections.defaultdict(int)  # type: ignore[var-annotated]
        for detector in own:
            parts[pieces.owners[detector]] ^= key_of[detector]
        if len(parts) > 1 and known.issuperset(parts.values()):
            loose.append((-mass, own))
        elif len(parts) > 1:
            pieces.join(set(parts))

    # The two largest pieces are the bases. Stray detectors follow their likeliest errors.
    bases, largest = np.zeros(size, np.int64), sorted(pieces.members.values(), key=len)[-2:]
    if len(largest) < 2 or 2 * sum(map(len, largest)) < len(set(detectors)):
        return bases
    for _, own in sorted(loose):
        touched = {pieces.owners[detector] for detector in own}
        if not all(pieces.owners[members[0]] in touched for members in largest):
            pieces.join(touched)
    bases[pieces.members[pieces.owners[largest[0][0]]]] = 1
    return bases

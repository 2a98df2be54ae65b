"""A model as it was read: independent errors, on any number of detectors."""

import dataclasses

import numpy as np
import scipy.sparse
import scipy.special

from sinter_ppbf._core.model.arrays import Sets, distinct_sets, odd_entries, sets_of_pairs

SIZE_LIMITS = {"detectors": 1_000_000, "observables": 4_000_000, "error components": 40_000_000}


def require_size(what: str, size: int) -> None:
    """Refuses a model with more of `what` than `SIZE_LIMITS` allows."""
    if size > SIZE_LIMITS[what]:
        raise ValueError(
            f"The model has {size:,} {what}, and the limit is {SIZE_LIMITS[what]:,}. "
            "Use fewer rounds or a smaller code, and look for a stray large index."
        )


@dataclasses.dataclass(frozen=True)
class ErrorModel:
    """An *error* is a column, or an `error` instruction. It flips some *parts*, which are shared.

    As read, a part is what lies between two `^`. It may be impossible or undetectable.

    Attributes:
        checks: (parts, detectors), 1 where the part flips the detector.
        faults: (parts, observables), likewise.
        weights: Each part's log((1 − p) / p), which may be negative or infinite.
        probabilities: By error.
        uses: (uses, 2) rows of an error and one of its parts.
        is_matrix: Whether it came from a check matrix.
        has_odds: If not, the weights are in some other unit, and only their ratios are meant.
        is_bare: Whether it is a matrix with no `faults_matrix`, whose results are its columns.
    """

    checks: Sets
    faults: Sets
    weights: np.ndarray
    probabilities: np.ndarray
    uses: np.ndarray
    is_matrix: bool = False
    has_odds: bool = True
    is_bare: bool = False

    @property
    def num_detectors(self) -> int:
        return int(self.checks.shape[1])

    @property
    def num_observables(self) -> int:
        return int(self.faults.shape[1])

    def parts(self) -> Sets:
        """(errors, parts)."""
        shape = len(self.probabilities), len(self.weights)
        return sets_of_pairs(self.uses[:, 0], self.uses[:, 1], shape)

    def whole(self) -> Sets:
        """(errors, detectors + observables): all that each error flips."""
        return odd_entries(self.parts() @ scipy.sparse.hstack([self.checks, self.faults], "csr"))

    def undecomposed(self) -> "ErrorModel":
        """The same errors, each in one part."""
        whole, size = self.whole(), self.num_detectors
        firsts, flips = distinct_sets(faults := whole[:, size:])
        errors = np.arange(len(self.probabilities))
        return shared_parts(whole[:, :size], flips, faults[firsts], errors, self.probabilities)

    def name(self, error: int) -> str:
        """To begin a sentence with."""
        if self.is_matrix:
            return f"Column {error} of check_matrix"
        parts = self.uses[self.uses[:, 0] == error, 1]
        targets = " ^ ".join(
            " ".join([*(f"D{d}" for d in checks.indices), *(f"L{k}" for k in faults.indices)])
            for checks, faults in zip(self.checks[parts], self.faults[parts], strict=True)
        )
        return f"The error `error({self.probabilities[error]:g}) {targets}`"

    def quote(self, error: int) -> str:
        """Names an error for a message, and says how many detectors its largest part flips."""
        most = max(self.checks[part].nnz for part in self.uses[self.uses[:, 0] == error, 1])
        size = f"has {most} ones" if self.is_matrix else f"flips {most} detectors at once"
        return f"{self.name(error)} {size}"


def independent_errors(checks: Sets, faults: Sets, weights: np.ndarray) -> ErrorModel:
    """An error for each part."""
    uses = np.arange(len(weights), dtype=np.int32).repeat(2).reshape(-1, 2)
    return ErrorModel(checks, faults, weights, scipy.special.expit(-weights), uses)


def shared_parts(
    checks: Sets, flips: np.ndarray, faults: Sets, errors: np.ndarray, p: np.ndarray
) -> ErrorModel:
    """From a row for each use of a part: its checks, its row of `faults`, and its error."""
    firsts, parts = distinct_sets(checks, flips)
    weights = combined_weights(parts, p[errors], len(firsts))
    uses = np.column_stack([errors, parts]).astype(np.int32)
    return ErrorModel(checks[firsts], faults[flips[firsts]], weights, p, uses)


def combined_weights(groups: np.ndarray, p: np.ndarray, num_groups: int) -> np.ndarray:
    """Each group's log odds against an odd number of its independent errors happening.

    Their biases 1 − 2p multiply.
    """
    order = np.lexsort((p, groups))  # This fixes the order of the sums, and so their rounding.
    order = order[p[order] > 0]
    groups, p = groups[order], p[order]
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    with np.errstate(divide="ignore"):
        log_bias = np.add.reduceat(np.log1p(-2 * np.minimum(p, 1 - p)), starts)
        rarer = np.abs(np.expm1(log_bias)) / 2
        sizes = np.maximum(np.log1p(-rarer) - np.log(rarer), 0)
    weights = np.full(num_groups, np.inf)
    weights[groups[starts]] = np.where(np.logical_xor.reduceat(p > 0.5, starts), -sizes, sizes)
    return weights

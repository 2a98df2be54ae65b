"""The view of a model in two levels: parts, and the *causes* that flip them.

A cause is a set of parts that errors flip together. The first causes are the parts themselves, and
the rest, which have several, are *links*. A Y error is a link between the two bases. For a decoder
that matches, the parts are edges.
"""

import dataclasses
import functools

import numpy as np
import scipy.sparse

from sinter_ppbf._core.model.arrays import Sets, distinct_rows, sets_of, sizes_of
from sinter_ppbf._core.model.error_model import ErrorModel, combined_weights


@dataclasses.dataclass(frozen=True)
class Causes:
    parts: Sets  # (causes, parts). It begins with an identity matrix.
    weights: np.ndarray  # None is negative.
    uses: np.ndarray  # Rows of an error and its cause.

    @functools.cached_property
    def odds(self) -> np.ndarray:
        """A weight that is finite never rounds to odds of 0."""
        return np.exp(-np.where(self.weights == np.inf, np.inf, self.weights.clip(max=700)))

    def part_weights(self) -> np.ndarray:
        """From all of each part's causes."""
        if self.parts.shape[0] == self.parts.shape[1]:
            return self.weights
        with np.errstate(divide="ignore"):
            return -np.log((self.by_part @ self.odds).clip(max=1))

    @functools.cached_property
    def by_part(self) -> Sets:
        return self.parts.T.tocsr()

    def among(self, parts: np.ndarray) -> tuple["Causes", np.ndarray]:
        """Those within some increasing parts, and their numbers here. They know no errors."""
        touching, counts = np.unique(self.by_part[parts].indices, return_counts=True)
        kept = touching[counts == self.parts.indptr[touching + 1] - self.parts.indptr[touching]]
        rows = self.parts[kept]
        own = sets_of(np.searchsorted(parts, rows.indices), sizes_of(rows), len(parts))
        return Causes(own, self.weights[kept], self.uses[:0]), kept


def has_links(model: ErrorModel) -> bool:
    """Whether some error flips several parts that detectors see."""
    is_seen = sizes_of(model.checks)[model.uses[:, 1]] > 0
    return bool(np.bincount(model.uses[is_seen, 0]).max(initial=0) > 1)


def causes_of(errors: ErrorModel, edge_of: np.ndarray, *, impossible: bool) -> Causes:
    """Args:
    edge_of: Each part's edge, or −1.
    impossible: Whether errors of probability 0 count.
    """
    error, edge = errors.uses[:, 0], edge_of[errors.uses[:, 1]]
    counts = (edge >= 0) & (impossible | (errors.probabilities[error] > 0))
    num_edges = edge_of.max(initial=-1) + 1
    flips = scipy.sparse.csr_matrix(
        (np.ones(counts.sum(), np.int64), (error[counts], edge[counts])),
        shape=(len(errors.probabilities), num_edges),
    )
    sizes = np.diff(flips.indptr)
    blocks, uses, total = [scipy.sparse.identity(num_edges, np.uint8, "csr")], [], num_edges
    for size in np.union1d(sizes[sizes > 0], [1]).tolist():
        chosen = np.flatnonzero(sizes == size)
        rows = flips[chosen].indices.reshape(-1, size)
        if size == 1:
            uses.append(np.column_stack([chosen, rows]))
            continue
        links, numbers = distinct_rows(rows)
        entries = np.ones(links.size, np.uint8), links.ravel(), size * np.arange(len(links) + 1)
        blocks.append(scipy.sparse.csr_matrix(entries, shape=(len(links), num_edges)))
        uses.append(np.column_stack([chosen, total + numbers]))
        total += len(links)
    error, cause = np.concatenate(uses).T
    weights = np.abs(combined_weights(cause, errors.probabilities[error], total))
    return Causes(scipy.sparse.vstack(blocks, "csr"), weights, np.column_stack([error, cause]))

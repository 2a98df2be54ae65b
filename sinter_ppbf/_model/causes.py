"""Groups a model's errors into causes, as `state` defines them."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_ppbf._model.arrays import distinct_rows, sizes_of
from sinter_ppbf._model.error_model import ErrorModel, combined_weights


class Causes(NamedTuple):
    edges: scipy.sparse.csr_matrix  # (causes, edges). It begins with an identity matrix.
    odds: np.ndarray
    uses: np.ndarray  # Rows of an error and its cause.

    def among(self, edges: np.ndarray) -> "Causes":
        """Those of some edges, which no link leaves. It knows no errors."""
        touching = self.edges[:, edges]
        links = np.flatnonzero(np.diff(touching.indptr) > 1)
        kept = np.concatenate([edges, links])
        return Causes(touching[kept], self.odds[kept], self.uses[:0])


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
    odds = np.exp(-np.abs(combined_weights(cause, errors.probabilities[error], total)))
    return Causes(scipy.sparse.vstack(blocks, "csr"), odds, np.column_stack([error, cause]))

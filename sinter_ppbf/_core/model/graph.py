"""The view of a model as a graph, for the decoders that match."""

import collections
import dataclasses

import numpy as np
import scipy.sparse

from sinter_ppbf._core.model.arrays import (
    Sets,
    padded,
    run_numbers,
    sets_of,
    sizes_of,
    starts_of_runs,
)
from sinter_ppbf._core.model.error_model import ErrorModel

BOUNDARY = -1


@dataclasses.dataclass(frozen=True)
class Certain:
    """The summed effect of errors likelier than not, which are taken as having happened."""

    detectors: np.ndarray  # bit-packed
    observables: np.ndarray  # bit-packed
    ends: np.ndarray
    weight: float


@dataclasses.dataclass(frozen=True)
class Graph:
    """Detectors joined by errors, with at most one edge between any two.

    Attributes:
        ends: (edges, 2) detector indices, sorted. The second is the greater, or `BOUNDARY`.
        weights: Each edge's log((1 − p) / p), finite and not negative.
        faults: (edges, observables), 1 where the edge flips the observable.
        certain: What errors with p > 0.5 add to every shot, if there are any.
    """

    num_detectors: int
    ends: np.ndarray
    weights: np.ndarray
    faults: scipy.sparse.csr_matrix
    certain: Certain | None

    @property
    def num_observables(self) -> int:
        return int(self.faults.shape[1])


def checks_of(ends: np.ndarray, num_detectors: int) -> Sets:
    """The inverse of `ends_of`."""
    return sets_of(ends[ends != BOUNDARY], (ends != BOUNDARY).sum(axis=1), num_detectors)


def unsplit_errors(model: ErrorModel) -> np.ndarray:
    """Those that have a part on more than two detectors."""
    return np.unique(model.uses[sizes_of(model.checks)[model.uses[:, 1]] > 2, 0])


def ends_of(model: ErrorModel) -> np.ndarray:
    """Each part's two detectors, as in a `Graph`. A part on more has none, or is refused."""
    ends, is_large = padded(model.checks, 2), sizes_of(model.checks) > 2
    for error in unsplit_errors(model) if is_large.any() else ():
        if model.probabilities[error] > 0:
            cure = (
                "Pass the X and Z checks separately, or"
                if model.is_matrix
                else "If you made the model, make it with decompose_errors=True. Sinter has tried "
                "that already, so there use ppbf-correlated, which splits errors into edges that "
                "the model has. For colour and bicycle codes,"
            )
            raise ValueError(
                f"{model.quote(error)}, and this decoder matches errors on at most two detectors. "
                f"{cure} use ppbf-hypergraph, which takes any model."
            )
    ends[is_large] = BOUNDARY
    return ends


def graph_of(model: ErrorModel) -> Graph:
    """Of parallel parts the likeliest is kept, and the earliest among equals."""
    num_detectors, weights, faults = model.num_detectors, model.weights, model.faults
    ends = ends_of(model)
    happened = np.flatnonzero(weights < 0)
    certain = None
    if len(happened):
        touched = ends[happened]
        fired = np.bincount(touched[touched != BOUNDARY], minlength=num_detectors)
        flipped = np.bincount(faults[happened].indices, minlength=faults.shape[1])
        certain = Certain(
            detectors=np.packbits(fired % 2, bitorder="little"),
            observables=np.packbits(flipped % 2, bitorder="little"),
            ends=touched[touched[:, 0] != BOUNDARY],
            weight=float(weights[happened][np.isfinite(weights[happened])].sum()),
        )
    kept, _ = likeliest(ends, weights)
    return Graph(num_detectors, ends[kept], np.abs(weights[kept]), faults[kept], certain)


def likeliest(ends: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The part that is kept as each edge of the graph, and each part's edge, or −1."""
    usable = np.flatnonzero((ends[:, 0] != BOUNDARY) & np.isfinite(weights))
    usable = usable[np.lexsort((np.abs(weights[usable]), ends[usable, 1], ends[usable, 0]))]
    starts, edges = starts_of_runs(ends[usable]), np.full(len(ends), -1)
    edges[usable] = run_numbers(starts, len(usable))
    return usable[starts], edges


def path_ends(ends: np.ndarray, boundary: int) -> np.ndarray:
    """Pairs up the checks that some edges flip, by following those from end to end."""
    neighbours = collections.defaultdict(list)
    for a, b in ends.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    pairs = []
    for start in sorted(neighbours.keys() - {boundary}):
        if len(neighbours[start]) % 2:
            check = start
            while check == start or (check != boundary and len(neighbours[check]) % 2):
                before, check = check, neighbours[check].pop()
                neighbours[check].remove(before)
            pairs.append((start, check))
    return np.array(pairs, np.int64).reshape(-1, 2)

"""Splits errors afresh, into at most one edge of each piece where the model has such edges.

Stim's `^` also splits within a basis, which hides the link between the bases. And it leaves some
errors whole. Errors are rows of (detector, detector, set of observables, error), one per part.
"""

import functools
import operator
from collections.abc import Iterable

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._core.model.arrays import (
    Sets,
    distinct_rows,
    distinct_sets,
    padded,
    run_numbers,
    sizes_of,
    starts_of_runs,
)
from sinter_ppbf._core.model.error_model import ErrorModel, combined_weights, shared_parts
from sinter_ppbf._core.model.graph import BOUNDARY, checks_of, ends_of
from sinter_ppbf._core.model.pieces import groups_of

_MOST_DETECTORS = 200  # In one hyperedge,
_MOST_TRIES = 30_000  # and in the search for its split.

_FORCED_SHARE = 0.06  # Of all the probability. Surface codes have under 0.03, and a honeycomb 0.05.
FORCED_SPLIT = (
    "Many of this model's errors are true hyperedges, as in a colour code. ppbf-correlated cuts "
    "them into edges, and may then make many times the errors that it should. Use ppbf-hypergraph."
)

_Part = tuple[int, int, int]


def resplit(model: ErrorModel, possible: np.ndarray | None = None) -> ErrorModel:
    """An impossible part that has no split is left whole. A possible one is refused.

    `possible` holds the probabilities that choose the splits, if not the model's own.
    """
    p, (errors, parts) = model.probabilities if possible is None else possible, model.uses.T
    is_large = sizes_of(model.checks)[parts] > 2
    if not is_large.any() and np.bincount(errors[p[errors] > 0]).max(initial=0) < 2:
        return model
    firsts, flips = distinct_sets(model.faults)
    faults = model.faults[firsts]
    rows = np.column_stack([padded(model.checks, 2)[parts], flips[parts], errors]).astype(np.int32)
    sets = [frozenset(row.tolist()) for row in np.split(faults.indices, faults.indptr[1:-1])]
    edges, added, unsplit = _Edges(rows[~is_large], p, sets), [], []
    starts, detectors = model.checks.indptr, model.checks.indices
    split = functools.cache(
        lambda k: edges.split(tuple(detectors[starts[k] : starts[k + 1]].tolist()), sets[flips[k]])
    )
    for error, part in model.uses[is_large].tolist():
        if found := split(part):
            added += [(*edge, error) for edge in found]
        elif p[error] == 0:
            unsplit.append((error, part))
        else:
            raise ValueError(
                f"{model.quote(error)}, and no split of it into edges that the model has was "
                "found. If you made the model, try decompose_errors=True. Sinter has tried that "
                "already, so there use ppbf-hypergraph, which takes any model."
            )
    rows = np.concatenate([rows[~is_large], np.array(added, np.int32).reshape(-1, 4)])
    large = model.uses[is_large & (p[errors] > 0)]
    rows = _cut_bridges(rows, edges, model.checks[large[:, 1]], p[large[:, 0]])
    rows = _join_by_piece(rows, p, edges)
    errors, parts = np.array(unsplit, np.int32).reshape(-1, 2).T
    checks = checks_of(rows[:, :2], model.num_detectors), model.checks[parts]
    flips, errors = np.append(rows[:, 2], flips[parts]), np.append(rows[:, 3], errors)
    return shared_parts(
        scipy.sparse.vstack(checks, "csr"), flips, faults, errors, model.probabilities
    )


def is_split_by_force(model: ErrorModel) -> bool:
    """Whether many errors are several edges side by side, as a colour code's are when split.

    In a surface code, an error's edges lie in different bases, so no edge joins them.
    """
    ends, size, parts = (
        ends_of(model) % (model.num_detectors + 1),
        model.num_detectors,
        model.parts(),
    )
    inner = ends[ends[:, 1] != size]
    joined = np.unique(inner[:, 0].astype(np.int64) * (size + 1) + inner[:, 1])
    several = np.flatnonzero(sizes_of(parts) > 1)
    firsts, is_forced = padded(parts[several], 3), np.zeros(len(several), bool)
    for one, other in ((0, 1), (0, 2), (1, 2)):
        a, b = ends[firsts[:, one], :, None], ends[firsts[:, other], None, :]
        pairs = np.minimum(a, b).astype(np.int64) * (size + 1) + np.maximum(a, b)
        is_forced |= np.isin(pairs, joined).any(axis=(1, 2)) & (firsts[:, other] >= 0)
    p = model.probabilities
    return bool(p[several[is_forced]].sum() > _FORCED_SHARE * p.sum())


class _Edges:
    """The possible parts that a model has, with their weights."""

    def __init__(self, rows: np.ndarray, p: np.ndarray, sets: list[frozenset[int]]) -> None:
        rows = rows[(p[rows[:, 3]] > 0) & (rows[:, 0] != BOUNDARY)]
        self.parts, part_of = distinct_rows(rows[:, :3])
        self.sets = sets
        weights = np.abs(combined_weights(part_of, p[rows[:, 3]], len(self.parts)))
        self.masses = np.bincount(part_of, p[rows[:, 3]])
        self._between: dict[tuple[int, int], dict[int, float]] = {}
        for (a, b, flips), weight in zip(self.parts.tolist(), weights.tolist(), strict=True):
            self._between.setdefault((a, b), {})[flips] = weight

    def edge(self, detectors: Iterable[int], observables: frozenset[int]) -> _Part | None:
        first, second, *more = *sorted(detectors), BOUNDARY, BOUNDARY
        for flips in self._between.get((first, second), ()) if len(more) <= 2 else ():
            if self.sets[flips] == observables:
                return first, second, flips
        return None

    def exits(self, a: int, b: int, flips: int) -> tuple[_Part, _Part] | None:
        """Two boundary edges that add up to this edge."""
        for first in self._between.get((a, BOUNDARY), ()):
            if second := self.edge([b], self.sets[flips] ^ self.sets[first]):
                return (a, BOUNDARY, first), second
        return None

    def split(self, whole: tuple[int, ...], flipped: frozenset[int]) -> tuple[_Part, ...] | None:
        """The likeliest edges that share out its detectors, and add up to its observables."""
        known: dict[tuple, tuple[float, tuple[_Part, ...]] | None] = {((), frozenset()): (0.0, ())}

        def best(detectors: tuple[int, ...], observables: frozenset[int]) -> tuple | None:
            if (detectors, observables) not in known and detectors and len(known) < _MOST_TRIES:
                a, rest, found = detectors[0], detectors[1:], []
                for i, b in enumerate((*rest, BOUNDARY)):
                    for flips, weight in self._between.get((a, b), {}).items():
                        left = observables ^ self.sets[flips]
                        if tail := best(rest[:i] + rest[i + 1 :], left):
                            found.append((weight + tail[0], ((a, b, flips), *tail[1])))
                known[detectors, observables] = min(found, default=None)
            return known.get((detectors, observables))

        if len(whole) > _MOST_DETECTORS:
            return None
        result = best(whole, flipped)
        return result[1] if result else None


def _components(pairs: np.ndarray, size: int) -> np.ndarray:
    pairs = pairs[pairs[:, 1] != BOUNDARY]
    links = scipy.sparse.csr_matrix((np.ones(len(pairs)), tuple(pairs.T[:2])), (size, size))
    return csgraph.connected_components(links, directed=False)[1]


def _cut_bridges(rows: np.ndarray, edges: _Edges, large: Sets, p: np.ndarray) -> np.ndarray:
    """Cuts in two each edge that is the sum of two boundary edges, and joins two bulks.

    Such is a Y error in a corner, which would make one piece of both bases. `large` has the
    detectors of the parts that came as hyperedges, and `p` their probabilities.
    """
    parts, size = edges.parts, rows[:, :2].max(initial=0) + 1
    has_exit = np.isin(np.arange(size), parts[parts[:, 1] == BOUNDARY, 0])
    cuts = {
        index: halves
        for index in np.flatnonzero((parts[:, 1] != BOUNDARY) & has_exit[parts[:, :2]].all(axis=1))
        if (halves := edges.exits(*parts[index].tolist()))
    }
    core = _components(np.delete(parts, list(cuts), axis=0), size)
    is_bulk = np.isin(core, core[~has_exit])
    if len(p):
        candidates = np.array(list(cuts), int)
        core = _grown(core, parts[candidates, :2], edges.masses[candidates], large[:, :size], p)
        is_bulk = np.ones(size, bool)
    bridges = {
        tuple(parts[index].tolist()): halves
        for index, halves in cuts.items()
        if is_bulk[parts[index, :2]].all() and core[parts[index, 0]] != core[parts[index, 1]]
    }
    suspects = np.flatnonzero((rows[:, 1] != BOUNDARY) & (core[rows[:, 0]] != core[rows[:, 1]]))
    cut = [index for index in suspects if tuple(rows[index, :3].tolist()) in bridges]
    added = [(*half, row[3]) for row in rows[cut].tolist() for half in bridges[tuple(row[:3])]]
    return np.concatenate([np.delete(rows, cut, axis=0), np.array(added, np.int32).reshape(-1, 4)])


def _grown(
    core: np.ndarray, pairs: np.ndarray, masses: np.ndarray, large: Sets, p: np.ndarray
) -> np.ndarray:
    """Joins components by some edges, likeliest first, except where that would join two bases.

    An error flips at most two detectors of one basis.
    """
    core, refused, touching = core.copy(), set(), large.T.tocsr()
    members = groups_of(core, core.max() + 1)
    for index in np.argsort(-masses, kind="stable"):
        one, other = sorted(core[pairs[index]].tolist(), key=lambda k: (len(members[k]), k))
        if one == other or (one, other) in refused:
            continue
        errors = np.unique(touching[members[one]].indices)
        rows = large[errors]
        row_of = np.repeat(np.arange(len(errors)), sizes_of(rows))
        ours, theirs = (np.bincount(row_of, core[rows.indices] == k, 1) for k in (one, other))
        if len(errors) and p[errors[(theirs > 0) & (ours + theirs > 2)]].sum() > masses[index] / 8:
            refused.add((one, other))
        else:
            core[members[one]], members[other] = other, np.append(members[other], members[one])
    return core


def _join_by_piece(rows: np.ndarray, p: np.ndarray, edges: _Edges) -> np.ndarray:
    """Replaces an error's parts in one piece by their sum, if that is an edge."""
    piece = _components(rows[p[rows[:, 3]] > 0], rows[:, :2].max(initial=0) + 1)
    keys = np.column_stack([rows[:, 3], np.append(piece, -1)[rows[:, 0]]])
    order = np.lexsort(keys.T)
    rows, starts = rows[order], starts_of_runs(keys[order])
    sizes = np.diff(starts, append=len(rows))
    joined, added = [], []
    for run in np.flatnonzero(sizes > 1).tolist():
        group = rows[starts[run] : starts[run] + sizes[run]].tolist()
        ends = functools.reduce(set.symmetric_difference, [set(row[:2]) for row in group])
        flips = (edges.sets[row[2]] for row in group)
        if edge := edges.edge(ends - {BOUNDARY}, functools.reduce(operator.xor, flips)):
            joined.append(run)
            added.append((*edge, group[0][3]))
    kept = rows[~np.isin(run_numbers(starts, len(rows)), joined)]
    return np.concatenate([kept, np.array(added, np.int32).reshape(-1, 4)])

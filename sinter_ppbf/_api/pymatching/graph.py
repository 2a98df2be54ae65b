"""Reads a PyMatching graph, as PyMatching itself understands it when it decodes."""

import itertools
import re
from typing import Any

import numpy as np
import pymatching
import scipy.sparse
import stim

from sinter_ppbf._core.model.arrays import starts_of_runs
from sinter_ppbf._core.model.error_model import ErrorModel, independent_errors, require_size
from sinter_ppbf._core.model.graph import BOUNDARY, checks_of, ends_of
from sinter_ppbf._core.model.splitting import resplit
from sinter_ppbf._core.read.model import errors_of_model

_THREE_DETECTORS = re.compile(r"\)[^\n)]*?D\d+ (?:L\d+ )*D\d+ (?:L\d+ )*D\d+[^\n)]*$", re.MULTILINE)


def refuse_hyperedges(text: str) -> None:
    """In the text of a model."""
    if not re.search(r"D\d+ (?:L\d+ )*D\d+ (?:L\d+ )*D", text):
        return
    for found in _THREE_DETECTORS.finditer(text):
        line = text[text.rfind("\n", 0, found.start()) + 1 : found.end()].strip()
        if line.startswith("error") and not text.endswith("(0", 0, found.start()):
            raise ValueError(
                f"The error `{line}` flips more than two detectors at once. PyMatching would drop "
                "it without a word. Make the model with decompose_errors=True, or use "
                "PPBF(model, variant='ppbf-hypergraph'), which takes any model."
            )


def detector_numbers(matching: pymatching.Matching) -> np.ndarray:
    """Each node's number among those that are no boundary, then one more `BOUNDARY`."""
    require_size("detectors", matching.num_detectors)
    is_detector = np.ones(matching.num_nodes + 1, bool)
    is_detector[[*matching.boundary, -1]] = False
    return np.where(is_detector, is_detector.cumsum() - 1, BOUNDARY)


def _renumbered(nodes: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Rows of two detectors, as in a `Graph`. A loop has none."""
    ends = numbers[nodes]
    ends[ends[:, 0] == ends[:, 1]] = BOUNDARY
    return np.sort(ends.view(np.uint64), axis=1).view(np.int64)


def errors_of_edges(edges: list[Any], numbers: np.ndarray, num_fault_ids: int) -> ErrorModel:
    """Of a detector's edges to boundaries only the lightest counts, even if it is negative."""
    require_size("observables", num_fault_ids)
    nodes = np.array(
        [[edge[0] for edge in edges], [-1 if edge[1] is None else edge[1] for edge in edges]],
        np.int64,
    ).T.copy()
    weights = np.array([edge[2]["weight"] for edge in edges], np.float64)
    if np.isnan(weights).any():
        a, b, _ = edges[np.isnan(weights).argmax()]
        raise ValueError(f"The edge ({a}, {b}) weighs NaN. Give it a number.")
    ends = _renumbered(nodes, numbers)
    kept = np.flatnonzero((numbers[nodes] != BOUNDARY).any(axis=1))
    kept = kept[np.lexsort((weights[kept], ends[kept, 1], ends[kept, 0]))]
    is_kept = ends[kept, 0] == BOUNDARY
    is_kept[starts_of_runs(ends[kept])] = True
    kept = kept[is_kept]

    ids = [edges[index][2]["fault_ids"] for index in kept.tolist()]
    starts = np.cumsum([0, *map(len, ids)])
    columns = np.fromiter(itertools.chain.from_iterable(ids), np.int64, starts[-1])
    # An edge that replaces another can bring ids past `num_fault_ids`, which PyMatching ignores.
    is_known = columns < num_fault_ids
    starts, columns = np.append(0, is_known.cumsum())[starts], columns[is_known]
    entries = np.ones(len(columns), np.uint8), columns, starts
    faults = scipy.sparse.csr_matrix(entries, (len(kept), num_fault_ids))
    return independent_errors(checks_of(ends[kept], int(numbers.max()) + 1), faults, weights[kept])


def correlated_errors(
    model: stim.DetectorErrorModel, matching: pymatching.Matching, numbers: np.ndarray
) -> ErrorModel:
    """The model's errors. An edge that was edited since loses its links, and stands alone."""
    loaded = {edge[:2]: edge[2] for edge in pymatching.Matching(model).edges()}
    edited = [edge for edge in matching.edges() if loaded.get(edge[:2]) != edge[2]]
    added = errors_of_edges(edited, numbers, matching.num_fault_ids)
    old = resplit(errors_of_model(model))
    old_ends = ends_of(old)
    gone = {frozenset((a, BOUNDARY if b is None else b)) for a, b, _ in edited}
    is_gone = np.array([frozenset(ends) in gone for ends in old_ends.tolist()], bool)
    old.faults.resize(len(old_ends), matching.num_fault_ids)
    checks = checks_of(_renumbered(old_ends, numbers), added.num_detectors)
    shift = np.array([len(old.probabilities), len(old_ends)])
    return ErrorModel(
        checks=scipy.sparse.vstack([checks, added.checks], "csr"),
        faults=scipy.sparse.vstack([old.faults, added.faults], "csr"),
        weights=np.concatenate([np.where(is_gone, np.inf, old.weights), added.weights]),
        probabilities=np.concatenate([old.probabilities, added.probabilities]),
        uses=np.concatenate([old.uses[~is_gone[old.uses[:, 1]]], added.uses + shift]),
    )

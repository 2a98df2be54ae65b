"""Reads a check matrix, with PyMatching's conventions."""

import dataclasses
from typing import Any

import numpy as np
import scipy.sparse

from sinter_ppbf._core.model.arrays import sets_of
from sinter_ppbf._core.model.error_model import (
    SIZE_LIMITS,
    ErrorModel,
    independent_errors,
    require_size,
)
from sinter_ppbf._core.read.numbers import require_integer


def errors_of_check_matrix(
    check_matrix: Any,
    weights: Any = None,
    error_probabilities: Any = None,
    repetitions: int | None = None,
    timelike_weights: Any = None,
    measurement_error_probabilities: Any = None,
    faults_matrix: Any = None,
) -> ErrorModel:
    """An error for each round and column, and then one between each check's consecutive rounds."""
    checks = binary_columns("check_matrix", check_matrix)
    num_checks, num_columns = checks.shape
    rounds = 1 if repetitions is None else repetitions
    rounds = require_integer("repetitions", rounds, 1, SIZE_LIMITS["detectors"])
    require_size("detectors", num_checks * rounds)
    require_size("error components", (num_columns + num_checks) * rounds - num_checks)
    require_size("error components", checks.nnz // 2 * rounds)
    faults = _faults(faults_matrix, num_columns)

    spacelike = (checks.indices + num_checks * np.arange(rounds)[:, None]).ravel()
    timelike = np.arange(num_checks * (rounds - 1))[:, None] + [0, num_checks]
    sizes = np.append(np.tile(np.diff(checks.indptr), rounds), np.full(len(timelike), 2))
    # Log odds cannot be mixed with default weights of 1. So unless both kinds of error have a
    # weight or a probability, weights are as in PyMatching, which reads no probabilities.
    kinds = (
        (("weights", weights), ("error_probabilities", error_probabilities), num_columns),
        (
            ("timelike_weights", timelike_weights),
            ("measurement_error_probabilities", measurement_error_probabilities),
            num_checks,
        ),
    )
    reads_p = rounds == 1 or all(w[1] is not None or p[1] is not None for w, p, _ in kinds)
    column_weights, check_weights = (_weights(*kind, reads_p) for kind in kinds)
    has_odds = reads_p and any(_are_log_odds(*kind) for kind in kinds[:rounds])
    no_faults = scipy.sparse.csr_matrix((len(timelike), faults.shape[1]), dtype=np.uint8)
    weights = np.concatenate([np.tile(column_weights, rounds), np.tile(check_weights, rounds - 1)])
    model = independent_errors(
        sets_of(np.append(spacelike, timelike), sizes, num_checks * rounds),
        scipy.sparse.vstack([faults[np.tile(np.arange(num_columns), rounds)], no_faults], "csr"),
        weights,
    )
    is_bare = faults_matrix is None
    return dataclasses.replace(model, is_matrix=True, has_odds=has_odds, is_bare=is_bare)


def binary_columns(name: str, matrix: Any) -> scipy.sparse.csc_matrix:
    if not scipy.sparse.issparse(matrix):
        matrix = np.asarray(matrix)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise ValueError(
            f"{name} must be a two-dimensional array or sparse matrix of 0s and 1s, but has "
            f"shape {matrix.shape} and dtype {matrix.dtype}."
        )
    require_size("error components", matrix.shape[1])
    columns = scipy.sparse.csc_matrix(matrix, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    wrong = np.flatnonzero(columns.data != 1)
    if len(wrong):
        column = np.searchsorted(columns.indptr, wrong[0], side="right") - 1
        raise ValueError(
            f"{name} must hold only 0s and 1s, but column {column} holds "
            f"{columns.data[wrong[0]]}. Reduce it modulo 2."
        )
    return columns.astype(np.uint8)


def _faults(faults_matrix: Any, num_columns: int) -> scipy.sparse.csr_matrix:
    if faults_matrix is None:
        require_size("observables", num_columns)
        return scipy.sparse.identity(num_columns, dtype=np.uint8, format="csr")
    faults = binary_columns("faults_matrix", faults_matrix)
    require_size("observables", faults.shape[0])
    if faults.shape[1] != num_columns:
        raise ValueError(
            f"faults_matrix must have {num_columns} columns, as check_matrix has, "
            f"but has {faults.shape[1]}."
        )
    return faults.T.tocsr()


def _weights(
    weights: tuple[str, Any], probabilities: tuple[str, Any], count: int, reads_p: bool
) -> np.ndarray:
    """The given weights; failing that, the probabilities' log-likelihood ratios; or else 1s."""
    result = np.ones(count)
    if probabilities[1] is not None:
        p = _per_item(*probabilities, count)
        outside = (p < 0) | (p > 1)
        if outside.any():
            raise ValueError(f"{probabilities[0]} must be from 0 to 1, but holds {p[outside][0]}.")
        with np.errstate(divide="ignore"):
            result = np.log(1 - p) - np.log(p) if reads_p else result
    return result if weights[1] is None else _per_item(*weights, count)


def _are_log_odds(weights: tuple[str, Any], probabilities: tuple[str, Any], count: int) -> bool:
    """Only probabilities give weights a unit. PyMatching's users often pass both, which agree."""
    if probabilities[1] is None:
        return False
    used, implied = (_weights(w, probabilities, count, True) for w in (weights, ("", None)))
    return np.allclose(used, implied, rtol=1e-4, atol=1e-9)


def _per_item(name: str, values: Any, count: int) -> np.ndarray:
    array = np.asarray(values)
    if array.shape not in ((), (count,)) or array.dtype.kind not in "iuf":
        raise ValueError(
            f"{name} must be one number or {count} numbers, but has shape {array.shape} "
            f"and dtype {array.dtype}."
        )
    if np.isnan(array).any():
        raise ValueError(f"{name} must hold numbers, but holds NaN.")
    return np.broadcast_to(array.astype(np.float64), count)

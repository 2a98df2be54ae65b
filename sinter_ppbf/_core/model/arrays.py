"""Runs, groups and sets, in NumPy. A *set matrix* is a sparse matrix with a row for each set."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse

Sets: TypeAlias = scipy.sparse.csr_matrix


def starts_of_runs(rows: np.ndarray) -> np.ndarray:
    """The index of the first of each run of equal rows."""
    is_first = np.ones(len(rows), dtype=bool)
    is_first[1:] = (rows[1:] != rows[:-1]).any(axis=1)
    return np.flatnonzero(is_first)


def run_numbers(starts: np.ndarray, length: int) -> np.ndarray:
    """The run that each of `length` rows is in."""
    return np.repeat(np.arange(len(starts)), np.diff(starts, append=length))


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique(rows, axis=0, return_inverse=True)`, but several times faster."""
    order = np.lexsort(rows.T[::-1])
    starts, numbers = starts_of_runs(rows[order]), np.empty(len(rows), np.int64)
    numbers[order] = run_numbers(starts, len(rows))
    return rows[order[starts]], numbers


def sets_of(members: Any, sizes: Any, width: int) -> Sets:
    """From the members of each set in turn."""
    starts = np.append(0, np.cumsum(sizes, dtype=np.int64))
    return Sets((np.ones(len(members), np.uint8), members, starts), (len(starts) - 1, width))


def odd_entries(matrix: Any) -> Sets:
    """A matrix modulo 2. Sums of uint8 wrap at 256, which keeps their parity."""
    matrix = Sets(matrix, dtype=np.uint8, copy=True)
    matrix.sum_duplicates()
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix


def sets_of_pairs(rows: np.ndarray, members: np.ndarray, shape: tuple[int, int]) -> Sets:
    """A pair that is given twice cancels."""
    return odd_entries(Sets((np.ones(len(rows), np.uint8), (rows, members)), shape))


def sizes_of(sets: Sets) -> np.ndarray:
    return np.diff(sets.indptr)


def sums_of(sets: Sets, keys: np.ndarray) -> np.ndarray:
    """The exclusive or of each set's keys. With random keys, it is a hash that adds as sets do."""
    running = np.append(0, np.bitwise_xor.accumulate(keys[sets.indices]))
    return running[sets.indptr[1:]] ^ running[sets.indptr[:-1]]


def padded(sets: Sets, width: int) -> np.ndarray:
    """Each set's first members as a row, filled up with −1."""
    places = sets.indptr[:-1, None] + np.arange(width, dtype=sets.indptr.dtype)
    members = np.append(sets.indices, np.int32(-1))
    return members[np.where(places < sets.indptr[1:, None], places, -1)]


def distinct_sets(sets: Sets, tags: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """One row of each distinct set and tag, and each row's number among those.

    Sets of at most two come first, in order. The order does not depend on the rows'.
    """
    widths, numbers = sizes_of(sets).clip(min=2), np.empty(sets.shape[0], np.int64)
    total = 0
    for width in np.flatnonzero(np.bincount(widths)).tolist():
        chosen = np.flatnonzero(widths == width)
        rows = padded(sets if len(chosen) == len(widths) else sets[chosen], width)
        rows, own = distinct_rows(rows if tags is None else np.column_stack([rows, tags[chosen]]))
        numbers[chosen], total = total + own, total + len(rows)
    firsts = np.empty(total, np.int64)
    firsts[numbers] = np.arange(len(numbers))
    return firsts, numbers

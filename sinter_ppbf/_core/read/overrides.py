"""Checks the probabilities that a caller gives for single shots."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sinter_ppbf._core.model.arrays import sizes_of

_CHUNK_ENTRIES = 1 << 17


class Entries(NamedTuple):
    """The probabilities that some shots give to some errors, as a sparse matrix's rows."""

    starts: np.ndarray
    errors: np.ndarray
    values: np.ndarray


Given = tuple[Entries, Entries]  # Probabilities, and then erasures, which overrule them.


class Overrides:
    """A batch's `error_probabilities` and `erasures`. Either may be None.

    Args:
        shape: The numbers of shots and of errors.
        unsplit: The errors that the decoder cannot switch on.
    """

    def __init__(
        self, shape: tuple[int, int], unsplit: np.ndarray, probabilities: Any, erasures: Any
    ) -> None:
        self._matrices = []  # Each has a row for each shot, or one for them all.
        for name, values in (("error_probabilities", probabilities), ("erasures", erasures)):
            self._matrices.append(matrix := _matrix(name, values, shape))
            _require_values(name, matrix, unsplit)

    def chunks(self, shots: slice) -> Iterator[tuple[slice, Given]]:
        """Runs of the shots that have a bounded number of entries, with those entries."""
        first = shots.start
        while first < shots.stop:
            rows = slice(first, min(shots.stop, *(_fitting(m, first) for m in self._matrices)))
            probabilities, erasures = (
                m[rows] if m.shape[0] > 1 else m[np.zeros(rows.stop - first, int)]
                for m in self._matrices
            )
            yield rows, (entries_of(probabilities), _erased(erasures))
            first = rows.stop


def _fitting(matrix: Any, first: int) -> int:
    if isinstance(matrix, np.ndarray) or matrix.shape[0] == 1:
        width = matrix.shape[1] if isinstance(matrix, np.ndarray) else sizes_of(matrix)[0]
        return first + _CHUNK_ENTRIES // (width + 1) + 1
    stop = np.searchsorted(matrix.indptr, int(matrix.indptr[first]) + _CHUNK_ENTRIES)
    return max(int(stop), first + 1)


def _matrix(name: str, values: Any, shape: tuple[int, int]) -> Any:
    if values is None:
        return scipy.sparse.csr_matrix((1, shape[1]))
    if not scipy.sparse.issparse(values):
        try:
            values = np.ma.asarray(values)
        except ValueError as error:
            raise ValueError(f"{name} must have shape {shape}, but its rows differ.") from error
    if values.shape not in (shape, shape[1:]) or values.dtype.kind not in "biuf":
        raise ValueError(
            f"{name} must hold numbers in shape {shape}, a row for each shot and a column for each "
            f"error, or {shape[1:]} for all shots, but has shape {values.shape} and dtype "
            f"{values.dtype}. An error is a column of the check matrix, or an `error` instruction "
            "of the flattened model."
        )
    values = values.reshape(1, shape[1]) if values.ndim == 1 else values
    if isinstance(values, np.ma.MaskedArray):
        if not np.ma.is_masked(values):
            return np.asarray(values.data)
        places = np.nonzero(~values.mask)
        return scipy.sparse.csr_matrix((np.asarray(values.data)[places], places), values.shape)
    matrix = scipy.sparse.csr_matrix(values, copy=True)
    matrix.check_format()
    matrix.sum_duplicates()
    if values.format in ("bsr", "dia"):  # Their zeros only pad a block or a diagonal.
        matrix.eliminate_zeros()
    return matrix


def _require_values(name: str, matrix: Any, unsplit: np.ndarray) -> None:
    is_dense = isinstance(matrix, np.ndarray)
    values = matrix if is_dense else matrix.data

    def refuse(is_wrong: np.ndarray, rule: str) -> None:
        if is_wrong.any():
            at = int(np.argmax(is_wrong))
            if is_dense:
                shot, error = divmod(at, matrix.shape[1])
            else:
                shot, error = np.searchsorted(matrix.indptr, at, "right") - 1, matrix.indices[at]
            raise ValueError(
                f"{name} holds {values.flat[at]} for shot {shot}, error {error}. {rule}"
            )

    if name == "error_probabilities":
        refuse(~((values >= 0) & (values <= 1)), "A probability must be from 0 to 1.")
    elif values.dtype != bool:
        refuse((values != 0) & (values != 1), "An entry must be true or false, or 1 or 0.")
    if len(unsplit):
        refuse(
            np.isin(np.arange(matrix.shape[1]) if is_dense else matrix.indices, unsplit)
            & (values > 0),
            "That error flips more than two detectors at once. Decompose it in the model, or use "
            "ppbf-hypergraph.",
        )


def entries_of(matrix: Any) -> Entries:
    if isinstance(matrix, np.ndarray):
        count, width = matrix.shape
        starts, values = width * np.arange(count + 1), matrix.ravel()
        errors = np.tile(np.arange(width, dtype=np.int32), count)
    else:
        starts, errors, values = matrix.indptr, matrix.indices, matrix.data
    return Entries(starts.astype(np.int64), errors.astype(np.int32), values.astype(np.float64))


def _erased(matrix: Any) -> Entries:
    if isinstance(matrix, np.ndarray):
        places, width = np.flatnonzero(matrix), matrix.shape[1]
        starts, errors = width * np.arange(len(matrix) + 1), places % max(width, 1)
    else:
        places = np.flatnonzero(matrix.data)
        starts, errors = matrix.indptr, matrix.indices[places]
    return Entries(
        np.searchsorted(places, starts), errors.astype(np.int32), np.full(len(places), 0.5)
    )

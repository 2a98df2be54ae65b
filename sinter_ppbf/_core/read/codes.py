"""Reads the two check matrices of a CSS code."""

import io
import pathlib
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from sinter_ppbf._core.model.arrays import Sets, odd_entries
from sinter_ppbf._core.model.error_model import require_size
from sinter_ppbf._core.read.matrix import binary_columns

_CLASSICAL = "For a classical code, give hx no rows: numpy.zeros((0, n))."
_SAVING = (
    "Save dense arrays with numpy.savez(path, hx=hx, hz=hz), or sparse ones with "
    "scipy.io.savemat('d=3.mat', {'hx': hx, 'hz': hz})."
)


def css_checks(code: Any) -> tuple[Sets, Sets]:
    """From a pair of matrices, or a mapping that holds `hx` and `hz`. Empty rows are dropped."""
    pair = [_matrix_in(code, name) for name in ("hx", "hz")] if isinstance(code, Mapping) else code
    is_pair = isinstance(pair, tuple | list) and len(pair) == 2
    if not is_pair or (pair is code and np.ndim(pair[0]) == np.ndim(pair[1]) == 1):
        raise ValueError(
            f"A code is a name, or the pair of matrices (hx, hz), but found {type(code).__name__}. "
            + _CLASSICAL
        )
    for name, matrix in zip(("hx", "hz"), pair, strict=True):
        if len(shape := np.shape(matrix)) != 2 or not shape[1]:
            raise ValueError(
                f"{name} has shape {shape}, and needs a row for each check and a column for each "
                f"qubit. Write a single check as [[1, 1, 0]]. {_CLASSICAL}"
            )
        require_size("detectors", shape[0])
    hx, hz = (Sets(binary_columns(*own)) for own in zip(("hx", "hz"), pair, strict=True))
    if hx.shape[1] != hz.shape[1]:
        raise ValueError(
            f"hx has {hx.shape[1]} columns and hz has {hz.shape[1]}. Each needs a row for each "
            "check, and a column for each qubit."
        )
    if (clashes := odd_entries(hx @ hz.T).tocoo()).nnz:
        raise ValueError(
            f"Row {clashes.row[0]} of hx and row {clashes.col[0]} of hz share an odd number of "
            "qubits, so the checks do not commute. Give a CSS code, with hx @ hz.T = 0 modulo 2, "
            "and see that neither matrix is transposed. The gauge checks of a subsystem code do "
            "not commute: bring such a code as a circuit."
        )
    hx, hz = (own[np.diff(own.indptr) > 0].sorted_indices() for own in (hx, hz))
    return hx, hz


def arrays_in(path: pathlib.Path) -> Mapping[str, Any]:
    """Of a .mat or .npz file."""
    data = io.BytesIO(path.read_bytes())
    if path.suffix.lower() == ".mat":
        return {key: own for key, own in scipy.io.loadmat(data).items() if key[:2] != "__"}
    if not zipfile.is_zipfile(data):
        raise ValueError(f"It is no .npz archive. {_SAVING}")
    data.seek(0)
    return np.load(data, allow_pickle=False)  # type: ignore[no-any-return]


def _matrix_in(arrays: Mapping[str, Any], name: str) -> Any:
    """A sparse one may be held as its fields, such as `hx_indices`, `hx_indptr` and `hx_shape`."""
    fields = {}
    for key in arrays:
        if found := re.fullmatch(rf"(?i)h_?{name[1]}[_./]*(.*)", key):
            if found[1] in fields:
                raise ValueError(f"{key} is a second {name}. Keep one.")
            try:
                fields[found[1]] = arrays[key]
            except ValueError as error:
                raise ValueError(
                    f"{key} is a pickled object, as numpy.savez makes of a sparse matrix. Loading "
                    f"it could run code. {_SAVING}"
                ) from error
    if "" in fields:
        return fields[""]
    if {"row", "col", "shape"} <= fields.keys():
        entries = fields.get("data", np.ones(len(fields["row"]))), (fields["row"], fields["col"])
        return scipy.sparse.coo_matrix(entries, tuple(fields["shape"]))
    if not {"indices", "indptr", "shape"} <= fields.keys():
        names = ", ".join(key for key in arrays if not key.startswith("__"))
        raise ValueError(f"It has no {name}, but only: {names}. {_SAVING}")
    data, (rows, columns) = fields.get("data", np.ones(len(fields["indices"]))), fields["shape"]
    given = np.asarray(fields.get("format", "")).astype(str).item().lower()
    if rows == columns and not given:
        raise ValueError(
            f"{name} is square, so add {name}_format='csr' or 'csc' to say which it is."
        )
    if given not in ("", "csr", "csc"):
        raise ValueError(f"{name}_format is {given!r}. Save it as 'csr' or 'csc'.")
    is_by_row = given == "csr" if given else len(fields["indptr"]) == rows + 1
    kind = scipy.sparse.csr_matrix if is_by_row else scipy.sparse.csc_matrix
    matrix = kind((data, fields["indices"], fields["indptr"]), (rows, columns))
    matrix.check_format()
    return matrix

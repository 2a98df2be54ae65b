"""Finds the files of a code, and reads its two check matrices from them."""

import contextlib
import io
import pathlib
import re
import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy.io
import scipy.sparse

from sinter_ppbf._core.model.arrays import Sets, sets_of
from sinter_ppbf._core.read.codes import arrays_in, css_checks
from sinter_ppbf._core.read.tables import text_of_table

SUFFIXES = (".npz", ".mat", ".npy", ".txt", ".csv", ".mtx", ".alist")
_ARCHIVES = SUFFIXES[:2]
_OTHER = str.maketrans("xzXZ", "zxZX")


class CodeFiles(NamedTuple):
    paths: tuple[pathlib.Path, ...]  # One that holds both matrices, or those of hx and hz.
    name: str  # What their names share, or else their folder's.

    def read(self) -> tuple[Sets, Sets]:
        try:
            if len(self.paths) == 1:
                return css_checks(arrays_in(*self.paths))
            hx, hz = map(_matrix_in, self.paths)
            return (
                _either_way(hx, hz)
                if _is_alist(self.paths[0])
                else css_checks({"hx": hx, "hz": hz})
            )
        except Exception as error:  # The libraries raise many kinds on a damaged file.
            names = " and ".join(map(str, self.paths))
            raise ValueError(f"Cannot use {names} as a code. {error}") from error


def files_with(path: pathlib.Path) -> CodeFiles | None:
    """A file's partner differs from it only in an x or a z. None, for logical operators."""
    path.stat()  # It may not be there.
    stem, pairs, count = path.stem, [], _count_of_matrices(path)
    for found in re.finditer(r"(?i)((?<![a-z])[hql]_?)?([xz])", stem):
        at = found.start(2)
        other = path.with_stem(stem[:at] + stem[at].translate(_OTHER) + stem[at + 1 :])
        if other.exists() and not found[0].lower().startswith("l"):
            shared = "_".join(x.strip("_,-. ") for x in (stem[: found.start()], stem[at + 1 :]))
            files = (path, other) if stem[at] in "xX" else (other, path)
            pairs.append(CodeFiles(files, shared.strip("_") or path.resolve().parent.name))
    if count == 1 and len(pairs) == 1:
        return pairs[0]
    if count == 1 and not pairs and re.search(r"(?i)(?<![a-z])l_?[xz](?![a-z])", stem):
        return None
    if count != 1 or (not pairs and path.suffix.lower() in _ARCHIVES and not _is_sparse(path)):
        return CodeFiles((path,), stem)
    raise ValueError(
        f"{path} holds one matrix, and has {len(pairs) or 'no'} partners beside it. Name a code's "
        "two files alike but for one x and z, as in a_hx.txt and a_hz.txt."
        + " An alist over GF(4) holds both: save its X rows and its Z rows apart."
        * _is_alist(path)
    )


def _count_of_matrices(path: pathlib.Path) -> int:
    """0 if it cannot be read, which is said when it is."""
    with contextlib.suppress(Exception):
        return (
            len(arrays_in(path)) if path.suffix.lower() in _ARCHIVES and not _is_sparse(path) else 1
        )
    return 0


def _is_sparse(path: pathlib.Path) -> bool:
    """SciPy's .npz holds one matrix."""
    return {"format", "shape"} <= arrays_in(path).keys()


def _is_alist(path: pathlib.Path) -> bool:
    return path.suffix.lower() == ".alist"


def _either_way(hx: Sets, hz: Sets) -> tuple[Sets, Sets]:
    """MacKay's alist has its columns first, and the ldpc package's its rows."""
    readings = []
    with contextlib.suppress(ValueError):
        readings.append(css_checks((hx.T, hz.T)))
    try:
        usual = css_checks((hx, hz))
    except ValueError:
        if not readings:
            raise
        return readings[0]
    if readings and ((hx.shape != hx.T.shape) or (hx != hx.T).nnz or (hz != hz.T).nnz):
        warnings.warn(
            "These alists commute either way. They are read with columns first.", stacklevel=1
        )
    return usual


def _matrix_in(path: pathlib.Path) -> Any:
    if (suffix := path.suffix.lower()) in _ARCHIVES:
        if _is_sparse(path):
            return scipy.sparse.load_npz(path)
        (matrix,) = arrays_in(path).values()
        return matrix
    if suffix == ".npy":
        return np.load(path, allow_pickle=False)
    text = text_of_table(path).strip()
    if suffix == ".mtx" or text.startswith("%%MatrixMarket"):
        return _matrix_market(text)
    if text.startswith("["):  # As Python prints it, where a long row takes several lines.
        text = "\n".join(" ".join(row.split()) for row in re.findall(r"\[([^][]*)\]", text))
    return (_alist if suffix == ".alist" else _dense)([x.strip() for x in text.split("\n")])


def _matrix_market(text: str) -> Any:
    """An entry of −1 is 1, over GF(2)."""
    if (field := re.search(r"(?im)^% *Field: *(GF\((.*?)\))", text)) and field[2] != "2":
        raise ValueError(f"Its entries are in {field[1]}. Give a binary code.")
    return abs(scipy.io.mmread(io.BytesIO(f"{text}\n".encode())))


def _dense(lines: list[str]) -> np.ndarray:
    """Entries are parted by spaces, commas or semicolons, or are single digits side by side."""
    if not (lines := [line for line in lines if not re.fullmatch(r"[,;\s]*|#( .*)?", line)]):
        return np.zeros(0)
    if all(re.fullmatch("[01]+", line) for line in lines):
        lines = [" ".join(line) for line in lines]
    delimiter = next((mark for mark in ";\t," if mark in lines[0]), None)
    lines = [line.rstrip(delimiter) for line in lines]
    try:
        matrix = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2, quotechar='"')
    except ValueError as error:
        raise ValueError(f"{error} Save only the 0s and 1s, with no title or header.") from error
    if len(wrong := np.argwhere((matrix != 0) & (matrix != 1))):
        raise ValueError(
            f"Row {wrong[0, 0] + 1} holds {matrix[tuple(wrong[0])]:g}, so it may be a header, a "
            "list of qubits, or shifts to be lifted. Save the whole matrix, as 0s and 1s alone."
        )
    return matrix


def _alist(lines: list[str]) -> Sets:
    """MacKay's: the sizes, columns first; the weights; each column's rows; each row's columns."""
    (columns, _), _, *numbers = ([*map(int, line.split())] for line in lines if line)
    weights, given = numbers[0] + numbers[1], [own for own in numbers[2:] if any(own)]
    if len(given) > np.count_nonzero(weights):
        raise ValueError("It has values too, as over GF(4). Save its X rows and its Z rows apart.")
    lists = [[x - 1 for x in given.pop(0) if x] if weight and given else [] for weight in weights]
    by_column = {(row, column) for column, own in enumerate(lists[:columns]) for row in own}
    by_row = {(row, column) for row, own in enumerate(lists[columns:]) for column in own}
    if by_column != by_row or [*map(len, lists)] != weights:
        raise ValueError("Its lists of columns and of rows disagree. Save it again as an alist.")
    members = [column for own in lists[columns:] for column in own]
    return sets_of(members, numbers[1], columns)

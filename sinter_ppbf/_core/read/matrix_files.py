"""Reads a check matrix from a file of its own, and finds the file of its code's other matrix."""

import io
import pathlib
import re
import zipfile
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from sinter_ppbf._core.model.arrays import Sets, sets_of
from sinter_ppbf._core.read.codes import css_checks
from sinter_ppbf._core.read.tables import text_of_table

SUFFIXES = (".npz", ".mat", ".npy", ".txt", ".csv", ".mtx", ".alist")
_OTHER = str.maketrans("xzXZ", "zxZX")


def holds_both(path: pathlib.Path) -> bool:
    """Whether a file should hold hx and hz. SciPy's .npz holds one matrix."""
    if path.suffix.lower() == ".npz" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return not {"format.npy", "shape.npy"} <= set(archive.namelist())
    return path.suffix.lower() in (".npz", ".mat")


def holds_logicals(path: pathlib.Path) -> bool:
    return bool(re.search(r"(?i)(?<![a-z])l[xz](?![a-z])", path.stem))


def pair_of(path: pathlib.Path) -> tuple[pathlib.Path, pathlib.Path, str]:
    """The files of hx and hz, whose names differ only in that letter, and what the names share."""
    path.stat()  # It may not be there.
    stem, pairs = path.stem, []
    for found in re.finditer(r"(?i)((?<![a-z])[hq]_?)?([xz])", stem):
        at = found.start(2)
        other = path.with_stem(stem[:at] + stem[at].translate(_OTHER) + stem[at + 1 :])
        if other.exists():
            shared = "_".join(x.strip("_,-. ") for x in (stem[: found.start()], stem[at + 1 :]))
            files = (path, other) if stem[at] in "xX" else (other, path)
            pairs.append((*files, shared.strip("_")))
    if len(pairs) != 1:
        raise ValueError(
            f"{path} holds one matrix, and has {len(pairs) or 'no'} partners beside it. Name a "
            "code's two files alike but for one x and z, as in a_hx.txt and a_hz.txt."
        )
    return pairs[0]


def read_code_files(of_hx: pathlib.Path, of_hz: pathlib.Path) -> tuple[Sets, Sets]:
    try:
        return css_checks({"hx": _matrix_in(of_hx), "hz": _matrix_in(of_hz)})
    except Exception as error:  # The libraries raise many kinds on a damaged file.
        raise ValueError(f"Cannot use {of_hx} and {of_hz.name} as a code. {error}") from error


def _matrix_in(path: pathlib.Path) -> Any:
    if (suffix := path.suffix.lower()) == ".npz":
        return scipy.sparse.load_npz(path)
    if suffix == ".npy":
        return np.load(path, allow_pickle=False)
    text = text_of_table(path).strip()
    if suffix == ".mtx" or text.startswith("%%MatrixMarket"):
        return _matrix_market(text)
    return (_alist if suffix == ".alist" else _dense)([x.strip() for x in text.split("\n")])


def _matrix_market(text: str) -> Any:
    """An entry of −1 is 1, over GF(2)."""
    if (field := re.search(r"GF\((.*?)\)", text)) and field[1] != "2":
        raise ValueError(f"Its entries are in {field[0]}. Give a binary code.")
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
    numbers = [[int(word) for word in line.split()] for line in lines]
    (columns, rows), lists = numbers[0], [[x - 1 for x in own if x] for own in numbers[4:]]
    lists += [[]] * (columns + rows - len(lists) if len(numbers[2]) == columns else 0)
    by_column = {(row, column) for column, own in enumerate(lists[:columns]) for row in own}
    by_row = {(row, column) for row, own in enumerate(lists[columns:]) for column in own}
    if by_column != by_row or [*map(len, lists)] != numbers[2] + numbers[3]:
        raise ValueError("Its lists of columns and of rows disagree. Save it again as an alist.")
    members = [column for own in lists[columns:] for column in own]
    return sets_of(members, numbers[3], columns)

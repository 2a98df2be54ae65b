"""Reads a CSV file by its columns' names, also as a spreadsheet saves it."""

import contextlib
import csv
import io
import pathlib
from collections.abc import Sequence

from sinter_ppbf._core.read.files import text_of

_DELIMITERS = ";\t,|"

Line = tuple[int, dict[str, str]]  # Its number, and its cells by column.


def text_of_table(path: pathlib.Path) -> str:
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook or an archive. Save the sheet as CSV.")
    try:
        return text_of(data)
    except UnicodeDecodeError:  # What a spreadsheet on Windows saves by default.
        return text_of(data.decode("cp1252").encode())


def lines_of(text: str, needed: Sequence[str]) -> list[Line] | None:
    """What follows the header, or None if no line names the columns that are needed."""
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    lines = text.split("\n")
    for first in (number for number, line in enumerate(lines) if needed[-1] in line.lower()):
        body = _unwrapped("\n".join(lines[first:]))
        for delimiter in _DELIMITERS:
            reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True)
            names = [name.strip().lower() for name in next(reader)]
            if set(needed) <= set(names):
                return _named(names, [(first + reader.line_num, row) for row in reader], needed)
    return None


def _unwrapped(text: str) -> str:
    """A spreadsheet that expected another delimiter holds each line in one cell."""
    for delimiter in _DELIMITERS:
        with contextlib.suppress(csv.Error):
            rows = list(csv.reader(io.StringIO(text), delimiter=delimiter, strict=True))
            if all(sum(map(bool, row)) < 2 for row in rows):
                return "\n".join(map("".join, rows))
    return text


def _named(
    names: list[str], rows: list[tuple[int, list[str]]], needed: Sequence[str]
) -> list[Line]:
    """Without blank rows and headers, which recur where files were joined."""
    for name in needed:
        if names.count(name) > 1:
            raise ValueError(f"two columns are named {name}. Rename one.")
    stripped = [
        (line, [cell.strip().lstrip("\ufeff").strip() for cell in row]) for line, row in rows
    ]
    named = [(line, dict(zip(names, row, strict=False))) for line, row in stripped if any(row)]
    return [(line, row) for line, row in named if any(row.get(n, "").lower() != n for n in needed)]

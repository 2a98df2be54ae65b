"""Opens sinter's CSV for resuming, even after a kill in mid-write."""

import csv
import io
import os
import pathlib

import sinter

_HEADER = (sinter.CSV_HEADER + "\n").encode()
_UNREADABLE = (ValueError, TypeError, KeyError, AssertionError, AttributeError, csv.Error)


def resume(path: pathlib.Path, *, is_counting: bool = False) -> list[sinter.TaskStats]:
    """The file's statistics. Leaves the file ending in a whole line, and creates it if need be.

    Only an unfinished last line is ever removed. A file with any other fault is left as it is.
    `is_counting` says that the rows to resume have `custom_counts`.
    """
    data = path.read_bytes() if path.exists() else b""
    if _HEADER.startswith(data):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(_HEADER)
        return []
    whole = data[: data.rfind(b"\n") + 1] or data
    try:
        stats = _parse(whole)
    except _UNREADABLE as error:
        raise ValueError(
            f"{path} is not a readable sinter CSV file ({error}). Mend it or move it away; it has "
            "not been changed."
        ) from error
    if not data.endswith(b"\n"):
        try:
            _require_whole_end(data, is_counting)
            stats = _parse(data)
        except _UNREADABLE:
            os.truncate(path, len(whole))
        else:
            with path.open("ab") as file:
                file.write(b"\n")
    return stats


def append_stats(path: pathlib.Path, stats: list[sinter.TaskStats]) -> None:
    """To a file that has been resumed."""
    for stat in stats:
        with path.open("a", encoding="utf-8") as file:
            file.write(stat.to_csv_line() + "\n")


def _rows(data: bytes) -> list[list[str]]:
    return [row for row in csv.reader(io.StringIO(data.decode(), newline=None), strict=True) if row]


def _parse(data: bytes) -> list[sinter.TaskStats]:
    """As in sinter, rows may lack the last column if it is `custom_counts`."""
    header, *rows = _rows(data)
    least = len(header) - (header[-1].strip() == "custom_counts")
    for number, row in enumerate(rows, start=2):
        if len(row) < least:
            raise ValueError(f"row {number} has {len(row)} of {len(header)} columns")
    return sinter.read_stats_from_csv_files(io.StringIO(data.decode(), newline=None))


def _require_whole_end(data: bytes, is_counting: bool) -> None:
    """A last row with no newline may have been cut in a number, or just before its counts."""
    header, *rows = _rows(data)
    if not rows:
        return
    *earlier, last = rows
    is_short = len(last) < len(earlier[-1] if earlier else header)
    has_counts = [len(row) == len(header) and row[-1].strip() for row in rows]
    lacks_counts = header[-1].strip() == "custom_counts" and not has_counts[-1]
    if is_short or (len(last) < len(header) and data[-1:].isdigit()):
        raise ValueError("the last row is unfinished")
    if lacks_counts and (is_counting or any(has_counts)):
        raise ValueError("the last row has lost its counts")

"""Opens sinter's CSV for resuming, even after a kill in mid-write."""

import csv
import io
import os
import pathlib

import sinter

_HEADER = (sinter.CSV_HEADER + "\n").encode()
_UNREADABLE = (ValueError, TypeError, KeyError, AssertionError, AttributeError, csv.Error)


def resume(path: pathlib.Path) -> list[sinter.TaskStats]:
    """The file's statistics. Leaves the file ending in a whole line, and creates it if need be.

    Only an unfinished last line is ever removed. A file with any other fault is left as it is.
    """
    data = path.read_bytes() if path.exists() else b""
    if _HEADER.startswith(data):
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
            stats = _parse(data)
        except _UNREADABLE:
            os.truncate(path, len(whole))
        else:
            with path.open("ab") as file:
                file.write(b"\n")
    return stats


def _parse(data: bytes) -> list[sinter.TaskStats]:
    text = data.decode()
    rows = [row for row in csv.reader(io.StringIO(text, newline=None), strict=True) if row]
    for number, row in enumerate(rows, start=1):
        if len(row) < len(rows[0]):
            raise ValueError(f"row {number} has {len(row)} of {len(rows[0])} columns")
    return sinter.read_stats_from_csv_files(io.StringIO(text, newline=None))

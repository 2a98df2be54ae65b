"""Our own CSV files. Those that grow are replaced whole, so a kill leaves the old or the new."""

import csv
import io
import itertools
import os
import pathlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import filelock

from sinter_ppbf._core.read.tables import lines_of, text_of_table

_Item = TypeVar("_Item")


def is_table(path: pathlib.Path, columns: Sequence[str]) -> bool:
    try:
        return path.is_file() and lines_of(text_of_table(path), columns) is not None
    except (ValueError, csv.Error):
        return False


def read_table(
    path: pathlib.Path, columns: Sequence[str], parse: Callable[[dict[str, str]], _Item]
) -> list[_Item]:
    """A file that is not there has no rows."""
    items, place = [], ""
    try:
        lines = lines_of(text_of_table(path), columns) if path.exists() else []
        if lines is None:
            raise ValueError(f"no row names the columns {', '.join(columns)}")
        for number, cells in lines:
            place = f"in line {number}, "
            if missing := [name for name in columns if name not in cells]:
                raise ValueError(f"there is no {missing[0]}")
            items.append(parse(cells))
    except (ValueError, csv.Error) as error:
        raise ValueError(
            f"Cannot read {path}: {place}{str(error).rstrip('.')}. Mend it or move it away; it has "
            "not been changed."
        ) from error
    return items


def append_rows(
    path: pathlib.Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]
) -> None:
    """Keeps every row and column that the file has. It must have `columns`, and may gain more."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.draft")
    with filelock.FileLock(path.with_name(f".{path.name}.lock")):
        lines = read_table(path, columns, dict)
        lines += map(dict, rows)
        names = dict.fromkeys([*columns, *(name for line in lines for name in line)])
        writer = csv.DictWriter(text := io.StringIO(), list(names), lineterminator="\n")
        writer.writeheader()
        writer.writerows(lines)
        draft.write_bytes(text.getvalue().encode())
        os.replace(draft, path)


def write_table(path: pathlib.Path, rows: Iterable[Sequence[Any]]) -> None:
    """For a spreadsheet to open. The mark tells Excel that it is UTF-8."""

    def cell(value: object) -> object:
        if isinstance(value, str):  # A spreadsheet would take these for formulas.
            return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
        return f"{value:.6g}" if isinstance(value, float) else value

    csv.writer(text := io.StringIO()).writerows(map(cell, row) for row in rows)
    path.write_bytes(text.getvalue().encode("utf-8-sig"))


def begins_with(path: pathlib.Path, header: str) -> bool:
    return path.exists() and header.encode() in path.read_bytes()[:400]


def set_aside(paths: list[pathlib.Path]) -> list[str]:
    """Renames an earlier report's files, which would pass for a new one's. Returns what to say."""
    for number in itertools.count(1):
        moved = {path: path.with_stem(f"{path.stem}-earlier-{number}") for path in paths}
        if not any(path.exists() for path in moved.values()):
            break
    for path, name in moved.items():
        path.rename(name)
    return [f"The earlier {path.name} is now {moved[path].name}." for path in paths[:1]]


def in_the_way(path: pathlib.Path) -> ValueError:
    return ValueError(f"{path} holds something else. Move it, or choose another --out_dir.")

"""Reads sinter's CSV, also as a spreadsheet saves it. Only what a fit needs is kept."""

import csv
import json
import math
import pathlib
import re
import sys

import sinter

from sinter_ppbf._core.read.tables import Line, lines_of, text_of_table

_COUNTS = ("shots", "errors", "discards")
_NEEDED = (*_COUNTS, "decoder", "json_metadata")
_GROUPED = r"[1-9]\d{0,2}([., '\u00a0\u202f\u2019])\d{3}(\1\d{3})*"


def read_results(path: pathlib.Path) -> list[sinter.TaskStats]:
    try:
        rows = lines_of(text := text_of_table(path), _NEEDED)
        if rows is None:
            raise ValueError(f"no row names the columns {', '.join(_NEEDED)}. Restore the header.")
        marks = _thousands_marks(rows)
        stats = []
        for number, (line, row) in enumerate(rows, start=1):
            try:
                stats.append(_stats_of(row, marks))
            except ValueError as error:
                if number < len(rows) or text.endswith("\n\n") or not _is_cut(row):
                    raise ValueError(f"in line {line}, {error}") from error
                print(f"sinter-ppbf: {path} ends in mid-line, which is left out.", file=sys.stderr)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"Cannot read {path} as sinter's results: {error}") from error
    return stats


def _thousands_marks(rows: list[Line]) -> set[str]:
    """A count is whole, so 1,234 shows that commas part thousands. 50,000 alone could be 50."""
    marks = set(" '\u00a0\u202f\u2019")
    for cell in (row.get(name, "") for _, row in rows for name in _COUNTS):
        if (found := re.fullmatch(_GROUPED, cell)) and (found[2] or not cell.endswith("000")):
            marks.add(found[1])
    return marks


def _count(name: str, cell: str, marks: set[str]) -> int:
    if found := re.fullmatch(_GROUPED, cell):
        if found[1] not in marks:
            raise ValueError(
                f"{name} is {cell}, and `{found[1]}` may mark thousands or decimals. Save the "
                "counts as plain whole numbers."
            )
        return int(cell.replace(found[1], ""))
    if found := re.fullmatch(r"(\d+)([.,]0+)?", cell):
        return int(found[1])
    if re.fullmatch(r"[\d.,]+[eE]\+?\d+", cell):
        raise ValueError(f"{name} is {cell}, which may be rounded. Save it with all its digits.")
    raise ValueError(f"{name} is {cell!r}, which is no count. Mend the row, or remove it.")


def _is_cut(row: dict[str, str]) -> bool:
    return not row.get("json_metadata", "").endswith("}")


def _stats_of(row: dict[str, str], marks: set[str]) -> sinter.TaskStats:
    for name in _NEEDED:
        if not row.get(name):
            raise ValueError(f"there is no {name}. Mend the row, or remove it.")
    shots, errors, discards = (_count(name, row[name], marks) for name in _COUNTS)
    if errors + discards > shots:
        raise ValueError("there are more errors and discards than shots. Check the columns.")
    try:
        metadata = json.loads(row["json_metadata"])
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"json_metadata is {row['json_metadata'][:80]!r}, which is not JSON. An unquoted "
            "decimal comma may have moved the columns: save the file with semicolons."
        ) from error
    return sinter.TaskStats(
        strong_id=row.get("strong_id", ""),
        decoder=row["decoder"],
        json_metadata=metadata,
        shots=shots,
        errors=errors,
        discards=discards,
        seconds=_seconds(row.get("seconds", "")),
    )


def _seconds(cell: str) -> float:
    """Infinite if it could be read two ways, or not at all. Then no time is reported."""
    is_plain = re.fullmatch(r"\d+([.,]\d*)?", cell) and not re.fullmatch(_GROUPED, cell)
    return float(cell.replace(",", ".")) if is_plain else math.inf

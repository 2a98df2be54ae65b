"""Our own CSV files. Each is a dataclass, and is replaced whole, so that no kill cuts one."""

import csv
import dataclasses
import io
import json
import math
import os
import pathlib
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, TypeVar

import filelock

from sinter_ppbf._core.read.tables import lines_of, text_of_table
from sinter_ppbf._tools.intervals import Interval
from sinter_ppbf._tools.output.files import in_the_way

_Item = TypeVar("_Item")
_Self = TypeVar("_Self", bound="Record")
_FORMULA = r"(?=\s*[=+@-])"  # A spreadsheet would run it, unless a ' comes first.
_KNOWN_BY = 5  # Columns. Later versions only add more.


@dataclasses.dataclass(frozen=True, kw_only=True)
class Record:
    """A row. A field is a column, but an `Interval` is three: `x`, `x_low` and `x_high`."""

    FILE: ClassVar[str]

    @classmethod
    def _fields(cls) -> dict[dataclasses.Field, list[str]]:
        """With each one's columns."""
        return {
            own: [name, f"{name}_low", f"{name}_high"] if own.type is Interval else [name]
            for own in dataclasses.fields(cls)
            for name in [own.name.rstrip("_")]
        }

    @classmethod
    def columns(cls) -> list[str]:
        return [name for names in cls._fields().values() for name in names]

    def cells(self) -> dict[str, Any]:
        values = (getattr(self, own.name) for own in dataclasses.fields(self))
        flat = (x for value in values for x in (value if isinstance(value, Interval) else [value]))
        return dict(zip(self.columns(), flat, strict=True))

    @classmethod
    def is_in(cls, path: pathlib.Path) -> bool:
        try:
            known = cls.columns()[:_KNOWN_BY]
            return path.is_file() and lines_of(text_of_table(path), known) is not None
        except (ValueError, csv.Error):
            return False

    @classmethod
    def require_room(cls, folder: pathlib.Path) -> None:
        if (path := folder / cls.FILE).exists() and not cls.is_in(path):
            raise in_the_way(path)

    @classmethod
    def read(cls: type[_Self], path: pathlib.Path) -> list[_Self]:
        """A file that is not there has no rows. A column that has a default may be absent."""
        return cls._lines(path, cls._parse)

    @classmethod
    def write(cls, folder: pathlib.Path, rows: Iterable["Record"]) -> None:
        """For a spreadsheet to open. The mark tells Excel that it is UTF-8."""
        cls._replace(folder / cls.FILE, [row._texts() for row in rows], "utf-8-sig")

    @classmethod
    def append(cls, folder: pathlib.Path, rows: Iterable["Record"]) -> None:
        """Keeps every row and column that the file has."""
        folder.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(folder / f".{cls.FILE}.lock"):
            lines = cls._lines(path := folder / cls.FILE, dict)
            cls._replace(path, lines + [row._texts() for row in rows], "utf-8")

    @classmethod
    def _replace(cls, path: pathlib.Path, lines: list[dict[str, str]], encoding: str) -> None:
        names = dict.fromkeys([*cls.columns(), *(name for line in lines for name in line)])
        writer = csv.DictWriter(text := io.StringIO(), list(names), lineterminator="\n")
        writer.writeheader()
        writer.writerows(lines)
        (draft := path.with_name(f".{path.name}.draft")).write_bytes(
            text.getvalue().encode(encoding)
        )
        os.replace(draft, path)

    def _texts(self) -> dict[str, str]:
        def text(name: str, value: Any) -> str:
            if name == "json_metadata":
                value = json.dumps(value, sort_keys=True, separators=(",", ":"))
            if isinstance(value, str):
                return re.sub(f"^{_FORMULA}", "'", value)
            return (
                "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
            )

        return {name: text(name, value) for name, value in self.cells().items()}

    @classmethod
    def _parse(cls: type[_Self], cells: Mapping[str, str]) -> _Self:
        values: dict[str, Any] = {}
        for own, names in cls._fields().items():
            if names[0] in cells:
                parsed = [_value(name, own.type, cells.get(name, "")) for name in names]
                values[own.name] = Interval(*parsed) if own.type is Interval else parsed[0]
        return cls(**values)

    @classmethod
    def _lines(cls, path: pathlib.Path, parse: Callable[[dict[str, str]], _Item]) -> list[_Item]:
        needed = [x[0] for own, x in cls._fields().items() if own.default is dataclasses.MISSING]
        items, place = [], ""
        try:
            lines = lines_of(text_of_table(path), needed) if path.exists() else []
            if lines is None:
                raise ValueError(f"no row names the columns {', '.join(needed)}")
            for number, cells in lines:
                place = f"in line {number}, "
                if missing := [name for name in needed if name not in cells]:
                    raise ValueError(f"there is no {missing[0]}")
                items.append(parse(cells))
        except (ValueError, csv.Error) as error:
            raise ValueError(
                f"Cannot read {path}: {place}{str(error).rstrip('.')}. Mend it or move it away; it "
                "has not been changed."
            ) from error
        return items


def _value(name: str, kind: Any, cell: str) -> Any:
    """No number has thousands marked, so a comma is a decimal one."""
    cell = re.sub(f"^'{_FORMULA}", "", cell)
    if name == "json_metadata":
        return json.loads(cell or "null")
    if kind in (str, str | None):
        return cell if kind is str else cell or None
    if not cell and kind not in (int, float):
        return None
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        number = math.nan
    is_whole = kind in (int, int | None)
    if not number >= 0 or (is_whole and not number.is_integer()):
        raise ValueError(f"{name} must be a {'whole ' * is_whole}number from 0 up, but is {cell!r}")
    return int(number) if is_whole else number

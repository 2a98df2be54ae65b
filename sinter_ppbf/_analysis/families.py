"""Sorts results into *families*: the rows that are fitted as one, for each decoder."""

import collections
import json
import numbers
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import sinter

StatFunc = Callable[[sinter.TaskStats], Any]
_NAMING_KEYS = ("code", "circuit", "noise")


class Row(NamedTuple):
    """A task's statistics, and what is known of it."""

    stat: sinter.TaskStats
    d: Any  # Each of these three is a number, or None.
    p: Any
    rounds: Any = None
    observables: int = 1

    @property
    def metadata(self) -> dict[str, Any]:
        return metadata_of(self.stat)

    def __str__(self) -> str:
        return f"{self.stat.decoder} at {text_of(self.stat.json_metadata)}"


Families = dict[tuple[str, str], list[Row]]  # By name and decoder.


def is_number(value: Any) -> bool:
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_real and 0 <= value < np.inf


def metadata_of(stat: sinter.TaskStats) -> dict[str, Any]:
    return stat.json_metadata if isinstance(stat.json_metadata, dict) else {}


def text_of(value: Any) -> str:
    """On one line, and with nothing that a file or a font cannot hold."""
    if not isinstance(value, str):
        value = json.dumps(value, sort_keys=True, ensure_ascii=False, default=str)
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in value)


def row_of(
    stat: sinter.TaskStats,
    distance: StatFunc | str,
    p: StatFunc | str,
    rounds_key: str | None = None,
    observables: int = 1,
) -> Row:
    """The distance and p are each found by a function, or under a key."""
    metadata = metadata_of(stat)
    values = [own(stat) if callable(own) else metadata.get(own) for own in (distance, p)]
    values.append(metadata.get(rounds_key or ("r" if "r" in metadata else "rounds")) or None)
    d, rate, rounds = (value if is_number(value) else None for value in values)
    return Row(stat, d, rate, rounds, observables)


def families_of(
    rows: Iterable[Row], name_func: StatFunc | None = None, keys: list[str] | None = None
) -> tuple[Families, list[str]]:
    """Returns them, and a line on each row that is left out.

    A family's name is from the function, or the keys, or else whichever keys tell families apart.
    """
    rows = list(rows)
    families: Families = collections.defaultdict(list)
    notes = [f"{row} has no error rate, and is left out." for row in rows if row.p is None]
    rows = [row for row in rows if row.p is not None]
    if name_func is not None:
        named = sinter.group_by(rows, key=lambda row: text_of(str(name_func(row.stat)))).items()
    else:
        named = _named(rows, keys).items()
    for name, own in named:
        for first, *rest in _points(own):
            if any(row.stat.json_metadata != first.stat.json_metadata for row in rest):
                names = " and ".join(map(str, [first, *rest][:3]))
                notes.append(f"{names} are the same point of one family, and are left out.")
            else:
                families[name, text_of(first.stat.decoder)] += [first, *rest]
    return dict(families), notes


def _points(rows: list[Row]) -> Iterable[list[Row]]:
    return sinter.group_by(rows, key=lambda row: (row.stat.decoder, row.d, row.p)).values()


def _named(rows: list[Row], keys: list[str] | None) -> dict[str, list[Row]]:
    """Splits by one key after another. So a key that follows the distance within each family, as
    a count of qubits does, splits none, even where two families share a value of it.
    """
    groups: list[tuple[list[str], list[Row]]] = [([], rows)]
    for key in keys or _NAMING_KEYS:
        groups = [
            ([*name, label], own) for name, rows in groups for label, own in _split(rows, key)
        ]
    # A word that varies in the file is worth naming, even where it has split nothing.
    words = {(k, v) for row in rows for k, v in row.metadata.items() if isinstance(v, str)}
    counts = collections.Counter(key for key, _ in words)
    varied = [key for key in sorted(counts) if counts[key] > 1 and not keys]
    named: dict[str, list[Row]] = collections.defaultdict(list)
    for name, rows in groups:  # The list grows.
        if keys or (parts := _telling_split(rows)) is None:
            more = [own[0][0] for key in varied if len(own := _split(rows, key)) == 1]
            named[", ".join(filter(None, dict.fromkeys([*name, *more])))] += rows
        else:
            groups += [([*name, label], own) for label, own in parts]
    return named


def _split(rows: list[Row], key: str) -> list[tuple[str, list[Row]]]:
    """Rounds are either fixed, or in proportion to the distance."""
    timed = [row for row in rows if row.d and row.rounds and row.metadata.get(key) is row.rounds]
    is_scaled = len({row.rounds / row.d for row in timed}) < len({row.rounds for row in timed})

    def label(row: Row) -> str:
        if key not in row.metadata:
            return ""
        if is_scaled and row.d and row.metadata[key] is row.rounds:
            return f"{text_of(key)}={row.rounds / row.d:g}d"
        return f"{text_of(key)}=" * (key not in _NAMING_KEYS) + text_of(row.metadata[key])

    return list(sinter.group_by(rows, key=label).items())


def _telling_split(rows: list[Row]) -> list[tuple[str, list[Row]]] | None:
    """A key tells families apart if one of its values spans distances and error rates as the whole
    does, or failing that if it parts two rows at one point. Words go before numbers.
    """

    def spans(own: list[Row]) -> tuple[bool, bool]:
        return len({row.d for row in own}) > 1, len({row.p for row in own}) > 1

    ranked, whole, points = [], spans(rows), len(list(_points(rows)))
    for key in dict.fromkeys(key for row in rows for key in row.metadata):
        if len(parts := _split(rows, key)) > 1:
            is_spanning = any(spans(own) == whole for _, own in parts)
            if is_spanning or sum(len(list(_points(own))) for _, own in parts) > points:
                is_numeric = any(is_number(row.metadata.get(key)) for row in rows)
                ranked.append(((not is_spanning, is_numeric, len(parts)), parts))
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None

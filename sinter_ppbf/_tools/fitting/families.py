"""Sorts results into *families*: the rows that are fitted as one, for each decoder."""

import collections
import itertools
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import sinter

from sinter_ppbf._tools.experiment.metadata import OF_MATRICES, is_number
from sinter_ppbf._tools.fitting.laws import laws_of
from sinter_ppbf._tools.fitting.rows import Row, StatFunc, text_of

Families = dict[tuple[str, str], list[Row]]  # By name and decoder.
_Split = dict[str, list[Row]]  # By label.
_NAMING_KEYS = ("code", "circuit", "noise")


def families_of(
    rows: Iterable[Row], name_func: StatFunc | None = None, keys: list[str] | None = None
) -> tuple[Families, list[str]]:
    """Returns them, and a line on each row that is left out.

    A family's name is from the function, or the keys, or else whichever keys tell families apart.
    """
    rows = list(rows)
    families: Families = collections.defaultdict(list)
    # A row with no p is of use if it says something else of itself, or if none has one.
    has_p = any(row.p is not None for row in rows)
    are_lost = [has_p and row.p is row.d is row.rounds is None for row in rows]
    notes = [
        f"{row} has no error rate, and is left out." for row in itertools.compress(rows, are_lost)
    ]
    rows = _with_joined_decoders([row for row, x in zip(rows, are_lost, strict=True) if not x])
    if name_func is not None:
        named = sinter.group_by(rows, key=lambda row: text_of(str(name_func(row.stat)))).items()
    else:
        named = _named(rows, keys).items()
    for name, own in named:
        for first, *rest in _points(own):
            if others := [x for x in rest if x.stat.json_metadata != first.stat.json_metadata]:
                names = f"{first} and {others[0]}"
                notes.append(f"{names} are the same point of one family, and are left out.")
            else:
                label = ", ".join(filter(None, [name, "no p" * (has_p and first.p is None)]))
                families[label, first.decoder] += [first, *rest]
    return dict(families), notes


def _with_joined_decoders(rows: list[Row]) -> list[Row]:
    """`window_d5` at d = 5 alone, and `window_d7` at d = 7 alone, are both `window_d{d}`."""
    patterns: dict[str, dict[str, Any]] = collections.defaultdict(dict)
    for name, own in sinter.group_by(rows, key=lambda row: row.decoder).items():
        if len({row.d for row in own}) == 1 and (d := own[0].d):
            first, *pieces = re.split(rf"(?<![\d.])0*{d:g}(?!\.?\d)", name, maxsplit=4)
            for marks in itertools.product(("{d}", f"{d:g}"), repeat=len(pieces)):
                patterns[first + "".join(map(str.__add__, marks, pieces))][name] = d
    joined: dict[str, str] = {}
    for pattern, names in sorted(patterns.items(), key=lambda pair: len(pair[1])):
        if "{d}" in pattern and len(set(names.values())) == len(names) > 1:
            joined |= dict.fromkeys(names, pattern)
    return [
        row._replace(decoder=joined[row.decoder]) if row.decoder in joined else row for row in rows
    ]


def _points(rows: list[Row]) -> list[list[Row]]:
    groups = sinter.group_by(rows, key=lambda r: (r.decoder, r.d, r.p, _matrices(r)))
    return list(groups.values())


def _matrices(row: Row) -> str:
    return text_of(row.metadata.get("matrices", ""))


def _named(rows: list[Row], keys: list[str] | None) -> _Split:
    """Splits by one key after another. So a key that follows the distance within each family, as
    a count of qubits does, splits none, even where two families share a value of it.
    """
    groups: list[tuple[list[str], list[Row]]] = [([], rows)]
    for key in keys or _NAMING_KEYS:
        groups = [
            ([*name, label], part)
            for name, own in groups
            for label, part in _as_asked(own, key).items()
        ]
    # A word that varies in the file is worth naming, even where it has split nothing.
    words = {(k, v) for row in rows for k, v in row.metadata.items() if isinstance(v, str)}
    counts = collections.Counter(key for key, _ in words)
    varied = [key for key in sorted(counts) if counts[key] > 1 and key != "matrices" and not keys]
    named: _Split = collections.defaultdict(list)
    for name, own in groups:  # The list grows.
        if keys or (split := _telling_split(own)) is None:
            more = [label for key in varied if len(x := _by_value(own, key)) == 1 for label in x]
            named[", ".join(filter(None, dict.fromkeys([*name, *more])))] += own
        else:
            groups += [([*name, label], part) for label, part in split.items()]
    return named


def _as_asked(rows: list[Row], key: str) -> _Split:
    is_rounds = any(row.rounds_key == key for row in rows)
    return (is_rounds and _by_law(rows, key)) or _by_value(rows, key)


def _by_value(rows: list[Row], key: str) -> _Split:
    """3 and 3.0 are one value. The number 1, the word "1" and true are three."""
    groups: dict[tuple[bool, str], list[Row]] = collections.defaultdict(list)
    for row in rows:
        value = row.metadata.get(key)
        value = int(value) if isinstance(value, float) and value.is_integer() else value
        groups[isinstance(value, str), text_of(value) if key in row.metadata else ""].append(row)
    prefix, split = "" if key in _NAMING_KEYS else f"{text_of(key)}=", {}
    for (is_word, text), own in groups.items():
        label = f'"{text}"' if is_word and (False, text) in groups else text
        split[prefix + label if key in own[0].metadata else ""] = own
    return split


def _by_law(rows: list[Row], key: str) -> _Split | None:
    """Where a number is fixed in some families, and follows the distance in others."""
    groups = sinter.group_by(rows, key=lambda row: (row.d, _number(row, key)))
    by_point = {(Fraction(d), Fraction(x)): own for (d, x), own in groups.items() if d and x}
    if (laws := laws_of(set(by_point))) is None:
        return None
    split = _by_value([row for point, own in groups.items() if not all(point) for row in own], key)
    for law, points in laws.items():
        own = [row for point in sorted(points) for row in by_point[point]]
        split.setdefault(f"{text_of(key)}={law}", []).extend(own)
    return split


def _number(row: Row, key: str) -> Any:
    return value if is_number(value := row.metadata.get(key)) else None


def _telling_split(rows: list[Row]) -> _Split | None:
    """By the first key that parts families, under the rule in docs/fit.md."""

    def spans(own: list[Row]) -> tuple[bool, bool]:
        return len({row.d for row in own}) > 1, len({row.p for row in own}) > 1

    found, sweep, points = [], spans(rows), len(_points(rows))
    keys = dict.fromkeys(
        key
        for row in rows
        for key, value in [(row.rounds_key, None), *row.metadata.items()]
        if not (isinstance(value, dict) or (key in OF_MATRICES and _matrices(row)))
    )
    for key in keys:
        values, is_rounds = _by_value(rows, key), any(row.rounds_key == key for row in rows)
        is_numeric = any(_number(row, key) is not None for row in rows)
        by_distance = {(row.d, label) for label, own in values.items() for row in own}
        if len(values) == 1 or (is_numeric and len(by_distance) == len({row.d for row in rows})):
            continue
        parts_a_point = sum(len(_points(own)) for own in values.values()) > points
        split = ((is_rounds or parts_a_point) and _by_law(rows, key)) or values
        if len(split) > 1 and (parts_a_point or sweep in map(spans, split.values())):
            covers = [spans(own) == sweep for own in values.values()]
            turn = 0 if any(covers) and not is_numeric else 1 if all(covers) else 3 - is_rounds
            found.append((turn, len(values), split))
    return min(found, key=lambda own: own[:2])[2] if found else None

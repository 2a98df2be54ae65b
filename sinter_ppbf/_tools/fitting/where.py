"""Chooses rows by conditions on their metadata, such as `basis=X,Z` or `d>=5`."""

import contextlib
import decimal
import operator
import re
from collections.abc import Sequence
from typing import Any

from sinter_ppbf._tools.fitting.rows import Row, text_of
from sinter_ppbf._tools.output.progress import say

_ORDERS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_MOST_LISTED = 30


def chosen(rows: list[Row], conditions: Sequence[str]) -> list[Row]:
    """Those that meet every condition. The key `decoder` is the decoder's name."""
    for condition in conditions:
        found = re.fullmatch(r"\s*(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*?)\s*", condition, re.DOTALL)
        if not found or (found[2] in _ORDERS and _number(found[3]) is None):
            raise ValueError(
                f"Cannot read the condition {condition!r}. Write KEY=VALUE,VALUE or KEY!=VALUE, "
                "or compare with a number, as in 'd>=5'."
            )
        key, sign, wanted = found.groups()
        fields = [row.metadata | {"decoder": row.stat.decoder} for row in rows]
        if not (values := [own[key] for own in fields if key in own]):
            keys = _listed([key for own in fields for key in own])
            raise ValueError(f"No row that is left has the key {key!r}. Choose from {keys}.")
        for one in [] if sign in _ORDERS else wanted.split(","):
            if not any(_equals(value, one.strip()) or _equals(value, wanted) for value in values):
                lack = f"No row that is left has {key}={one}. Its values are {_listed(values)}."
                if sign != "!=":
                    raise ValueError(lack)
                say(lack)
        rows = [
            row
            for row, own in zip(rows, fields, strict=True)
            if (_meets(own[key], sign, wanted) if key in own else sign == "!=")
        ]
        if not rows:
            raise ValueError(
                f"No row that is left has {condition}. Its values are {_listed(values)}."
            )
    return rows


def _meets(value: Any, sign: str, wanted: str) -> bool:
    if sign in _ORDERS:
        return (pair := _numbers(value, wanted)) is not None and _ORDERS[sign](*pair)
    is_among = any(_equals(value, one.strip()) for one in (wanted, *wanted.split(",")))
    return is_among != (sign == "!=")


def _equals(value: Any, wanted: str) -> bool:
    """JSON's true, false and null may be spelt as in Python, or in any case."""
    if value is None or isinstance(value, bool):
        return wanted.lower() in (text_of(value), str(value).lower())
    pair = _numbers(value, wanted)
    return text_of(value) == wanted or (pair is not None and pair[0] == pair[1])


def _numbers(value: Any, wanted: str) -> tuple[Any, Any] | None:
    """Both, if they are numbers. Only a float is compared to a float's precision."""
    own, other = _number(text_of(value)), _number(wanted)
    if own is None or other is None:
        return None
    return (value, float(other)) if isinstance(value, float) else (own, other)


def _number(text: str) -> decimal.Decimal | None:
    with contextlib.suppress(decimal.InvalidOperation):
        if not (number := decimal.Decimal(text)).is_nan():
            return number
    return None


def _listed(values: list[Any]) -> str:
    texts = sorted(set(map(text_of, values)), key=lambda text: (_number(text) or 0, text))
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + f", and {more} more" * (more > 0)

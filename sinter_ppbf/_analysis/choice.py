"""Chooses rows by conditions on their metadata, such as `basis=X,Z` or `d>=5`."""

import contextlib
import operator
import re
from typing import Any

import sinter

from sinter_ppbf._analysis.families import metadata_of, text_of

_ORDERS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_MOST_LISTED = 30


def chosen(stats: list[sinter.TaskStats], conditions: list[str]) -> list[sinter.TaskStats]:
    """Those that meet every condition. The key `decoder` is the decoder's name."""
    for condition in conditions:
        found = re.fullmatch(r"\s*(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*?)\s*", condition, re.DOTALL)
        if not found or (found[2] in _ORDERS and _number(found[3]) is None):
            raise ValueError(
                f"Cannot read the condition {condition!r}. Write KEY=VALUE,VALUE or KEY!=VALUE, "
                "or compare with a number, as in 'd>=5'."
            )
        key, sign, wanted = found.groups()
        fields = [metadata_of(stat) | {"decoder": stat.decoder} for stat in stats]
        if not (values := [own[key] for own in fields if key in own]):
            keys = _listed([key for own in fields for key in own])
            raise ValueError(f"No row that is left has the key {key!r}. Choose from {keys}.")
        for one in wanted.split(",") if sign in ("=", "==") else [wanted]:
            if sign != "!=" and not any(
                _meets(v, sign, one) or text_of(v) == wanted for v in values
            ):
                raise ValueError(
                    f"No row that is left has {key}{sign}{one}. Its values are {_listed(values)}."
                )
        pairs = zip(stats, fields, strict=True)
        stats = [
            s
            for s, own in pairs
            if (_meets(own[key], sign, wanted) if key in own else sign == "!=")
        ]
        if not stats:
            raise ValueError(
                f"No row that is left has {condition}. Its values are {_listed(values)}."
            )
    return stats


def _meets(value: Any, sign: str, wanted: str) -> bool:
    number = _number(text := text_of(value))
    if sign in _ORDERS:
        return number is not None and _ORDERS[sign](number, float(wanted))
    options = [wanted, *map(str.strip, wanted.split(","))]
    is_among = text in options or (number is not None and number in map(_number, options))
    return is_among != (sign == "!=")


def _number(text: str) -> float | None:
    with contextlib.suppress(ValueError):
        return float(text)
    return None


def _listed(values: list[Any]) -> str:
    texts = sorted(set(map(text_of, values)), key=lambda text: (_number(text) or 0, text))
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + f", and {more} more" * (more > 0)

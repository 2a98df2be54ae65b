"""Finds, in tasks' metadata, the distance, the error rate, the rounds and the family of codes."""

import collections
import json
import numbers
from typing import Any

import numpy as np
import sinter

_NAMING_KEYS = ("code", "circuit", "noise")


def is_number(value: Any) -> bool:
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_real and 0 <= value < np.inf


class Families:
    """A *family* is fitted as one. A key tells families apart if a value of it spans several
    distances and error rates. So `basis` does, and a count of qubits does not.
    """

    def __init__(
        self,
        points: list[Any],
        distance_key: str = "d",
        p_key: str = "p",
        rounds_key: str | None = None,
        *,
        group_by: list[str] | None = None,
    ) -> None:
        for point in points:
            for key, flag in ((distance_key, "--distance_key"), (p_key, "--error_rate_key")):
                if not (isinstance(point, dict) and is_number(point.get(key))):
                    raise ValueError(
                        f"The metadata {json.dumps(point)} has no number for {key!r}. Name the "
                        f"right key with {flag}, or leave those rows out."
                    )
        self._points, self._d, self._p = points, distance_key, p_key
        keys = dict.fromkeys(key for point in points for key in point)
        self._r = rounds_key or ("rounds" if "rounds" in keys and "r" not in keys else "r")
        for key in group_by or ():
            if key not in keys:
                raise ValueError(f"No metadata has the key {key!r}. Choose from {list(keys)}.")
        # Rounds are either fixed, or in proportion to the distance.
        timed = [point for point in points if self._rounds(point) and point[self._d]]
        ratios = {point[self._r] / point[self._d] for point in timed}
        self._is_scaled = len(ratios) < len({point[self._r] for point in timed})
        others = [key for key in keys if key not in (self._d, self._p, *_NAMING_KEYS)]
        self._keys = group_by or [*_NAMING_KEYS, *filter(self._tells_apart, others)]
        self._require_distinct()

    def distance_of(self, stat: sinter.TaskStats) -> Any:
        return stat.json_metadata[self._d]

    def p_of(self, stat: sinter.TaskStats) -> Any:
        return stat.json_metadata[self._p]

    def rounds_of(self, stat: sinter.TaskStats) -> Any:
        """Or None."""
        return self._rounds(stat.json_metadata)

    def name_of(self, stat: sinter.TaskStats) -> str:
        return self._name(stat.json_metadata)

    def require_rounds(self, cure: str) -> None:
        for point in self._points:
            if not self._rounds(point):
                raise ValueError(f"The metadata {json.dumps(point)} gives no rounds. {cure}")

    def _rounds(self, point: dict[str, Any]) -> Any:
        return point[self._r] or None if is_number(point.get(self._r)) else None

    def _label(self, point: dict[str, Any], key: str) -> str:
        if key not in point:
            return ""
        if key == self._r and self._is_scaled and self._rounds(point) and point[self._d]:
            return f"{key}={point[key] / point[self._d]:g}{self._d}"
        return str(point[key]) if key in _NAMING_KEYS else f"{key}={point[key]}"

    def _name(self, point: dict[str, Any]) -> str:
        return ", ".join(filter(None, (self._label(point, key) for key in self._keys)))

    def _tells_apart(self, key: str) -> bool:
        groups = collections.defaultdict(list)
        for point in self._points:
            groups[self._label(point, key)].append(point)

        def spans(points: list[Any]) -> list[bool]:
            return [len({point[axis] for point in points}) > 1 for axis in (self._d, self._p)]

        return len(groups) > 1 and spans(self._points) in map(spans, groups.values())

    def _require_distinct(self) -> None:
        seen: dict[tuple[Any, ...], Any] = {}
        for point in self._points:
            other = seen.setdefault((self._name(point), point[self._d], point[self._p]), point)
            if other != point:
                raise ValueError(
                    f"{json.dumps(other)} and {json.dumps(point)} are the same point of one "
                    "family. Leave one out, or name the key that parts them in "
                    "`sinter-ppbf fit --group_by`."
                )

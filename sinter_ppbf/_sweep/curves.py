"""Sorts sinter's statistics into curves of error rate against p, one per distance."""

import collections
import numbers
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import sinter

StatFunc = Callable[[sinter.TaskStats], Any]


class Curve(NamedTuple):
    """One distance's points, by increasing p. Discarded shots are not counted."""

    p: np.ndarray
    errors: np.ndarray
    shots: np.ndarray


def number_of(stat: sinter.TaskStats, func: StatFunc | None, key: str, argument: str) -> Any:
    """What `func` gives, or by default the metadata's `key`."""
    metadata = stat.json_metadata if isinstance(stat.json_metadata, dict) else {}
    value = metadata.get(key) if func is None else func(stat)
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < np.inf:
        raise ValueError(
            f"Expected a number for {key!r}, but found {value!r} in the task with metadata "
            f"{stat.json_metadata!r}. Pass {argument} to say where it is."
        )
    return value


def curves_of(
    stats: Iterable[sinter.TaskStats], distance_func: StatFunc | None, p_func: StatFunc | None
) -> dict[int, Curve]:
    """The curves of one decoder on one family of codes, by increasing distance."""
    points: dict[int, dict[float, list[sinter.TaskStats]]] = collections.defaultdict(dict)
    decoders = set()
    for stat in stats:
        decoders.add(stat.decoder)
        distance = number_of(stat, distance_func, "d", "distance_func")
        p = number_of(stat, p_func, "p", "p_func")
        if stat.shots > stat.discards:
            points[distance].setdefault(p, []).append(stat)
    if len(decoders) > 1:
        raise ValueError(f"The statistics mix the decoders {sorted(decoders)}. Pass one at a time.")
    return {distance: _curve(points[distance]) for distance in sorted(points)}


def _curve(points: dict[float, list[sinter.TaskStats]]) -> Curve:
    rows = []
    for p, stats in sorted(points.items()):
        for stat in stats:
            if stat.json_metadata != stats[0].json_metadata:
                raise ValueError(
                    f"Two tasks have the same distance and p: {stats[0].json_metadata!r} and "
                    f"{stat.json_metadata!r}. Fit them apart, or plot them with a group_func."
                )
        rows.append((p, sum(s.errors for s in stats), sum(s.shots - s.discards for s in stats)))
    return Curve(*np.array(rows, dtype=float).T)


def family_of(stat: sinter.TaskStats) -> str:
    """The metadata's code and noise, where it has them."""
    metadata = stat.json_metadata if isinstance(stat.json_metadata, dict) else {}
    return ", ".join(str(metadata[key]) for key in ("code", "noise") if key in metadata)

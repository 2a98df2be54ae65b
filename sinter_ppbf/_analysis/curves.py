"""Sorts one family's rows into curves of error rate against p, one per distance."""

from typing import Any, NamedTuple

import numpy as np
import sinter

from sinter_ppbf._analysis.rows import Row


class Curve(NamedTuple):
    """One distance's points, by increasing p. Discarded shots are not counted."""

    p: np.ndarray
    errors: np.ndarray
    shots: np.ndarray
    rounds: np.ndarray  # 0 where they are not known.
    observables: np.ndarray


def curves_of(rows: list[Row]) -> dict[Any, Curve]:
    """By increasing distance, after None for the rows that have none."""
    kept = [row for row in rows if row.stat.shots > row.stat.discards]
    groups = sinter.group_by(kept, key=lambda row: row.d)
    return {d: _curve(groups[d]) for d in sorted(groups, key=lambda d: -1 if d is None else d)}


def _curve(rows: list[Row]) -> Curve:
    points = []
    for p, own in sorted(sinter.group_by(rows, key=lambda row: row.p).items()):
        errors = sum(row.stat.errors for row in own)
        shots = sum(row.stat.shots - row.stat.discards for row in own)
        points.append((p, errors, shots, own[0].rounds or 0, own[0].observables))
    return Curve(*np.array(points, dtype=float).T)

"""How many qubits a family's codes have, at its own distances and at larger ones."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sinter_ppbf._analysis.rows import Row, is_number

ALL, DATA = "qubits, with ancillas", "data qubits"
_MOST_DISTANCE = 1000


class Qubits(NamedTuple):
    counts: dict[Any, int]  # By distance.
    unit: str


def qubits_of(rows: list[Row]) -> Qubits | None:
    """From whichever one source knows the most distances, so two counts are never mixed."""

    def from_facts(has_ancillas: bool) -> Callable[[Row], Any]:
        return lambda row: row.facts and row.facts.has_ancillas == has_ancillas and row.facts.qubits

    sources: list[tuple[Callable[[Row], Any], str]] = [
        (lambda row: row.metadata.get("q", row.metadata.get("qubits")), ALL),
        (from_facts(True), ALL),
        (lambda row: row.metadata.get("n"), DATA),
        (from_facts(False), DATA),
    ]
    found = []
    for source, unit in sources:
        pairs = {(row.d, x) for row in rows if row.d and is_number(x := source(row)) and x >= 1}
        if len(counts := dict(sorted(pairs))) == len(pairs) and all(x % 1 == 0 for _, x in pairs):
            found.append(Qubits({d: int(count) for d, count in counts.items()}, unit))
    best = max(found, key=lambda qubits: len(qubits.counts), default=None)
    return best if best and best.counts else None


def distances_after(known: list[Any]) -> Iterator[Any]:
    """A family's distances from its least on, in its own pattern: 3, 5, 7, 9 or 4, 8, 16, 32."""
    steps = [later - d for d, later in itertools.pairwise(known)]
    ratios = {later / d for d, later in itertools.pairwise(known)}
    step = math.gcd(*map(int, steps)) if all(x % 1 == 0 for x in steps) else steps[-1]
    d = known[0]
    while d <= max(_MOST_DISTANCE, known[-1]):
        yield d
        d = d + step if len(known) < 3 or len(ratios) > 1 else round(d * min(ratios))


def qubits_at(qubits: Qubits, d: float) -> tuple[int | None, bool]:
    """The count, and whether it is known or follows exactly from a polynomial in the distance."""
    x, y = np.array([*qubits.counts.items()], float).T
    if d in qubits.counts or len(x) < 2:
        return qubits.counts.get(d), True
    # Three points fit any parabola, so it must also rise from the start, as a lattice's count does.
    for degree in range(1, max(len(x) - 1, min(len(x), 3)))[:3]:
        law = np.polynomial.Polynomial.fit(x, y, degree)
        if np.abs(law(x) - y).max() < 1e-6 and law.deriv()(1.5) > 0:
            return round(law(d)), True
    power, log_factor = np.polyfit(np.log(x), np.log(y), 1)
    return round(np.exp(log_factor) * d**power), False

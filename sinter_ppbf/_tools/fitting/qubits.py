"""How many qubits a family's codes have, and whether a law gives those of larger ones."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sinter_ppbf._tools.circuits.codes import ALL_QUBITS, DATA_QUBITS
from sinter_ppbf._tools.experiment.metadata import is_number
from sinter_ppbf._tools.fitting.rows import Row

ALL, DATA = "qubits, with ancillas", "data qubits"
_MOST_DISTANCE = 1000
_MISFIT = 0.04  # A law is borne out if it gives, to within this, counts that it was not fitted to.
_SWAY = 0.04  # It holds for as far as leaving out the largest code would move it by less.
_LEAST_POWER = 1.75  # Two sizes show no law, but a lattice's grow at least so fast with d.


class Qubits(NamedTuple):
    counts: dict[Any, int]  # By distance.
    unit: str
    law: Callable[[Any], Any] | None
    assumption: str  # That the law makes.

    def at(self, d: Any) -> int | None:
        count = self.counts.get(d) or (d and self.law and self.law(d))
        return round(count) if count else None


def qubits_of(rows: list[Row]) -> Qubits | None:
    """From whichever one source knows the most distances, so two counts are never mixed."""

    def from_facts(counted: str) -> Callable[[Row], Any]:
        return lambda row: row.facts and row.facts.counted.lower() == counted and row.facts.qubits

    sources: list[tuple[Callable[[Row], Any], str]] = [
        (lambda row: row.metadata.get("q", row.metadata.get("qubits")), ALL),
        (from_facts("all"), ALL),
        (lambda row: row.metadata.get("n"), DATA),
        (from_facts("data"), DATA),
    ]
    found = [(_counts(rows, source), unit) for source, unit in sources]
    counts, unit = max(found, key=lambda pair: len(pair[0]))
    if not counts:
        return None
    code = str(rows[0].metadata.get("code"))
    for ours in filter(None, (DATA_QUBITS.get(code), ALL_QUBITS.get(code))):
        if all(ours(d) == count for d, count in counts.items()):
            return Qubits(counts, unit, ours, f"qubits are those of our {code} code")
    if (law := _law_of(counts)) is None:
        return Qubits(counts, unit, None, "qubits need three sizes that follow one law")
    return Qubits(counts, unit, law, "qubits keep to their polynomial in d, where that is sure")


def are_separate(rows: list[Row]) -> bool:
    """Whether their [[n,k,d]] show the codes to be no family, so that there is no next one."""
    codes, ks = {row.code for row in rows}, {row.size[1] for row in rows} - {None}
    if len(ks) > 1 or len(codes) != len({row.d for row in rows}) or len(codes) == 1:
        return True
    counts = _counts(rows, lambda row: row.size[0])
    if len(counts) == 2:
        (d, n), (later, more) = counts.items()
        return bool(more / n < (later / d) ** _LEAST_POWER)
    return len(counts) > 2 and _law_of(counts) is None


def _counts(rows: list[Row], source: Callable[[Row], Any]) -> dict[Any, int]:
    """By increasing distance. Empty unless each distance has one whole number."""
    pairs = sorted({(r.d, x) for r in rows if r.d and is_number(x := source(r)) and x >= 1})
    is_sound = len(dict(pairs)) == len(pairs) and all(x % 1 == 0 for _, x in pairs)
    return {d: int(count) for d, count in pairs if is_sound}


def _law_of(counts: dict[Any, int]) -> Callable[[Any], Any] | None:
    """The polynomial whose leading terms, fitted to the largest codes, best foretell the rest."""
    d, n = np.array([*counts.items()], float).T

    def through(stop: int, degree: int, most: int) -> np.polynomial.Polynomial:
        size = min(most, degree + 1)
        powers, chosen = np.arange(degree + 1 - size, degree + 1), slice(stop - size, stop)
        terms = np.linalg.solve(d[chosen, None] ** powers, n[chosen])
        return np.polynomial.Polynomial([0] * powers[0] + [*terms])

    if (size := len(d)) < 3 or (np.diff(n) <= 0).any():
        return None
    misfit, degree = min(
        (round(np.abs(through(size, degree, size - 1)(d) / n - 1).max(), 6), degree)
        for degree in (1, 2, 3)
    )
    law, rougher = through(size, degree, size), through(size - 1, degree, size - 1)
    if misfit > _MISFIT or law.coef[-1] < 1e-6:
        return None
    return lambda at: law(at) if abs(rougher(at) / law(at) - 1) < _SWAY else None


def family_distances(known: list[Any]) -> list[Any]:
    """From its least on, whichever were sampled: all those of a parity that it is seen to have."""
    parities, most = {round(d) % 2 for d in known}, max(_MOST_DISTANCE, known[-1])
    whole = range(math.ceil(known[0]), min(int(most), 10 * _MOST_DISTANCE) + 1)
    return sorted({*known, *(d for d in whole if d % 2 in parities)})

"""A model's errors as a Poisson process, and sets of faults drawn from it.

An error of probability p strikes a Poisson number of times, with mean −log(1 − 2p) / 2, and happens
if that number is odd. Each strike is a *fault*. Then a set's faults are independent draws from one
distribution, and to raise the noise by a *scale* is only to draw more of them.
"""

import re
from typing import NamedTuple

import numpy as np
import scipy.linalg
import stim

from sinter_ppbf._model.error_model import ErrorModel

_MOST_STRIKES = 5.0  # For p = 1/2, whose mean is infinite. This gives p = 0.49998.


class FaultSets(NamedTuple):
    """Sets of faults. Each fault is an error's number, and the set that owns it."""

    size: int
    owners: np.ndarray
    errors: np.ndarray

    def where(self, is_kept: np.ndarray) -> "FaultSets":
        """The same sets, with only some of their faults."""
        return FaultSets(self.size, self.owners[is_kept], self.errors[is_kept])

    def plus(self, other: "FaultSets") -> "FaultSets":
        return FaultSets(self.size, *map(np.append, self[1:], other[1:]))

    def replaced(self, other: "FaultSets", is_replaced: np.ndarray) -> "FaultSets":
        return other.where(is_replaced[other.owners]).plus(self.where(~is_replaced[self.owners]))

    def take(self, chosen: np.ndarray) -> "FaultSets":
        """Some of the sets, by number. One may be taken several times."""
        counts = np.bincount(self.owners, minlength=self.size)
        sizes, starts = counts[chosen], (np.cumsum(counts) - counts)[chosen]
        owners = np.repeat(np.arange(len(chosen)), sizes)
        places = np.arange(len(owners)) + (starts - np.cumsum(sizes) + sizes)[owners]
        return FaultSets(
            len(chosen), owners, self.errors[np.argsort(self.owners, kind="stable")[places]]
        )


def joined(groups: list[FaultSets]) -> FaultSets:
    firsts = np.cumsum([0, *(group.size for group in groups)])
    owners = np.concatenate([g.owners + first for g, first in zip(groups, firsts, strict=False)])
    return FaultSets(int(firsts[-1]), owners, np.concatenate([group.errors for group in groups]))


class Noise:
    """An error that is likelier than not is taken as having happened, and a fault undoes it.

    Attributes:
        flips: (errors, detectors + observables).
        by_detector: (detectors, errors).
        strikes: By error, the mean number. `total` is their sum.
    """

    def __init__(self, model: ErrorModel) -> None:
        self.model, self.flips, self.num_detectors = model, model.whole(), model.num_detectors
        self.is_usual = model.probabilities > 0.5
        rarer = np.minimum(model.probabilities, 1 - model.probabilities)
        with np.errstate(divide="ignore"):
            self.strikes = np.minimum(-np.log1p(-2 * rarer) / 2, _MOST_STRIKES)
        self.checks = self.flips[:, : self.num_detectors]
        self.by_detector = self.checks.T.tocsr()
        self.total = float(self.strikes.sum())
        self.running = np.append(0, np.cumsum(self.strikes))
        self.running_by_detector = np.append(0, np.cumsum(self.strikes[self.by_detector.indices]))


def with_independent_errors(circuit: stim.Circuit) -> stim.Circuit:
    """One with the same distribution, whose model needs no approximation."""
    text = re.sub(r"(?m)^\s*PAULI_CHANNEL_(\d)(?:\[.*?\])?\((.*)\)(.*)$", _split, str(circuit))
    if found := re.search(r"(?m)^\s*(HERALDED_\w+|ELSE_CORRELATED_ERROR)", text):
        raise _inexact(f"The cases of {found[1]} exclude each other")
    return circuit if text == str(circuit) else stim.Circuit(text)


def _split(channel: re.Match[str]) -> str:
    """A Pauli channel's eigenvalues are products over its independent errors' 1 − 2p."""
    width, given = int(channel[1]), np.array(channel[2].split(","), float)
    anticommutes = (1 - scipy.linalg.hadamard(4)[[0, 2, 1, 3]]) // 2  # Among I, X, Y and Z.
    if width == 2:
        anticommutes = (anticommutes[:, None, :, None] ^ anticommutes[:, None]).reshape(16, 16)
    anticommutes = anticommutes[1:, 1:]
    with np.errstate(all="ignore"):
        logs = np.linalg.solve(anticommutes, np.log1p(-2 * anticommutes @ given))
    chances, rounding = -np.expm1(logs) / 2, 1e-13 * given.sum()
    if not (chances >= -rounding).all():
        raise _inexact(f"PAULI_CHANNEL_{width}({channel[2]}) has Paulis that exclude each other")
    lines, qubits = [], channel[3].split()
    for first in range(0, len(qubits), width):
        for index in np.flatnonzero(chances > rounding):
            paulis = zip(divmod(index + 1, 4)[-width:], qubits[first : first + width], strict=True)
            targets = " ".join("IXYZ"[pauli] + qubit for pauli, qubit in paulis if pauli)
            lines.append(f"E({chances[index].item()!r}) {targets}")
    return "\n".join(lines)


def _inexact(cause: str) -> ValueError:
    return ValueError(
        f"{cause}, so no independent errors have this circuit's distribution, and an estimate "
        "would be of other noise. Sample it with sinter, or pass a detector error model to "
        "estimate that model's rate."
    )

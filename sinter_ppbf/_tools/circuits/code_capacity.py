"""Circuits with noise on the data qubits, and perfect measurements."""

import math
import numbers
import warnings
from typing import Any

import stim

from sinter_ppbf._core.model.noise import Noise
from sinter_ppbf._core.read.codes import css_checks
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._core.read.numbers import require_integer
from sinter_ppbf._tools.circuits.codes import Layout, layout_of, layout_of_checks

NOISES = ("bit-flip", "depolarizing")
GAUGE_QUBITS = (
    "If these are a subsystem code's stabilisers, its gauge qubits count as logical ones: bring "
    "such a code as a circuit."
)


def require_rate(p: float, highest: float, noise: str) -> float:
    if not isinstance(p, numbers.Real) or not 0 <= float(p) <= highest:
        raise ValueError(f"p must be from 0 to {highest} for {noise} noise, but is {p!r}.")
    return float(p)


def code_capacity_circuit(
    code: Any, *, distance: int | None = None, p: float, noise: str = "bit-flip", basis: str = "Z"
) -> stim.Circuit:
    """Makes a circuit with noise on the data qubits and perfect measurements.

    Args:
        code: "toric", "rotated", "unrotated", "color" or "bicycle". Or any CSS code, as the pair of
            its check matrices `(hx, hz)`, dense or sparse. Its logical operators are found here.
        distance: The side length L, at least 2. Odd for a color code, and 6, 10, 12 or 18 for a
            bivariate bicycle code. Matrices need none, but if one is given, a search for a lighter
            logical operator warns of any that it finds.
        p: The probability of an error on each qubit.
        noise: "bit-flip" applies X errors, and has the Z checks and Z logicals only.
            "depolarizing" applies X, Y and Z with p / 3 each, and has both bases.
        basis: With "X", "bit-flip" applies Z errors, and has the X checks and X logicals.

    Returns:
        A circuit with one observable per logical qubit and basis.
    """
    if isinstance(code, str):
        return capacity_circuit(layout_of(code, distance), p, noise, basis)
    layout = layout_of_checks(*css_checks(code))
    circuit = capacity_circuit(layout, p, noise, basis)
    if distance is not None and (warning := lighter_logical(layout, distance)):
        warnings.warn(warning, stacklevel=2)
    return circuit


def capacity_circuit(layout: Layout, p: float, noise: str, basis: str) -> stim.Circuit:
    if noise not in NOISES:
        raise ValueError(f"noise must be one of {NOISES}, but is {noise!r}.")
    if basis not in ("X", "Z"):
        raise ValueError(f"basis must be 'X' or 'Z', but is {basis!r}.")
    if basis == "X" and noise == "depolarizing":
        raise ValueError("depolarizing noise has both bases at once. Leave out the basis.")
    p = require_rate(p, 1 if noise == "bit-flip" else 0.75, noise)
    lines = _bit_flip(layout, p, basis) if noise == "bit-flip" else _depolarizing(layout, p)
    return stim.Circuit("\n".join(lines))


def lightest_logical(layout: Layout, bases: str = "ZX") -> tuple[float, str]:
    """The weight and the type of the lightest that a search finds. It can miss a lighter one."""
    from sinter_ppbf._algorithms.logicals.finder import fewest_faults  # It loads Numba.

    found = [(math.inf, "")]
    for basis in (basis for basis in bases if layout.checks[basis]):
        model = capacity_circuit(layout, 0.001, "bit-flip", basis).detector_error_model()
        kind = "X" if basis == "Z" else "Z"
        least = fewest_faults(Noise(errors_of_model(model))) or math.inf
        found.append((min(least, *map(len, layout.logicals[kind])), kind))
    return min(found)


def lighter_logical(layout: Layout, distance: int, bases: str = "ZX") -> str | None:
    """A warning, if a logical error is found on fewer qubits."""
    require_integer("distance", distance, 1, 10**6)
    least, kind = lightest_logical(layout, bases)
    if least >= distance:
        return None
    return (
        f"The code has a logical {kind} operator on {least} qubits, so its distance is under "
        f"{distance}, and fits to that distance will mislead."
    ) + f" {GAUGE_QUBITS}" * (len(layout.logicals["Z"]) > 1)


def _bit_flip(layout: Layout, p: float, basis: str) -> list[str]:
    count = len(layout.qubits)
    record = {qubit: f"rec[{index - count}]" for index, qubit in enumerate(layout.qubits)}
    everyone = " ".join(map(str, range(count)))
    gates = (f"X_ERROR({p!r})", "M") if basis == "Z" else ("RX", f"Z_ERROR({p!r})", "MX")
    lines = [f"{gate} {everyone}" for gate in gates]
    for (x, y), support in layout.checks[basis].items():
        lines.append(f"DETECTOR({x}, {y}) " + " ".join(record[qubit] for qubit in support))
    for index, support in enumerate(layout.logicals[basis]):
        lines.append(f"OBSERVABLE_INCLUDE({index}) " + " ".join(record[q] for q in support))
    return lines


def _depolarizing(layout: Layout, p: float) -> list[str]:
    count = len(layout.qubits)
    number = {qubit: index for index, qubit in enumerate(layout.qubits)}
    products, heads = [], []
    for basis in "ZX":
        for (x, y), support in layout.checks[basis].items():
            products.append("*".join(f"{basis}{number[qubit]}" for qubit in support))
            heads.append(f"DETECTOR({x}, {y})")
    num_checks = len(products)
    for basis in "ZX":
        # A noiseless partner for each logical qubit makes its X and Z operators commute.
        for partner, support in enumerate(layout.logicals[basis], start=count):
            heads.append(f"OBSERVABLE_INCLUDE({len(products) - num_checks})")
            products.append("*".join(f"{basis}{q}" for q in [*map(number.get, support), partner]))
    measure = "MPP " + " ".join(products)
    lines = [measure, f"DEPOLARIZE1({p!r}) " + " ".join(map(str, range(count))), measure]
    total = len(products)
    return lines + [f"{head} rec[{i - total}] rec[{i - 2 * total}]" for i, head in enumerate(heads)]

"""Circuits with noise on the data qubits, and perfect measurements."""

import numbers

import stim

from sinter_ppbf._circuits.codes import Layout, layout_of

NOISES = ("bit-flip", "depolarizing")


def require_rate(p: float, highest: float, noise: str) -> float:
    if not isinstance(p, numbers.Real) or not 0 <= float(p) <= highest:
        raise ValueError(f"p must be from 0 to {highest} for {noise} noise, but is {p!r}.")
    return float(p)


def code_capacity_circuit(
    code: str, *, distance: int, p: float, noise: str = "bit-flip"
) -> stim.Circuit:
    """Makes a circuit with noise on the data qubits and perfect measurements.

    Args:
        code: "toric", "rotated", "unrotated", "color" or "bicycle".
        distance: The side length L, at least 2. Odd for a color code, and 6, 10, 12 or 18 for a
            bivariate bicycle code.
        p: The probability of an error on each qubit.
        noise: "bit-flip" applies X errors, and has the Z checks and Z logicals only.
            "depolarizing" applies X, Y and Z with p / 3 each, and has both bases.

    Returns:
        A circuit with one observable per logical qubit and basis.
    """
    layout = layout_of(code, distance)
    if noise not in NOISES:
        raise ValueError(f"noise must be one of {NOISES}, but is {noise!r}.")
    p = require_rate(p, 1 if noise == "bit-flip" else 0.75, noise)
    write = _bit_flip if noise == "bit-flip" else _depolarizing
    return stim.Circuit("\n".join(write(layout, p)))


def _bit_flip(layout: Layout, p: float) -> list[str]:
    count = len(layout.qubits)
    record = {qubit: f"rec[{index - count}]" for index, qubit in enumerate(layout.qubits)}
    everyone = " ".join(map(str, range(count)))
    lines = [f"X_ERROR({p!r}) {everyone}", f"M {everyone}"]
    for (x, y), support in layout.checks["Z"].items():
        lines.append(f"DETECTOR({x}, {y}) " + " ".join(record[qubit] for qubit in support))
    for index, support in enumerate(layout.logicals["Z"]):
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

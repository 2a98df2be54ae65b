"""Code-capacity circuits for the toric, rotated planar and unrotated planar codes."""

import numbers
from typing import NamedTuple

import stim

from sinter_ppbf._options import require_integer

CODES = ("toric", "rotated", "unrotated")
NOISES = ("bit-flip", "depolarizing")
MAX_DISTANCE = 700

_Point = tuple[int, int]


class _Layout(NamedTuple):
    """Qubits, and each basis's checks and logical operators, as points of a doubled grid."""

    qubits: list[_Point]
    checks: dict[str, dict[_Point, list[_Point]]]
    logicals: dict[str, list[list[_Point]]]


def code_capacity_circuit(
    code: str, *, distance: int, p: float, noise: str = "bit-flip"
) -> stim.Circuit:
    """Makes a circuit with noise on the data qubits and perfect measurements.

    Args:
        code: "toric", "rotated" or "unrotated".
        distance: The side length L, at least 2.
        p: The probability of an error on each qubit.
        noise: "bit-flip" applies X errors, and has the Z checks and Z logicals only.
            "depolarizing" applies X, Y and Z with p / 3 each, and has both bases.

    Returns:
        A circuit with one observable per logical qubit and basis.
    """
    if code not in CODES:
        raise ValueError(f"code must be one of {CODES}, but is {code!r}.")
    if noise not in NOISES:
        raise ValueError(f"noise must be one of {NOISES}, but is {noise!r}.")
    distance = require_integer("distance", distance, 2, MAX_DISTANCE)
    highest = 1 if noise == "bit-flip" else 0.75
    if not isinstance(p, numbers.Real) or not 0 <= float(p) <= highest:
        raise ValueError(f"p must be from 0 to {highest} for {noise} noise, but is {p!r}.")
    layout = _rotated(distance) if code == "rotated" else _unrotated(distance, code == "toric")
    write = _bit_flip if noise == "bit-flip" else _depolarizing
    return stim.Circuit("\n".join(write(layout, float(p))))


def _unrotated(distance: int, periodic: bool) -> _Layout:
    side = 2 * distance if periodic else 2 * distance - 1
    grid = [(x, y) for y in range(side) for x in range(side)]

    def support(x: int, y: int) -> list[_Point]:
        around = [(x, y - 1), (x - 1, y), (x + 1, y), (x, y + 1)]
        if periodic:
            return [(a % side, b % side) for a, b in around]
        return [(a, b) for a, b in around if 0 <= a < side and 0 <= b < side]

    checks = {
        basis: {(x, y): support(x, y) for x, y in grid if (x % 2, y % 2) == parity}
        for basis, parity in (("Z", (1, 0)), ("X", (0, 1)))
    }
    logicals = {
        "Z": [[(0, y) for y in range(0, side, 2)]],
        "X": [[(x, 0) for x in range(0, side, 2)]],
    }
    if periodic:
        logicals["Z"].append([(x, 1) for x in range(1, side, 2)])
        logicals["X"].append([(1, y) for y in range(1, side, 2)])
    return _Layout([(x, y) for x, y in grid if x % 2 == y % 2], checks, logicals)


def _rotated(distance: int) -> _Layout:
    side = 2 * distance
    odd = range(1, side, 2)
    checks: dict[str, dict[_Point, list[_Point]]] = {"Z": {}, "X": {}}
    for y in range(0, side + 1, 2):
        for x in range(0, side + 1, 2):
            basis, across = ("Z", x) if (x + y) % 4 == 0 else ("X", y)
            if 0 < across < side:
                corners = [(a, b) for b in (y - 1, y + 1) for a in (x - 1, x + 1)]
                checks[basis][x, y] = [(a, b) for a, b in corners if a in odd and b in odd]
    logicals = {"Z": [[(1, y) for y in odd]], "X": [[(x, 1) for x in odd]]}
    return _Layout([(x, y) for y in odd for x in odd], checks, logicals)


def _bit_flip(layout: _Layout, p: float) -> list[str]:
    count = len(layout.qubits)
    record = {qubit: f"rec[{index - count}]" for index, qubit in enumerate(layout.qubits)}
    everyone = " ".join(map(str, range(count)))
    lines = [f"X_ERROR({p!r}) {everyone}", f"M {everyone}"]
    for (x, y), support in layout.checks["Z"].items():
        lines.append(f"DETECTOR({x}, {y}) " + " ".join(record[qubit] for qubit in support))
    for index, support in enumerate(layout.logicals["Z"]):
        lines.append(f"OBSERVABLE_INCLUDE({index}) " + " ".join(record[q] for q in support))
    return lines


def _depolarizing(layout: _Layout, p: float) -> list[str]:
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

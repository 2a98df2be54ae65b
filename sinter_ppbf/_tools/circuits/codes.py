"""CSS codes, as the qubits that each check and logical operator acts on."""

from collections.abc import Callable
from typing import NamedTuple

from sinter_ppbf._algorithms.logicals.operators import logical_pairs
from sinter_ppbf._core.model.arrays import Sets
from sinter_ppbf._core.read.numbers import require_integer

CODES = ("toric", "rotated", "unrotated", "color", "bicycle")
SURFACE_CODES = CODES[:3]
MAX_DISTANCE = 700
AROUND_A_FACE = (1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)  # Of a colour code.

_Site = tuple[int, int]
# From Bravyi et al. (arXiv:2308.07915), by distance: a torus's sides, and the powers of x and y in
# two polynomials. They are the [[72,12,6]], [[90,8,10]], [[144,12,12]] and [[288,12,18]] codes.
_BICYCLES = {
    6: (6, 6, [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)]),
    10: (15, 3, [(9, 0), (0, 1), (0, 2)], [(0, 0), (2, 0), (7, 0)]),
    12: (12, 6, [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)]),
    18: (12, 12, [(3, 0), (0, 2), (0, 7)], [(0, 3), (1, 0), (2, 0)]),
}
BICYCLE_SIZES = {6: (72, 12), 10: (90, 8), 12: (144, 12), 18: (288, 12)}  # n and k.
# How many qubits the families have at a distance: for data, and in their syndrome circuits.
DATA_QUBITS: dict[str, Callable[[int], float]] = {
    "toric": lambda d: 2 * d * d,
    "rotated": lambda d: d * d,
    "unrotated": lambda d: d * d + (d - 1) ** 2,
    "color": lambda d: (3 * d * d + 1) / 4,
}
ALL_QUBITS = {
    code: lambda d, n=n: 2 * n(d) - 1 for code, n in DATA_QUBITS.items() if code != "toric"
}
MOST_QUBITS = 30_000  # Finding logical operators can take time as the cube of their number.


class Layout(NamedTuple):
    """Qubits and checks are points of a grid. The two bases' logicals are in conjugate pairs."""

    qubits: list[_Site]
    checks: dict[str, dict[_Site, list[_Site]]]
    logicals: dict[str, list[list[_Site]]]


def layout_of(code: str, distance: int | None) -> Layout:
    if code not in CODES:
        raise ValueError(f"code must be one of {CODES}, but is {code!r}.")
    distance = require_integer("distance", distance, 2, MAX_DISTANCE)
    if code == "color":
        return _color(distance)
    if code == "bicycle":
        return _bicycle(distance)
    return _rotated(distance) if code == "rotated" else _unrotated(distance, code == "toric")


def layout_of_checks(hx: Sets, hz: Sets) -> Layout:
    """Qubits lie in a row, with each basis's checks in a row above them."""
    if hx.shape[1] > MOST_QUBITS:
        raise ValueError(
            f"The code has {hx.shape[1]:,} qubits, and we find logical operators for at most "
            f"{MOST_QUBITS:,}. Use a smaller code, or bring its circuit."
        )
    qubits = [(column, 0) for column in range(hx.shape[1])]
    checks = {
        basis: {(x, y): [qubits[q] for q in own] for x, own in enumerate(matrix.tolil().rows)}
        for y, basis, matrix in ((1, "Z", hz), (2, "X", hx))
    }
    if not (logicals := _logicals(qubits, checks))["Z"]:
        raise ValueError(
            f"The checks fix all {len(qubits)} qubits, so the code has no logical qubit, and no "
            "shot can fail. See that hx and hz hold only checks, and no logical operators."
        )
    return Layout(qubits, checks, logicals)


def _unrotated(distance: int, periodic: bool) -> Layout:
    side = 2 * distance if periodic else 2 * distance - 1
    grid = [(x, y) for y in range(side) for x in range(side)]

    def support(x: int, y: int) -> list[_Site]:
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
    return Layout([(x, y) for x, y in grid if x % 2 == y % 2], checks, logicals)


def _rotated(distance: int) -> Layout:
    side = 2 * distance
    odd = range(1, side, 2)
    checks: dict[str, dict[_Site, list[_Site]]] = {"Z": {}, "X": {}}
    for y in range(0, side + 1, 2):
        for x in range(0, side + 1, 2):
            basis, across = ("Z", x) if (x + y) % 4 == 0 else ("X", y)
            if 0 < across < side:
                corners = [(a, b) for b in (y - 1, y + 1) for a in (x - 1, x + 1)]
                checks[basis][x, y] = [(a, b) for a, b in corners if a in odd and b in odd]
    logicals = {"Z": [[(1, y) for y in odd]], "X": [[(x, 1) for x in odd]]}
    return Layout([(x, y) for y in odd for x in odd], checks, logicals)


def _color(distance: int) -> Layout:
    """A triangle of the hexagonal lattice. One point in three is the middle of a face."""
    if distance % 2 == 0:
        raise ValueError(f"A color code's distance must be odd, but is {distance}.")
    side = 3 * (distance - 1) // 2
    points = [(x, y) for y in range(side + 1) for x in range(side + 1 - y)]
    qubits = dict.fromkeys((x, y) for x, y in points if (x - y) % 3 != 1)
    faces = {
        (x, y): [(x + a, y + b) for a, b in AROUND_A_FACE if (x + a, y + b) in qubits]
        for x, y in points
        if (x, y) not in qubits
    }
    edge = [[(x, y) for x, y in qubits if y == 0]]
    return Layout(list(qubits), {"Z": faces, "X": faces}, {"Z": edge, "X": edge})


def _bicycle(distance: int) -> Layout:
    if distance not in _BICYCLES:
        raise ValueError(
            f"A bicycle code's distance must be one of {tuple(_BICYCLES)}, but is {distance}."
        )
    width, height, a, b = _BICYCLES[distance]
    cells = [(x, y) for y in range(height) for x in range(width)]

    def support(x: int, y: int, polynomials: tuple[list[_Site], ...], sign: int) -> list[_Site]:
        return [
            (2 * ((x + sign * i) % width) + half, 2 * ((y + sign * j) % height) + half)
            for half, terms in enumerate(polynomials)
            for i, j in terms
        ]

    checks = {
        "Z": {(2 * x + 1, 2 * y): support(x, y, (b, a), -1) for x, y in cells},
        "X": {(2 * x, 2 * y + 1): support(x, y, (a, b), 1) for x, y in cells},
    }
    qubits = [(2 * x + half, 2 * y + half) for half in (0, 1) for x, y in cells]
    return Layout(qubits, checks, _logicals(qubits, checks))


def _logicals(
    qubits: list[_Site], checks: dict[str, dict[_Site, list[_Site]]]
) -> dict[str, list[list[_Site]]]:
    number = {qubit: index for index, qubit in enumerate(qubits)}
    zs, xs = ([[number[qubit] for qubit in own] for own in checks[b].values()] for b in "ZX")
    pairs = logical_pairs(len(qubits), zs, xs)
    return {b: [[qubits[q] for q in pair[side]] for pair in pairs] for side, b in enumerate("ZX")}

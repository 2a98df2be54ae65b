"""A CSS code's logical operators, by the symplectic Gram-Schmidt process.

Released circuits have just these operators, so the choice of pivots must never change.
"""

import functools
import itertools
import operator
from collections.abc import Iterable

import numpy as np


def _ones(bits: int) -> list[int]:
    data = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    places = np.flatnonzero(data != 0)
    rows, columns = np.unpackbits(data[places, None], 1, bitorder="little").nonzero()
    return (8 * places[rows] + columns).tolist()  # type: ignore[no-any-return]


class _Basis:
    """Of the operators that commute with some checks, in order.

    It is held as bits both by operator and by qubit, so a step looks only at what it changes.
    """

    def __init__(self, size: int, checks: Iterable[Iterable[int]]) -> None:
        self._qubits_of = [1 << number for number in range(size)]
        self._operators_at, self._clock = self._qubits_of[:], itertools.count(size)
        self.places = dict(zip(range(size), range(size), strict=True))  # In the order.
        self._left = (1 << size) - 1
        for check in checks:
            self.take_against(check)

    def take(self, number: int) -> tuple[int, list[int]]:
        """Removes an operator. Returns its bits and its qubits."""
        bits, self._qubits_of[number] = self._qubits_of[number], 0
        del self.places[number]
        self._left ^= 1 << number
        return bits, _ones(bits)

    def against(self, qubits: Iterable[int]) -> int:
        """The operators that anticommute with one of the other type, as bits."""
        at = map(self._operators_at.__getitem__, qubits)
        return functools.reduce(operator.xor, at, 0) & self._left

    def multiply(self, operators: int, bits: int, qubits: list[int]) -> None:
        for number in _ones(operators):
            self._qubits_of[number] ^= bits
        for qubit in qubits if operators else ():
            self._operators_at[qubit] ^= operators

    def take_against(self, qubits: Iterable[int]) -> list[int]:
        """Removes the first that anticommutes. The others are multiplied by it, and go last."""
        if not (odd := self.against(qubits)):
            return []
        first, *rest = sorted(_ones(odd), key=self.places.__getitem__)
        self.multiply(odd ^ 1 << first, *(taken := self.take(first)))
        self.places.update(zip(rest, self._clock, strict=False))
        return taken[1]


def logical_pairs(
    size: int, z_checks: Iterable[Iterable[int]], x_checks: Iterable[Iterable[int]]
) -> list[tuple[list[int], list[int]]]:
    """The qubits of each Z and of its X."""
    zs, xs, pairs = (
        _Basis(size, x_checks),
        _Basis(size, z_checks),
        list[tuple[list[int], list[int]]](),
    )
    count = len(zs.places) + len(xs.places) - size
    for number in sorted(zs.places, key=zs.places.__getitem__, reverse=True):
        if len(pairs) == count:
            break
        bits, z = zs.take(number)
        if x := xs.take_against(z):
            pairs.append((z, x))
            zs.multiply(zs.against(x), bits, z)
    return pairs

"""Check matrices for the catalogue: dense classical codes, and products of sparse ones."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from sinter_ppbf._algorithms.logicals.operators import logical_pairs

_PRIMITIVE = {3: 0o13, 4: 0o23, 5: 0o45, 6: 0o103, 7: 0o211}  # Polynomials, by their degree.
GROSS = [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)]  # On 12 by 6, the [[144,12,12]] code.


class Code(NamedTuple):
    """`hz` sees bit flips. `hx` holds the flips that do no harm, and has no rows if none does."""

    hz: np.ndarray
    hx: np.ndarray

    def logicals(self):
        """The Z operators, as a matrix."""
        size, (zs, xs) = (
            self.hz.shape[1],
            (scipy.sparse.lil_matrix(h).rows for h in (self.hz, self.hx)),
        )
        return np.array([np.isin(range(size), z) for z, _ in logical_pairs(size, zs, xs)], np.uint8)


def classical(h: np.ndarray | Sequence[np.ndarray]) -> Code:
    checks = np.array(h, np.uint8)
    return Code(checks, checks[:0])


def bch(degree: int, errors: int) -> Code:
    """Of length 2^degree − 1. With one error it is Hamming's."""
    powers = [1]
    for _ in range(2**degree - 2):
        powers.append(min(2 * powers[-1], 2 * powers[-1] ^ _PRIMITIVE[degree]))
    rows = [
        np.take(powers, j * np.arange(len(powers)), mode="wrap") for j in range(1, 2 * errors, 2)
    ]
    return classical([row >> bit & 1 for row in rows for bit in range(degree)])


def golay() -> Code:
    check = np.isin(np.arange(23), [0, 2, 5, 8, 9, 10, 11, 12])
    return classical([np.roll(check, shift) for shift in range(11)])


def reed_muller(order: int, variables: int) -> Code:
    """Its distance is 2^(variables − order)."""
    points = np.arange(2**variables)
    terms = [term for term in points.tolist() if term.bit_count() < variables - order]
    return classical([points & term == term for term in terms])


def gallager(length: int, seed: int = 0) -> np.ndarray:
    """A random matrix with three ones to a column and four to a row, with few short loops."""
    rng, rows = np.random.RandomState(seed), np.arange(3 * length // 4).repeat(4)
    h, fewest = np.empty((0, 0)), np.inf
    for _ in range(20_000):
        one, other = rng.randint(len(rows), size=2)
        rows[[one, other]] = rows[[other, one]]
        tried = np.zeros((len(rows) // 4, length))
        np.add.at(tried, (rows, np.arange(len(rows)) // 3), 1)
        overlaps = np.triu(tried.T @ tried, 1)
        if (loops := (overlaps * (overlaps - 1)).sum() + 9 * (tried > 1).sum()) <= fewest:
            h, fewest = tried, loops
        else:
            rows[[one, other]] = rows[[other, one]]
        if fewest == 0:
            break
    return h.astype(np.uint8) & 1


def lifted_product(blocks: np.ndarray) -> Code:
    """Of a matrix of commuting blocks with itself (Panteleev and Kalachev, arXiv:2012.04068)."""
    adjoint, (rows, columns, size, _) = blocks.transpose(1, 0, 3, 2), blocks.shape

    def left(matrix: np.ndarray, count: int) -> np.ndarray:
        product = np.einsum("ijab,kl->ikajlb", matrix, np.eye(count, dtype=np.uint8))
        return product.reshape(len(matrix) * count * size, -1)

    def right(count: int, matrix: np.ndarray) -> np.ndarray:
        return scipy.linalg.block_diag(*[left(matrix, 1)] * count)

    return Code(
        np.hstack([right(columns, blocks), left(adjoint, rows)]),
        np.hstack([left(blocks, columns), right(rows, adjoint)]),
    )


def hypergraph_product(h: np.ndarray) -> Code:
    return lifted_product(h[:, :, None, None])


def tanner_product(size: int) -> Code:
    """The lifted product of Tanner's (3, 5) code. With blocks of 31 it has 1,054 qubits."""
    shifts = np.outer(5 ** np.arange(3), 2 ** np.arange(5)) % 31
    return lifted_product(np.array([[_shift(size, k) for k in row] for row in shifts]))


def two_block(a: np.ndarray, b: np.ndarray) -> Code:
    return Code(np.hstack([b.T, a.T]), np.hstack([a, b]))


def bicycle(width: int, height: int, *polynomials: Sequence[tuple[int, int]]) -> Code:
    """From the powers of x and y in two polynomials."""
    terms = [[np.kron(_shift(width, i), _shift(height, j)) for i, j in own] for own in polynomials]
    return two_block(*(np.bitwise_xor.reduce(own) for own in terms))


def balanced_product(sides: int, seed: int = 0) -> Code:
    """Of two Cayley graphs of a dihedral group, which acts from the left and from the right."""
    flips, turns = np.divmod(np.arange(2 * sides), sides)
    table = (
        sides * (flips[:, None] ^ flips)
        + (turns[:, None] + (1 - 2 * flips[:, None]) * turns) % sides
    )
    rng, identity = np.random.RandomState(seed), np.eye(2 * sides, dtype=np.uint8)
    a, b = (identity[own[rng.choice(2 * sides, 4, False)]] for own in (table, table.T))
    return two_block(np.bitwise_xor.reduce(a), np.bitwise_xor.reduce(b))


def toric(side: int, dimensions: int) -> Code:
    """Qubits are faces, or edges in two dimensions. The cells that bound them see their flips."""
    identity = np.eye(side, dtype=np.uint8)
    factors = [
        [identity ^ _shift(side, 1) if i == k else identity for i in range(dimensions)]
        for k in range(dimensions)
    ]
    steps = [functools.reduce(np.kron, own) for own in factors]

    def boundary(rank: int) -> np.ndarray:
        lows, highs = (list(itertools.combinations(range(dimensions), k)) for k in (rank - 1, rank))
        return np.block(
            [
                [
                    steps[sum(high) - sum(low)] if {*low} < {*high} else 0 * steps[0]
                    for high in highs
                ]
                for low in lows
            ]
        )

    rank = min(dimensions - 1, 2)
    return Code(boundary(rank), boundary(rank + 1).T)


def _shift(size: int, by: int) -> np.ndarray:
    return np.roll(np.eye(size, dtype=np.uint8), by, 1)

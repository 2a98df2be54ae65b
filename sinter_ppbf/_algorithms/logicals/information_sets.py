"""A random walk over information sets, by Prange's method with one pivot a step (Canteaut and
Chabaud).

Each detector has a *basic* error, and every other error is held as the set of those whose sum
flips what it does. With them it makes a loop, which is a logical error if it flips an observable.
The walk finds those of dense and high-rate codes, where a search outwards from one error gets lost.
"""

import numpy as np

from sinter_ppbf._core.model.arrays import Sets
from sinter_ppbf._core.native.intrinsics import count_ones
from sinter_ppbf._core.native.jit import Bound, kernel
from sinter_ppbf._core.native.structs import Struct

# Work limits: pivots for each detector, words looked at in all, and words held.
_PIVOTS, _LOOKS, _WORDS = 400, 1 << 27, 1 << 23


class Tableau(Struct):
    columns: np.ndarray  # By error: `width` words, with a bit for each detector.
    signatures: np.ndarray  # By error: a hash of what its loop flips.
    basics: np.ndarray  # By detector: its basic error, or −1.
    holders: np.ndarray  # Scratch.
    lightest: np.ndarray  # The errors of the lightest logical error so far.
    width: int


@kernel
def walk(t: Tableau, rows: np.ndarray, draws: np.ndarray, size: int, looks: int) -> int:
    """Pivots on each row in turn. Returns the size of `lightest`, which was `size`."""
    for turn, row in enumerate(rows):
        word, bit, count = row >> 6, 1 << (row & 63), 0
        for error in range(len(t.signatures)):
            t.holders[count] = error
            count += t.columns[error * t.width + word] & bit != 0 and error != t.basics[row]
        looks -= len(t.signatures) + count * t.width
        if looks < 0:
            break
        if not count:
            continue
        entering, leaving = t.holders[draws[turn] % count], t.basics[row]
        pivot, signature = t.columns[entering * t.width :][: t.width], t.signatures[entering]
        pivot[word] ^= bit
        t.holders[count], t.basics[row] = leaving, entering
        for error in t.holders[: count + (leaving >= 0)]:
            if error == entering:
                continue
            column, weight = t.columns[error * t.width :][: t.width], 1
            for place in range(t.width):
                column[place] ^= pivot[place]
                weight += count_ones(column[place])
            t.signatures[error] ^= signature
            if weight < size and t.signatures[error] and turn >= len(t.basics) - 1:
                t.lightest[0], size = error, 1
                for other, basic in enumerate(t.basics):
                    t.lightest[size] = basic
                    size += column[other >> 6] >> (other & 63) & 1
        pivot[:] = 0
        pivot[word], t.signatures[entering] = bit, 0
    return size


def lightest_by_pivots(
    checks: Sets, signatures: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A logical error of few errors, or none if a work limit comes first."""
    (count, size), (errors, detectors) = checks.shape, checks.nonzero()
    if not size or count * (width := size // 64 + 1) > _WORDS:
        return np.zeros(0, np.int64)
    columns, bits = np.zeros((count, width), np.int64), np.int64(1) << (detectors & 63)
    np.bitwise_or.at(columns, (errors, detectors >> 6), bits)
    tableau = Tableau(
        columns=columns.ravel(),
        signatures=signatures.copy(),
        basics=np.full(size, -1, np.int64),
        holders=np.empty(count + 1, np.int64),
        lightest=np.empty(size + 2, np.int64),
        width=width,
    )
    rows = np.append(np.arange(size), rng.integers(size, size=_PIVOTS * size))
    found = Bound(walk).call(tableau, rows, rng.integers(1 << 62, size=len(rows)), size + 2, _LOOKS)
    return tableau.lightest[: found % (size + 2)]

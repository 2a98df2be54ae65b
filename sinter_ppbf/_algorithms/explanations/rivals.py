"""The table of an explanation's *rivals*: those of other classes. Each is kept as its difference.

A row sums the odds of one rival's forms, and holds the lightest of them.
"""

import numpy as np

from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.structs import Struct

TIE = 1e-7  # Weights that differ by less are equal.
NO_ROW = -1
_ROWS, _ROOM = 512, 1 << 16


class Rivals(Struct):
    keys: np.ndarray  # By row: what tells it from the others of its class,
    classes: np.ndarray  # and a hash of the observables that it flips.
    odds: np.ndarray  # Against the explanation,
    believed: np.ndarray  # and what beliefs add to those in a gap.
    variants: np.ndarray  # The summed odds of the explanation's own forms, where they differ.
    excesses: np.ndarray  # Of its lightest form,
    starts: np.ndarray  # whose difference is here in `errors`.
    stops: np.ndarray
    errors: np.ndarray
    count: int = 0
    end: int = 0  # Of the errors in use.


def new_rivals(num_errors: int) -> Rivals:
    keys, classes, starts, stops = np.zeros((4, _ROWS), np.int64)
    odds, believed, variants, excesses = np.zeros((4, _ROWS))
    errors = np.empty(_ROOM + num_errors, np.int32)
    return Rivals(keys, classes, odds, believed, variants, excesses, starts, stops, errors)


@step
def forget(r: Rivals) -> None:
    r.count = r.end = 0


@step
def difference_of(r: Rivals, row: int) -> np.ndarray:
    return r.errors[r.starts[row] : r.stops[row]]


@routine
def enter(r: Rivals, key: int, signature: int, excess: float, difference: np.ndarray) -> int:
    """Returns the rival's row, or `NO_ROW` if there is no room. Its odds are left to the caller."""
    row = 0
    while row < r.count and (r.keys[row] != key or r.classes[row] != signature):
        row += 1
    if row == _ROWS or r.end + len(difference) > len(r.errors):
        return NO_ROW
    if row == r.count:
        r.keys[row], r.classes[row], r.count = key, signature, row + 1
        r.odds[row], r.believed[row], r.variants[row], r.excesses[row] = 0.0, 0.0, 1.0, np.inf
    if excess < r.excesses[row]:
        r.excesses[row], r.starts[row] = excess, r.end
        for error in difference:
            r.errors[r.end], r.end = error, r.end + 1
        r.stops[row] = r.end
    return row


@routine
def likeliest(r: Rivals, margin: float) -> tuple[int, float]:
    """The nearest row and the odds of the likeliest class that has a rival within a margin."""
    best, most = NO_ROW, 0.0
    for row in range(r.count):
        if r.excesses[row] <= margin:
            odds = 0.0
            for other in range(r.count):
                odds += r.odds[other] / r.variants[other] * (r.classes[other] == r.classes[row])
            if odds > most or (odds == most > 0 and r.excesses[row] < r.excesses[best] - TIE):
                best, most = row, odds
    return best, most

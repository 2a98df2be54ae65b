"""A lower bound on the lightest logical error, and the light ones themselves, by `search`.

A logical error through some error is a rival of that error alone.
"""

from typing import NamedTuple

import numpy as np

from sinter_ppbf._algorithms.explanations.prices import Errors
from sinter_ppbf._algorithms.explanations.questions import logicals_through
from sinter_ppbf._algorithms.explanations.search import Search, new_search
from sinter_ppbf._core.native.jit import Bound, branching_kernel

_LOOKS = 500  # At each entry of the table. More gives a higher bound, which only saves time.
_MOST_LOOKS = 1 << 25  # In all, so that Ctrl-C is heard.


class Logicals(NamedTuple):
    lightest: float  # No logical error is lighter.
    bound: float  # Those that are lighter than this are all here:
    errors: list[np.ndarray]  # the lightest of each class,
    odds: np.ndarray  # and the summed odds of that class.


@branching_kernel
def seek(s: Search, seeds: np.ndarray, limit: float, looks: int) -> tuple[float, int, int]:
    """Returns a bound on those that it has missed, how many rivals it has, and the looks left."""
    return logicals_through(s, seeds, limit, looks), s.rivals.count, s.looks_left


def bound_logicals(errors: Errors, weights: np.ndarray) -> Logicals:
    """Searches ever deeper, for as long as the work limit allows."""
    s, kernel = new_search(errors, weights), Bound(seek)
    seeds = np.flatnonzero((errors.signatures != 0) & np.isfinite(weights))
    looks = min(_LOOKS * (len(errors.at.members) + 100), _MOST_LOOKS)
    found, limit, r = Logicals(0.0, 0.0, [], np.empty(0)), 0.0, s.rivals
    while limit < np.inf:
        bound, count, looks = kernel.call(s, seeds, limit, looks)
        if bound == -np.inf:
            break
        lightest = [r.errors[r.starts[row] : r.stops[row]].copy() for row in range(count)]
        least = r.excesses[:count].min(initial=bound)
        found = Logicals(least, bound, lightest, r.odds[:count].copy())
        if bound <= limit:  # There is no room for more.
            break
        limit = bound * 1.1 + 1
    return found

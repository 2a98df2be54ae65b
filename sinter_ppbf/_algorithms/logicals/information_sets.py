"""An upper bound on a code's distance, by a random walk over information sets.

The method is Prange's, with one pivot a step as in Canteaut and Chabaud's. It finds the distance of
dense and high-rate codes, where a search outwards from one qubit gets lost.
"""

import numpy as np

from sinter_ppbf._tools.circuits.codes import Layout

_PIVOTS, _ENTRIES = 100, 1 << 32  # Work limits: for each row, and of entries looked at in all.


def lightest_in_span(layout: Layout, basis: str) -> int:
    """The least weight found among the products of a basis's checks with its logical operators."""
    logicals, size = layout.logicals[basis], len(layout.qubits)
    supports, column = (
        [*logicals, *layout.checks[basis].values()],
        dict(zip(layout.qubits, range(size), strict=True)),
    )
    count = len(supports)
    if (pivots := min(_PIVOTS * count, _ENTRIES // (count * size))) < 2 * count:
        return min(map(len, logicals))
    rows = np.eye(count, size + len(logicals), size, np.uint8)  # The last columns hold its class.
    for row, support in zip(rows, supports, strict=True):
        row[[column[qubit] for qubit in support]] = 1
    least, rng = min(map(len, logicals)), np.random.default_rng(0)
    for chosen in np.arange(pivots) % count:
        if len(ones := np.flatnonzero(rows[chosen, :size])):
            others = np.flatnonzero(rows[:, rng.choice(ones)])
            others = others[others != chosen]
            rows[others] = changed = rows[others] ^ rows[chosen]
            weights = changed[changed[:, size:].any(axis=1), :size].sum(axis=1, dtype=np.int32)
            least = int(weights.min(initial=least))
    return least

"""Checks the invariant in `_blossom/state.py`, which proves a matching lightest."""

import numpy as np

from sinter_ppbf._algorithms.blossom.forest import match, release
from sinter_ppbf._algorithms.blossom.network import ENDLESS
from sinter_ppbf._algorithms.blossom.search import NONE, advance, begin, reach, spread
from sinter_ppbf._algorithms.blossom.state import EXIT, NOBODY, Matcher, outside
from sinter_ppbf._core.native.intrinsics import int64
from sinter_ppbf._core.native.jit import Bound, kernel, step
from sinter_ppbf._core.runtime.batch import DECODED

_RULES = (
    "a blossom's dual is negative",
    "a vertex has no mate, or one that is matched elsewhere",
    "a pair or an exit weighs less than its duals",
    "a match is not tight",
    "a horizon is less than twice its dual",
    "the matcher found no matching",
)


@step
def shared_dual(m: Matcher, a: int, b: int) -> int:
    """That of the blossoms around both vertices."""
    total, ours = 0, int64(m.nodes[a].parent)
    while ours != NOBODY:
        theirs = int64(m.nodes[b].parent)
        while theirs != NOBODY and theirs != ours:
            theirs = int64(m.nodes[theirs].parent)
        total += m.nodes[ours].base * (theirs == ours)
        ours = int64(m.nodes[ours].parent)
    return total


@step
def rules_broken_at(m: Matcher, a: int) -> int:
    network, search, vertex = m.tables.network, m.search, m.vertices[a]
    begin(search, ENDLESS)
    reach(search, int64(vertex.check), 0, NONE, NONE)
    while advance(search):
        if search.check != network.boundary:
            spread(network, search, search.check, ENDLESS)
    mate, slack = outside(m.nodes[a].mate), search.marks[network.boundary].distance - vertex.base
    is_mutual = mate == EXIT or (mate != NOBODY and outside(m.nodes[mate].mate) == a)
    broken = (not is_mutual) << 1 | (slack < 0) << 2 | (mate == EXIT and slack > 0) << 3
    for b in range(1, m.count + 1):
        duals = vertex.base + m.vertices[b].base - 2 * shared_dual(m, a, b)
        slack = search.marks[m.vertices[b].check].distance - duals
        broken |= (b != a and slack < 0) << 2 | (b == mate and slack > 0) << 3
    return broken | (vertex.horizon < 2 * vertex.base) << 4


@kernel
def match_and_check(m: Matcher, count: int, nudge: int) -> int:
    if match(m, count) != DECODED:
        return 1 << 5
    m.vertices[1].base += nudge
    broken = 0
    for number in range(len(m.vertices), m.num_nodes):
        broken |= m.nodes[number].size > 0 and m.nodes[number].base < 0
    for a in range(1, count + 1):
        broken |= rules_broken_at(m, a)
    release(m)
    return broken


def broken_rules(m: Matcher, defects: np.ndarray, nudge: int = 0) -> list[str]:
    """Matches some checks on plain weights. A `nudge` to one dual shows that the check can fail."""
    m.defects[: len(defects)] = defects
    broken = Bound(match_and_check).call(m, len(defects), nudge)
    return [rule for bit, rule in enumerate(_RULES) if broken >> bit & 1]

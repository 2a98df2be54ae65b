"""The steps of one round.

It lists the near pairs among the defects that are left, balances their proximities, and matches the
defects that pick each other. The fewer defects are left, the further it reaches.
"""

import numpy as np
from numpy import float64, uint32

from sinter_ppbf._core.native.intrinsics import int64
from sinter_ppbf._core.native.jit import step
from sinter_ppbf._decoders.soft.state import NO_ENTRY, Scratch, Tables, join, number

NEAR = 6  # A round reaches so far that each defect expects this many others within reach.
SWEEPS = 4
_ENTRY_MASK = (1 << 26) - 1


@step
def reach_of(tables: Tables, count: int) -> int:
    """How many ranks of a row hold `NEAR` of `count` defects, on average."""
    return min(tables.nearest.width, NEAR * tables.boundary // count + 1)


@step
def list_near(
    tables: Tables,
    order: np.ndarray,
    defects: np.ndarray,
    skip: int,
    a: int,
    reach: int,
    entries: np.ndarray,
    end: int,
) -> int:
    """Lists, from `entries[end]`, those of `defects[skip:]` that are within a's reach.

    It looks up each defect or reads along the row, whichever is shorter. Returns the new end.
    """
    row = a * tables.nearest.width
    if len(tables.ranks) and len(defects) < 2 * reach:
        for i in range(skip, len(defects)):
            rank = tables.ranks[a * tables.boundary + defects[i]]
            entries[end] = row + rank
            end += rank < reach
    else:
        for entry in range(row, row + reach):
            entries[end] = entry
            end += order[tables.nearest.checks[entry]] > skip
    return end


@step
def list_pairs(tables: Tables, scratch: Scratch, count: int, reach: int) -> int:
    """Pairs each waiting defect with the later ones within its reach, and counts the pairs."""
    waiting, pairs, end = scratch.waiting[:count], scratch.pairs, 0
    number(scratch.order, waiting, 1)
    for i in range(count):
        end = list_near(
            tables, scratch.order, waiting, i + 1, waiting[i], reach, pairs.entries, end
        )
    number(scratch.order, waiting, 0)
    for pair in range(end):
        entry = pairs.entries[pair]
        weight = tables.nearest.weights[entry]
        pairs.first[pair] = uint32(entry) // uint32(tables.nearest.width)
        pairs.second[pair] = tables.nearest.checks[entry]
        pairs.odds[pair] = tables.odds[weight]
    return end


@step
def balance_proximity(tables: Tables, scratch: Scratch, count: int, num_pairs: int) -> None:
    """Iterates proximity[a] = exit odds + Σ_b odds[a, b] / proximity[b].

    A defect that has a good partner has a high proximity, and so influences the others less.
    """
    pairs, proximity, freedom = scratch.pairs, scratch.proximity, scratch.freedom
    for a in scratch.waiting[:count]:
        proximity[a] = tables.exit_odds[a] * tables.exit_odds[a]
    for pair in range(num_pairs):
        proximity[pairs.first[pair]] += pairs.odds[pair]
        proximity[pairs.second[pair]] += pairs.odds[pair]
    for a in scratch.waiting[:count]:
        freedom[a], proximity[a] = 1 / np.sqrt(proximity[a]), tables.exit_odds[a]
    for _ in range(SWEEPS):
        for pair in range(num_pairs):
            a, b, odds = pairs.first[pair], pairs.second[pair], pairs.odds[pair]
            proximity[a] += odds * freedom[b]
            proximity[b] += odds * freedom[a]
        for a in scratch.waiting[:count]:
            freedom[a], proximity[a] = 1 / proximity[a], tables.exit_odds[a]


@step
def claim(belief: float, entry: int) -> int:
    """An integer that sorts as the belief does, once rounded. The greater entry wins a tie."""
    return (int64(float64(belief).view(np.int64)) + _ENTRY_MASK // 2) & ~_ENTRY_MASK | entry


@step
def pick_targets(tables: Tables, scratch: Scratch, count: int, num_pairs: int) -> None:
    """Each defect picks the pair, or the boundary, of greatest belief: odds times freedoms."""
    pairs, freedom, pick = scratch.pairs, scratch.freedom, scratch.pick
    for a in scratch.waiting[:count]:
        pick[a] = claim(tables.exit_odds[a] * freedom[a], _ENTRY_MASK)
    for pair in range(num_pairs):
        a, b = pairs.first[pair], pairs.second[pair]
        key = claim(pairs.odds[pair] * freedom[a] * freedom[b], pairs.entries[pair])
        pick[a], pick[b] = max(pick[a], key), max(pick[b], key)


@step
def commit_picks(tables: Tables, scratch: Scratch, count: int, reach: int) -> int:
    """Matches mutual picks, and picks of a boundary within reach. Counts the defects left."""
    nearest, matching, left = tables.nearest, scratch.matching, 0
    for a in scratch.waiting[:count]:
        entry = scratch.pick[a] & _ENTRY_MASK
        if entry == _ENTRY_MASK:
            join(matching, a, tables.boundary, tables.exit_weight[a], NO_ENTRY)
            horizon = nearest.weights[a * nearest.width + reach - 1]
            is_matched = min(tables.exit_weight[a], tables.hubs.weight[a]) <= horizon
            if is_matched and tables.hubs.weight[a] < tables.exit_weight[a]:
                scratch.parked[scratch.num_parked] = a
                scratch.num_parked += 1
        else:
            b = int64(uint32(entry) // uint32(nearest.width)) ^ nearest.checks[entry] ^ a
            join(matching, a, b, nearest.weights[entry], entry)
            is_matched = scratch.pick[b] == scratch.pick[a]
        scratch.waiting[left] = a
        left += not is_matched
    return left

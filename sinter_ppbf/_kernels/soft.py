"""`ppbf-soft`: greedy matching, guided by a proximity that is built from probabilities.

Each round lists the near pairs among the defects that are left, balances their proximities, and
matches the defects that pick each other. The fewer defects are left, the further a round reaches.
Arrays are indexed by check, and the check after the last stands for the boundary.
"""

from typing import NamedTuple

import numpy as np
from numpy import float64, uint32, uintp

from sinter_ppbf._kernels import paths
from sinter_ppbf._kernels.batch import DECODED, Log, Reader, Writer, flip, log_match, read_defects
from sinter_ppbf._kernels.intrinsics import int64
from sinter_ppbf._kernels.jit import kernel, step
from sinter_ppbf._kernels.paths import HEAVIEST, UNIT, UNSEEN

NEAR = 6  # A round reaches so far that each defect expects this many others within reach.
SWEEPS = 4
MAX_ROUNDS = 32
NOISE = 4 * UNIT  # The range of the noise on a weight, for members of `diverse` after the first.
NO_ENTRY = -1
_ENTRY_MASK = (1 << 26) - 1


class Tables(NamedTuple):
    boundary: int
    graph: paths.Graph
    nearest: paths.Nearest
    ranks: np.ndarray  # At a × boundary + b, the rank of b in a's row. Empty for a large piece.
    odds: np.ndarray  # By weight.
    exit_weight: np.ndarray  # Summed, or `UNSEEN` where there is no boundary.
    exit_odds: np.ndarray
    exit_edge: np.ndarray
    exit_next: np.ndarray


class Pairs(NamedTuple):
    first: np.ndarray
    second: np.ndarray
    entries: np.ndarray  # Of the second in the first's row.
    odds: np.ndarray


class Matching(NamedTuple):
    mate: np.ndarray
    weight: np.ndarray
    entry: np.ndarray  # `NO_ENTRY` for the boundary, and for a mate beyond the rows.


class Scratch(NamedTuple):
    defects: np.ndarray
    waiting: np.ndarray  # The defects not yet matched.
    order: np.ndarray  # From 1, a waiting defect's position. All zero between rounds.
    pairs: Pairs
    proximity: np.ndarray
    freedom: np.ndarray  # 1 / proximity: how much a defect influences the others.
    first_freedom: np.ndarray  # As the first round left it.
    pick: np.ndarray  # The greatest `claim`.
    matching: Matching
    search: paths.Search


@step
def reach_of(tables: Tables, count: int, near: int) -> int:
    """How many ranks of a row hold `near` of `count` defects, on average."""
    return min(tables.nearest.width, near * tables.boundary // count + 1)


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
            rank = tables.ranks[uintp(a * tables.boundary + defects[uintp(i)])]
            entries[uintp(end)] = row + rank
            end += rank < reach
    else:
        for entry in range(row, row + reach):
            entries[uintp(end)] = entry
            end += order[tables.nearest.checks[uintp(entry)]] > skip
    return end


@step
def number(order: np.ndarray, defects: np.ndarray, first: int) -> None:
    """Numbers the defects from 1, or with `first` = 0 takes their numbers away."""
    for i in range(len(defects)):
        order[defects[i]] = first * (i + 1)


@step
def noise(member: int, entry: int) -> int:
    """A hash, so the same in every shot and process."""
    mixed = (entry + (member << 26)) * 0x9E3779B1 & 0xFFFFFFFF
    mixed = (mixed ^ mixed >> 15) * 0x2C1B3C6D & 0xFFFFFFFF
    return (mixed * NOISE >> 32) - NOISE // 2


@step
def list_pairs(tables: Tables, scratch: Scratch, count: int, reach: int, member: int) -> int:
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
        weight = int64(tables.nearest.weights[entry])
        if member:
            weight = min(max(weight + noise(member, int64(entry)), 0), HEAVIEST)
        pairs.first[pair] = entry // uint32(tables.nearest.width)
        pairs.second[pair] = tables.nearest.checks[entry]
        pairs.odds[pair] = tables.odds[uintp(weight)]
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
def join(matching: Matching, a: int, b: int, weight: int, entry: int) -> None:
    """Gives a the mate b."""
    matching.mate[uintp(a)] = b
    matching.weight[uintp(a)], matching.entry[uintp(a)] = weight, entry


@step
def commit_picks(
    tables: Tables, scratch: Scratch, matching: Matching, count: int, reach: int
) -> int:
    """Matches mutual picks, and picks of a boundary within reach. Counts the defects left."""
    nearest, left = tables.nearest, 0
    for a in scratch.waiting[:count]:
        entry = scratch.pick[a] & _ENTRY_MASK
        if entry == _ENTRY_MASK:
            join(matching, a, tables.boundary, tables.exit_weight[a], NO_ENTRY)
            horizon = nearest.weights[uintp(a * nearest.width + reach - 1)]
            is_matched = tables.exit_weight[a] <= horizon
        else:
            b = (uint32(entry) // uint32(nearest.width)) ^ nearest.checks[uintp(entry)] ^ a
            join(matching, a, int64(b), int64(nearest.weights[uintp(entry)]), entry)
            is_matched = scratch.pick[b] == scratch.pick[a]
        scratch.waiting[uintp(left)] = a
        left += not is_matched
    return left


@step
def match_stranded(tables: Tables, scratch: Scratch, matching: Matching, count: int) -> int:
    """Matches each defect that the rounds left to the nearest other that beats the boundary.

    Returns `DECODED`, or a defect that nothing can be matched to.
    """
    search, is_waiting = scratch.search, scratch.order
    for a in scratch.waiting[:count]:
        is_waiting[a] = 1
    for a in scratch.waiting[:count]:
        if not is_waiting[a]:
            continue
        is_waiting[a], way_out = 0, tables.exit_weight[a]
        paths.begin(search, int64(a))
        while True:
            b = paths.advance(tables.graph, search, tables.boundary)
            if b < 0 or search.summed[b] > 2 * way_out:
                if way_out == UNSEEN:
                    return int64(a)
                join(matching, a, tables.boundary, way_out, NO_ENTRY)
                break
            if is_waiting[b] and search.summed[b] < way_out + tables.exit_weight[b]:
                is_waiting[b] = 0
                join(matching, a, b, search.summed[b], NO_ENTRY)
                join(matching, b, int64(a), search.summed[b], NO_ENTRY)
                break
    return DECODED


@step
def match_greedily(
    tables: Tables, scratch: Scratch, matching: Matching, count: int, member: int
) -> int:
    """Matches every defect. Returns `DECODED`, or a defect that nothing can be matched to."""
    for i in range(count):
        scratch.waiting[i] = scratch.defects[i]
    for round_number in range(MAX_ROUNDS):
        reach = reach_of(tables, count, NEAR)
        num_pairs = list_pairs(tables, scratch, count, reach, member)
        balance_proximity(tables, scratch, count, num_pairs)
        pick_targets(tables, scratch, count, num_pairs)
        if round_number == member == 0:
            for a in scratch.waiting[:count]:
                scratch.first_freedom[a] = scratch.freedom[a]
        before, count = count, commit_picks(tables, scratch, matching, count, reach)
        if count == 0 or count == before:
            break
    return match_stranded(tables, scratch, matching, count)


@step
def belief_in(tables: Tables, scratch: Scratch, matching: Matching, a: int) -> float:
    """The belief that the first round had in a's match. The boundary's freedom is 1."""
    odds = tables.odds[uintp(min(matching.weight[uintp(a)], HEAVIEST))]
    return odds * scratch.first_freedom[uintp(a)] * scratch.first_freedom[matching.mate[uintp(a)]]


@step
def confidence_in(tables: Tables, scratch: Scratch, count: int) -> float:
    least = 1.0
    for a in scratch.defects[:count]:
        least = min(least, belief_in(tables, scratch, scratch.matching, a))
    return least


@step
def flip_matches(
    tables: Tables, scratch: Scratch, log: Log, writer: Writer, out: np.ndarray, count: int
) -> None:
    """Flips the likeliest path of each match."""
    nearest, matching, search, matched = tables.nearest, scratch.matching, scratch.search, 0
    for a in scratch.defects[:count]:
        scratch.waiting[uintp(matched)] = a
        matched += a < matching.mate[a]
    log.counts[0] = log.counts[1] = 0
    for a in scratch.waiting[:matched]:
        b, entry, check = int64(matching.mate[a]), int64(matching.entry[a]), int64(a)
        log_match(log, check, b)
        if entry != NO_ENTRY:
            row = (b if nearest.checks[uintp(entry)] == a else check) * nearest.width
            while entry != row:
                flip(writer, out, nearest.edges[uintp(entry)])
                entry = row + nearest.parents[uintp(entry)]
        elif b == tables.boundary:
            while check != b:
                flip(writer, out, tables.exit_edge[uintp(check)])
                check = int64(tables.exit_next[uintp(check)])
        else:
            paths.begin(search, b)
            while paths.advance(tables.graph, search, tables.boundary) != check:
                pass
            while check != b:
                flip(writer, out, search.edge[uintp(check)])
                check = int64(search.parent[uintp(check)])


@kernel
def decode(
    tables: Tables,
    scratch: Scratch,
    log: Log,
    reader: Reader,
    writer: Writer,
    shots: np.ndarray,
    out: np.ndarray,
    confidence: np.ndarray,
) -> tuple[int, int]:
    """Decodes each row of `out`. Returns the shot and check where it stuck, if it did."""
    width = len(shots) // len(out)
    for shot in range(len(out)):
        count = read_defects(reader, shots, shot * width, scratch.defects)
        if count:
            stuck = match_greedily(tables, scratch, scratch.matching, count, int64(0))
            if stuck != DECODED:
                return shot, stuck
            flip_matches(tables, scratch, log, writer, out[shot], count)
            if len(confidence):
                confidence[shot] = min(confidence[shot], confidence_in(tables, scratch, count))
    return DECODED, DECODED

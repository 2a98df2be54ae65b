"""Finds a vertex's pairs, lightest first: in its row, and past the row's end by a search."""

from sinter_ppbf._algorithms.blossom.network import ENDLESS
from sinter_ppbf._algorithms.blossom.rows import BLOCK, Rows
from sinter_ppbf._algorithms.blossom.search import NONE, advance, begin, flood, reach, wet
from sinter_ppbf._algorithms.blossom.state import NEAR, OUTER, Matcher
from sinter_ppbf._core.native.intrinsics import int64, trailing_zeros
from sinter_ppbf._core.native.jit import routine, step

_LOOKUPS_PER_WAY = 64  # Past a hub, so many cost about what searching down one of its ways does.


@step
def add_pair(m: Matcher, a: int, b: int, weight: int) -> None:
    """Enters b in a's list."""
    if m.num_pairs == len(m.pairs):
        m.is_full = True
        return
    pair, vertex = m.pairs[m.num_pairs], m.vertices[a]
    pair.weight, pair.other, pair.next, vertex.pairs = weight, b, vertex.pairs, m.num_pairs
    m.num_pairs += 1


@step
def found(m: Matcher, a: int, b: int, weight: int) -> None:
    if weight >= m.vertices[b].horizon:  # Otherwise b has listed it for both.
        add_pair(m, a, b, weight)
        add_pair(m, b, a, weight)


@step
def defects_in_two(m: Matcher, check: int, first: int) -> int:
    one, other = m.tables.rows.shifts[first], m.tables.rows.shifts[first + 1]
    return int64(m.vertex_at[check + one] != 0) | int64(m.vertex_at[check + other] != 0) << 1


@step
def defects_in_block(m: Matcher, check: int, first: int) -> int:
    """A bit for each of a block's eight entries that is a defect. The padding must be hidden first.

    It is written out, since the matcher's loops are not unrolled.
    """
    low = defects_in_two(m, check, first) | defects_in_two(m, check, first + 2) << 2
    high = defects_in_two(m, check, first + 4) | defects_in_two(m, check, first + 6) << 2
    return low | high << 4


@step
def horizon_at(rows: Rows, check: int, entry: int) -> int:
    row, weight = rows.index[check], rows.weights[entry]
    return weight if entry < row.end else row.reach


@step
def find_nearest(m: Matcher, a: int) -> None:
    """Moves a's horizon out to its lightest pair, or to twice its exit. That lists nothing."""
    vertex, rows = m.vertices[a], m.tables.rows
    check = int64(vertex.check)
    entry, end = int64(rows.index[check].start), rows.index[check].end
    horizon, nearest = horizon_at(rows, check, entry), 0
    m.vertex_at[check] = 0
    while entry < end and horizon < 2 * vertex.exit:
        hits = defects_in_block(m, check, entry)
        if hits:
            hit = entry + trailing_zeros(hits)
            horizon, nearest = rows.weights[hit], m.vertex_at[check + rows.shifts[hit]]
            break
        entry += BLOCK
        horizon = horizon_at(rows, check, entry)
    vertex.horizon, vertex.nearest, vertex.cursor = horizon, nearest, entry
    if horizon == 0 and not nearest:
        search_for_nearest(m, a)
    m.vertex_at[check] = a


@routine
def search_for_nearest(m: Matcher, a: int) -> None:
    """As `spread`, but whatever a way leads to limits the rest of the search."""
    vertex, network, search = m.vertices[a], m.tables.network, m.search
    begin(search, ENDLESS)
    reach(search, int64(vertex.check), 0, NONE, NONE)
    horizon, exit_weight, nearest = ENDLESS, ENDLESS, 0
    while advance(search) and search.marks[search.check].distance < horizon:
        check = search.check
        ways, so_far = (
            range(network.starts[check], network.starts[check + 1]),
            search.marks[check].distance,
        )
        for way in ways:
            other, distance = network.neighbours[way], so_far + network.weights[network.edges[way]]
            is_nearer = (m.vertex_at[other] != 0) & (distance < horizon)
            nearest, horizon = (m.vertex_at[other], distance) if is_nearer else (nearest, horizon)
            exit_weight = min(exit_weight, distance if other == network.boundary else ENDLESS)
        if 2 * exit_weight < horizon:
            nearest, horizon = 0, 2 * exit_weight
        for way in ways:
            other, distance = network.neighbours[way], so_far + network.weights[network.edges[way]]
            if distance < horizon and other != network.boundary:
                reach(search, other, distance, check, NONE)
    vertex.horizon, vertex.nearest = horizon, nearest
    if exit_weight <= horizon:
        vertex.exit = min(vertex.exit, exit_weight)


@step
def look_further(m: Matcher, a: int) -> None:
    """Moves a's horizon outwards, and lists the pairs that it passes."""
    vertex, rows = m.vertices[a], m.tables.rows
    check, first = int64(vertex.check), int64(vertex.cursor)
    row = rows.index[check]
    if first >= row.end:
        search_further(m, a)
        return
    stop = min(first + BLOCK + ((first - row.start) >> 1 & -BLOCK), row.end)
    if len(rows.ranks) and first - row.start > 2 * m.count:  # Defects are fewer than entries.
        # In the last tree, that of `gaps`, no outer node opens again, so it needs no inner pairs.
        needless = vertex.leader if m.vertices[NEAR].rate == OUTER else NONE
        for b in range(1, m.count + 1):
            entry = row.start + rows.ranks[len(rows.index) * check + m.vertices[b].check]
            if (entry >= first) & (m.vertices[b].leader != needless):
                found(m, a, b, rows.weights[entry])
        first = stop = row.end
    m.vertex_at[check] = 0
    while first < stop:
        hits = defects_in_block(m, check, first)
        while hits:
            entry, hits = first + trailing_zeros(hits), hits & (hits - 1)
            found(m, a, m.vertex_at[check + rows.shifts[entry]], rows.weights[entry])
        first += BLOCK
    m.vertex_at[check] = a
    vertex.cursor, vertex.horizon = stop, horizon_at(rows, check, stop)


@step
def look_past_hub(m: Matcher, a: int, hub: int, distance: int) -> None:
    """A pair may be listed again by a heavier way, which can never be the first to be tight."""
    onward, search = m.tables.hubs.ways.weights[m.tables.hubs.starts[hub] :], m.search
    for b in range(1, m.count + 1):
        weight = distance + onward[m.vertices[b].check]
        if weight >= search.limit:
            search.beyond = min(search.beyond, weight)
        elif weight >= m.vertices[a].horizon and b != a:
            found(m, a, b, weight)


@routine
def search_further(m: Matcher, a: int) -> None:
    """Searches half as far again, or as far as the dual can get before the deadline."""
    vertex, network, search, hubs = m.vertices[a], m.tables.network, m.search, m.tables.hubs
    limit = min(vertex.horizon + (vertex.horizon >> 1) + 1, ENDLESS)
    if m.vertices[NEAR].rate == OUTER:
        limit = min(limit, 2 * (vertex.base + m.deadline) + 2)
    begin(search, limit)
    wet(search, int64(vertex.check), 0)
    stops_at_hubs = m.count < _LOOKUPS_PER_WAY * hubs.most_ways
    flood(network, search, hubs.starts[: len(hubs.starts) * stops_at_hubs])
    for check in search.reached[: search.count]:
        distance, b = search.marks[check].distance, m.vertex_at[check]
        if (b != 0) & (b != a) & (distance >= vertex.horizon):
            found(m, a, b, distance)
        if stops_at_hubs and hubs.starts[check] != NONE:
            look_past_hub(m, a, check, distance)
    if not m.has_exits:
        vertex.exit = min(vertex.exit, search.marks[network.boundary].distance)
    vertex.horizon = search.beyond

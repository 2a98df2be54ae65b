"""Edmonds' algorithm: trees grow from the unmatched defects, on one clock, until all are matched.

An outer node's dual rises with the clock, and an inner node's falls. Just before the invariant in
`state` would break there is an event, whose handler restores it:

| event                                          | handler        |
| a vertex's dual reaches half its horizon       | `look_further` |
| a vertex's way to the boundary becomes tight   | `on_boundary`  |
| a pair becomes tight                           | `on_meeting`   |
| an inner blossom's dual reaches zero           | `open_blossom` |
"""

from sinter_ppbf._algorithms.blossom.network import ENDLESS
from sinter_ppbf._algorithms.blossom.nodes import (
    dissolve,
    form_blossom,
    join_tree,
    open_blossom,
    schedule,
    settle_blossoms,
)
from sinter_ppbf._algorithms.blossom.pairs import find_nearest, look_further
from sinter_ppbf._algorithms.blossom.peeling import peel
from sinter_ppbf._algorithms.blossom.state import (
    AWAKE,
    EXIT,
    IDLE,
    INNER,
    NEUTRAL,
    NOBODY,
    OUTER,
    Matcher,
    is_blossom,
    link,
    note_rival,
    outside,
    reverse,
    top,
)
from sinter_ppbf._core.native.heap import pop
from sinter_ppbf._core.native.intrinsics import int64
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.runtime.batch import DECODED, FULL

NEVER = ENDLESS >> 2
_LONE_DUAL = NEVER >> 2  # Where a defect with no pair and no exit starts. It reaches no horizon.
_HORIZON = NOBODY


@step
def augment(m: Matcher, number: int, mate: int) -> None:
    """Gives an outer node a new mate, and passes the change along to its root. The tree ends."""
    tree = int64(m.nodes[number].tree)
    while True:
        old, m.nodes[number].mate = outside(m.nodes[number].mate), mate
        if old == NOBODY:
            break
        inner = m.nodes[top(m, old)]
        inner.mate = inner.up
        number, mate = top(m, outside(inner.up)), reverse(inner.up)
    dissolve(m, tree)


@step
def on_boundary(m: Matcher, a: int) -> None:
    if m.clock < m.probe.until:
        note_rival(m.probe, int64(m.vertices[a].check), m.clock)
        m.vertices[a].exit = ENDLESS
    else:
        augment(m, top(m, a), link(a, EXIT))


@step
def on_meeting(m: Matcher, a: int, b: int) -> None:
    """Vertex a is outer, and b is outer or neutral."""
    ours, theirs = top(m, a), top(m, b)
    tree, node = int64(m.nodes[ours].tree), m.nodes[theirs]
    if node.rate == NEUTRAL and outside(node.mate) < NOBODY:
        node.up = link(b, a)
        join_tree(m, theirs, tree, INNER)
        join_tree(m, top(m, outside(node.mate)), tree, OUTER)
    elif node.rate == OUTER and node.tree == tree:
        form_blossom(m, a, b)
    elif m.clock < m.probe.until:  # Vertex b is matched to the boundary. It is put out of reach.
        note_rival(m.probe, int64(m.vertices[b].check), m.clock)
        m.vertices[b].base = -NEVER
    else:
        if node.rate == OUTER:
            augment(m, theirs, link(b, a))
        node.mate = link(b, a)
        augment(m, ours, link(a, b))


@step
def next_event(m: Matcher, a: int) -> tuple[int, int]:
    """When an outer or neutral vertex next meets something, and what it meets."""
    vertex = m.vertices[a]
    time, what, entry = NEVER, int64(EXIT), int64(vertex.pairs)
    if vertex.rate == OUTER:
        time = vertex.exit - vertex.base
    while entry:
        pair = m.pairs[entry]
        other, entry = m.vertices[pair.other], int64(pair.next)
        speed = vertex.rate + other.rate
        tight = (pair.weight - vertex.base - other.base) >> (speed >> 1 & 1)
        is_sooner = (speed > 0) & (other.leader != vertex.leader) & (tight < time)
        time, what = (tight, int64(pair.other)) if is_sooner else (time, what)
    if vertex.rate == OUTER and (vertex.horizon >> 1) - vertex.base < time:
        return (vertex.horizon >> 1) - vertex.base, int64(_HORIZON)
    return time, what


@step
def visit(m: Matcher, a: int) -> None:
    """Handles a vertex's events that are due, and schedules its next."""
    vertex = m.vertices[a]
    vertex.due = IDLE
    while vertex.rate != INNER and m.num_trees and not m.is_full:
        if (vertex.rate == OUTER) & (vertex.horizon >> 1 == vertex.base + m.clock):
            look_further(m, a)
        time, what = next_event(m, a)
        if time > m.clock:
            if vertex.due != AWAKE:
                vertex.due = time
                schedule(m, time, a)
            return
        if what == EXIT:
            on_boundary(m, a)
        elif what != _HORIZON:
            outer, other = (a, what) if vertex.rate == OUTER else (what, a)
            on_meeting(m, outer, other)


@routine
def grow(m: Matcher) -> None:
    """Runs the clock until no tree is left, or up to the deadline."""
    while m.num_visited < m.num_woken or (m.num_trees and m.events.size and not m.is_full):
        if m.num_visited < m.num_woken:
            number = m.awake[m.num_visited & (len(m.awake) - 1)]
            m.num_visited += 1
        else:
            m.clock, number = pop(m.events)
            if is_blossom(m, number):
                if m.nodes[number].rate == INNER and m.nodes[number].base == m.clock:
                    open_blossom(m, number)
                continue
            if m.vertices[number].due != m.clock:
                continue
        visit(m, number)


@step
def restart_clock(m: Matcher, deadline: int) -> None:
    """Between forests every rate is zero, so the clock can be set at will."""
    m.clock, m.deadline, m.events.size, m.num_members = 0, deadline, 0, 1


@step
def plant(m: Matcher, a: int) -> None:
    """Starts a tree at the node of vertex a, and names it a."""
    m.num_trees += 1
    m.first_member[a] = 0
    join_tree(m, top(m, a), a, OUTER)


@step
def is_free(m: Matcher, a: int) -> bool:
    return outside(m.nodes[top(m, a)].mate) == NOBODY


@step
def add_vertex(m: Matcher, a: int, check: int, exit_weight: int) -> None:
    vertex = m.vertices[a]
    vertex.base, vertex.pairs, vertex.exit, vertex.check = 0, 0, exit_weight, check
    m.nodes[a].mate = link(a, NOBODY)


@step
def match_nearest(m: Matcher) -> int:
    """Gives each vertex half its lightest pair, at its horizon, and matches what that makes tight.

    Lists the vertices that are left in `roots`, and counts them.
    """
    for a in range(1, m.count + 1):
        m.vertices[a].base = min(m.vertices[a].horizon >> 1, m.vertices[a].exit, _LONE_DUAL)
    left, m.nodes[0].mate = 0, link(0, EXIT)
    for a in range(1, m.count + 1):  # No branches: they would be mispredicted.
        vertex, b = m.vertices[a], int64(m.vertices[a].nearest)
        is_single = outside(m.nodes[a].mate) == NOBODY
        is_tight = vertex.base + m.vertices[b].base == vertex.horizon
        joins = int64(is_single & is_tight & (outside(m.nodes[b].mate) == NOBODY))
        m.nodes[a * joins].mate, m.nodes[b * joins].mate = link(a, b), link(b, a)
        m.roots[left], left = a, left + (is_single & (joins == 0))
    return left


@step
def release(m: Matcher) -> None:
    """Ends a shot, and leaves every vertex in a node of its own."""
    for check in m.defects[: m.count]:
        m.vertex_at[check] = 0
    if m.num_nodes > len(m.vertices):
        for a in range(m.count + 1):
            m.vertices[a].leader, m.vertices[a].top, m.nodes[a].parent = a, a, NOBODY


@routine
def match(m: Matcher, count: int) -> int:
    """Matches the first `count` of `defects`, and leaves the mates in `nodes`. `release` follows.

    Returns `DECODED`, `FULL`, or a defect that nothing can be matched to.
    """
    m.num_edges = 0
    count = count if m.tables.is_tabled else peel(m, count)
    if count + 1 >= len(m.vertices) or m.is_full:
        return FULL
    m.count, m.num_nodes, m.num_pairs, m.num_peeled = count, len(m.vertices), 1, m.num_edges
    m.spare_blossom, m.has_exits = 0, m.tables.is_tabled
    for a in range(1, count + 1):
        m.vertex_at[m.defects[a - 1]] = a
    for a in range(1, count + 1):
        add_vertex(m, a, m.defects[a - 1], m.tables.exits.weights[m.defects[a - 1]])
        find_nearest(m, a)
    left = match_nearest(m)
    return match_rest(m, left) if left else DECODED


@step
def lone_deadline(dual: int) -> int:
    """One past three quarters of the dual, rounded down to an even time, as events' times are."""
    return 2 * (3 * dual // 8) + 1


@routine
def match_rest(m: Matcher, left: int) -> int:
    """Grows trees from the first `left` of `roots`. Returns as `match` does."""
    roots = m.roots[:left]
    # Most trees end soon, and are cheapest alone. One that outlasts its deadline would swallow its
    # neighbours, so it waits, and those left grow together.
    for a in roots:
        if is_free(m, a) and m.vertices[a].base == m.vertices[a].exit:
            m.nodes[top(m, a)].mate = link(a, EXIT)
        elif is_free(m, a):
            restart_clock(m, lone_deadline(m.vertices[a].base))
            plant(m, a)
            grow(m)
            if m.is_full:
                return FULL
            if m.num_trees:
                m.clock = m.deadline - 1
                dissolve(m, a)

    restart_clock(m, NEVER)
    for a in roots:
        if is_free(m, a) and m.vertices[a].rate == NEUTRAL:
            plant(m, a)
    grow(m)
    if m.is_full:
        return FULL
    outcome = DECODED
    for a in roots[: len(roots) * (m.num_trees > 0)]:
        if is_free(m, a) and m.vertices[a].rate == OUTER:
            outcome = int64(m.vertices[a].check) if outcome == DECODED else outcome
            dissolve(m, int64(m.nodes[top(m, a)].tree))
    if outcome == DECODED:
        settle_blossoms(m)
    return outcome

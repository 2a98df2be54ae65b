"""Changes to nodes: their place in a tree, and making, opening and settling blossoms."""

from sinter_ppbf._algorithms.blossom.state import (
    INNER,
    NEUTRAL,
    NOBODY,
    OUTER,
    Matcher,
    inside,
    is_blossom,
    link,
    outside,
    reverse,
    top,
    wake,
)
from sinter_ppbf._core.native.heap import push
from sinter_ppbf._core.native.intrinsics import int64
from sinter_ppbf._core.native.jit import routine, step


@step
def schedule(m: Matcher, time: int, node: int) -> None:
    if m.events.size == len(m.events.keys):
        m.is_full = True
    elif time < m.deadline:
        push(m.events, time, node)


@step
def set_rate(m: Matcher, number: int, rate: int) -> None:
    """A vertex whose dual now rises faster may meet others sooner, so it is woken."""
    node = m.nodes[number]
    shift, is_woken = (node.rate - rate) * m.clock, rate > node.rate and m.num_trees > 0
    node.base, node.rate = node.base + shift, rate
    a, left = int64(node.first), int64(node.size)
    while left:
        vertex = m.vertices[a]
        vertex.base, vertex.rate = vertex.base + shift, rate
        if is_woken:
            wake(m, a)
        a, left = int64(vertex.next), left - 1


@step
def enrol(m: Matcher, number: int, tree: int) -> None:
    m.nodes[number].tree = tree
    if m.num_members == len(m.members):
        m.is_full = True
        return
    member = m.members[m.num_members]
    member.node, member.next, m.first_member[tree] = number, m.first_member[tree], m.num_members
    m.num_members += 1


@step
def join_tree(m: Matcher, number: int, tree: int, rate: int) -> None:
    set_rate(m, number, rate)
    enrol(m, number, tree)
    if rate == INNER and is_blossom(m, number):
        schedule(m, m.nodes[number].base, number)


@routine
def dissolve(m: Matcher, tree: int) -> None:
    """Makes all of a tree's nodes neutral."""
    m.num_trees -= 1
    entry = m.first_member[tree]
    while entry:
        number, entry = int64(m.members[entry].node), int64(m.members[entry].next)
        if m.nodes[number].tree == tree and m.nodes[number].rate != NEUTRAL:
            set_rate(m, number, NEUTRAL)


@step
def follow_leader(m: Matcher, number: int, leader: int) -> None:
    a = int64(m.nodes[number].first)
    for _ in range(m.nodes[number].size):
        m.vertices[a].leader, a = leader, int64(m.vertices[a].next)


@routine
def wrap(m: Matcher, child: int, mate: int, tree: int) -> int:
    """Makes an outer blossom of a ring of siblings. It keeps its largest child's leader."""
    number = m.spare_blossom or m.num_nodes
    blossom = m.nodes[number]
    m.num_nodes += m.spare_blossom == 0
    m.spare_blossom = blossom.sibling if m.spare_blossom else 0
    largest, other = child, int64(m.nodes[child].sibling)
    while other != child:
        largest = other if m.nodes[other].size > m.nodes[largest].size else largest
        other = int64(m.nodes[other].sibling)
    blossom.mate, blossom.base, blossom.rate, blossom.parent = mate, -m.clock, OUTER, NOBODY
    blossom.child, blossom.leader, blossom.is_marked = child, m.nodes[largest].leader, 0
    blossom.first, blossom.size = m.nodes[child].first, 0
    while blossom.size == 0 or other != child:
        node = m.nodes[other]
        if node.rate != OUTER:
            set_rate(m, other, OUTER)
        if other != largest:
            follow_leader(m, other, int64(blossom.leader))
        if blossom.size:
            m.vertices[blossom.last].next = node.first
        node.base, node.rate, node.parent = node.base + m.clock, NEUTRAL, number
        blossom.last, blossom.size, other = node.last, blossom.size + node.size, int64(node.sibling)
    m.vertices[blossom.leader].top = number
    enrol(m, number, tree)
    return number


@step
def link_to_parent(m: Matcher, number: int) -> int:
    node = m.nodes[number]
    return node.mate if node.rate == OUTER else node.up


@step
def climb(m: Matcher, outer: int) -> int:
    """The next outer node towards the root, or `NOBODY`."""
    mate = outside(m.nodes[outer].mate)
    return NOBODY if mate == NOBODY else top(m, outside(m.nodes[top(m, mate)].up))


@step
def common_ancestor(m: Matcher, one: int, other: int) -> int:
    marked = 0
    while one == NOBODY or not m.nodes[one].is_marked:
        if one != NOBODY:
            m.nodes[one].is_marked, m.stack[marked] = 1, one
            one, marked = climb(m, one), marked + 1
        one, other = other, one
    for number in m.stack[:marked]:
        m.nodes[number].is_marked = 0
    return one


@routine
def form_blossom(m: Matcher, a: int, b: int) -> None:
    """Two outer vertices of one tree have met, closing an odd cycle."""
    first, last = top(m, a), top(m, b)
    stem = common_ancestor(m, first, last)
    number = first
    while number != stem:
        node = m.nodes[number]
        node.link = link_to_parent(m, number)
        node.sibling = number = top(m, outside(node.link))
    number, m.nodes[last].sibling, m.nodes[last].link = last, first, link(b, a)
    while number != stem:
        rising = link_to_parent(m, number)
        above = top(m, outside(rising))
        m.nodes[above].sibling, m.nodes[above].link, number = number, reverse(rising), above
    wrap(m, stem, m.nodes[stem].mate, int64(m.nodes[stem].tree))


@step
def match_siblings(m: Matcher, child: int) -> None:
    """Matches the rest of a child's cycle in pairs."""
    one = m.nodes[child].sibling
    while one != child:
        node = m.nodes[one]
        other = m.nodes[node.sibling]
        node.mate, other.mate, one = node.link, reverse(node.link), other.sibling


@routine
def open_blossom(m: Matcher, number: int) -> None:
    """An inner blossom's dual has reached zero. The even way round it stays in the tree."""
    blossom = m.nodes[number]
    child = int64(blossom.child)
    while m.nodes[child].parent == number:
        node = m.nodes[child]
        node.base, node.rate, node.parent = node.base + m.clock, INNER, NOBODY
        if node.leader != blossom.leader:
            follow_leader(m, child, int64(node.leader))
        m.vertices[node.leader].top, child = child, int64(node.sibling)
    entrance, way_out = top(m, inside(blossom.up)), top(m, inside(blossom.mate))
    m.nodes[entrance].up, m.nodes[way_out].mate = blossom.up, blossom.mate
    match_siblings(m, way_out)

    is_forward, child = True, entrance
    while child != way_out:
        is_forward, child = not is_forward, int64(m.nodes[child].sibling)
    child, end = (entrance, way_out) if is_forward else (way_out, entrance)
    start, rate = child, INNER
    while True:
        node = m.nodes[child]
        join_tree(m, child, int64(blossom.tree), rate)
        if child == end:
            break
        if is_forward and rate == OUTER:
            m.nodes[node.sibling].up = reverse(node.link)
        elif not is_forward and rate == INNER:
            node.up = node.link
        child, rate = int64(node.sibling), -rate
    while m.nodes[child].sibling != start:
        child = int64(m.nodes[child].sibling)
        set_rate(m, child, NEUTRAL)
    blossom.rate, blossom.size, blossom.sibling = NEUTRAL, 0, m.spare_blossom
    m.spare_blossom = number


@routine
def settle_blossoms(m: Matcher) -> None:
    """Gives every vertex inside a blossom its mate."""
    waiting = 0
    for number in range(len(m.vertices), m.num_nodes):
        m.stack[waiting] = number
        waiting += m.nodes[number].size > 0 and m.nodes[number].parent == NOBODY
    while waiting:
        waiting -= 1
        number = m.stack[waiting]
        child = inside(m.nodes[number].mate)
        m.nodes[child].mate = m.nodes[number].mate
        while child != number:
            match_siblings(m, child)
            other = int64(m.nodes[child].sibling)
            while other != child:
                m.stack[waiting] = other
                waiting, other = waiting + (is_blossom(m, other)), int64(m.nodes[other].sibling)
            child = int64(m.nodes[child].parent)

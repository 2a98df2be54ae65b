"""Turns matches into edges: the lightest path of each."""

import numpy as np

from sinter_ppbf._algorithms.blossom.exits import Exits
from sinter_ppbf._algorithms.blossom.network import ENDLESS
from sinter_ppbf._algorithms.blossom.search import NONE, advance, begin, reach, spread
from sinter_ppbf._algorithms.blossom.state import EXIT, Matcher, Tables, outside
from sinter_ppbf._core.native.intrinsics import int64
from sinter_ppbf._core.native.jit import kernel, routine, step
from sinter_ppbf._core.runtime.batch import Writer, flip


@step
def take(m: Matcher, edge: int) -> None:
    if m.num_edges == len(m.edges):
        m.is_full = True
        return
    m.edges[m.num_edges] = edge
    m.num_edges += 1


@step
def step_back(tables: Tables, check: int, entry: int) -> tuple[int, int]:
    """The last edge of the path to an entry of a check's row, and the entry before, or `NONE`."""
    rows, rank = tables.rows, tables.rows.parents[entry]
    before = NONE if rank == NONE else rows.index[check].start + rank
    source = check if rank == NONE else check + rows.shifts[before]
    return tables.network.edges[tables.network.starts[source] + rows.ways[entry]], before


@step
def trace_exit(m: Matcher, exits: Exits, check: int) -> None:
    while check != m.tables.network.boundary:
        take(m, exits.edges[check])
        check = exits.onward[check]


@routine
def trace_by_search(m: Matcher, source: int, target: int, most: int) -> None:
    """Takes the lightest path, which weighs at most `most`."""
    network, hubs, search = m.tables.network, m.tables.hubs, m.search
    begin(search, most + 1)
    reach(search, source, 0, NONE, NONE)
    last, least = target, ENDLESS  # The hub at which the search's part of the path ends, if any.
    while advance(search) and search.check != target:
        check = search.check
        if hubs.starts[check] != NONE:
            weight = search.marks[check].distance + hubs.ways.weights[hubs.starts[check] + target]
            last, least = (check, weight) if weight < least else (last, least)
        elif check != network.boundary:
            spread(network, search, check, ENDLESS)
        search.limit = min(search.limit, least, search.marks[target].distance)
    check = target
    while least < search.marks[target].distance and check != last:
        take(m, hubs.ways.edges[hubs.starts[last] + check])
        check = hubs.ways.onward[hubs.starts[last] + check]
    while check != source:
        take(m, int64(search.marks[check].edge))
        check = int64(search.marks[check].parent)


@step
def trace_pair(m: Matcher, source: int, target: int, most: int) -> None:
    rows = m.tables.rows
    entry, end = int64(rows.index[source].start), rows.index[source].end
    while entry < end and rows.shifts[entry] != target - source:
        entry += 1
    if entry == end:
        trace_by_search(m, source, target, most)
        return
    while entry != NONE:
        edge, entry = step_back(m.tables, source, entry)
        take(m, edge)


@step
def trace_match(m: Matcher, source: int, target: int, most: int) -> None:
    if target == m.tables.network.boundary and m.tables.is_tabled:
        trace_exit(m, m.tables.exits, source)
    else:
        trace_pair(m, source, target, most)


@routine
def trace(m: Matcher, quiet: np.ndarray) -> None:
    """Lists the matching's edges, and logs its pairs. `quiet` is as in a `Writer`."""
    matches = loud = 0
    for a in range(1, m.count + 1):
        m.stack[matches] = a
        matches += a < outside(m.nodes[a].mate)
    m.log.counts[1] = matches
    for i in range(matches):
        a = m.stack[loud] = m.stack[i]
        b = outside(m.nodes[a].mate)
        vertex, other = m.vertices[a], m.vertices[a if b == EXIT else b]
        m.log.pairs[2 * i] = vertex.check
        m.log.pairs[2 * i + 1] = m.tables.network.boundary if b == EXIT else other.check
        least = quiet[vertex.check] if len(quiet) else 0
        loud += (b == EXIT) | (vertex.base + other.base >= least)
    for a in m.stack[:loud]:
        vertex, b = m.vertices[a], outside(m.nodes[a].mate)
        if b == EXIT:
            trace_match(m, int64(vertex.check), m.tables.network.boundary, vertex.exit)
        else:
            other = m.vertices[b]
            trace_match(m, int64(vertex.check), int64(other.check), vertex.base + other.base)


@routine
def trace_log(m: Matcher) -> None:
    """Lists all the edges of the last matching that was traced, even after it is used up."""
    m.num_edges = m.num_peeled
    for i in range(m.log.counts[1]):
        trace_match(m, m.log.pairs[2 * i], m.log.pairs[2 * i + 1], ENDLESS - 1)


@step
def flip_edges(m: Matcher, writer: Writer, out: np.ndarray) -> None:
    for edge in m.edges[: m.num_edges]:
        flip(writer, out, edge)


@kernel
def find_quiet(tables: Tables, starts: np.ndarray, quiet: np.ndarray) -> None:
    """For each check, the lightest pair whose path may flip an output. `starts` is a `Writer`'s."""
    for check in range(len(quiet)):
        row = tables.rows.index[check]
        quiet[check] = row.reach
        for last in range(row.start, row.end):
            entry = NONE if tables.rows.shifts[last] == 0 else int64(last)
            while entry != NONE:
                edge, entry = step_back(tables, check, entry)
                if starts[edge] < starts[edge + 1]:
                    quiet[check] = tables.rows.weights[last]
            if quiet[check] < row.reach:
                break

"""Estimated gaps, for observables that cannot be moved to the boundary, as on a torus.

Around each defect lies a ball as large as its dual. The estimate is the length of the shortest
loop that flips an observable, counting only what lies outside the balls. This is the *cluster gap*
of Meister, Pattison and Preskill (arXiv:2405.07433). It is calibrated on plain weights only.
"""

import numpy as np

from sinter_ppbf._algorithms.blossom.network import ENDLESS
from sinter_ppbf._algorithms.blossom.search import begin, drain, flood, next_wet, wet
from sinter_ppbf._algorithms.blossom.state import Matcher, Probe, largest_dual, note_rival
from sinter_ppbf._core.native.intrinsics import int64
from sinter_ppbf._core.native.jit import routine, step


@step
def cover(m: Matcher) -> int:
    """Finds how far the balls reach past each check. Lists those in `covered`, and counts them."""
    network, search, largest, count = m.tables.network, m.search, largest_dual(m), 0
    begin(search, largest)
    for a in range(1, m.count + 1):
        wet(search, int64(m.vertices[a].check), largest - m.vertices[a].base)
    flood(network, search, m.covered[:0])
    for check in search.reached[: search.count]:
        if check != network.boundary:
            m.depths[check] = largest - search.marks[check].distance
            m.covered[count], count = check, count + 1
    return count


@step
def is_answered(probe: Probe) -> bool:
    return probe.least < probe.enough and probe.until == 0


@routine
def loops_through(m: Matcher, signatures: np.ndarray, first: int, is_bound: bool) -> bool:
    """Floods half way round from what is wet, as if that were one check.

    From one check, that finds the shortest loop through it. From several it gives a lower bound
    for them all in one search, and gives up if that is too low. Returns whether it ran to the end.

    Every loop through what it reaches at no cost is then known. So it goes nowhere that was so
    reached by an earlier search, from number `first` on.
    """
    network, search, probe = m.tables.network, m.search, m.probe
    limit = max(probe.least, probe.until)
    while search.num_done < search.num_queued:
        check, count = next_wet(search), 0
        so_far, depth = search.marks[check].distance, m.depths[check]
        for way in range(network.starts[check], network.starts[check + 1]):  # No branches.
            other, search.ways[count] = network.neighbours[way], way
            bare = max(network.weights[network.edges[way]] - depth - m.depths[other], 0)
            nearest = min(search.marks[other].distance, so_far + bare)
            count += (m.searches[other] < first) & (so_far + bare + nearest < limit)
        for way in search.ways[:count]:
            other, edge = network.neighbours[way], network.edges[way]
            distance = so_far + max(network.weights[edge] - depth - m.depths[other], 0)
            flipped, known = m.flipped[check] ^ signatures[edge], search.marks[other].distance
            if (distance + known < limit) & (flipped != m.flipped[other]):
                probe.least = probe.least if is_bound else min(probe.least, distance + known)
                if is_bound or is_answered(probe):
                    drain(search)
                    return False
                if distance + known < probe.until:
                    note_rival(probe, min(check, other), distance + known)
                limit = max(probe.least, probe.until)
            if distance < min(known, (limit + 1) >> 1):
                m.flipped[other] = flipped
                wet(search, other, distance)
    m.num_searches += 1
    for check in search.reached[: search.count]:
        m.searches[check] = (
            m.num_searches if search.marks[check].distance == 0 else m.searches[check]
        )
    return True


@routine
def shortest_loop(
    m: Matcher, signatures: np.ndarray, checks: np.ndarray, seeds: np.ndarray
) -> None:
    """Lowers `probe.least` to the estimate.

    Every loop that flips anything passes the boundary, or a seed. Seeds that flip the same are
    cleared in runs, which shorten near a short loop.
    """
    count, first, search = cover(m), m.num_searches + 1, m.search
    begin(search, ENDLESS)
    boundary, done, size = m.tables.network.boundary, 0, len(seeds)
    search.is_queued[boundary], m.flipped[boundary] = 0, 0
    wet(search, boundary, 0)
    loops_through(m, signatures, first, False)
    search.is_queued[boundary] = 1
    while done < len(seeds) and not is_answered(m.probe):
        begin(search, ENDLESS)
        stop = done
        while (
            stop < min(done + size, len(seeds))
            and signatures[seeds[stop]] == signatures[seeds[done]]
        ):
            check, stop = checks[seeds[stop]], stop + 1
            if m.searches[check] < first:
                m.flipped[check] = 0
                wet(search, check, 0)
        if loops_through(m, signatures, first, search.count > 1):
            done, size = stop, 2 * size if size < len(seeds) else size
        else:
            size = (stop - done + 2) // 3
    for check in m.covered[:count]:
        m.depths[check] = 0

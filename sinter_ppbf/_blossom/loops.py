"""Estimated gaps, for observables that cannot be moved to the boundary, as on a torus.

Around each defect lies a ball as large as its dual. The estimate is the length of the shortest
loop that flips an observable, counting only what lies outside the balls. This is the *cluster gap*
of Meister, Pattison and Preskill (arXiv:2405.07433). It is calibrated on plain weights only.
"""

import numpy as np
import scipy.sparse

from sinter_ppbf._blossom.network import ENDLESS
from sinter_ppbf._blossom.search import NONE, advance, begin, reach, spread
from sinter_ppbf._blossom.state import Matcher
from sinter_ppbf._native.intrinsics import int64
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._native.structs import Struct


class Loops(Struct):
    signatures: np.ndarray  # By edge: a hash of what it flips, which adds up by exclusive or.
    sources: np.ndarray  # Checks, one of which lies on every loop that flips anything.


def no_loops() -> Loops:
    return Loops(np.empty(0, np.int64), np.empty(0, np.int32))


def loops_of(ends: np.ndarray, faults: scipy.sparse.csr_matrix) -> Loops:
    """For all the observables in `faults` at once."""
    keys = np.random.default_rng(0).integers(1, 1 << 62, faults.shape[1])
    running = np.append(0, np.bitwise_xor.accumulate(keys[faults.indices]))
    signatures = running[faults.indptr[1:]] ^ running[faults.indptr[:-1]]
    cut = ends[signatures != 0]
    crowds = np.bincount(cut.ravel())[cut]
    sources = np.where(crowds[:, 0] >= crowds[:, 1], cut[:, 0], cut[:, 1])
    return Loops(signatures, np.unique(sources).astype(np.int32))


@step
def cover(m: Matcher) -> int:
    """Finds how far the balls reach past each check. Lists those in `covered`, and counts them."""
    network, search, largest, count = m.tables.network, m.search, 0, 0
    for a in range(1, m.count + 1):
        largest = max(largest, m.vertices[a].base)
    begin(search, largest)
    for a in range(1, m.count + 1):
        reach(search, int64(m.vertices[a].check), largest - m.vertices[a].base, NONE, NONE)
    while advance(search):
        check = search.check
        if check != network.boundary:
            m.depths[check] = largest - search.marks[check].distance
            m.covered[count], count = check, count + 1
            spread(network, search, check, ENDLESS)
    return count


@routine
def shortest_loop(m: Matcher, loops: Loops, limit: int) -> int:
    """The estimate for the matching in `m`, or `limit` if it is no less."""
    network, search, count = m.tables.network, m.search, cover(m)
    for source in loops.sources:
        begin(search, ENDLESS)
        reach(search, source, 0, NONE, NONE)
        m.flipped[source] = 0
        while advance(search) and 2 * search.marks[search.check].distance < limit:
            check = search.check
            for way in range(network.starts[check], network.starts[check + 1]):
                other, edge = network.neighbours[way], network.edges[way]
                bare = max(network.weights[edge] - m.depths[check] - m.depths[other], 0)
                distance = search.marks[check].distance + bare
                flipped = m.flipped[check] ^ loops.signatures[edge]
                if flipped != m.flipped[other]:
                    limit = min(limit, distance + search.marks[other].distance)
                if distance < min(search.marks[other].distance, (limit + 1) >> 1):
                    m.flipped[other] = flipped
                    reach(search, other, distance, check, edge)
    for check in m.covered[:count]:
        m.depths[check] = 0
    return limit

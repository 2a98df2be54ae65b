"""`ppbf-diverse`: several variations of `soft`, each mended, and the lightest parts of them all."""

from typing import NamedTuple

import numpy as np
from numpy import uintp

from sinter_ppbf._kernels import chains, soft
from sinter_ppbf._kernels.batch import DECODED, Log, Reader, Writer, read_defects
from sinter_ppbf._kernels.intrinsics import int64
from sinter_ppbf._kernels.jit import kernel, step
from sinter_ppbf._kernels.soft import Matching, Tables

MAX_MEMBERS = 8  # They stop at the first that improves nothing,
SURE = 0.02  # or once the confidence is this high.


class Scratch(NamedTuple):
    greedy: soft.Scratch  # Its matching is the best so far.
    chains: chains.Scratch
    rival: Matching
    cycle: np.ndarray
    is_visited: np.ndarray  # By check. All false between merges.


@step
def merge(boundary: int, scratch: Scratch, defects: np.ndarray) -> bool:
    """Two matchings differ on disjoint cycles and paths. On each, keeps the lighter side.

    Returns whether the rival was lighter anywhere.
    """
    best, rival, cycle = scratch.greedy.matching, scratch.rival, scratch.cycle
    is_visited, has_improved = scratch.is_visited, False
    for start in defects:
        if is_visited[start] or best.mate[start] == rival.mate[start]:
            continue
        cycle[0], is_visited[start] = start, True
        done, length, gain = 0, 1, 0
        while done < length:
            a, done = cycle[uintp(done)], done + 1
            # A pair is met from both ends, so a match to the boundary counts twice.
            gain += best.weight[a] * (1 + (best.mate[a] == boundary))
            gain -= rival.weight[a] * (1 + (rival.mate[a] == boundary))
            for b in (best.mate[a], rival.mate[a]):
                if b != boundary and not is_visited[b]:
                    cycle[uintp(length)], is_visited[b] = b, True
                    length += 1
        if gain > 0:
            has_improved = True
            for a in cycle[:length]:
                soft.join(best, a, int64(rival.mate[a]), rival.weight[a], rival.entry[a])
    for a in defects:
        is_visited[a] = False
    return has_improved


@step
def match_diversely(tables: Tables, scratch: Scratch, count: int) -> tuple[int, float]:
    """Returns `DECODED` or a defect that nothing can be matched to, and the confidence.

    A shot whose first matching was doubtful stays doubtful, however well it was mended.
    """
    greedy, defects = scratch.greedy, scratch.greedy.defects[:count]
    first = last = 1.0
    for member in range(MAX_MEMBERS):
        matching = scratch.rival if member else greedy.matching
        stuck = soft.match_greedily(tables, greedy, matching, count, member)
        if stuck != DECODED:
            return stuck, 0.0
        if member == 0:
            first = last = soft.confidence_in(tables, greedy, count)
            if first >= chains.DOUBT:
                break
        chains.mend(tables, greedy, scratch.chains, matching, count)
        if member and not merge(tables.boundary, scratch, defects):
            break
        last = soft.confidence_in(tables, greedy, count)
        if last >= SURE:
            break
    return DECODED, min(first, last)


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
    width, greedy = len(shots) // len(out), scratch.greedy
    for shot in range(len(out)):
        count = read_defects(reader, shots, shot * width, greedy.defects)
        if count:
            stuck, sureness = match_diversely(tables, scratch, count)
            if stuck != DECODED:
                return shot, stuck
            soft.flip_matches(tables, greedy, log, writer, out[shot], count)
            if len(confidence):
                confidence[shot] = min(confidence[shot], sureness)
    return DECODED, DECODED

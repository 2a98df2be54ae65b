"""Ordered statistics decoding (Fossorier and Lin; Panteleev and Kalachev, arXiv:1904.02703).

Parts join an echelon form over GF(2), likeliest first, until the syndrome is in its span. A row's
pivot is the check that was met last, so most parts join at once, and the work follows the defects.
Each part that does not join closes a loop. A *sweep* goes on past the syndrome to find more.
"""

import math

import numpy as np

from sinter_ppbf._algorithms.explanations.ledger import TRIAL, hold, toggle
from sinter_ppbf._algorithms.explanations.rivals import TIE
from sinter_ppbf._core.native.intrinsics import count_ones, leading_zeros, trailing_zeros
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.vectors import LANES, any_bit, greater, load, store
from sinter_ppbf._core.runtime.batch import DECODED
from sinter_ppbf._core.runtime.changes import listed
from sinter_ppbf._decoders.hypergraph import loops as pool
from sinter_ppbf._decoders.hypergraph.state import BUCKETS, RULED_OUT, Echelon, Workspace
from sinter_ppbf._decoders.hypergraph.sum_product import believes

_TWO_WORDS = 128  # So few parts cost little to sweep, and beliefs may be no guide among them.
_LEAST = int(np.float32(2.0**-44).view(np.uint32)) >> 20  # The leading bits of the last bucket.


@routine
def shortlist_parts(w: Workspace, basis: int, margin: float) -> None:
    """Puts first in a basis the parts that some member finds likely. The rest are seldom needed.

    Members that believe in a part that is ruled out have not converged.
    """
    window, b, ranked = w.tanner, w.beliefs, w.echelon.ranked
    unlikely = np.float32(math.exp(-margin))
    first, last = window.first_parts[basis], window.first_parts[basis + 1] - 1
    for part in range(first, last + 1):
        is_likely = any_bit(greater(load(b.posterior, LANES * part) - unlikely, 0))
        if w.total[part] < RULED_OUT:
            at, is_likely = LANES * basis, False
            store(b.unsatisfied, at, load(b.unsatisfied, at) | believes(b, part))
        ranked[first] = ranked[last] = part  # A branch here would often be mispredicted.
        first, last = first + is_likely, last - 1 + is_likely
    w.echelon.shortlist_ends[basis] = first


@step
def bucket_of(w: Workspace, part: int, member: int) -> int:
    """A float's leading bits sort it to within 9%."""
    odds = min(max((w.beliefs.bits[LANES * part + member] >> 20) - _LEAST, 1), BUCKETS - 1)
    return BUCKETS - 1 - odds if w.total[part] >= RULED_OUT else BUCKETS - 1


@routine
def sort_parts(w: Workspace, first: int, stop: int, member: int) -> None:
    """Puts a stretch of `ranked` into `order`, likeliest first."""
    buckets, parts = w.echelon.buckets, w.echelon.ranked[first:stop]
    buckets[:] = 0
    for part in parts:
        buckets[bucket_of(w, part, member) + 1] += 1
    total = first
    for bucket in range(BUCKETS):
        total = buckets[bucket] = total + buckets[bucket]
    for part in parts:
        bucket = bucket_of(w, part, member)
        w.echelon.order[buckets[bucket]] = part
        buckets[bucket] += 1


@step
def begin_row(e: Echelon, row: int, checks: np.ndarray, first: int, stop: int) -> int:
    """A row of those checks that are from `first` to `stop`. Returns its last place, or 0."""
    last, words = 0, e.rows[row * e.width :]
    for check in checks:
        if first <= check < stop and not e.places[check]:
            e.places[check] = e.num_places = e.num_places + 1
            e.checks[e.num_places], e.pivots[e.num_places] = check, 0
        last = max(last, e.places[check])
    words[: (last >> 6) + 1] = 0
    for check in checks:
        words[e.places[check] >> 6] |= (e.places[check] > 0) << (e.places[check] & 63)
    return last


@step
def reduce(e: Echelon, row: int, last: int) -> int:
    """Adds rows to one until its last place is no pivot. Returns that place, or 0 for none."""
    words, sums = e.rows[row * e.width :], e.sums[row * e.width :]
    while e.pivots[last]:
        other, word = e.pivots[last], last >> 6
        for i in range(word + 1):
            words[i] ^= e.rows[other * e.width + i]
        for i in range((other >> 6) + 1):
            sums[i] ^= e.sums[other * e.width + i]
        while word and not words[word]:
            word -= 1
        last = 64 * word + 63 - leading_zeros(words[word] | 1)
    return last


@step
def note_loop(e: Echelon, loops: pool.Loops, row: int, longest: int) -> None:
    """The row's parts add up to nothing."""
    sums, size = e.sums[row * e.width :][: (row >> 6) + 1], 0
    for bits in sums:
        size += count_ones(bits)
    if size <= longest and pool.has_room(loops, size):
        for word in range(len(sums)):
            bits = sums[word]
            while bits:
                pool.extend(loops, e.parts[64 * word + trailing_zeros(bits)])
                bits &= bits - 1
        pool.close(loops)


@step
def add_saving_loops(w: Workspace, first: int) -> None:
    """Adds to `TRIAL` whichever of the loops from `first` on saves most, until none does."""
    while True:
        best, least = -1, -TIE
        for loop in range(first, w.loops.count):
            excess = 0.0
            for part in pool.parts_of(w.loops, loop):
                excess += w.belief_weights[part] * (1 - 2 * (w.slots[part] >> TRIAL & 1))
            if excess < least:
                best, least = loop, excess
        if best < 0:
            return
        toggle(w, TRIAL, pool.parts_of(w.loops, best))


@routine
def osd(w: Workspace, basis: int, member: int, sweeps: bool, adds_loops: bool) -> int:
    """Adds to `TRIAL` one member's explanation of a basis. Returns `DECODED`, or a stuck check."""
    window, e, first_loop = w.tanner, w.echelon, w.loops.count
    start, end = window.first_parts[basis], window.first_parts[basis + 1]
    first, stop = window.first_checks[basis], window.first_checks[basis + 1]
    likely, depth = e.shortlist_ends[basis], start
    if sweeps or end - start <= _TWO_WORDS:
        depth = max(likely, start + _TWO_WORDS)
    sort_parts(w, start, likely, member)
    e.num_places, e.sums[: e.width] = 0, 0
    left, row = begin_row(e, 0, w.defects[: w.num_defects], first, stop), 1
    for rank in range(start, end):
        if left == 0 and rank >= depth:
            break
        if rank == likely:
            sort_parts(w, likely, end, member)
        part = e.parts[row] = e.order[rank]
        if w.total[part] > 0:
            sums = e.sums[row * e.width :]
            sums[: row >> 6], sums[row >> 6] = 0, 1 << (row & 63)
            last = reduce(e, row, begin_row(e, row, listed(window.checks_of, part), first, stop))
            if last:
                e.pivots[last], row = row, row + 1
                left = reduce(e, 0, left)
            elif basis < window.num_observed:
                note_loop(e, w.loops, row, 32 + w.num_defects // 2)
    for check in e.checks[1 : e.num_places + 1]:
        e.places[check] = 0
    for word in range((row >> 6) + 1):
        bits = e.sums[word]
        while bits:
            hold(w, TRIAL, e.parts[64 * word + trailing_zeros(bits)], True)
            bits &= bits - 1
    if adds_loops:
        add_saving_loops(w, first_loop)
    return e.checks[left] if left else DECODED

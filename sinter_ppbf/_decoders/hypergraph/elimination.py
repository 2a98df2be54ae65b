"""Ordered statistics (Fossorier and Lin; Panteleev and Kalachev, arXiv:1904.02703).

Parts join a basis over GF(2), likeliest first, until the syndrome is in its span. A row's pivot is
the check that was met last, so most parts join at once, and the work follows the defects.
Each part that does not join closes a loop. Going on past the syndrome finds more of those.
"""

import numpy as np

from sinter_ppbf._decoders.hypergraph import loops as pool
from sinter_ppbf._decoders.hypergraph.beliefs import believes
from sinter_ppbf._decoders.hypergraph.state import BUCKETS, RULED_OUT, Basis, Workspace
from sinter_ppbf._explanations.ledger import TRIAL, hold, toggle_parts
from sinter_ppbf._native.intrinsics import count_ones, leading_zeros, trailing_zeros
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._native.vectors import LANES, any_bit, greater, load, store
from sinter_ppbf._runtime.batch import DECODED
from sinter_ppbf._runtime.changes import listed

_LEAST_SWEPT = 128  # So few parts cost little, and beliefs may be no guide among them.
_LEAST = int(np.float32(2.0**-44).view(np.uint32)) >> 20  # The leading bits of the last bucket.


@step
def shortlist_parts(w: Workspace) -> None:
    """Puts first in each basis the parts that some member finds likely. The rest are seldom needed.

    Members that believe in a part that is ruled out have failed.
    """
    tanner, ranked, failures = w.family, w.basis.ranked, w.beliefs.failures
    for number in range(2):
        first, last = tanner.first_parts[number], tanner.first_parts[number + 1] - 1
        for part in range(first, last + 1):
            is_likely = any_bit(
                greater(load(w.beliefs.posterior, LANES * part) - tanner.tuning.likely, 0)
            )
            if w.total[part] < RULED_OUT:
                store(failures, LANES * number, load(failures, LANES * number) | believes(w, part))
                is_likely = False
            ranked[first] = ranked[last] = part
            first, last = first + is_likely, last - 1 + is_likely
        w.basis.likely[number] = first


@step
def bucket_of(w: Workspace, part: int, lane: int) -> int:
    """A float's leading bits sort it to within 9%."""
    odds = min(max((w.beliefs.bits[LANES * part + lane] >> 20) - _LEAST, 1), BUCKETS - 1)
    return BUCKETS - 1 - odds * (w.total[part] >= RULED_OUT)


@routine
def sort_parts(w: Workspace, first: int, stop: int, lane: int) -> None:
    """Puts a stretch of `ranked` into `order`, likeliest first."""
    buckets, parts = w.basis.buckets, w.basis.ranked[first:stop]
    buckets[:] = 0
    for part in parts:
        buckets[bucket_of(w, part, lane) + 1] += 1
    total = first
    for bucket in range(BUCKETS):
        total = buckets[bucket] = total + buckets[bucket]
    for part in parts:
        bucket = bucket_of(w, part, lane)
        w.basis.order[buckets[bucket]] = part
        buckets[bucket] += 1


@step
def begin_row(basis: Basis, row: int, checks: np.ndarray, first: int, stop: int) -> int:
    """A row of those checks that are from `first` to `stop`. Returns its last place, or 0."""
    last, words = 0, basis.rows[row * basis.width :]
    for check in checks:
        if first <= check < stop and not basis.places[check]:
            basis.places[check] = basis.num_places = basis.num_places + 1
            basis.checks[basis.num_places], basis.pivots[basis.num_places] = check, 0
        last = max(last, basis.places[check])
    words[: (last >> 6) + 1] = 0
    for check in checks:
        words[basis.places[check] >> 6] |= (basis.places[check] > 0) << (basis.places[check] & 63)
    return last


@step
def reduce(basis: Basis, row: int, last: int) -> int:
    """Adds rows to one until its last place is no pivot. Returns that place, or 0 for none."""
    words, sums = basis.rows[row * basis.width :], basis.sums[row * basis.width :]
    while basis.pivots[last]:
        other, word = basis.pivots[last], last >> 6
        for i in range(word + 1):
            words[i] ^= basis.rows[other * basis.width + i]
        for i in range((other >> 6) + 1):
            sums[i] ^= basis.sums[other * basis.width + i]
        while word and not words[word]:
            word -= 1
        last = 64 * word + 63 - leading_zeros(words[word] | 1)
    return last


@step
def note_loop(w: Workspace, row: int) -> None:
    """The row's parts add up to nothing."""
    basis, size = w.basis, 0
    sums = basis.sums[row * basis.width :][: (row >> 6) + 1]
    for bits in sums:
        size += count_ones(bits)
    if size <= w.family.longest_loop and pool.has_room(w.loops, size):
        for word in range(len(sums)):
            bits = sums[word]
            while bits:
                pool.extend(w.loops, basis.parts[64 * word + trailing_zeros(bits)])
                bits &= bits - 1
        pool.close(w.loops)


@step
def sweep(w: Workspace, first: int) -> None:
    """Adds to `TRIAL` whichever of the loops from `first` on saves most, until none does."""
    while True:
        best, least = -1, -pool.TIE
        for loop in range(first, w.loops.count):
            excess = 0.0
            for part in pool.parts_of(w.loops, loop):
                excess += w.weights[part] * (1 - 2 * (w.slots[part] >> TRIAL & 1))
            best, least = (loop, excess) if excess < least else (best, least)
        if best < 0:
            return
        toggle_parts(w, TRIAL, pool.parts_of(w.loops, best))


@routine
def eliminate(w: Workspace, number: int, lane: int, sweeps: bool) -> int:
    """Adds to `TRIAL` one member's explanation of a basis. Returns `DECODED`, or a stuck check.

    To sweep is to go on through all the likely parts.
    """
    tanner, basis, first_loop = w.family, w.basis, w.loops.count
    start, likely, end = (
        tanner.first_parts[number],
        basis.likely[number],
        tanner.first_parts[number + 1],
    )
    first, stop = tanner.first_checks[number], tanner.first_checks[number + 1]
    is_observed = number < tanner.num_observed
    is_small = end - start <= _LEAST_SWEPT
    depth = max(likely, start + _LEAST_SWEPT) if sweeps or is_small else start
    sort_parts(w, start, likely, lane)
    basis.num_places, basis.sums[: basis.width] = 0, 0
    left, row = begin_row(basis, 0, w.defects[: w.count], first, stop), 1
    for rank in range(start, end):
        if left == 0 and rank >= depth:
            break
        if rank == likely:
            sort_parts(w, likely, end, lane)
        part = basis.parts[row] = basis.order[rank]
        if w.total[part] > 0:
            sums = basis.sums[row * basis.width :]
            sums[: row >> 6], sums[row >> 6] = 0, 1 << (row & 63)
            last = begin_row(basis, row, listed(tanner.checks_of, part), first, stop)
            last = reduce(basis, row, last)
            if last:
                basis.pivots[last], row = row, row + 1
                left = reduce(basis, 0, left)
            elif is_observed:
                note_loop(w, row)
    for check in basis.checks[1 : basis.num_places + 1]:
        basis.places[check] = 0
    for word in range((row >> 6) + 1):
        bits = basis.sums[word]
        while bits:
            hold(w, TRIAL, basis.parts[64 * word + trailing_zeros(bits)], True)
            bits &= bits - 1
    sweep(w, first_loop)
    return basis.checks[left] if left else DECODED

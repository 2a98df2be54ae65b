"""Ordered statistics (Fossorier and Lin; Panteleev and Kalachev, arXiv:1904.02703).

Parts join a basis over GF(2), likeliest first, until the syndrome is in its span. A row's pivot is
the check that was met last, so most parts join at once, and the work follows the defects.
"""

import numpy as np

from sinter_ppbf._decoders.hypergraph.state import BUCKETS, RULED_OUT, Basis, Workspace
from sinter_ppbf._explanations.ledger import TRIAL, hold
from sinter_ppbf._native.intrinsics import leading_zeros, trailing_zeros
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._native.vectors import LANES
from sinter_ppbf._runtime.batch import DECODED
from sinter_ppbf._runtime.changes import listed


@step
def bucket_of(w: Workspace, part: int, lane: int) -> int:
    """A float's leading bits sort it to within 9%."""
    odds = 0 if w.total[part] < RULED_OUT else w.beliefs.bits[LANES * part + lane] >> 20
    return BUCKETS - 1 - odds


@step
def sort_parts(w: Workspace, parts: range, lane: int) -> None:
    buckets = w.basis.buckets
    buckets[:] = 0
    for part in parts:
        buckets[bucket_of(w, part, lane) + 1] += 1
    for bucket in range(BUCKETS):
        buckets[bucket + 1] += buckets[bucket]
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


@routine
def eliminate(w: Workspace, number: int, lane: int) -> int:
    """Adds to `TRIAL` one member's explanation of a basis. Returns `DECODED`, or a stuck check."""
    tanner, basis = w.family, w.basis
    parts = range(tanner.first_parts[number], tanner.first_parts[number + 1])
    first, stop = tanner.first_checks[number], tanner.first_checks[number + 1]
    sort_parts(w, parts, lane)
    basis.num_places, basis.sums[: basis.width] = 0, 0
    left, row = begin_row(basis, 0, w.defects[: w.count], first, stop), 1
    for part in basis.order[: len(parts)]:
        if left == 0:
            break
        if w.total[part] > 0:
            sums = basis.sums[row * basis.width :]
            sums[: row >> 6], sums[row >> 6] = 0, 1 << (row & 63)
            last = begin_row(basis, row, listed(tanner.checks_of, part), first, stop)
            last = reduce(basis, row, last)
            if last:
                basis.pivots[last], basis.parts[row], row = row, part, row + 1
                left = reduce(basis, 0, left)
    for check in basis.checks[1 : basis.num_places + 1]:
        basis.places[check] = 0
    for word in range((row >> 6) + 1):
        bits = basis.sums[word]
        while bits:
            hold(w, TRIAL, basis.parts[64 * word + trailing_zeros(bits)], True)
            bits &= bits - 1
    return basis.checks[left] if left else DECODED

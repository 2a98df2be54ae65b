"""The odds of a shot's causes, and a few explanations of it.

An *explanation* is a set of parts that accounts for the defects. It lives in one of a few *slots*.
"""

import math
from typing import Any

import numpy as np

from sinter_ppbf._core.model.arrays import Sets, sizes_of, sums_of
from sinter_ppbf._core.model.causes import Causes
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.batch import SPARE
from sinter_ppbf._core.runtime.changes import Lists, listed, lists_of

SLOTS = 7
BEST, RIVAL, TRIAL = 0, 1, 2
FIXED = 3  # The parts that are far from any doubt.
START = 4  # The best, as it was when a search for rivals began.
ANSWER = 5  # What was predicted, which that search may better.
FEW = 6  # An explanation by a few faults.
_LEAST_ALONE = 1e-6  # The least share of a part's odds that is its own.


class Index(Struct):
    """Finds a cause by its *key*: the exclusive or of random keys of the checks that it flips."""

    check_keys: np.ndarray
    cause_keys: np.ndarray
    buckets: Lists  # Of causes, by the low bits of their keys.
    most_checks: int  # That one cause flips.


def index_of(checks: Sets, causes: Causes) -> Index:
    keys = np.random.RandomState(0).randint(0, 1 << 62, checks.shape[1], np.int64)
    by_cause = sums_of(causes.parts, sums_of(checks, keys))
    bits = len(by_cause).bit_length()
    bits += 3 * (bits < 14)  # While they fit the cache, most are left empty, which is quickest.
    buckets = lists_of(by_cause & (1 << bits) - 1, np.arange(len(by_cause)), 1 << bits)
    return Index(keys, by_cause, buckets, int((causes.parts @ sizes_of(checks)).max(initial=0)))


class Tanner(Struct):
    checks_of: Lists  # By part.
    parts_at: Lists  # By check.
    parts_of: Lists  # By cause.
    links_of: Lists  # By part.
    odds: np.ndarray  # By cause, in the model.
    signatures: np.ndarray  # By part: a hash of what it flips, which adds up by exclusive or,
    strays: np.ndarray  # likewise of its checks beyond the window,
    pieces: np.ndarray  # and the piece whose class it can change.
    index: Index


def tanner_fields(checks: Sets, causes: Causes) -> dict[str, Any]:
    """Those fields of `Tanner` that follow from these. `checks` has a row for each part."""
    (count, size), (part, check) = checks.shape, checks.nonzero()
    cause, member = causes.parts.nonzero()
    return {
        "checks_of": lists_of(part, check, count),
        "parts_at": lists_of(check, part, size),
        "parts_of": lists_of(cause, member, len(causes.odds)),
        "links_of": lists_of(member[cause >= count], cause[cause >= count], count),
        "odds": causes.odds,
        "index": index_of(checks, causes),
    }


class Ledger(Struct):
    tanner: Tanner
    odds: np.ndarray  # By cause, in this shot.
    total: np.ndarray  # By part: the odds of all its causes,
    alone: np.ndarray  # and those of its happening with no other part.
    alone_costs: np.ndarray  # −log of those.
    slots: np.ndarray  # By part, a bit for each slot that holds it.
    held: np.ndarray  # Each slot's parts, in its share of the array.
    sizes: np.ndarray  # By slot.
    is_seen: np.ndarray  # By cause. All zero between uses, like `sums`.
    sums: np.ndarray  # By part.
    queue: np.ndarray
    links: np.ndarray
    shares: np.ndarray  # By entry of `parts_of`: what a link adds to a part's sum.


def ledger_fields(tanner: Tanner) -> dict[str, Any]:
    """The fields of a `Ledger`."""
    parts, causes = len(tanner.links_of.starts) - 1, len(tanner.odds)
    return {
        "tanner": tanner,
        "odds": tanner.odds.copy(),
        "total": np.empty(parts),
        "alone": np.empty(parts),
        "alone_costs": np.empty(parts),
        "slots": np.zeros(parts, np.uint8),
        "held": np.empty(SLOTS * (parts + 1), np.int32),
        "sizes": np.zeros(SLOTS, np.int64),
        "is_seen": np.zeros(causes, np.uint8),
        "sums": np.zeros(parts),
        "queue": np.empty(parts + SPARE, np.int32),
        "links": np.empty(causes + 1, np.int32),
        "shares": np.empty(len(tanner.parts_of.members)),
    }


@step
def add_up_total(w: Ledger, part: int) -> None:
    total = w.odds[part]
    for link in listed(w.tanner.links_of, part):
        total += w.odds[link]
    w.total[part] = total


@step
def add_up_alone(w: Ledger, part: int) -> None:
    """A part can also happen alone as a link whose other parts happen again, and so cancel."""
    alone = w.odds[part]
    for link in listed(w.tanner.links_of, part):
        odds = w.odds[link]
        for other in listed(w.tanner.parts_of, link):
            odds *= 1.0 if other == part else min(w.total[other], 1.0)
        alone += odds
    w.alone[part] = max(alone, w.total[part] * _LEAST_ALONE)
    w.alone_costs[part] = -math.log(w.alone[part])


@step
def held(w: Ledger, slot: int) -> np.ndarray:
    start = slot * (len(w.slots) + 1)
    return w.held[start : start + w.sizes[slot]]


@step
def hold(w: Ledger, slot: int, part: int, is_held: bool) -> None:
    """Sets the part's bit, and appends it to the slot's list if it is held."""
    w.held[slot * (len(w.slots) + 1) + w.sizes[slot]] = part
    w.sizes[slot] += is_held
    w.slots[part] = w.slots[part] & ~(1 << slot) | is_held << slot


@step
def clear(w: Ledger, slot: int) -> None:
    for part in held(w, slot):
        w.slots[part] &= ~(1 << slot)
    w.sizes[slot] = 0


@routine
def copy(w: Ledger, source: int, target: int) -> None:
    clear(w, target)
    for part in held(w, source):
        hold(w, target, part, True)


@routine
def toggle(w: Ledger, slot: int, causes: np.ndarray) -> None:
    """Adds the parts of some causes to a slot, modulo 2. Each part is a cause by itself."""
    count = 0
    for part in held(w, slot):
        count = enqueue(w, part, count)
    for cause in causes:
        for part in listed(w.tanner.parts_of, cause):
            w.slots[part] ^= 1 << slot
            count = enqueue(w, part, count)
    w.sizes[slot] = 0
    for part in w.queue[:count]:
        w.is_seen[part] = 0
        hold(w, slot, part, w.slots[part] >> slot & 1 == 1)


@step
def enqueue(w: Ledger, part: int, count: int) -> int:
    w.queue[count] = part
    count, w.is_seen[part] = count + 1 - w.is_seen[part], 1
    return count

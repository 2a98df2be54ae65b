"""Finds the lightest set of a few causes that explains a shot, by trying them all.

Beliefs can be blind to such a set, as where faults hide each other's defects or checks are dense.
One cause of the set must flip any defect that is left, and the last cause is found by its key. So
a set of t causes takes (causes on a check)^(t − 1) lookups.
"""

import numpy as np

from sinter_ppbf._algorithms.explanations.ledger import Tanner
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.changes import Lists, listed

MOST_CAUSES, _LOOKUPS = 8, 4096  # The most that a shot may take, unless it is for a pair.
_TIE = 1e-9


class Finder(Struct):
    is_fired: np.ndarray  # By check: the defects that the path leaves. All zero between uses.
    path: np.ndarray  # The causes that are being tried,
    entries: np.ndarray  # with their places in `parts_at`,
    stops: np.ndarray  # and where their checks' lists end.
    best: np.ndarray
    size: int = 0  # Of `best`,
    weight: float = 0.0  # and its weight.
    name: int = 0  # Tells it from other sets, whatever their order.
    is_tied: bool = False  # Whether another is as light.
    key: int = 0  # Of the defects that are left,
    left: int = 0  # and their number.


def affordable_size(parts_at: Lists) -> int:
    degree = int(np.diff(parts_at.starts).max())
    return max(t for t in range(2, MOST_CAUSES + 1) if t == 2 or degree ** (t - 1) <= _LOOKUPS)


def new_finder(tanner: Tanner) -> Finder:
    is_fired = np.zeros(len(tanner.index.check_keys), np.uint8)
    return Finder(is_fired, *np.zeros((4, MOST_CAUSES), np.int32))


@step
def toggle(tanner: Tanner, f: Finder, checks: np.ndarray) -> None:
    for check in checks:
        f.left += 1 - 2 * f.is_fired[check]
        f.is_fired[check] ^= 1
        f.key ^= tanner.index.check_keys[check]


@routine
def keep_if_lighter(f: Finder, weights: np.ndarray, size: int) -> None:
    weight, name = 0.0, 0
    for cause in f.path[:size]:
        weight += weights[cause]
        name += (cause + 1) * (cause + 2) * (cause + 4)
    if weight < f.weight + _TIE and name != f.name:
        f.is_tied = weight > f.weight - _TIE
    if weight < f.weight - _TIE:
        f.size, f.weight, f.name = size, weight, name
        for i in range(size):
            f.best[i] = f.path[i]


@step
def complete(tanner: Tanner, f: Finder, weights: np.ndarray, key: int, size: int) -> None:
    """Ends the path with each cause that has this key."""
    index = tanner.index
    for cause in listed(index.buckets, key & len(index.buckets.starts) - 2):
        if index.cause_keys[cause] == key and cause < len(weights):
            f.path[size - 1] = cause
            keep_if_lighter(f, weights, size)


@step
def narrow(tanner: Tanner, f: Finder, checks: np.ndarray, depth: int) -> None:
    for check in checks:
        first, stop = tanner.parts_at.starts[check], tanner.parts_at.starts[check + 1]
        if f.is_fired[check] and stop - first < f.stops[depth] - f.entries[depth]:
            f.entries[depth], f.stops[depth] = first, stop


@step
def branch(tanner: Tanner, f: Finder, defects: np.ndarray, depth: int) -> None:
    """Readies the parts on whichever defect that is left has the fewest."""
    f.entries[depth], f.stops[depth] = -1, len(tanner.parts_at.members)
    narrow(tanner, f, defects, depth)
    for part in f.path[:depth]:
        narrow(tanner, f, listed(tanner.checks_of, part), depth)


@step
def try_sets(
    tanner: Tanner, f: Finder, weights: np.ndarray, defects: np.ndarray, size: int
) -> None:
    """Those of two causes or more, depth first. Only the last two may be links."""
    keys, has_links, depth = tanner.index.cause_keys, len(weights) >= len(tanner.links_of.starts), 0
    branch(tanner, f, defects, 0)
    while depth >= 0:
        if f.entries[depth] == f.stops[depth]:
            depth -= 1
            if depth >= 0:
                toggle(tanner, f, listed(tanner.checks_of, f.path[depth]))
            continue
        part = f.path[depth] = tanner.parts_at.members[f.entries[depth]]
        f.entries[depth] += 1
        if depth == size - 2:
            links = listed(tanner.links_of, part)
            for i in range(1 + len(links) * has_links):
                cause = f.path[depth] = links[i - 1] if i else part
                complete(tanner, f, weights, f.key ^ keys[cause], size)
            continue
        toggle(tanner, f, listed(tanner.checks_of, part))
        if 0 < f.left <= (size - depth - 1) * tanner.index.most_checks:
            depth += 1
            branch(tanner, f, defects, depth)
        else:
            toggle(tanner, f, listed(tanner.checks_of, part))


@routine
def look_up(
    tanner: Tanner, f: Finder, weights: np.ndarray, defects: np.ndarray, most: int, least: float
) -> np.ndarray:
    """The lightest set of up to `most` causes, or an empty one. None weighs under `least`.

    Only the causes that `weights` reaches are tried. If those include links, `most` is at most 2.
    """
    f.size, f.weight, f.name, f.is_tied = 0, np.inf, 0, False
    if 0 < len(defects) <= most * tanner.index.most_checks:
        toggle(tanner, f, defects)
        complete(tanner, f, weights, f.key, 1)
        for size in range(2, most + 1):
            if size * least < f.weight - _TIE and len(defects) <= size * tanner.index.most_checks:
                try_sets(tanner, f, weights, defects, size)
        toggle(tanner, f, defects)
    return f.best[: f.size]

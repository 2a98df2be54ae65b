"""Finds the lightest set of a few causes that explains a shot, by trying them all.

Beliefs can be blind to such a set, as where faults hide each other's defects or checks are dense.
One cause of the set must flip any defect that is left, and the last cause is found by its key. So
a set of t causes takes (causes on a check)^(t − 1) lookups.
"""

import math

import numpy as np

from sinter_ppbf._explanations.ledger import Levels
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._native.structs import Struct
from sinter_ppbf._runtime.changes import listed

MOST_CAUSES = 8
_TIE = 1e-9
# Fewer faults than half the distance leave no doubt about their class, unless they are very rare.
# They are believed unless another class costs so much less, in log odds.
FAVOUR = 9.0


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


def new_finder(levels: Levels) -> Finder:
    is_fired = np.zeros(len(levels.index.check_keys), np.uint8)
    return Finder(is_fired, *np.zeros((4, MOST_CAUSES), np.int64))


@step
def toggle(levels: Levels, f: Finder, checks: np.ndarray) -> None:
    for check in checks:
        f.left += 1 - 2 * f.is_fired[check]
        f.is_fired[check] ^= 1
        f.key ^= levels.index.check_keys[check]


@routine
def keep_if_lighter(f: Finder, odds: np.ndarray, size: int) -> None:
    weight, name = 0.0, 0
    for cause in f.path[:size]:
        weight, name = (
            weight - math.log(odds[cause]),
            name + (cause + 1) * (cause + 2) * (cause + 4),
        )
    if weight < f.weight + _TIE and name != f.name:
        f.is_tied = weight > f.weight - _TIE
    if weight < f.weight - _TIE:
        f.size, f.weight, f.name = size, weight, name
        for i in range(size):
            f.best[i] = f.path[i]


@step
def complete(levels: Levels, f: Finder, odds: np.ndarray, key: int, size: int) -> None:
    """Ends the path with each cause that has this key."""
    index = levels.index
    for cause in listed(index.buckets, key & len(index.buckets.starts) - 2):
        if index.cause_keys[cause] == key and cause < len(odds):
            f.path[size - 1] = cause
            keep_if_lighter(f, odds, size)


@step
def narrow(levels: Levels, f: Finder, checks: np.ndarray, depth: int) -> None:
    for check in checks:
        first, stop = levels.parts_at.starts[check], levels.parts_at.starts[check + 1]
        if f.is_fired[check] and stop - first < f.stops[depth] - f.entries[depth]:
            f.entries[depth], f.stops[depth] = first, stop


@step
def branch(levels: Levels, f: Finder, defects: np.ndarray, depth: int) -> None:
    """Readies the parts on whichever defect that is left has the fewest."""
    f.entries[depth], f.stops[depth] = -1, len(levels.parts_at.members)
    narrow(levels, f, defects, depth)
    for part in f.path[:depth]:
        narrow(levels, f, listed(levels.checks_of, part), depth)


@step
def try_sets(levels: Levels, f: Finder, odds: np.ndarray, defects: np.ndarray, size: int) -> None:
    """Those of two causes or more, depth first. Only the last two may be links."""
    keys, has_links, depth = levels.index.cause_keys, len(odds) >= len(levels.links_of.starts), 0
    branch(levels, f, defects, 0)
    while depth >= 0:
        if f.entries[depth] == f.stops[depth]:
            depth -= 1
            if depth >= 0:
                toggle(levels, f, listed(levels.checks_of, f.path[depth]))
            continue
        part = f.path[depth] = levels.parts_at.members[f.entries[depth]]
        f.entries[depth] += 1
        if depth == size - 2:
            links = listed(levels.links_of, part)
            for i in range(1 + len(links) * has_links):
                cause = f.path[depth] = links[i - 1] if i else part
                complete(levels, f, odds, f.key ^ keys[cause], size)
            continue
        toggle(levels, f, listed(levels.checks_of, part))
        if 0 < f.left <= (size - depth - 1) * levels.index.most_checks:
            depth += 1
            branch(levels, f, defects, depth)
        else:
            toggle(levels, f, listed(levels.checks_of, part))


@routine
def look_up(
    levels: Levels, f: Finder, odds: np.ndarray, defects: np.ndarray, most: int, least: float
) -> np.ndarray:
    """The lightest set of up to `most` causes, or an empty one. None weighs under `least`.

    Only the causes that `odds` reaches are tried. If those include links, `most` is at most 2.
    """
    f.size, f.weight, f.name, f.is_tied = 0, np.inf, 0, False
    if 0 < len(defects) <= most * levels.index.most_checks:
        toggle(levels, f, defects)
        complete(levels, f, odds, f.key, 1)
        for size in range(2, most + 1):
            if size * least < f.weight - _TIE and len(defects) <= size * levels.index.most_checks:
                try_sets(levels, f, odds, defects, size)
        toggle(levels, f, defects)
    return f.best[: f.size]

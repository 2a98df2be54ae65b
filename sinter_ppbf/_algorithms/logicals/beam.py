"""Sums undetected logical errors, by Knuth's estimate of a search tree, with resampling.

A *path* begins with an error that flips an observable, and goes on by each error on its lit check
that has fewest. Errors up to the chosen one on that check are then banned, so each set has one
path. A path that leaves nothing lit is *closed*. The others are thinned to the beam's width, by
their weight times a guess of the rest, and each survivor's weight is divided by its chance.

The closed paths are distinct undetected logical errors, and every other holds one of them. So
with U for their summed odds, and Z for that of all undetected sets, the rate among the shots kept
is from U / Z to U. The same search over loops of any class gives a sum that is at least log Z.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse

from sinter_ppbf._core.model.arrays import Sets, sizes_of
from sinter_ppbf._core.model.noise import Noise
from sinter_ppbf._core.native.jit import Bound, kernel, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.changes import Lists, listed, lists_of

_NEGLIGIBLE = 1e-4  # It ends once the guess of all that is left is this share of the sum.
_SLICE = 4096  # Paths between two looks at the clock.
OPEN, CLOSED = range(2)
_CHILD = np.dtype(
    [(name, "i8") for name in ("parent", "error", "check", "kind")] + [("weight", "f8")]
)


class Tree(Struct):
    checks_of: Lists  # By error.
    errors_at: Lists  # By check. The last is the root, with the errors that flip an observable.
    signatures: np.ndarray  # By error: a hash of its observables.
    odds: np.ndarray
    # By check: what its being lit does to the guess. The root's is for flipping no observable.
    factors: np.ndarray
    is_lit: np.ndarray  # All zero between uses, like the next.
    bans: np.ndarray  # By check: its errors below this number are banned.


class Level(NamedTuple):
    """What a beam finds at one number of errors."""

    odds: float  # Summed, of the closed paths.
    examples: np.ndarray  # A row each, drawn by their odds,
    weights: np.ndarray  # and the share of the sum that each stands for.
    is_last: bool  # Whether what is left is negligible.


@step
def follow(t: Tree, errors: np.ndarray, checks: np.ndarray) -> tuple[int, int, int, float]:
    """Lights a path's checks. Returns one to branch on, their number, its class and its guess."""
    pivot, count, signature, guess = len(t.bans) - 1, 0, 0, 1.0
    for i in range(len(errors)):
        t.bans[checks[i]] = max(t.bans[checks[i]], errors[i] + 1)
        signature ^= t.signatures[errors[i]]
        for check in listed(t.checks_of, errors[i]):
            t.is_lit[check] ^= 1
    for error in errors:
        for check in listed(t.checks_of, error):
            if t.is_lit[check] == 1:
                if count == 0 or len(listed(t.errors_at, check)) < len(listed(t.errors_at, pivot)):
                    pivot = check
                t.is_lit[check], count, guess = 2, count + 1, guess * t.factors[check]
    return pivot, count, signature, guess


@kernel
def expand(
    t: Tree,
    paths: np.ndarray,
    pivots: np.ndarray,
    weights: np.ndarray,
    totals: np.ndarray,
    spacings: np.ndarray,
    children: np.ndarray,
) -> int:
    """Adds the children's scores to `totals`, by kind. Keeps one each time that passes a
    spacing.
    """
    depth, root, kept = len(paths) // len(weights), len(t.bans) - 1, 0
    for parent in range(len(weights)):
        errors, checks = paths[depth * parent :][:depth], pivots[depth * parent :][:depth]
        pivot, num_lit, signature, base = follow(t, errors, checks)
        for error in listed(t.errors_at, pivot):
            guess, left = base, num_lit
            is_banned = t.signatures[error] != 0 and error < t.bans[root]
            for check in listed(t.checks_of, error):
                is_banned |= error < t.bans[check]
                guess = guess / t.factors[check] if t.is_lit[check] else guess * t.factors[check]
                left += 1 - t.is_lit[check]
            is_logical = signature != t.signatures[error]
            if is_banned or not (left or is_logical):
                continue
            kind, weight = OPEN if left else CLOSED, weights[parent] * t.odds[error]
            score = weight * guess * (1.0 if is_logical else t.factors[root]) if left else weight
            chance = min(score / spacings[kind], 1.0)
            totals[kind] += min(score, spacings[kind])
            if totals[kind] >= spacings[kind] and kept < len(children):
                totals[kind] -= spacings[kind]
                child, kept = children[kept], kept + 1
                child.parent, child.error, child.check = parent, error, pivot
                child.kind, child.weight = kind, weight / chance
        for i in range(depth):
            t.bans[checks[i]] = 0
            for check in listed(t.checks_of, errors[i]):
                t.is_lit[check] = 0
    return kept


class Beam:
    """Args:
    power: Sums each error's odds to this power.
    greed: A lit check's factor is the most of odds^(greed ÷ checks) among its errors.
    of_loops: Sums every loop, as if each flipped an observable.
    """

    def __init__(
        self, noise: Noise, power: float = 1.0, greed: float = 1.5, *, of_loops: bool = False
    ) -> None:
        checks, signatures = noise.checks, noise.keys if of_loops else noise.signatures
        odds, self._least = noise.odds, of_loops / 100  # A smaller sum of loops does not matter.
        rooted = scipy.sparse.hstack([checks, Sets((signatures != 0)[:, None])], "csr")
        (error, check), factors = rooted[odds > 0].nonzero(), np.full(rooted.shape[1], 1e-30)
        error = np.flatnonzero(odds > 0)[error]
        np.maximum.at(factors, check, odds[error] ** (greed / sizes_of(rooted)[error].clip(min=2)))
        rows, columns = checks.nonzero()
        self._tree = Tree(
            lists_of(rows, columns, len(odds)),
            lists_of(check, error, len(factors)),
            signatures,
            odds**power,
            factors,
            np.zeros(len(factors), np.uint8),
            np.zeros(len(factors), np.int64),
        )
        self._expand = Bound(expand)
        next(self.levels(np.random.default_rng(0), 1, lambda: None))  # Loads the kernel.

    def levels(
        self, rng: np.random.Generator, width: int, on_slice: Callable[[], None], examples: int = 1
    ) -> Iterator[Level]:
        paths, pivots = np.zeros((2, 1, 0), np.int64)
        weights, total = np.ones(1), 0.0

        def sweep(totals: np.ndarray, spacings: np.ndarray, room: int) -> np.ndarray:
            found, children = [], np.zeros(room, _CHILD)
            for first in range(0, len(weights), _SLICE):
                on_slice()
                own = (x[first : first + _SLICE].ravel() for x in (paths, pivots, weights))
                count = self._expand.call(self._tree, *own, totals, spacings, children)
                found.append(children[:count].copy())
                found[-1]["parent"] += first
            return np.concatenate(found)

        while True:
            sweep(scores := np.zeros(2), np.full(2, np.inf), 0)
            spacings = np.maximum(scores / [width, examples], 1e-300)
            children = sweep(rng.random(2) * spacings, spacings, width + examples + 2)
            paths, pivots = (
                np.column_stack([own[children["parent"]], children[name]])
                for own, name in ((paths, "error"), (pivots, "check"))
            )
            is_open, total = children["kind"] == OPEN, total + scores[CLOSED]
            is_last = not is_open.any() or scores[OPEN] < _NEGLIGIBLE * max(total, self._least)
            yield Level(
                odds=float(scores[CLOSED]),
                examples=paths[~is_open],
                weights=children["weight"][~is_open],
                is_last=bool(is_last),
            )
            if is_last:
                return
            paths, pivots, weights = paths[is_open], pivots[is_open], children["weight"][is_open]

"""Estimates the lightest logical error, by decoding the syndrome of a fault in the wrong class."""

import dataclasses
from collections.abc import Callable

import numpy as np
import scipy.sparse

from sinter_ppbf._decoders.hypergraph import constants
from sinter_ppbf._decoders.hypergraph.engine import Engine, Problem
from sinter_ppbf._decoders.hypergraph.state import MOST_CHECKS, Scale
from sinter_ppbf._model.arrays import Sets
from sinter_ppbf._model.causes import Causes
from sinter_ppbf._runtime.engine import writer_of

_SUMS, _TRIES = 4, 36
_FIRST_SLAB = 4


def lightest_logical(
    problem: Problem, layers: np.ndarray, require: Callable[[float], object]
) -> tuple[float, float]:
    """Its weight and its number of parts, from above, or infinities. `layers` is by detector.

    It is sought in ever thicker slabs, about the middle of the parts that flip observables.
    `require` is given early, low guesses of the number, so that it can refuse the model at once.
    """
    odds, checks = problem.causes.by_part @ problem.causes.odds, problem.checks
    is_observed = np.isin(problem.part_bases, problem.part_bases[problem.signatures != 0])
    lows, highs = (
        f.reduceat(layers[checks.indices], checks.indptr[:-1]) for f in (np.minimum, np.maximum)
    )
    flipping = lows[(problem.signatures != 0) & (odds > 0)]
    middle, reach = np.sort(flipping)[len(flipping) // 2 :][:1], _FIRST_SLAB // 2
    while len(middle):
        is_inside = (lows >= middle - reach) & (highs <= middle + reach)
        parts = np.flatnonzero(is_inside & is_observed & (odds > 0))
        rows = checks[parts]
        if len(used := np.unique(rows.indices)) >= MOST_CHECKS:
            break
        found = _lightest(
            rows[:, used], odds[parts].clip(max=1), problem.signatures[parts], require
        )
        if found[0] < np.inf or is_inside.all():
            return found
        require(2 * reach)
        reach *= 2
    return np.inf, np.inf


def _lightest(
    checks: Sets, odds: np.ndarray, signatures: np.ndarray, require: Callable[[float], object]
) -> tuple[float, float]:
    """A random sum of the observables becomes one more check.

    A try takes a few parts, and explains their detectors in the other class.
    At first that is one likely part. Then it is some of the lightest logical error so far.
    """
    (count, size), rng, weights = checks.shape, np.random.RandomState(0), -np.log(odds)
    identity, found = scipy.sparse.identity(count, np.uint8, "csr"), [(np.inf, np.inf)]
    causes, writer = Causes(identity, odds, np.empty((0, 2))), writer_of(identity)
    tuning = dataclasses.replace(constants.TUNING, groups=1)
    sums = {(signatures >> bit & 1).astype(np.uint8).tobytes(): bit for bit in range(40)}
    for flips in [np.frombuffer(own, np.uint8) for own in sums if any(own)][:_SUMS]:
        forced = scipy.sparse.hstack([checks, Sets(flips[:, None])], "csr")
        problem = Problem(forced, Sets((count, 0)), causes, np.zeros(size + 1, int))
        engine = Engine(problem, np.arange(count), np.arange(size + 1), Scale(), tuning)
        flipping = np.flatnonzero(flips)
        likely = flipping[odds[flipping] >= np.median(odds[flipping])]
        best: np.ndarray = np.empty(0, int)
        for number in range(_TRIES):
            is_fresh = number < _TRIES // 3 or not len(best)
            seeds = (
                rng.choice(likely, 1) if is_fresh else rng.permutation(best)[: (len(best) + 2) // 3]
            )
            syndrome = np.bincount(np.append(forced[seeds].indices, size)) & 1
            shot, out = (
                np.packbits(syndrome[None], 1, "little"),
                np.zeros((1, count // 8 + 1), np.uint8),
            )
            if engine.decode(shot, writer, out)[1]:  # No loop flips this sum.
                break
            parts = np.setxor1d(np.flatnonzero(np.unpackbits(out, bitorder="little")), seeds)
            found.append((weights[parts].sum(), len(parts)))
            if len(found) == 2:
                require(len(parts) / 2)
            best = parts if not len(best) or found[-1][0] <= weights[best].sum() else best
    return min(weight for weight, _ in found), min(length for _, length in found)

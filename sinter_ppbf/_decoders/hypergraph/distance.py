"""Finds a light logical error, by decoding the syndrome of a fault in the wrong class."""

import dataclasses

import numpy as np
import scipy.sparse

from sinter_ppbf._core.model.arrays import Sets
from sinter_ppbf._core.model.causes import Causes
from sinter_ppbf._core.runtime.engine import writer_of
from sinter_ppbf._decoders.hypergraph import constants
from sinter_ppbf._decoders.hypergraph.engine import Engine, Problem
from sinter_ppbf._decoders.hypergraph.state import MOST_CHECKS, Aim

# Work limits: sums of observables, tries on each, and parts in all. More may find a lighter one.
_SUMS, _TRIES, _PARTS = 4, 36, 500_000


def logical_weight(problem: Problem, layers: np.ndarray, among: np.ndarray) -> float:
    """An upper bound on the lightest among some parts, or infinity. `layers` is by detector.

    It is sought in ever thicker slabs, about the middle of the parts that flip observables.
    """
    bases, is_flipping = problem.part_bases[among], problem.signatures[among] != 0
    among = among[np.isin(bases, bases[is_flipping]) & np.isfinite(problem.part_weights[among])]
    if not len(among):
        return np.inf
    checks, weights = problem.checks[among], problem.part_weights[among]
    signatures = problem.signatures[among]
    lows = np.minimum.reduceat(layers[checks.indices], checks.indptr[:-1])
    highs = np.maximum.reduceat(layers[checks.indices], checks.indptr[:-1])
    flipping = lows[signatures != 0]
    middle, reach = np.sort(flipping)[len(flipping) // 2 :][:1], 2
    while len(middle):
        is_inside = (lows >= middle - reach) & (highs <= middle + reach)
        parts = np.flatnonzero(is_inside)
        rows = checks[parts]
        if len(used := np.unique(rows.indices)) >= MOST_CHECKS:
            break
        found = _lightest(rows[:, used], weights[parts], signatures[parts])
        if found < np.inf or is_inside.all():
            return found
        reach *= 2
    return np.inf


def _lightest(checks: Sets, weights: np.ndarray, signatures: np.ndarray) -> float:
    """A random sum of the observables becomes one more check.

    A try takes a few parts, and explains their detectors in the other class.
    At first that is one likely part. Then it is some of the lightest logical error so far.
    """
    (count, size), rng, least = checks.shape, np.random.RandomState(0), np.inf
    identity = scipy.sparse.identity(count, np.uint8, "csr")
    causes, writer = Causes(identity, weights, np.empty((0, 2))), writer_of(identity)
    tuning = dataclasses.replace(constants.TUNING, groups=1, proof=0)
    sums = {(signatures >> bit & 1).astype(np.uint8).tobytes(): bit for bit in range(40)}
    tries = min(max(_PARTS // (_SUMS * count), 3), _TRIES)
    for flips in [np.frombuffer(own, np.uint8) for own in sums if any(own)][:_SUMS]:
        forced = scipy.sparse.hstack([checks, Sets(flips[:, None])], "csr")
        problem = Problem(forced, Sets((count, 0)), causes, np.zeros(size + 1, int))
        engine = Engine(problem, np.arange(count), np.arange(size + 1), Aim(), tuning)
        flipping = np.flatnonzero(flips)
        likely, best = flipping[weights[flipping] <= np.median(weights[flipping])], flipping[:0]
        for number in range(tries):
            is_fresh, third = number < tries // 3, (len(best) + 2) // 3
            seeds = rng.choice(likely, 1) if is_fresh else rng.permutation(best)[:third]
            syndrome = np.bincount(np.append(forced[seeds].indices, size)) & 1
            out = np.zeros((1, count // 8 + 1), np.uint8)
            if engine.decode(np.packbits(syndrome[None], 1, "little"), writer, out)[1]:
                break  # No loop flips this sum.
            parts = np.setxor1d(np.flatnonzero(np.unpackbits(out, bitorder="little")), seeds)
            if not len(best) or weights[parts].sum() <= weights[best].sum():
                best, least = parts, min(least, weights[parts].sum())
    return least

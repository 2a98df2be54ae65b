"""Estimates the lightest logical error, by decoding the syndrome of a fault in the wrong class."""

import numpy as np
import scipy.sparse

from sinter_ppbf._decoders.hypergraph.engine import MOST_CHECKS, Engine, Problem
from sinter_ppbf._model.arrays import Sets
from sinter_ppbf._model.causes import Causes
from sinter_ppbf._runtime.changes import Changes
from sinter_ppbf._runtime.engine import writer_of

_TRIES = 12
_FIRST_SLAB = 6


def lightest_logical(problem: Problem, layers: np.ndarray) -> tuple[float, float]:
    """Its weight and its number of parts, from above, or infinities. `layers` is by detector.

    It is sought in ever thicker slabs, about the middle of the parts that flip observables.
    """
    odds, checks = problem.causes.by_part @ problem.causes.odds, problem.checks
    is_observed = np.isin(problem.part_bases, problem.part_bases[problem.signatures != 0])
    lows, highs = (f.reduceat(layers[checks.indices], checks.indptr[:-1]) for f in (np.minimum, np.maximum))
    flipping = lows[(problem.signatures != 0) & (odds > 0)]
    middle, reach = np.sort(flipping)[len(flipping) // 2 :][:1], _FIRST_SLAB // 2
    while len(middle):
        is_inside = (lows >= middle - reach) & (highs <= middle + reach)
        parts = np.flatnonzero(is_inside & is_observed & (odds > 0))
        rows = checks[parts]
        if len(used := np.unique(rows.indices)) >= MOST_CHECKS:
            break
        found = _lightest(rows[:, used], odds[parts].clip(max=1), problem.signatures[parts])
        if found[0] < np.inf or is_inside.all():
            return found
        reach *= 2
    return np.inf, np.inf


def _lightest(checks: Sets, odds: np.ndarray, signatures: np.ndarray) -> tuple[float, float]:
    """Each try rules out one likely part that flips something, and explains its detectors."""
    (count, size), flipping = checks.shape, np.flatnonzero(signatures)
    if not len(flipping):
        return np.inf, np.inf
    likely = flipping[odds[flipping] >= np.median(odds[flipping])]
    seeds = np.random.RandomState(0).permutation(likely)[:_TRIES]
    identity, found = scipy.sparse.identity(count, np.uint8, "csr"), [(np.inf, np.inf)]
    causes, writer = Causes(identity, odds, np.empty((0, 2))), writer_of(identity)
    for seed in seeds:
        own = int(signatures[seed])
        observable = Sets((signatures & own & -own != 0)[:, None].astype(np.uint8))
        forced = Problem(
            scipy.sparse.hstack([checks, observable], "csr"), causes, np.zeros(size + 1, int), signatures
        )
        shot = np.packbits(np.append(checks[seed].toarray(), 0)[None], axis=1, bitorder="little")
        out, without = np.zeros((1, count // 8 + 1), np.uint8), Changes(np.arange(2), np.int32([seed]), np.full(1, np.inf))
        engine = Engine(forced, np.arange(count), np.arange(size + 1), 0)
        if engine.decode(shot, writer, out, without)[1][0] < 0:
            parts = np.append(np.flatnonzero(np.unpackbits(out, bitorder="little")), seed)
            found.append((-np.log(odds[parts]).sum(), len(parts)))
    return min(weight for weight, _ in found), min(length for _, length in found)

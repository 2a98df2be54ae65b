"""Finds light logical errors: sets of errors that flip an observable and no detector."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from sinter_ppbf._algorithms.logicals.beam import Beam
from sinter_ppbf._algorithms.logicals.information_sets import lightest_by_pivots
from sinter_ppbf._core.model.arrays import padded, sizes_of
from sinter_ppbf._core.model.bases import in_bases
from sinter_ppbf._core.model.covers import shortest_logical
from sinter_ppbf._core.model.noise import Noise

# Work limits.
_DRAWS = 24  # By each search.
_SOURCES = 8  # From which each draw of paths searches.
_WIDTH, _DEPTH = 4000, 40  # Of the beam.
_SLABS = (64, 128, 256, 512)  # In detectors.


def light_logicals(
    noise: Noise, rng: np.random.Generator, on_draw: Callable[[], None]
) -> list[np.ndarray]:
    """From independent draws, so a logical error that has few rivals comes up many times.

    Shortest paths reach furthest among edges. The beam takes any errors, and looks past the
    lightest.
    """
    edges = np.flatnonzero((noise.strikes > 0) & (sizes_of(noise.checks) <= 2))
    size, faults = noise.checks.shape[1], noise.flips[edges, noise.num_detectors :]
    ends = np.sort(padded(noise.checks[edges], 2).astype(np.int64) % (size + 1))
    found = _by_beam(noise, rng, on_draw)
    for number in range(_DRAWS if faults.nnz else 0):
        chosen = rng.random(faults.shape[1]) < 0.5  # Any logical error flips half of such sums.
        chosen[rng.choice(faults.indices)] = True
        # Weak spots matter where they are light, or, under less noise, where they are short.
        weights = np.log1p(1 / noise.strikes[edges]) + (0, 2, 8)[number % 3]
        if (flips := faults @ chosen.view(np.uint8) & 1 == 1).any():
            weights *= rng.uniform(0.9, 1.1, len(edges))
            sources = rng.choice(ends[flips, 0], _SOURCES)
            path = shortest_logical(size, ends, flips, weights, sources)
            found += [edges[path]] if len(path) else []
        on_draw()
    return found


def fewest_faults(noise: Noise) -> int | None:
    """An upper bound on the distance: the fewest that any search finds to make a logical error."""
    even, rng = noise.made_even(), np.random.default_rng(0)
    found = light_logicals(even, rng, lambda: None)
    for detectors in _slabs(even):
        is_outside = np.isin(range(even.num_detectors), detectors, invert=True)
        errors = np.flatnonzero((even.odds > 0) & (even.checks @ is_outside.astype(int) == 0))
        found.append(
            lightest_by_pivots(even.checks[errors][:, detectors], even.signatures[errors], rng)
        )
    return min(filter(None, map(len, found)), default=None)


def _slabs(noise: Noise) -> Iterator[np.ndarray]:
    """Ever longer runs of the detectors of each observed basis: at the middle, and at the end.

    Detectors are in order of time, and a light logical error seldom spans many rounds.
    """
    model, bases = in_bases(noise.model)
    for basis in np.unique(bases[model.checks[sizes_of(model.faults) > 0].indices]):
        own = np.flatnonzero(bases == basis)
        for size in (size for size in _SLABS if 2 * size < len(own)):
            yield from (own[(len(own) - size) // 2 :][:size], own[-size:])
        yield own


def _by_beam(
    noise: Noise, rng: np.random.Generator, on_draw: Callable[[], None]
) -> list[np.ndarray]:
    """A decoder fails on half of a logical error, so they are drawn by the roots of their odds."""
    levels = Beam(noise, power=0.5).levels(rng, _WIDTH, on_draw, _DRAWS)
    logicals, shares = list[np.ndarray](), list[float]()
    for odds, examples, *_ in itertools.islice(levels, _DEPTH):
        logicals += [*examples]
        shares += [odds / len(examples) for _ in examples]
    if not logicals:
        return []
    lightest = max(logicals, key=lambda errors: np.log(noise.odds[errors]).sum())
    # Much longer ones are many, but mostly hold a loop as well.
    chances = np.array(shares) * [len(errors) <= len(lightest) + 2 for errors in logicals]
    drawn = rng.choice(len(logicals), _DRAWS, p=chances / chances.sum())
    return [lightest, *(logicals[place] for place in drawn)]

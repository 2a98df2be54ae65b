"""Finds light logical errors: sets of errors that flip an observable and no detector."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._model.arrays import Sets, padded, sizes_of
from sinter_ppbf._model.bases import in_bases
from sinter_ppbf._ppbf import PPBF
from sinter_ppbf._rare.noise import Noise

_DRAWS = 24  # Of noisy weights.
_SOURCES = 8  # From which each draw searches.


def light_logicals(
    noise: Noise, rng: np.random.Generator, on_draw: Callable[[], None]
) -> list[np.ndarray]:
    """From independent searches, so a logical error that has few rivals comes up many times."""
    size, sizes = noise.num_detectors, sizes_of(noise.checks)
    faults, is_possible = noise.flips[:, size:], noise.strikes > 0
    found: list[np.ndarray] = []
    searches = [(_by_paths, np.flatnonzero(is_possible & (sizes <= 2)))]
    if (sizes > 2).any():
        # An error with a part in each basis is seldom needed, where each part is an error too.
        model = in_bases(noise.model)[0]
        is_one_part = is_possible & (sizes_of(model.parts()) == 1)
        if (sizes[is_one_part] > 2).any():
            searches.append((_by_decoding, np.flatnonzero(is_one_part)))
    for search, errors in searches:
        for _ in range(min(faults.shape[1], 4)):
            chosen = rng.random(faults.shape[1]) < 0.5
            chosen[rng.integers(len(chosen))] = True
            flips = faults[errors] @ chosen.view(np.uint8) & 1
            draws = _DRAWS // min(faults.shape[1], 4) if flips.any() else 0
            for logical in search(noise.checks[errors], flips, noise.strikes[errors], rng, draws):
                found += [errors[logical]] if len(logical) else []
                on_draw()
    return found


def _by_paths(
    checks: Sets, flips: np.ndarray, strikes: np.ndarray, rng: np.random.Generator, draws: int
) -> Iterator[np.ndarray]:
    """Among edges. Each node has a copy for either parity, and a path between them is logical."""
    nodes = checks.shape[1] + 1
    ends = np.sort(padded(checks, 2).astype(np.int64) % nodes)  # The boundary is the last node.
    ends = np.concatenate([2 * ends + np.column_stack([0 * flips + x, flips ^ x]) for x in (0, 1)])
    keys = ends.min(axis=1) * 2 * nodes + ends.max(axis=1)
    for number in range(draws):
        # Weak spots matter where they are light, or, under less noise, where they are short.
        weights = np.log1p(1 / strikes) + (0, 2, 8)[number % 3]
        weights = np.tile(weights * rng.uniform(0.9, 1.1, len(strikes)), 2)
        order = np.lexsort((weights, keys))
        kept = order[np.diff(keys[order], prepend=-1) > 0]
        graph = Sets((weights[kept], np.divmod(keys[kept], 2 * nodes)), (2 * nodes,) * 2)
        graph, least, path = graph + graph.T, np.inf, []
        for source in (2 * nodes - 2, *rng.choice(ends[: len(flips)][flips == 1, 0], _SOURCES)):
            lengths, before = csgraph.dijkstra(graph, True, source, True, limit=least)
            if lengths[source + 1] < least:
                least, path = lengths[source + 1], [source + 1]
                while path[-1] != source:
                    path.append(before[path[-1]])
        steps = np.sort(np.array([path[1:], path[:-1]], np.int64), axis=0)
        edges = kept[np.searchsorted(keys[kept], steps[0] * 2 * nodes + steps[1])] % len(strikes)
        yield np.flatnonzero(np.bincount(edges) & 1)


def _by_decoding(
    checks: Sets, flips: np.ndarray, strikes: np.ndarray, rng: np.random.Generator, draws: int
) -> Iterator[np.ndarray]:
    """Among any errors. One error's detectors are explained again, in the other class."""
    forced = scipy.sparse.hstack([checks, Sets(flips[:, None])], "csr")
    p = -np.expm1(-2 * strikes) / 2
    decoder = PPBF(forced.T, error_probabilities=p, variant="ppbf-hypergraph") if draws else None
    flipping = np.flatnonzero(flips)
    crowds = (checks @ sizes_of(checks.T.tocsr()))[flipping] + 1.0  # A weak spot has few errors.
    for _ in range(draws):
        seeds = rng.choice(flipping, _SOURCES // 2, p=crowds**-2 / (crowds**-2).sum())
        syndromes = forced[seeds].toarray()
        syndromes[:, -1] = 0
        try:
            found = decoder.decode_batch(syndromes)  # type: ignore[union-attr]
        except ValueError:  # No logical error flips this parity.
            return
        found[np.arange(len(seeds)), seeds] ^= 1
        yield np.flatnonzero(found[np.argmin(found @ np.log1p(1 / strikes))])

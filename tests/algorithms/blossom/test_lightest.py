"""The matcher always finds a lightest matching."""

import dataclasses
import functools
from unittest import mock

import numpy as np
import pymatching
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sinter_ppbf._algorithms.blossom import hubs, state
from sinter_ppbf._algorithms.matching.decoder import MatchingDecoder
from sinter_ppbf._core.read.matrix import errors_of_check_matrix
from tests import models
from tests.strategies import seeds, weighted_graphs

widths = st.sampled_from([8, 16, 1024])


def in_log_odds(h, weights):
    return dataclasses.replace(errors_of_check_matrix(h, weights), has_odds=True)


def matcher(h, weights, width, sums):
    return MatchingDecoder(in_log_odds(h, weights), width=width, sums=sums)


def shots_of(h, seed, count=12):
    rng = np.random.default_rng(seed)
    errors = rng.random((h.shape[1], count)) < rng.random(count) / 2
    return (h @ errors.astype(np.uint8) % 2).T.astype(np.uint8)


def packed(shots):
    return np.ascontiguousarray(np.packbits(shots, axis=1, bitorder="little"))


def compare_with_pymatching(h, weights, width, shots):
    ours = matcher(h, weights, width, sums=False)
    corrections = np.unpackbits(ours.predict(packed(shots)), 1, h.shape[1], bitorder="little")
    np.testing.assert_array_equal((h @ corrections.T % 2).T, shots)
    least = pymatching.Matching(h, weights).decode_batch(shots) @ weights
    np.testing.assert_allclose(corrections @ weights, least, rtol=1e-6, atol=1e-4)


@settings(max_examples=400)
@given(graph=weighted_graphs(negative=True), width=widths, seed=seeds)
def test_plain_weights_equal_pymatchings(graph, width, seed):
    compare_with_pymatching(*graph, width, shots_of(graph[0], seed))


@settings(max_examples=200)
@given(graph=weighted_graphs(), degree=st.integers(1, 6), seed=seeds)
def test_any_checks_can_be_hubs(graph, degree, seed):
    with mock.patch.object(hubs, "hub_degree", lambda _: degree):
        compare_with_pymatching(*graph, 8, shots_of(graph[0], seed))


@pytest.mark.parametrize("width", [8, 200])
@pytest.mark.parametrize("edges", [models.torus_edges(30, 30), models.rotated_edges(40, 40)])
def test_deeply_nested_blossoms_and_arrays_that_run_out(edges, width, monkeypatch):
    monkeypatch.setattr(state, "FIRST_ROOM", 2)
    h = models.check_matrix(edges)
    for weights in (np.ones(len(edges)), np.random.default_rng(0).uniform(1, 3, len(edges))):
        compare_with_pymatching(h, weights, width, shots_of(h, seed=1, count=60))


def pair_weights(tables, size):
    """Every pair's weight as `rows` defines it, with the boundary last."""
    network, rows = tables.network, tables.rows
    weights = np.full((size + 1, size + 1), np.inf)
    checks = np.repeat(np.arange(size + 1), np.diff(network.starts))
    weights[checks, network.neighbours] = network.weights[network.edges]
    for via in range(size):
        weights = np.minimum(weights, weights[:, via, None] + weights[via])
    for check, (start, end, reach) in enumerate(rows.index.tolist()):
        others = check + rows.shifts[start:end]
        assert (np.delete(weights[check, :size], [check, *others]) >= reach).all()
        assert (np.diff(rows.weights[start:end]) >= 0).all()
        weights[check, others] = rows.weights[start:end]
    exits = tables.exits.weights[:size]
    weights[size, :size] = weights[:size, size] = np.where(exits < 2**60, exits, np.inf)
    np.fill_diagonal(weights, 0)
    np.testing.assert_array_equal(weights, weights.T)
    return weights


@settings(max_examples=150)
@given(graph=weighted_graphs(most=40, least_weight=2.5), width=widths, seed=seeds)
def test_summed_weights_equal_brute_force(graph, width, seed):
    h, rng = graph[0], np.random.default_rng(seed)
    decoder = matcher(*graph, width, sums=True)
    for index, piece in enumerate(decoder.pieces):
        weights = pair_weights(decoder.engine(index).matching, piece.size)

        @functools.cache
        def least(defects, weights=weights):
            if not defects:
                return 0
            a, rest = defects[0], defects[1:]
            pairs = (weights[a, b] + least(rest[:i] + rest[i + 1 :]) for i, b in enumerate(rest))
            return min([weights[a, -1] + least(rest), *pairs])

        for _ in range(4):
            shot = packed(h[:, rng.choice(h.shape[1], 6)].toarray().sum(axis=1)[None] % 2)
            pairs = decoder.matches(shot)[index].pairs
            defects = tuple(sorted(pairs[pairs < piece.size]))
            assert weights[tuple(pairs.T)].sum() == least(defects)


def test_a_pair_weighs_the_sum_of_its_shortest_paths():
    h = models.check_matrix(models.torus_edges(11, 11))
    tables = matcher(h, 3.0, 1024, sums=True).engine(0).matching
    weights = pair_weights(tables, 121)[0] / tables.network.scale
    expected = [3, 6, 6 - np.log(2), 9 - np.log(3), 12 - np.log(6)]
    np.testing.assert_allclose(weights[[1, 2, 12, 13, 24]], expected, atol=0.01)

"""Check matrices, as people who have no circuit bring them."""

import functools
import itertools

import numpy as np
import pymatching
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sinter_ppbf import PPBF
from sinter_ppbf._core.table import DECODERS, Ability, names_that
from tests.catalogue import MATRICES, matrices
from tests.strategies import seeds, weighted_graphs

HYPERGRAPH = "ppbf-hypergraph"
scales = st.sampled_from([1e-200, 1e-9, 0.01, 0.37, 7, 1000, 1e12, 1e200])


@functools.cache
def case(kind):
    make, p = MATRICES[kind]
    code = make()
    errors = np.random.default_rng(0).random((40_000 // code.hz.shape[1], code.hz.shape[1])) < p
    return code, code.logicals(), errors.astype(np.uint8)


@pytest.mark.parametrize("kind", MATRICES)
def test_every_decoder_explains_a_matrix_or_names_the_one_that_can(kind, variant):
    code, logicals, errors = case(kind)
    assert not (code.hx.astype(float) @ np.vstack([code.hz, logicals]).T % 2).any()
    shots = errors @ code.hz.T & 1
    if kind != "toric code" and Ability.HYPEREDGES not in DECODERS[variant].abilities:
        with pytest.raises(ValueError, match=HYPERGRAPH):
            PPBF(code.hz, variant=variant)
        return
    found = PPBF(code.hz, variant=variant).decode_batch(shots)
    np.testing.assert_array_equal(found @ code.hz.T & 1, shots)
    if DECODERS[variant].peer:  # A shot may fail, but not for want of a lighter correction.
        is_wrong = ((found ^ errors) @ logicals.T & 1).any(axis=1)
        assert (is_wrong & (found.sum(axis=1) > errors.sum(axis=1))).mean() < 0.1


@pytest.mark.parametrize("factor", [None, 0.1, 8])
def test_a_wrong_probability_costs_little(factor):
    code, logicals, errors = case("bicycle code")
    wrong = []
    for p in (0.05, factor and 0.05 * factor):
        decoder = PPBF(code.hz, error_probabilities=p, faults_matrix=logicals, variant=HYPERGRAPH)
        mistakes = decoder.decode_batch(errors @ code.hz.T & 1) ^ errors @ logicals.T & 1
        wrong.append(mistakes.any(axis=1).sum())
    assert 0 < wrong[1] <= wrong[0] + 2


@settings(max_examples=20)
@given(graph=weighted_graphs(most=30, negative=True), scale=scales, seed=seeds)
@pytest.mark.parametrize("name", names_that(Ability(0)))
def test_the_unit_of_the_weights_does_not_matter(name, graph, scale, seed):
    (h, weights), rng = graph, np.random.default_rng(seed)
    shots = (rng.random((10, h.shape[1])) < 0.15).astype(np.uint8) @ h.T % 2
    plain, (scaled, reported) = (
        PPBF(h, weights, variant=name).decode_batch(shots),
        PPBF(h, weights * scale, variant=name).decode_batch(shots, return_weights=True),
    )
    np.testing.assert_allclose(scaled @ weights, plain @ weights, atol=1e-3)
    np.testing.assert_allclose(reported / scale, plain @ weights, atol=1e-3)
    if Ability.GAPS | Ability.PAIRS in DECODERS[name].abilities:
        lightest = pymatching.Matching(h, weights).decode_batch(shots) @ weights
        np.testing.assert_allclose(scaled @ weights, lightest, atol=1e-3)


def test_weights_of_very_different_sizes_keep_their_order():
    h, weights = [[1, 1, 1, 0, 0], [0, 0, 0, 1, 1]], [3e9, 2e9, 4e9, 1, 2]
    found, weight = PPBF(h, weights, variant=HYPERGRAPH).decode([1, 1], return_weight=True)
    assert found.tolist() == [0, 1, 0, 1, 0] and weight == pytest.approx(2e9 + 1)


@pytest.mark.parametrize("given_p", [None, 0.01])
@pytest.mark.parametrize(
    ("code", "most"),
    [
        (matrices.bch(3, 1), 1),
        (matrices.bch(7, 1), 1),
        (matrices.golay(), 3),
        (matrices.bch(4, 3), 3),
        (matrices.bch(5, 3), 3),
        (matrices.bch(6, 2), 2),
        (matrices.bch(6, 3), 3),
        (matrices.bch(7, 2), 2),
        (matrices.reed_muller(1, 4), 3),
        (matrices.reed_muller(2, 5), 3),
    ],
)
def test_dense_codes_correct_all_that_they_promise(code, most, given_p):
    size = code.hz.shape[1]
    sets = np.array(list(itertools.combinations_with_replacement(range(size), most)))
    errors = np.zeros((len(sets), size), np.uint8)
    np.put_along_axis(errors, sets, 1, axis=1)
    decoder = PPBF(code.hz, error_probabilities=given_p, variant=HYPERGRAPH)
    np.testing.assert_array_equal(decoder.decode_batch(errors @ code.hz.T & 1), errors)


@given(seed=seeds, checks=st.integers(2, 14), columns=st.integers(3, 24), is_even=st.booleans())
def test_no_three_errors_are_lighter_than_the_correction(seed, checks, columns, is_even):
    rng = np.random.default_rng(seed)
    h = (rng.random((checks, columns)) < rng.uniform(0.15, 0.6)).astype(np.uint8)
    weights = np.ones(columns) if is_even else rng.uniform(1, 4, columns)
    sets = np.array(list(itertools.combinations_with_replacement(range(columns), 3)))
    errors = np.zeros((len(sets), columns), np.uint8)
    np.put_along_axis(errors, sets, 1, axis=1)
    errors = rng.permutation(errors)[:300]
    found = PPBF(h, weights, variant=HYPERGRAPH).decode_batch(errors @ h.T & 1)
    assert (found @ weights <= errors @ weights + 1e-5).all()

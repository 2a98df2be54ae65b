"""The search, and its bound on logical errors, against brute force."""

import numpy as np
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from sinter_ppbf import PPBF
from sinter_ppbf._algorithms.explanations.lightest import bound_logicals
from sinter_ppbf._algorithms.explanations.prices import errors_of
from tests.strategies import seeds

SIZE = 12
EVERY = np.arange(1 << SIZE)[:, None] >> np.arange(SIZE) & 1


def random_code(rng):
    h = rng.random((rng.integers(4, 11), SIZE)) < rng.uniform(0.15, 0.5)
    h[rng.integers(len(h), size=SIZE), np.arange(SIZE)] = True
    return h.astype(np.uint8)


@given(seed=seeds, decades=st.sampled_from([0, 0.5, 3, 9]))
def test_the_correction_is_the_lightest_for_weights_of_any_sign_and_size(seed, decades):
    h = random_code(rng := np.random.default_rng(seed))
    weights = 10 ** rng.uniform(0, decades, SIZE) * rng.choice([1, 1, 1, -1], SIZE)
    keys = EVERY @ h.T % 2 @ (1 << np.arange(len(h)))
    least = np.full(1 << len(h), np.inf)
    np.minimum.at(least, keys, EVERY @ weights)
    chosen = rng.integers(len(EVERY), size=40)
    decoder = PPBF(h, weights, variant="ppbf-hypergraph")
    found, reported = decoder.decode_batch(EVERY[chosen] @ h.T % 2, return_weights=True)
    for own in (found @ weights, reported):
        np.testing.assert_allclose(own, least[keys[chosen]], atol=1e-6 * np.abs(weights).max())


@given(seed=seeds)
def test_the_bound_on_logical_errors_is_the_lightest_where_it_finishes(seed):
    h = random_code(rng := np.random.default_rng(seed))
    weights, signatures = rng.uniform(1, 9, SIZE), rng.integers(2, size=SIZE)
    is_logical = ~(EVERY @ h.T % 2).any(axis=1) & (EVERY @ signatures % 2 == 1)
    found = bound_logicals(errors_of(scipy.sparse.csr_matrix(h.T), signatures), weights)
    np.testing.assert_allclose(found.lightest, (EVERY @ weights)[is_logical].min(initial=np.inf))


@given(seed=seeds)
def test_no_rival_is_missed(seed):
    """A gap sums its rivals, so it is under the lightest one's excess, but for variants."""
    h = random_code(rng := np.random.default_rng(seed))
    weights, flips = rng.uniform(5, 9, SIZE), rng.integers(2, size=SIZE)
    decoder = PPBF(
        h, None, 1 / (1 + np.exp(weights)), faults_matrix=[flips], variant="ppbf-hypergraph"
    )
    keys = EVERY @ h.T % 2 @ (2 << np.arange(len(h))) + EVERY @ flips % 2
    odds = np.bincount(keys, np.exp(-EVERY @ weights), 2 << len(h))
    chosen = rng.integers(len(EVERY), size=60)
    found, gaps = decoder.decode_batch(EVERY[chosen] @ h.T % 2, return_gaps=True)
    own = keys[chosen] & -2 | found[:, 0]
    with np.errstate(divide="ignore"):
        exact = np.log(odds[own] / odds[own ^ 1])
    assert (gaps[:, 0] <= exact.clip(min=0) + 1.5).all()
    assert (gaps[:, 0] > exact.clip(max=14) - 2).mean() > 0.9  # Reaching a work limit lowers a gap.

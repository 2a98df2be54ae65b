"""What holds for every decoder on every graph."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from sinter_ppbf import PPBF
from sinter_ppbf._core.table import DECODERS, Ability, names_that
from tests import models
from tests.strategies import lattice_edges, seeds

pytestmark = pytest.mark.parametrize("name", names_that(Ability(0)))


@st.composite
def graphs(draw):
    """Check matrices: disconnected or not, with boundaries or none, and with parallel edges."""
    size = draw(st.integers(2, 70))
    column = st.sets(st.integers(0, size - 1), min_size=draw(st.sampled_from([0, 2])), max_size=2)
    columns = draw(st.lists(column, min_size=draw(st.integers(1, 2 * size)), max_size=3 * size))
    return np.array([[row in column for column in columns] for row in range(size)], np.int64)


lattices = lattice_edges.map(lambda edges: models.check_matrix(edges).toarray().astype(np.int64))


def shot_count(name):
    """Dense shots are full of ties, and an ensemble spends all of its members on those."""
    return 4 if Ability.HYPEREDGES in DECODERS[name].abilities else 20


@given(h=graphs() | lattices, seed=seeds, least=st.sampled_from([1e-9, 1e-3, 0.4]))
def test_corrections_explain_the_syndrome_and_the_prediction(name, h, seed, least):
    rng = np.random.default_rng(seed)
    p = np.exp(rng.uniform(np.log(least), np.log(0.6), h.shape[1]))
    faults = rng.integers(0, 2, (rng.integers(1, 80), h.shape[1]))
    count = shot_count(name)
    shots = (rng.random((count, h.shape[1])) < rng.random((count, 1)) / 2) @ h.T % 2
    physical = PPBF(h, error_probabilities=p, variant=name)
    logical = PPBF(h, error_probabilities=p, faults_matrix=faults, variant=name)

    corrections, weights = physical.decode_batch(shots, return_weights=True)
    np.testing.assert_array_equal(corrections @ h.T % 2, shots)
    np.testing.assert_allclose(weights, corrections @ np.log((1 - p) / p), atol=1e-8)
    if Ability.PAIRS in DECODERS[name].abilities:  # The others weigh classes against each other.
        np.testing.assert_array_equal(logical.decode_batch(shots), corrections @ faults.T % 2)
        ends = logical.decode_to_edges_array(shots[0])
        np.testing.assert_array_equal(np.bincount(ends[ends >= 0], minlength=len(h)) % 2, shots[0])


@given(h=graphs() | lattices, seed=seeds)
def test_exactly_the_impossible_shots_are_refused(name, h, seed):
    _, owner = scipy.sparse.csgraph.connected_components(h @ h.T)
    has_boundary = np.bincount(owner, h[:, h.sum(axis=0) == 1].sum(axis=1)) > 0
    decoder = PPBF(h, variant=name)
    rng = np.random.default_rng(seed)
    for syndrome in rng.integers(0, 2, (shot_count(name) // 2, h.shape[1])) @ h.T % 2:
        syndrome[rng.integers(len(h), size=rng.integers(3))] ^= 1
        if (np.bincount(owner, syndrome) % 2)[~has_boundary].any():
            with pytest.raises(ValueError, match="No error explains shot 0"):
                decoder.decode(syndrome)
        elif Ability.PAIRS not in DECODERS[name].abilities:
            np.testing.assert_array_equal(h @ decoder.decode(syndrome) % 2, syndrome)
        else:
            pairs = decoder.decode_to_matched_dets_array(syndrome)
            assert sorted(pairs[pairs >= 0]) == np.flatnonzero(syndrome).tolist()


@given(h=graphs() | lattices, seed=seeds)
def test_a_shot_does_not_depend_on_its_batch(name, h, seed):
    shots = (np.random.default_rng(seed).random((shot_count(name), h.shape[1])) < 0.12) @ h.T % 2
    together = PPBF(h, error_probabilities=0.1, variant=name).decode_batch(shots)
    alone = PPBF(h, error_probabilities=0.1, variant=name)
    np.testing.assert_array_equal([alone.decode(shot) for shot in shots[::-1]], together[::-1])

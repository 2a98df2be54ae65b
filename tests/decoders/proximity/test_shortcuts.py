"""A batch takes shortcuts on a lattice that a lone shot does not. They must change nothing."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from sinter_ppbf import PPBF
from sinter_ppbf._decoders.proximity.lattice.sieve import BLOCK, FEWEST
from tests import models
from tests.models import PAPERS

sides = st.integers(5, 22)


def in_small_batches(decoder, shots):
    batches = np.array_split(shots, len(shots) // (FEWEST - 1) + 1)
    return np.concatenate([decoder.decode_batch(batch) for batch in batches])


@st.composite
def codes(draw):
    """A shuffled check matrix, and the parity of each column's crossings of a cut or two."""
    a, b, kind = draw(sides), draw(sides), draw(st.sampled_from(models.CODES))
    if kind == "toric":
        edges = models.torus_edges(a, b, twist=draw(st.integers(0, 4)))
        logicals = [[i % 2 == 0 and i >= 2 * a * (b - 1) for i in range(len(edges))]]
    else:
        edges = (models.rotated_edges if kind == "rotated" else models.unrotated_edges)(a, b)
        logicals = [[i < b for i in range(len(edges))]]
    h = models.check_matrix(edges).toarray().astype(np.int64)
    return np.random.default_rng(a * b).permutation(h), np.array(logicals, np.int64)


@pytest.mark.parametrize("rule", PAPERS)
@given(
    code=codes(),
    p=st.sampled_from([0.004, 0.01, 0.015]),
    faults=st.sampled_from(["logical", "plus checks", "plus a qubit", "every qubit"]),
    seed=st.integers(0, 2**32),
)
def test_large_batches_agree_with_small_ones(rule, code, p, faults, seed):
    (h, observables), rng = code, np.random.default_rng(seed)
    if faults == "plus checks":
        observables = (observables + rng.integers(0, 2, (9, len(h))) @ h) % 2
    elif faults == "plus a qubit":  # No logical operator, so degenerate corrections differ.
        is_outward = h.sum(axis=0) == 1
        observables[0, rng.choice(np.flatnonzero(is_outward == (is_outward.any() & seed % 2)))] ^= 1
    decoder = PPBF(h, faults_matrix=None if faults == "every qubit" else observables, variant=rule)
    errors = rng.random((h.shape[1], 4 * BLOCK + seed % BLOCK)) < p
    shots = (scipy.sparse.csr_matrix(h) @ errors % 2).T
    np.testing.assert_array_equal(decoder.decode_batch(shots), in_small_batches(decoder, shots))


@pytest.mark.parametrize("code", models.CODES)
@pytest.mark.parametrize(("distance", "p"), [(7, 0.02), (13, 0.012), (25, 0.012)])
def test_groups_are_used_and_exact(code, distance, p):
    model = models.capacity_model(code, distance, 1.5 * p, noise="depolarizing")
    decoder, shots = PPBF(model), models.sample(model, 20_000)[0]
    for _, writer in decoder._decoder._predictors:
        assert (writer.shortest_loop if code == "toric" else writer.shortest_crossing) == distance
    np.testing.assert_array_equal(decoder.decode_batch(shots), in_small_batches(decoder, shots))


def test_an_impossible_shot_is_found_among_easy_ones():
    model = models.capacity_model("toric", 13, p=0.01)
    shots = models.sample(model, 1000)[0]
    shots[700, 5] ^= True
    with pytest.raises(ValueError, match="shot 700"):
        PPBF(model).decode_batch(shots)

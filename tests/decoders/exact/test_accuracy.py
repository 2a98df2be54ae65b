"""Models on which a heuristic falls far behind matching."""

import numpy as np
import pymatching
import pytest
import scipy.sparse

from sinter_ppbf import PPBF
from tests import models

pytestmark = pytest.mark.long


def beside_pymatching(variant, h, p, logicals, shots):
    """Errors on the same shots: ours, then PyMatching's."""
    p = np.broadcast_to(p, h.shape[1])
    errors = (np.random.default_rng(1).random((h.shape[1], shots)) < p[:, None]).astype(np.uint8)
    events, actual = (h @ errors % 2).T, (logicals @ errors % 2).T
    arguments = {"weights": np.log((1 - p) / p), "faults_matrix": logicals}
    decoders = PPBF(h, **arguments, variant=variant), pymatching.Matching(h, **arguments)
    return [int((d.decode_batch(events) != actual).any(axis=1).sum()) for d in decoders]


def first_columns(h, count):
    return scipy.sparse.csr_matrix([np.arange(h.shape[1]) < count], dtype=np.uint8)


def yoked(patches=30, side=7):
    edges, owners, size = [], [], side * (side - 1)
    for patch in range(patches):
        for i, edge in enumerate(models.unrotated_edges(side, side)):
            edges.append((*([0] if i < side else []), *(1 + patch * size + c for c in edge)))
            owners.append(patch if i < side else -1)
    logicals = scipy.sparse.csr_matrix(np.arange(patches)[:, None] == owners, dtype=np.uint8)
    return models.check_matrix(edges), 0.04, logicals, 4000


def floor_probabilities(side=11):
    edges = models.unrotated_edges(side, side)
    size = side * (side - 1)
    unseen = [(a, a + jump) for jump in (2, 3, side + 1, 2 * side) for a in range(size - jump)]
    h = models.check_matrix(edges + unseen)
    return h, np.repeat([0.06, 1e-15], [len(edges), len(unseen)]), first_columns(h, side), 8000


def planar(side, p, shots):
    h = models.check_matrix(models.unrotated_edges(side, side))
    return h, p, first_columns(h, side), shots


def repetition_code(length=701):
    h = models.check_matrix([(0,), *((i, i + 1) for i in range(length - 2)), (length - 2,)])
    return h, 0.46, first_columns(h, 1), 1500


def swamped(share, side=15):
    """Some edges are nearly as likely as not."""
    h, _, logicals, shots = planar(side, 0, 3000)
    return (
        h,
        np.where(np.random.default_rng(2).random(h.shape[1]) < share, 0.47, 0.02),
        logicals,
        shots,
    )


HARD = {
    "hub": yoked,
    "floor": floor_probabilities,
    "large": lambda: planar(45, 0.095, 1200),
    "repetition": repetition_code,
    "a tenth swamped": lambda: swamped(0.1, side=5),
    "a quarter swamped": lambda: swamped(0.25),
    "mostly swamped": lambda: swamped(0.45),
}


@pytest.mark.parametrize("kind", HARD)
def test_exact_is_never_behind_matching(kind):
    ours, theirs = beside_pymatching("ppbf-exact", *HARD[kind]())
    assert ours <= theirs + 2 * theirs**0.5
    assert theirs >= 5


@pytest.mark.parametrize("kind", ["hub", "floor"])
def test_soft_is_within_a_factor(kind):
    ours, theirs = beside_pymatching("ppbf-soft", *HARD[kind]())
    assert ours <= 8 * theirs


def test_thousands_of_rounds():
    model = models.model_of(models.circuit_noise(5, 0.002, rounds=2500))
    ours = models.count_errors(PPBF(model, variant="ppbf-exact"), model, 400)
    theirs = models.count_errors(pymatching.Matching(model), model, 400)
    assert 10 < ours <= theirs + 2 * theirs**0.5


@pytest.mark.parametrize("distance", [5, 11, 13, 21, 31])
@pytest.mark.parametrize("code", ["rotated", "toric"])
def test_half_of_a_shortest_logical_string_is_corrected(code, distance):
    rng = np.random.default_rng(distance)
    errors = np.zeros((2000, distance**2 * (1 if code == "rotated" else 2)), np.uint8)
    if code == "rotated":
        h = models.check_matrix(models.rotated_edges(distance, distance))
        logicals = first_columns(h, distance)
    else:
        h = models.check_matrix(models.torus_edges(distance, distance))
        logicals = scipy.sparse.csr_matrix(
            [np.arange(h.shape[1]) % (2 * distance) == 1], dtype=np.uint8
        )
    for error in errors:
        if code == "rotated":
            y, string = 2 * rng.integers(distance // 2 + 1), []
            for x in range(distance):
                onward = y + (1 if y == 0 else -1 if y == distance else rng.choice([-1, 1]))
                string.append(x * distance + min(y, onward))
                y = onward
        else:
            string = 2 * (distance * rng.integers(distance) + np.arange(distance)) + 1
        assert not (h[:, string].sum(axis=1) % 2).any() and logicals[:, string].sum() == 1
        error[rng.choice(string, distance // 2, replace=False)] = 1
    decoder = PPBF(h, error_probabilities=1e-6, faults_matrix=logicals, variant="ppbf-exact")
    predicted = decoder.decode_batch((h @ errors.T % 2).T)
    np.testing.assert_array_equal(predicted, (logicals @ errors.T % 2).T)


@pytest.mark.parametrize("name", ["ppbf-exact", "ppbf-soft"])
@pytest.mark.parametrize("heavy", [1e3, 1e6, 1e9])
def test_heavy_weights_are_not_clipped(name, heavy):
    chain = models.check_matrix([(0,), *((i, i + 1) for i in range(6)), (6,)])
    decoder = PPBF(chain, weights=[2 * heavy, 1, 0, 1, 1, 1, 1, heavy], variant=name)
    assert decoder.decode([1, 0, 0, 0, 0, 0, 0], return_weight=True)[1] == heavy + 5


@pytest.mark.parametrize("heavy", [1e9, 1e18, 1e300])
def test_light_weights_count_beside_any_heavy_ones(heavy):
    ring = models.check_matrix([(0, 1), (1, 2), (0, 2), *((i, i + 1) for i in range(2, 30))])
    for direct, expected in ((2.1, [1, 1, 0]), (1.9, [0, 0, 1])):
        decoder = PPBF(ring, weights=[1, 1, direct] + [heavy] * 28, variant="ppbf-exact")
        assert decoder.decode(np.isin(np.arange(31), [0, 2]))[:3].tolist() == expected


@pytest.mark.parametrize("path", [1e-30, 1e-9, 0.3, 0.5, 0.9, 1])
@pytest.mark.parametrize("exits", [1e-30, 1e-12, 0.1, 0.5])
def test_probabilities_from_almost_never_to_always(path, exits):
    h = models.check_matrix([(0,), (0, 1), (1, 2), (2,)])
    p = np.array([exits, path, path, exits])
    errors = np.array([error for error in np.ndindex(2, 2, 2, 2) if all(error >= np.floor(p))])
    decoder = PPBF(h, error_probabilities=p, variant="ppbf-exact")
    corrections = decoder.decode_batch((h @ errors.T % 2).T)
    np.testing.assert_array_equal(h @ corrections.T % 2, h @ errors.T % 2)
    ours, actual = (np.where(rows, p, 1 - p).prod(axis=1) for rows in (corrections, errors))
    assert (ours >= 0.999 * actual).all()


def test_a_detector_with_a_hundred_thousand_edges():
    leaves = 100_000
    h = models.check_matrix([*((0, i) for i in range(1, leaves + 1)), (1,)])
    errors = np.random.default_rng(0).random((leaves + 1, 5)) < 2e-4
    decoder = PPBF(h, error_probabilities=2e-4, variant="ppbf-exact")
    np.testing.assert_array_equal(decoder.decode_batch((h @ errors % 2).T), errors.T)


def test_diverse_is_another_name():
    model = models.capacity_model("toric", 11, p=0.1)
    events = models.sample(model, 500)[0]
    names = ("ppbf-exact", "ppbf-diverse")
    np.testing.assert_equal(
        *(PPBF(model, variant=n).decode_batch(events, return_confidence=True) for n in names)
    )

"""Probabilities that change with the shot."""

import pickle
import tracemalloc

import numpy as np
import pymatching
import pytest
import scipy.sparse
import stim
from hypothesis import given, settings

from sinter_ppbf import PPBF, PPBFDecoder
from sinter_ppbf._algorithms.blossom import state
from sinter_ppbf._core.read import overrides
from tests import models
from tests.strategies import seeds, weighted_graphs

MATCHERS = ["ppbf-exact", "ppbf-correlated"]
MODEL = models.model_of(models.circuit_noise(3, 0.01, rounds=12))


def exact(*arguments, **options):
    return PPBF(*arguments, variant="ppbf-exact", **options)


@settings(max_examples=150)
@given(graph=weighted_graphs(negative=True), seed=seeds)
def test_weights_are_those_of_a_rebuilt_pymatching(graph, seed):
    (h, weights), rng = graph, np.random.default_rng(seed)
    shape = 6, h.shape[1]
    is_given, erasures = rng.random(shape) < rng.random(), rng.random(shape) < rng.random() / 2
    given = rng.choice([1e-12, 0.01, 0.3, 0.5, 0.8], shape)
    p = np.where(erasures, 0.5, np.where(is_given, given, 1 / (1 + np.exp(weights))))
    shots = ((rng.random(shape) < p).astype(np.uint8) @ h.T % 2).astype(np.uint8)
    corrections, totals = exact(h, weights).decode_batch(
        shots,
        error_probabilities=scipy.sparse.csr_matrix(given * is_given),
        erasures=erasures,
        return_weights=True,
    )
    np.testing.assert_array_equal(corrections @ h.T % 2, shots)
    for shot, own, correction, total in zip(
        shots, np.log(1 / p - 1), corrections, totals, strict=True
    ):
        least = pymatching.Matching(h, own).decode(shot) @ own
        assert [total, correction @ own] == pytest.approx([least] * 2, abs=1e-3)


def analogue_shots(model, count):
    rng, flips = np.random.default_rng(0), models.errors_of(model)
    p = rng.exponential(0.004, (count, len(flips))) * (rng.random((count, len(flips))) < 0.3)
    p[rng.random(p.shape) < 0.002] = 0.9
    flipped = (rng.random(p.shape) < p).astype(np.uint8) @ flips % 2
    return p, flipped[:, :-1], flipped[:, -1:]


def test_merged_and_decomposed_errors_combine_as_at_set_up():
    p, events, _ = analogue_shots(MODEL, 20)
    totals = exact(MODEL).decode_batch(events, error_probabilities=p, return_weights=True)[1]
    for own, shot, total in zip(p, events, totals, strict=True):
        rebuilt = pymatching.Matching(models.with_probabilities(MODEL, own))
        assert total == pytest.approx(rebuilt.decode(shot, return_weight=True)[1], abs=1e-3)


def test_correlations_help_with_probabilities_too():
    model = models.capacity_model("rotated", 7, 0.05, "depolarizing")
    rng, flips = np.random.default_rng(0), models.errors_of(model)
    p = rng.exponential(0.05, (2000, len(flips))).clip(max=0.5)
    flipped = (rng.random(p.shape) < p).astype(np.uint8) @ flips % 2
    plain, ours = (
        (
            PPBF(model, variant=name).decode_batch(flipped[:, :-2], error_probabilities=p)
            != flipped[:, -2:]
        ).sum()
        for name in MATCHERS
    )
    assert 10 < ours < 0.6 * plain


@pytest.mark.parametrize("name", MATCHERS)
@pytest.mark.parametrize("noise", ["bit-flip", "depolarizing"])
@pytest.mark.parametrize(("code", "distance"), [("rotated", 5), ("toric", 6), ("unrotated", 9)])
def test_erasures_and_errors_within_the_distance_are_corrected(name, noise, code, distance):
    model = models.capacity_model(code, distance, 1e-6, noise)
    rng, flips = np.random.default_rng(0), models.errors_of(model)
    erasures, errors = np.zeros((2, 500, len(flips)), bool)
    for erased, happened in zip(erasures, errors, strict=True):
        t = rng.integers((distance + 1) // 2)
        chosen = rng.choice(len(flips), distance - 1 - t, replace=False)
        erased[chosen[t:]] = True
        happened[chosen] = ~erased[chosen] | (rng.random(len(chosen)) < 0.5)
    events, actual = np.split(errors.astype(np.uint8) @ flips % 2, [model.num_detectors], axis=1)
    predicted = PPBF(model, variant=name).decode_batch(events, erasures=erasures)
    np.testing.assert_array_equal(predicted, actual)


@pytest.mark.parametrize("distance", [7, 15])
def test_erasures_and_errors_along_one_logical_string(distance):
    h, rng = (
        models.check_matrix(models.unrotated_edges(distance, distance)),
        np.random.default_rng(0),
    )
    decoder = exact(h, faults_matrix=[np.arange(h.shape[1]) < distance], error_probabilities=0.01)
    for t in range((distance + 1) // 2):
        string = rng.permutation(distance) * distance + rng.integers(distance)
        errors, erasures = (
            np.isin(np.arange(h.shape[1]), s) for s in (string[t + 1 :], string[2 * t + 1 :])
        )
        assert decoder.decode(h @ errors % 2, erasures=erasures) == errors[:distance].sum() % 2


@pytest.mark.parametrize("name", MATCHERS)
def test_nothing_leaks(name, monkeypatch):
    p, events, _ = analogue_shots(MODEL, 700)
    decoder, extras = PPBF(MODEL, variant=name), {"return_weights": True, "return_gaps": True}
    plain = decoder.decode_batch(events, **extras)
    expected = decoder.decode_batch(events, error_probabilities=p, **extras)
    for i in range(20):
        alone = decoder.decode(events[i], error_probabilities=p[i], return_weight=True)
        np.testing.assert_equal(alone, (expected[0][i], expected[1][i]))
    np.testing.assert_equal(decoder.decode_batch(events, **extras), plain)
    monkeypatch.setattr(overrides, "_CHUNK_ENTRIES", 5000)
    monkeypatch.setattr(state, "FIRST_ROOM", 2)
    again = pickle.loads(pickle.dumps(decoder)).decode_batch(
        events[::-1], error_probabilities=p[::-1], threads=3, **extras
    )
    np.testing.assert_equal([array[::-1] for array in again], expected)


@pytest.mark.parametrize("name", MATCHERS)
def test_impossible_errors_can_be_switched_on_and_others_off(name):
    text = "error(0.1) D0\nerror(0) D0 L0\nerror(0) D1 ^ D2 L1\nerror(0) D0 D1 D2 D3"
    decoder = PPBF(stim.DetectorErrorModel(text), variant=name)
    shots = [[1, 0, 0, 0], [1, 1, 1, 0], [1, 0, 0, 0]]
    given = scipy.sparse.coo_matrix(([0.2, 0.1, 0, 1e-9], ([0, 1, 2, 2], [1, 2, 0, 1])), (3, 4))
    assert decoder.decode_batch(shots, error_probabilities=given).tolist() == [
        [1, 0],
        [0, 1],
        [1, 0],
    ]
    with pytest.raises(ValueError, match="No error explains shot 1"):
        decoder.decode_batch(shots, erasures=np.zeros((3, 4), bool))
    with pytest.raises(ValueError, match=r"shot 0, error 3.*Decompose"):
        decoder.decode(shots[0], erasures=[0, 0, 0, 1])


def test_sparse_input_stays_sparse():
    decoder, shots = (
        exact(models.check_matrix(models.torus_edges(50, 50)), faults_matrix=np.ones((1, 5000))),
        20_000,
    )
    erasures = scipy.sparse.csr_matrix(
        (np.ones(shots), np.arange(shots) % 5000, np.arange(shots + 1))
    )
    events = np.zeros((shots, 313), np.uint8)
    decoder.decode_batch(events[:1], bit_packed_shots=True, erasures=erasures[:1])
    tracemalloc.start()
    decoder.decode_batch(events, bit_packed_shots=True, erasures=erasures)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < shots * 5000 / 8


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_matrix, scipy.sparse.coo_array])
@pytest.mark.parametrize(
    ("keyword", "values", "message"),
    [
        ("error_probabilities", [[0, 0, 0], [0, 0.1, np.nan]], "nan for shot 1, error 2"),
        ("error_probabilities", [[0, 1.5, 0], [0, 0, 0]], "1.5 for shot 0, error 1"),
        ("error_probabilities", [[0, 0, 0], [-0.1, 0, 0]], "-0.1 for shot 1, error 0"),
        ("erasures", [[0, 0, 0], [0, 0.5, 0]], "0.5 for shot 1, error 1"),
        ("erasures", [[0, 0, 0]], r"shape \(2, 3\).*has shape \(1, 3\)"),
    ],
)
def test_bad_values(form, keyword, values, message):
    with pytest.raises(ValueError, match=message):
        exact([[1, 1, 0], [0, 1, 1]]).decode_batch([[0, 0]] * 2, **{keyword: form(values)})


@pytest.mark.parametrize("name", ["ppbf", "ppbf-literal", "ppbf-soft"])
def test_other_variants_name_the_two_that_can(name):
    decoder = PPBF([[1, 1]], variant=name)
    for call in (
        lambda: decoder.decode([0], erasures=[0, 1]),
        lambda: decoder.decode_batch([[0]], error_probabilities=[[0.1, 0.1]]),
        lambda: decoder.decode_batch([[0]], return_gaps=True),
        lambda: PPBFDecoder(variant=name, min_gap=1),
    ):
        with pytest.raises(ValueError, match=r"ppbf-exact.*ppbf-correlated"):
            call()


@pytest.mark.parametrize(
    "contain",
    [
        lambda a: scipy.sparse.bsr_matrix(a, blocksize=(2, 3)),
        lambda a: scipy.sparse.dia_matrix(([[0, 0, 0], [0, 0, 0.2]], [0, 1]), shape=(2, 3)),
        lambda a: np.ma.masked_equal(a, 0),
        scipy.sparse.lil_matrix,
        scipy.sparse.dok_matrix,
    ],
)
def test_padding_and_masks_switch_nothing_off(contain):
    decoder = PPBF([[1, 1, 0], [0, 1, 1]], error_probabilities=0.1, variant="ppbf-exact")
    given = contain(np.array([[0, 0, 0], [0, 0, 0.2]]))
    corrections = decoder.decode_batch([[1, 0], [1, 0]], error_probabilities=given)
    assert corrections.tolist() == [[1, 0, 0]] * 2


def test_one_row_serves_a_whole_batch():
    decoder = PPBF([[1, 1, 0], [0, 1, 1]], error_probabilities=0.1, variant="ppbf-exact")
    for keywords in ({"erasures": [0, 1, 1]}, {"error_probabilities": [0.01, 0.3, 0.3]}):
        assert decoder.decode_batch([[1, 0]] * 3, **keywords).tolist() == [[0, 1, 1]] * 3

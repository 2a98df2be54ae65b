"""`PPBF` stands in for `pymatching.Matching`."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pymatching
import pytest

from sinter_ppbf import PPBF, code_capacity_circuit
from tests import models

TORUS = models.check_matrix(models.torus_edges(7, 7))


def test_constructors_agree(variant):
    circuit = code_capacity_circuit("rotated", distance=7, p=0.08)
    model = models.model_of(circuit)
    events = models.sample(model, 200)[0]
    expected = PPBF.from_detector_error_model(model, variant=variant).decode_batch(events)
    from_circuit = PPBF.from_stim_circuit(circuit, variant=variant)
    assert (from_circuit.num_detectors, from_circuit.num_fault_ids) == (24, 1)
    np.testing.assert_array_equal(from_circuit.decode_batch(events), expected)
    with pytest.raises(ValueError, match=r"Expected a stim\.Circuit"):
        PPBF.from_stim_circuit(model)


@pytest.mark.parametrize("matrix", [TORUS, TORUS.toarray()], ids=["sparse", "dense"])
def test_results_have_pymatchings_values_and_types(matrix, matcher):
    weights = np.linspace(3, 4, 98)
    ours = PPBF.from_check_matrix(matrix, weights, variant=matcher)
    theirs = pymatching.Matching.from_check_matrix(matrix, weights)
    syndrome = TORUS @ np.isin(np.arange(98), [1, 3, 60]).astype(np.uint8) % 2
    packed = np.packbits([syndrome], axis=1, bitorder="little")
    calls = [
        lambda d: d.decode(syndrome),
        lambda d: np.array(d.decode(syndrome, return_weight=True)[1]),
        lambda d: d.decode_batch(np.array([syndrome] * 2), return_weights=True)[1],
        lambda d: d.decode_batch(packed, bit_packed_shots=True, bit_packed_predictions=True),
        lambda d: np.unique(np.sort(d.decode_to_edges_array(syndrome)), axis=0),
        lambda d: np.unique(np.sort(d.decode_to_matched_dets_array(syndrome)), axis=0),
    ]
    for call in calls:
        np.testing.assert_allclose(call(ours), call(theirs), rtol=1e-5)
        assert call(ours).dtype == call(theirs).dtype


def test_the_boundary_is_minus_one(matcher):
    decoder = PPBF(
        [[1, 1, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 1, 1, 0], [0, 0, 0, 1, 1]], variant=matcher
    )
    assert decoder.decode_to_matched_dets_array([0, 1, 0, 0]).tolist() == [[1, -1]]
    assert decoder.decode_to_edges_array([0, 1, 0, 0]).tolist() == [[0, -1], [0, 1]]
    assert decoder.decode_to_edges_array([0, 0, 0, 0]).shape == (0, 2)


def test_repeated_measurements(variant):
    arguments = {"weights": 3.0, "repetitions": 4, "timelike_weights": 2.0}
    syndrome = np.zeros((49, 4), np.uint8)
    syndrome[[0, 1], 2] = syndrome[30, [0, 1]] = 1
    ours = PPBF(TORUS, **arguments, variant=variant).decode(syndrome, return_weight=True)
    theirs = pymatching.Matching(TORUS, **arguments).decode(syndrome, return_weight=True)
    np.testing.assert_array_equal(ours[0], theirs[0])
    assert ours[1] == pytest.approx(theirs[1])


@pytest.mark.parametrize(
    "model",
    [
        models.capacity_model("toric", 5, 0.1),
        models.capacity_model("toric", 11, 0.08),
        models.model_of(models.circuit_noise(5, 0.005)),
    ],
    ids=["tiny", "lattice", "general"],
)
def test_a_pickled_copy_shared_by_threads(model, variant):
    decoder = PPBF(model, variant=variant)
    events = models.sample(model, 1280)[0]
    expected = decoder.decode_batch(events)
    copy = pickle.loads(pickle.dumps(decoder))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(copy.decode_batch, np.split(events, 16)))
    np.testing.assert_array_equal(np.concatenate(results), expected)


def test_hard_decisions_have_no_confidence():
    with pytest.raises(ValueError, match="ppbf-soft"):
        PPBF(TORUS).decode_batch([[0] * 49], return_confidence=True)


@pytest.mark.parametrize("syndrome", [np.ones(2), [[1, 1]], [[1], [1]], [1, 1, 0], [1, 1, 1]])
def test_syndromes_as_pymatching_takes_them(syndrome):
    assert PPBF([[1, 1, 0], [0, 1, 1]]).decode(syndrome).tolist() == [0, 1, 0]


def test_only_a_check_matrix_has_a_boundary_node():
    ring = models.check_matrix([(0,), *((i, i + 1) for i in range(7)), (7,)])
    shots = np.eye(9)[:1]
    for batch, packed in ((shots, False), (np.packbits(shots > 0, 1, "little"), True)):
        assert PPBF(ring).decode_batch(batch, bit_packed_shots=packed).tolist() == shots.tolist()
    with pytest.raises(ValueError, match=r"shape \(2,\)"):
        PPBF(models.model_from_edges([(0,), (0, 1)])).decode([1, 1, 0])


@pytest.mark.parametrize("given", list(itertools.product([False, True], repeat=4)))
def test_every_mix_of_weights_and_probabilities(given):
    """PyMatching reads no probabilities. We do, where both kinds of error can have log odds."""
    names = "weights", "error_probabilities", "timelike_weights", "measurement_error_probabilities"
    arguments = dict(itertools.compress(zip(names, (2.0, 0.02, 1.5, 0.1), strict=True), given))
    is_complete = any(given[:2]) and any(given[2:])
    log_odds = {"weights": np.log(49), "timelike_weights": np.log(9)} if is_complete else {}
    theirs = pymatching.Matching(TORUS, repetitions=3, **{**log_odds, **arguments})
    ours = PPBF(TORUS, repetitions=3, **arguments, variant="ppbf-exact")
    for pair in ([0, 1], [0, 49]):
        shot = np.isin(np.arange(147), pair)
        weights = [decoder.decode(shot, return_weight=True)[1] for decoder in (ours, theirs)]
        assert weights[0] == pytest.approx(weights[1])


def test_negative_weights(matcher):
    decoder = PPBF([[1, 1, 1]], weights=[-1, -2, 5], variant=matcher)
    assert [decoder.decode([s]).tolist() for s in (0, 1)] == [[1, 1, 0], [0, 1, 0]]
    with pytest.raises(ValueError, match="negative weight"):
        decoder.decode_to_matched_dets_array([0])


def test_results_do_not_depend_on_threads(variant):
    model = models.capacity_model("toric", 9, 0.1, "depolarizing")
    decoder, events = PPBF(model, variant=variant), models.sample(model, 700)[0]
    expected = decoder.decode_batch(events, return_weights=True)
    np.testing.assert_equal(decoder.decode_batch(events, return_weights=True, threads=3), expected)
    events[[534, 650], 0] ^= True
    with pytest.raises(ValueError, match="shot 534:"):
        decoder.decode_batch(events, threads=3)
    with pytest.raises(ValueError, match="threads must be an integer from 1"):
        decoder.decode_batch(events, threads=0)

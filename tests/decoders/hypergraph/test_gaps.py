import numpy as np
import pytest
import scipy.sparse
import scipy.special
import stim

from sinter_ppbf import PPBF, PPBFDecoder, code_capacity_circuit
from sinter_ppbf._tools.circuits.memories import memory_circuit
from tests import models
from tests.catalogue import experiment, matrices

NAME = "ppbf-hypergraph"


@pytest.mark.parametrize(("code", "distance"), [("color", 3), ("color", 5), ("rotated", 5)])
def test_gaps_are_near_the_exact_sums_over_all_errors(code, distance):
    model = code_capacity_circuit(code, distance=distance, p=0.03).detector_error_model()
    size, lines = model.num_detectors, [line for line in model if line.type == "error"]
    chances, states = np.eye(1, 2 << size)[0], np.arange(2 << size)
    for bits, line in zip(models.errors_of(model) @ (1 << np.arange(size + 1)), lines, strict=True):
        chances += line.args_copy()[0] * (chances[states ^ bits] - chances)
    shots = states[: 1 << size, None] >> np.arange(size) & 1
    predicted, gaps = PPBF(model, variant=NAME).decode_batch(shots, return_gaps=True)
    even, odd = chances.reshape(2, -1)
    exact = np.log(even / odd) * (1 - 2.0 * predicted[:, 0])
    assert np.average(np.abs(gaps[:, 0] - exact)[exact < 8], weights=(even + odd)[exact < 8]) < 0.7


@pytest.mark.parametrize(
    ("circuit", "count"),
    [
        (memory_circuit("color", distance=3, p=0.006, noise="uniform"), 2500),
        (code_capacity_circuit("bicycle", distance=6, p=0.07, noise="depolarizing"), 800),
        (experiment("erasure and Pauli noise", 3).circuit, 3000),
        (memory_circuit("rotated", distance=3, p=0.015, noise="phenomenological", rounds=60), 400),
    ],
    ids=["colour", "bicycle", "heralds", "windows"],
)
@pytest.mark.long
def test_gaps_foretell_errors_and_change_no_prediction(circuit, count):
    events, actual = circuit.compile_detector_sampler(seed=1).sample(
        count, separate_observables=True
    )
    decoder = PPBF(circuit, variant=NAME)
    predicted, gaps = decoder.decode_batch(events, return_gaps=True, threads=2)
    np.testing.assert_array_equal(predicted, decoder.decode_batch(events))
    np.testing.assert_array_equal(gaps[:40], decoder.decode_batch(events[:40], return_gaps=True)[1])
    is_wrong = predicted != actual
    assert 0.5 < is_wrong.sum() / scipy.special.expit(-gaps).sum() < 2
    assert is_wrong[gaps > 8].sum() <= 0.02 * is_wrong.sum()


def test_min_gap_discards_what_whole_gaps_would():
    model = experiment("colour code, circuit noise", 3).model()
    events = np.packbits(models.sample(model, 500)[0], 1, "little")
    compiled = PPBFDecoder(variant=NAME, min_gap=5).compile_decoder_for_dem(dem=model)
    found = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    gaps = PPBF(model, variant=NAME).decode_batch(events, bit_packed_shots=True, return_gaps=True)[
        1
    ]
    np.testing.assert_array_equal(found[:, -1], gaps[:, 0] < 5)
    assert 0 < found[:, -1].mean() < 1


@pytest.mark.parametrize(
    ("text", "shot", "odds"),
    [
        ("error(0.1) D0 L0", [1], [np.inf]),
        ("error(0.1) D0\nlogical_observable L0", [0], [np.inf]),
        ("error(0.1) D0 L0\nerror(0.2) L0", [1], [4]),
        ("error(0.2) L1", [], [np.inf, 4]),
        ("error(0.1) D0 D1 D2 L0\nerror(0.2) D0 D1 D2", [1, 1, 1], [9 / 4]),
        ("error(0.1) D0 L0\nerror(0.2) D0", [0], [36]),
    ],
)
def test_small_models(text, shot, odds):
    decoder = PPBF(stim.DetectorErrorModel(text), variant=NAME)
    for erasures in (None, scipy.sparse.csr_matrix((1, text.count("error")))):
        gaps = decoder.decode_batch([shot], return_gaps=True, erasures=erasures)[1]
        np.testing.assert_allclose(gaps, np.log([odds]), atol=1e-3)


def test_an_erased_logical_operator_leaves_no_gap():
    code = matrices.toric(4, 2)
    decoder = PPBF(code.hz, error_probabilities=0.01, faults_matrix=code.logicals(), variant=NAME)
    loop = matrices.Code(code.hx, code.hz).logicals()[0]
    gaps = decoder.decode_batch(np.zeros((2, 16)), erasures=[loop, 0 * loop], return_gaps=True)[1]
    assert gaps[0].min() < 0.1 and gaps[1].min() > 8


@pytest.mark.parametrize("p", [1e-2, 1e-5, 1e-12])
def test_a_gap_follows_the_shot_at_any_noise(p):
    """On a colour code's edge, each flip more along a logical error cuts the gap by two weights."""
    model = code_capacity_circuit("color", distance=9, p=p).detector_error_model()
    flips, weight = models.errors_of(model), np.log(1 / p - 1)
    shots = np.bitwise_xor.accumulate(flips[flips[:, -1] == 1])[3:5, :-1]
    gaps = PPBF(model, variant=NAME).decode_batch(shots, return_gaps=True)[1]
    assert (np.minimum(weight, 14) - 3 < gaps).all() and (gaps < weight + 0.1).all()


def test_separate_codes_have_their_own_gaps():
    patch = code_capacity_circuit("color", distance=3, p=0.03).detector_error_model()
    events = models.sample(patch, 100 * 20)[0]
    alone, together = (
        PPBF(model, variant=NAME).decode_batch(shots, return_gaps=True)[1].ravel()
        for model, shots in (
            (patch, events),
            (models.side_by_side(patch, 100), events.reshape(20, -1)),
        )
    )
    np.testing.assert_allclose(together, alone, atol=0.3)

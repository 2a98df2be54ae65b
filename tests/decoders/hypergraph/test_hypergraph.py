import _thread
import itertools
import signal
import threading

import numpy as np
import pytest
import scipy.sparse
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from sinter_ppbf import PPBF, code_capacity_circuit
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._core.runtime.engine import in_background
from sinter_ppbf._decoders.hypergraph import sliding_windows
from sinter_ppbf._tools.circuits.memories import memory_circuit
from tests import models
from tests.catalogue import experiment, matrices
from tests.strategies import seeds

FULL, FAST = "ppbf-hypergraph", "ppbf-hypergraph-fast"
BICYCLE = experiment("bicycle code", 3).model()


def hypergraph(*arguments, **keywords):
    return PPBF(*arguments, **keywords, variant=FULL)


@given(seed=seeds, checks=st.integers(1, 80), rounds=st.sampled_from([1, 1, 3]))
def test_any_matrix_at_any_probabilities(seed, checks, rounds):
    rng = np.random.default_rng(seed)
    h = (rng.random((checks, rng.integers(1, 120))) < rng.uniform(1, 6) / checks).astype(np.uint8)
    p = rng.choice([0, 1e-40, 1e-3, 0.1, 0.5, 0.8, 1], h.shape[1])
    errors = (rng.random((4, h.shape[1])) < np.where(p % 1 == 0, p, 0.3)).astype(np.uint8)
    shots = np.hstack([errors @ h.T % 2, np.zeros((4, checks * (rounds - 1)), np.uint8)])
    if rounds > 1:  # Every round has the certain errors.
        shots[:, checks:] = np.tile(h @ (p == 1) % 2, rounds - 1)
    keywords = {"error_probabilities": p, "repetitions": rounds}
    keywords["measurement_error_probabilities"] = 0.05 if rounds > 1 else None
    corrections = hypergraph(h, **keywords).decode_batch(shots)
    np.testing.assert_array_equal(corrections @ h.T % 2, shots.reshape(4, rounds, -1).sum(1) % 2)
    assert not corrections[:, p == 0].any()


@settings(max_examples=20)
@given(seed=seeds)
def test_each_shots_own_probabilities(seed):
    rng = np.random.default_rng(seed)
    h = (rng.random((20, 40)) < 0.2).astype(np.uint8)
    p = rng.choice([0, 0.01, 0.5, 0.9, 1], (6, 40))
    shots = (rng.random(p.shape) < p).astype(np.uint8) @ h.T % 2
    corrections = hypergraph(h, error_probabilities=0.1).decode_batch(shots, error_probabilities=p)
    np.testing.assert_array_equal(corrections @ h.T % 2, shots)
    np.testing.assert_array_equal(corrections[p % 1 == 0], p[p % 1 == 0])


def test_erasures_within_the_distance_are_corrected():
    model, rng = (
        code_capacity_circuit("color", distance=7, p=0.01).detector_error_model(),
        np.random.default_rng(0),
    )
    flips = models.errors_of(model)
    erasures = rng.permuted(np.tile(np.arange(len(flips)) < 6, (300, 1)), axis=1)
    shots = (erasures & (rng.random(erasures.shape) < 0.8)) @ flips % 2
    decoder = hypergraph(model)
    assert (decoder.decode_batch(shots[:, :-1]) != shots[:, -1:]).any()
    predicted = decoder.decode_batch(shots[:, :-1], erasures=scipy.sparse.csr_matrix(erasures))
    np.testing.assert_array_equal(predicted, shots[:, -1:])


def test_a_syndrome_that_nothing_explains():
    decoder = hypergraph([[1, 1], [1, 0], [1, 1], [0, 1]])
    with pytest.raises(ValueError, match="No error explains shot 1"):
        decoder.decode_batch([[1, 1, 1, 0], [1, 0, 0, 0]])
    assert decoder.decode([0, 1, 0, 1]).tolist() == [1, 1]


@pytest.mark.parametrize("name", [FULL, FAST])
@pytest.mark.parametrize(("code", "distance"), [("color", 5), ("color", 7), ("bicycle", 6)])
def test_up_to_half_the_distance_is_corrected(code, distance, name):
    model = code_capacity_circuit(code, distance=distance, p=0.01).detector_error_model()
    flips, size = models.errors_of(model), model.num_detectors
    sets = itertools.combinations_with_replacement(range(len(flips)), (distance - 1) // 2)
    shots = np.vstack([flips, np.bitwise_xor.reduce(flips[list(sets)], axis=1)])
    predicted = PPBF(model, variant=name).decode_batch(shots[:, :size])
    np.testing.assert_array_equal(predicted, shots[:, size:])


@pytest.mark.parametrize(("name", "most"), [(FULL, 1.02), (FAST, 1.1)])
@pytest.mark.parametrize(
    "make",
    [
        lambda: code_capacity_circuit("color", distance=5, p=0.08),
        lambda: code_capacity_circuit("color", distance=7, p=0.05),
        lambda: memory_circuit("color", distance=3, p=0.004, noise="si1000", rounds=3),
        lambda: memory_circuit("rotated", distance=3, p=0.004, noise="si1000", rounds=2),
    ],
)
def test_errors_are_near_those_of_maximum_likelihood(make, name, most):
    """The oracle sums every error, so it judges the candidates that stand as it does the rest."""
    model = make().detector_error_model(approximate_disjoint_errors=True)
    size, events = model.num_detectors, models.sample(model, 6000)[0]
    powers, chances = 1 << np.arange(size + 1), np.zeros(2 << size)
    chances[0], index = 1, np.arange(2 << size)
    ps = [line.args_copy()[0] for line in model.flattened() if line.type == "error"]
    for p, bits in zip(ps, models.errors_of(model) @ powers, strict=True):
        chances += p * (chances[index ^ bits] - chances)
    classes = chances.reshape(2, -1)[:, events @ powers[:-1]]
    flipped = classes[1] / classes.sum(axis=0)
    wrong = abs(PPBF(model, variant=name).decode_batch(events)[:, 0] - flipped)
    assert wrong.sum() < most * np.minimum(flipped, 1 - flipped).sum()


def test_the_fast_tier_is_near_the_full_one_on_a_circuit():
    model = memory_circuit("color", distance=5, p=0.003, noise="si1000").detector_error_model()
    fast, full = (models.count_errors(PPBF(model, variant=x), model, 4000) for x in (FAST, FULL))
    assert 100 < full < fast < 1.4 * full


def test_a_prediction_depends_only_on_the_shot():
    decoder, events = hypergraph(BICYCLE), models.sample(BICYCLE, 400)[0]
    extras = {"return_weights": True, "return_confidence": True}
    together = decoder.decode_batch(events, **extras)
    backwards = hypergraph(BICYCLE).decode_batch(events[::-1], threads=3, **extras)
    np.testing.assert_equal(together, tuple(array[::-1] for array in backwards))
    np.testing.assert_array_equal([decoder.decode(shot) for shot in events], together[0])


def test_confidence_ranks_shots():
    model = experiment("colour code", 5).model()
    events, actual = models.sample(model, 3000)
    predicted, confidence = hypergraph(model).decode_batch(events, return_confidence=True)
    wrong = (predicted != actual).any(axis=1)[np.argsort(confidence)]
    assert 0 <= confidence.min() <= confidence.max() <= 1
    assert wrong[:1000].sum() > 5 * wrong[1000:].sum()


def test_ninety_six_observables_in_both_bases():
    patch = code_capacity_circuit("bicycle", distance=6, p=0.02, noise="depolarizing")
    model = models.side_by_side(patch.detector_error_model(), 4)
    assert model.num_observables == 96
    assert models.count_errors(hypergraph(model), model, 300) < 15


@pytest.mark.parametrize(("in_space", "in_time"), [(0.02, 0.02), (0.002, 0.15), (0.03, 0.001)])
def test_windows_lose_nothing(in_space, in_time, monkeypatch):
    code, rounds, rng = matrices.toric(4, 2), 120, np.random.default_rng(0)
    flips = rng.random((600, rounds, 32)) < in_space
    lies = np.pad(rng.random((600, rounds - 1, 16)) < in_time, [(0, 0), (1, 1), (0, 0)])
    shots = (flips @ code.hz.T & 1 ^ lies[:, 1:] ^ lies[:, :-1]).reshape(600, -1)
    arguments = code.hz, None, in_space, rounds, None, in_time
    sliding = hypergraph(*arguments, faults_matrix=code.logicals())
    monkeypatch.setattr(sliding_windows, "_LEAST_LAYERS", 1000)
    whole = hypergraph(*arguments, faults_matrix=code.logicals())
    assert len(sliding._decoder._windows._windows) > 2 > len(whole._decoder._windows._windows)
    actual = flips.sum(axis=1) @ code.logicals().T & 1
    assert models.is_no_worse(*(d.decode_batch(shots) != actual for d in (sliding, whole)))


@pytest.mark.long
def test_a_long_code_near_its_threshold():
    rng = np.random.default_rng(0)
    rows = np.concatenate([rng.permutation(6000) // 6 + 1000 * band for band in range(3)])
    h = scipy.sparse.csr_matrix((np.ones(18_000, int), (rows, np.tile(np.arange(6000), 3))))
    errors = rng.permuted(np.tile(np.arange(6000) < 450, (6, 1)), axis=1)
    found = hypergraph(h, error_probabilities=0.075).decode_batch((h @ errors.T).T & 1)
    np.testing.assert_array_equal(found, errors)


def test_a_y_fault_weighs_what_it_does():
    model = memory_circuit("color", distance=5, p=1e-4, noise="uniform").detector_error_model()
    flips, p = models.errors_of(model), errors_of_model(model).probabilities
    weights = hypergraph(model).decode_batch(flips[::7, :-1], return_weights=True)[1]
    assert (weights <= np.log(1 / p[::7] - 1) + 1e-6).all()


def test_what_has_no_meaning_and_what_is_too_large_are_refused(monkeypatch):
    decoder, shot = hypergraph(stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0")), [1, 1, 1]
    assert decoder.decode(shot).tolist() == [1]
    for method in (
        decoder.decode_to_edges_array,
        decoder.decode_to_matched_dets_array,
        decoder.draw,
    ):
        with pytest.raises(ValueError, match="ppbf-hypergraph does not support"):
            method(shot)
    with pytest.raises(ValueError, match="Give faults_matrix"):
        hypergraph([[1, 1, 1]]).decode_batch([[1]], return_gaps=True)
    monkeypatch.setattr(sliding_windows, "MOST_CHECKS", 50)
    monkeypatch.setattr(sliding_windows, "logical_weight", None)  # The slow part is never reached.
    with pytest.raises(ValueError, match="its limit is 50"):
        hypergraph(BICYCLE)


@pytest.mark.parametrize("kind", ["colour code, circuit noise", "bicycle code", "leakage"])
def test_the_fast_tier_differs_only_where_it_has_no_confidence(kind):
    made = experiment(kind, 3)
    events = made.circuit.compile_detector_sampler(seed=1).sample(1500)
    (fast, confidence), (full, _) = (
        PPBF(made.model(), variant=name).decode_batch(events, return_confidence=True)
        for name in (FAST, FULL)
    )
    np.testing.assert_array_equal(fast[confidence > 0], full[confidence > 0])
    assert 0 < (confidence == 0).mean() < 0.8


def test_an_explanation_far_longer_than_its_defects_are_many():
    h, shot = np.eye(400, dtype=int) + np.roll(np.eye(400, dtype=int), 1, 1), np.zeros(400, int)
    shot[[0, 150]] = 1
    for name in (FULL, FAST):
        assert PPBF(h, error_probabilities=0.01, variant=name).decode(shot).sum() == 150


def test_ctrl_c_is_heard_while_a_kernel_is_still_running():
    may_end, has_ended = threading.Event(), threading.Event()

    def slow_shot():
        _thread.interrupt_main()
        may_end.wait(60)
        has_ended.set()

    # A job in the background starts with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        in_background(slow_shot)
    signal.signal(signal.SIGINT, before)
    assert not has_ended.is_set()
    may_end.set()

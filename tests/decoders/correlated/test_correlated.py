import dataclasses

import numpy as np
import pymatching
import pytest
import scipy.special
import stim
from hypothesis import given
from hypothesis import strategies as st

from sinter_ppbf import PPBF
from sinter_ppbf._algorithms.blossom import state
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._decoders.correlated import constants
from tests import catalogue, models
from tests.strategies import seeds

CIRCUIT = models.model_of(models.circuit_noise(5, 0.007))


def correlated(model):
    return PPBF(model, variant="ppbf-correlated")


def errors_beside_pymatchings(model, shots, ours=None):
    events, actual = models.sample(model, shots)
    theirs = pymatching.Matching(model, enable_correlations=True)
    predictions = (
        correlated(ours or model).decode_batch(events),
        theirs.decode_batch(events, enable_correlations=True),
    )
    return [int((predicted != actual).any(axis=1).sum()) for predicted in predictions]


@pytest.mark.parametrize(
    ("model", "shots"),
    [
        (CIRCUIT, 20_000),
        (models.capacity_model("rotated", 9, 0.12, "depolarizing"), 5000),
        (models.capacity_model("toric", 7, 0.11, "depolarizing"), 3000),
        (models.model_of(models.heralded(5, 0.003, "HERALDED_ERASE(0.1)")), 6000),
        (
            models.model_of(
                models.heralded(5, 0.003, "HERALDED_PAULI_CHANNEL_1(0.01, 0.06, 0.02, 0)")
            ),
            8000,
        ),
    ],
    ids=["circuit", "planar", "torus", "erasure", "heralded channel"],
)
def test_fewer_errors_than_correlated_matching(model, shots):
    ours, theirs = errors_beside_pymatchings(model, shots)
    assert 10 < ours < 0.9 * theirs


def test_undecomposed_models_lose_nothing():
    whole = models.circuit_noise(5, 0.007).detector_error_model()
    ours, theirs = errors_beside_pymatchings(CIRCUIT, 20_000, ours=whole)
    assert ours < 0.9 * theirs


def test_a_circuit_that_stim_cannot_decompose_is_refused_only_if_we_cannot():
    model = stim.DetectorErrorModel("error(0.1) D0 D1 L0\nerror(0.1) D2\nerror(0.2) D0 D1 D2 L0")
    assert correlated(model).decode([1, 1, 1]).tolist() == [1]
    with pytest.raises(ValueError, match=r"error\(0.3\) D0 D1 D2`.*hypergraph"):
        correlated(model + stim.DetectorErrorModel("error(0.3) D0 D1 D2"))


def test_a_hyperedge_with_countless_wrong_splits_is_refused_soon():
    edges = [f"error(0.1) D{a} D{b}" for a in range(61) for b in range(a)]
    whole = "error(0.1) " + " ".join(f"D{a}" for a in range(61))
    with pytest.raises(ValueError, match="61 detectors"):
        correlated(stim.DetectorErrorModel("\n".join([*edges, whole])))


@pytest.mark.parametrize("p", [1e-4, 4e-3])
@pytest.mark.parametrize("task", ["rotated_memory_x", "rotated_memory_z", "unrotated_memory_z"])
def test_distance_is_kept(task, p):
    rng = np.random.default_rng(0)
    for distance in (3, 5):
        model = models.model_of(models.circuit_noise(distance, p, f"surface_code:{task}"))
        faults = models.errors_of(model)
        if distance == 5:
            faults = np.bitwise_xor.reduce(faults[rng.integers(len(faults), size=(2, 100_000))])
        np.testing.assert_array_equal(
            correlated(model).decode_batch(faults[:, :-1]), faults[:, -1:]
        )


def test_distance_is_kept_where_no_class_can_be_forced():
    model = models.capacity_model("toric", 5, 0.003, "depolarizing")
    faults, size = models.errors_of(model), model.num_detectors
    pairs = np.bitwise_xor.reduce(faults[np.array(np.triu_indices(len(faults)))])
    np.testing.assert_array_equal(correlated(model).decode_batch(pairs[:, :size]), pairs[:, size:])


@pytest.mark.parametrize(
    "model", [models.capacity_model("toric", 9, 0.1), models.check_matrix(models.torus_edges(8, 8))]
)
def test_without_correlations_it_is_exact(model):
    exact = PPBF(model, variant="ppbf-exact")
    events = np.random.default_rng(0).random((200, exact.num_detectors)) < 0.2
    events[:, 0] ^= events.sum(axis=1) % 2 == 1
    np.testing.assert_equal(
        *(d.decode_batch(events, return_weights=True) for d in (exact, correlated(model)))
    )


def test_seventy_observables():
    patch = models.capacity_model("rotated", 5, 0.1, "depolarizing")
    events = models.sample(patch, 35 * 40)[0]
    together = correlated(models.side_by_side(patch, 35)).decode_batch(events.reshape(40, -1))
    np.testing.assert_array_equal(together.reshape(-1, 2), correlated(patch).decode_batch(events))


def test_a_shot_decodes_the_same_anywhere_and_with_any_room(monkeypatch):
    events = models.sample(CIRCUIT, 600)[0]
    decoder = correlated(CIRCUIT)
    expected = decoder.decode_batch(events)
    np.testing.assert_array_equal([decoder.decode(shot) for shot in events[::-1]], expected[::-1])
    np.testing.assert_array_equal(decoder.decode_batch(events, return_gaps=True)[0], expected)
    monkeypatch.setattr(state, "FIRST_ROOM", 2)
    np.testing.assert_array_equal(correlated(CIRCUIT).decode_batch(events), expected)


@st.composite
def linked_models(draw):
    """Any edges, tied together at random, with probabilities of any size."""
    rng, size = np.random.default_rng(draw(seeds)), draw(st.integers(2, 50))
    sizes = rng.choice([1, 2, 2, 2], 2 * size)
    ends = {
        tuple(sorted(rng.choice(size // 2 + 1, n, False) + size * rng.integers(2))) for n in sizes
    }
    parts = [
        " ".join([*(f"D{d}" for d in e), *[f"L{rng.integers(2)}"] * (rng.random() < 0.1)])
        for e in sorted(ends)
    ]
    choices = draw(st.sampled_from([[0.01, 0.05], [0, 1e-200, 1e-30, 1e-9, 0.1, 0.5, 0.9, 1]]))
    lines = (
        f"error({rng.choice(choices)}) " + " ^ ".join(rng.choice(parts, rng.integers(1, 4)))
        for _ in range(3 * size)
    )
    return stim.DetectorErrorModel("\n".join(lines))


@pytest.mark.filterwarnings("ignore:Many of this model")
@given(model=linked_models())
def test_every_correction_explains_its_shot(model):
    decoder, events = correlated(model), models.sample(model, 12)[0]
    predictions, confidence, gaps = decoder.decode_batch(
        events, return_confidence=True, return_gaps=True
    )
    assert (gaps >= 0).all() and ((confidence >= 0) & (confidence <= 1)).all()
    np.testing.assert_array_equal(predictions, decoder.decode_batch(events))
    for shot in events:
        ends = decoder.decode_to_edges_array(shot).ravel()
        np.testing.assert_array_equal(np.bincount(ends[ends >= 0], minlength=len(shot)) % 2, shot)
    erasures = np.random.default_rng(0).random((12, model.num_errors)) < 0.1
    erased = decoder.decode_batch(events, erasures=erasures, return_weights=True, return_gaps=True)
    assert np.isfinite(erased[1]).all() and (erased[2] >= 0).all()


def test_a_long_run_is_redone_only_near_its_doubts_and_loses_nothing(monkeypatch):
    model = models.model_of(models.circuit_noise(3, 0.004, rounds=60))
    events, actual = models.sample(model, 4000)
    local = correlated(model).decode_batch(events)
    monkeypatch.setattr(constants, "TUNING", dataclasses.replace(constants.TUNING, reach=1000.0))
    whole = correlated(model).decode_batch(events)
    assert (local != whole).any()
    assert models.is_no_worse(local != actual, whole != actual)


def test_matched_detectors_are_the_defects():
    decoder = correlated(CIRCUIT)
    for shot in models.sample(CIRCUIT, 40)[0]:
        pairs = decoder.decode_to_matched_dets_array(shot)
        assert sorted(pairs[pairs >= 0]) == np.flatnonzero(shot).tolist()


@pytest.mark.parametrize("p", [1e-4, 1e-6])
def test_three_faults_along_a_logical_error_of_seven(p):
    """Each is any error that holds one of its edges. No explanation may outweigh them."""
    model, rng = models.model_of(models.circuit_noise(7, p, rounds=3)), np.random.default_rng(0)
    errors, flips = errors_of_model(model), models.errors_of(model)
    edges = np.hstack([errors.checks.toarray(), errors.faults.toarray()])
    last = stim.DetectorErrorModel(f"detector D{model.num_detectors - 1}")
    on_path = [
        (edges == own).all(axis=1).argmax()
        for own in models.errors_of(model.shortest_graphlike_error() + last)
    ]
    holders = [errors.uses[errors.uses[:, 1] == edge, 0] for edge in on_path]
    chosen = np.array(
        [[rng.choice(holders[k]) for k in rng.permutation(7)[:3]] for _ in range(3000)]
    )
    shots = np.bitwise_xor.reduce(flips[chosen], axis=1)
    wrong = (correlated(model).decode_batch(shots[:, :-1]) != shots[:, -1:]).any(axis=1)
    exact = PPBF(model, variant="ppbf-hypergraph").decode_batch(shots[wrong, :-1])
    assert (exact != shots[wrong, -1:]).all() and wrong.mean() < 0.05


def test_three_faults_that_hide_each_others_defects():
    """Correlated matching explains each of these shots by more faults, in the other class."""
    model = models.model_of(models.circuit_noise(7, 1e-4))
    decoder = correlated(model)
    for defects, flip in (
        ([103, 111, 132, 137, 138, 171], 0),
        ([87, 88, 100, 101, 106, 127], 1),
        ([43, 63, 85, 110], 0),
        ([43, 85, 110], 0),
    ):
        assert decoder.decode(np.isin(np.arange(model.num_detectors), defects)) == [flip]


@pytest.mark.parametrize("kind", ["lattice surgery", "torus", "Floquet code"])
def test_asking_for_gaps_changes_no_prediction(kind):
    model = catalogue.experiment(kind, 3).model()
    decoder, (events, actual) = correlated(model), models.sample(model, 3000)
    predicted, gaps = decoder.decode_batch(events, return_gaps=True)
    np.testing.assert_array_equal(predicted, decoder.decode_batch(events))
    ratio = (predicted != actual).sum() / scipy.special.expit(-gaps).sum()
    assert 0.5 < ratio < 2

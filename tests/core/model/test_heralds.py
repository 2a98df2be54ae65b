"""Heralds are conditions, for each decoder that reads them."""

import itertools

import numpy as np
import pytest
import sinter
import stim

from sinter_ppbf import PPBF, PPBFDecoder
from sinter_ppbf._core.model.heralds import heralds_of
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._core.table import Ability, names_that
from tests import catalogue, models

readers = pytest.mark.parametrize("name", names_that(Ability.HERALDS))


def shots_of(circuit, count):
    return circuit.compile_detector_sampler(seed=2).sample(count, separate_observables=True)


def is_certain(flips, heralds, shot):
    """Whether no sum of the fired heralds' errors flips an observable unseen."""
    size, pivots = len(shot), {}
    for row in flips[(flips[:, heralds] & shot[heralds]).any(axis=1)]:
        bits = int.from_bytes(np.packbits(row), "big") >> -len(row) % 8
        while bits.bit_length() in pivots:
            bits ^= pivots[bits.bit_length()]
        if bits:
            pivots[bits.bit_length()] = bits
    return min(pivots, default=np.inf) > flips.shape[1] - size


@readers
@pytest.mark.parametrize("decomposed", [True, False])
@pytest.mark.parametrize(("code", "distance"), [("rotated", 2), ("rotated", 13), ("toric", 6)])
def test_erasure_alone_never_fails_a_certain_shot(name, decomposed, code, distance):
    circuit = catalogue.erasure_alone(distance, 0.45, code)
    model = circuit.detector_error_model(
        decompose_errors=decomposed, approximate_disjoint_errors=True
    )
    heralds = [d for d, place in circuit.get_detector_coordinates().items() if not place]
    (events, actual), flips = shots_of(circuit, 200), models.errors_of(model)
    certain = np.array([is_certain(flips, heralds, shot) for shot in events])
    wrong = (PPBF(model, variant=name).decode_batch(events) != actual).any(axis=1)
    assert 20 < certain.sum() < 200 and not wrong[certain].any()


@readers
def test_leakage_beats_a_decoder_that_reads_no_heralds(name):
    leaky = catalogue.leakage(3, 0.003, 0.08)
    ours, plain = (
        models.wrong_shots(PPBFDecoder(variant=n), leaky.model(), *shots_of(leaky.circuit, 6000))
        for n in (name, "ppbf-exact")
    )
    assert 0 < ours.sum() < 0.8 * plain.sum()


def test_one_herald_for_both_qubits_of_a_gate_under_sinter():
    stats = sinter.collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=catalogue.erased_gates(3, 0.001, 0.01))],
        decoders=names_that(Ability.HERALDS),
        max_shots=500,
    )
    assert [(stat.shots, stat.errors < 20) for stat in stats] == [(500, True)] * 3


@pytest.mark.parametrize("kind", catalogue.KINDS)
def test_heralds_are_found_just_where_there_are_some(kind):
    made = catalogue.experiment(kind, 3)
    found = heralds_of(errors_of_model(made.model()))
    if any(word in kind for word in ("eras", "herald", "leak")):
        placeless = [d for d, place in made.circuit.get_detector_coordinates().items() if not place]
        assert found.detectors.tolist() == placeless
    else:
        assert found is None


@pytest.mark.parametrize("task", ["rotated_memory_x", "rotated_memory_z", "unrotated_memory_z"])
def test_no_check_of_a_short_memory_is_taken_for_a_herald(task):
    channels = "after_clifford_depolarization", "before_round_data_depolarization"
    for d, rounds, channel, split in itertools.product((2, 3, 5), (1, 2, 3), channels, (0, 1)):
        noise = {channel: 0.001}
        circuit = stim.Circuit.generated(f"surface_code:{task}", distance=d, rounds=rounds, **noise)
        model = circuit.detector_error_model(decompose_errors=bool(split))
        assert heralds_of(errors_of_model(model)) is None


@readers
def test_the_lone_check_of_a_four_qubit_code_does_no_harm(name):
    """It is a piece by itself, as a herald is. Errors stay near those of the best table."""
    circuit = models.circuit_noise(2, 0.01, rounds=1)
    for model in (
        models.model_of(circuit),
        models.capacity_model("rotated", 2, 0.05, "depolarizing"),
    ):
        events, actual = models.sample(model, 20_000)
        _, syndromes = np.unique(events, axis=0, return_inverse=True)
        counts = np.zeros((syndromes.max() + 1, 4))
        np.add.at(counts, (syndromes.ravel(), actual @ [1, 2][: actual.shape[1]]), 1)
        wrong = (PPBF(model, variant=name).decode_batch(events) != actual).any(axis=1).sum()
        assert wrong <= 1.1 * (len(events) - counts.max(axis=1).sum())


def test_a_lone_check_on_an_observable_is_no_herald_of_leakage():
    model = stim.DetectorErrorModel("""
        error(0.5) D0 L0
        error(0.05) D0 L0 ^ D1 D2
        error(0.1) D1
        error(0.5) D3
        error(0.5) D1 D2 ^ D3
        error(0.5) D1 ^ D3
    """)
    assert PPBF(model, variant="ppbf-hypergraph").decode([1, 0, 0, 0]).tolist() == [1]

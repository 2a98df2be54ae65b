import functools

import numpy as np
import pytest
import sinter
import stim

from sinter_ppbf import PPBF, PPBFDecoder, code_capacity_circuit, fast_samplers
from sinter_ppbf._api.sampling import task as sampling
from sinter_ppbf._api.sampling.skipping import ErrorSampler
from sinter_ppbf._core.read.model import errors_of_model, model_of_circuit
from sinter_ppbf._core.table import DECODERS
from tests import models

CIRCUITS = {
    "circuit noise": lambda p: models.circuit_noise(3, p / 10),
    "depolarizing": lambda p: code_capacity_circuit("toric", distance=3, p=p, noise="depolarizing"),
}
SHOTS = 1_000_000


def statistics(circuit, events, actual):
    """The rates of all detectors, of all pairs of them, and of logical errors."""
    predicted = PPBF(circuit).decode_batch(
        events, bit_packed_shots=True, bit_packed_predictions=True
    )
    bits = np.unpackbits(events, axis=1, count=circuit.num_detectors, bitorder="little")
    pairs = sum(part.T @ part for part in map(np.float32, np.split(bits, 20))) / len(bits)
    return (
        np.diag(pairs),
        pairs[np.triu_indices(len(pairs), 1)],
        (predicted != actual).any(axis=1).mean(),
    )


@functools.cache
def stims(name):
    circuit = CIRCUITS[name](0.15)
    sampler = circuit.compile_detector_sampler(seed=1)
    return statistics(circuit, *sampler.sample(SHOTS, bit_packed=True, separate_observables=True))


@pytest.mark.parametrize("bias", [1, 1.02, 0.98])
@pytest.mark.parametrize("name", CIRCUITS)
def test_shots_are_stims_and_a_bias_would_show(name, bias):
    circuit = CIRCUITS[name](0.15 * bias)
    sampler = ErrorSampler(errors_of_model(models.model_of(circuit)), seed=1)
    sizes = [1, 7, 0, 992, *[1000] * (SHOTS // 1000 - 1)]
    shots = [np.concatenate(arrays) for arrays in zip(*map(sampler.sample, sizes), strict=True)]
    for ours, theirs in zip(statistics(circuit, *shots), stims(name), strict=True):
        deviations = np.abs(ours - theirs) / np.sqrt(2 * theirs * (1 - theirs) / SHOTS)
        assert (deviations.max() < 4.2) == (bias == 1)


def test_extreme_probabilities():
    text = "error(1) D0\nerror(0) D1\nerror(1e-300) D2\nerror(0.5) D3 ^ D3 L0\nerror(0.999) D4 L9"
    events, flips = ErrorSampler(errors_of_model(stim.DetectorErrorModel(text)), 0).sample(10**5)
    rates = np.unpackbits(np.hstack([events, flips]), axis=1, bitorder="little").mean(axis=0)
    assert rates[:4].tolist() == [1, 0, 0, 0] and rates[4] == rates[17]
    assert rates[4] == pytest.approx(0.999, abs=4e-4) and rates[8] == pytest.approx(0.5, abs=0.007)


def test_one_in_a_trillion():
    model = stim.DetectorErrorModel("repeat 2000000 {\nerror(1e-12) L0\n}")
    sampler = ErrorSampler(errors_of_model(model), seed=0)
    assert 330 < sum(int(sampler.sample(10**7)[1].sum()) for _ in range(20)) < 470


def test_samplers_are_seeded_apart():
    errors = errors_of_model(stim.DetectorErrorModel("error(0.5) D0"))
    assert len({ErrorSampler(errors).sample(200)[0].tobytes() for _ in range(3)}) == 3


@pytest.mark.parametrize(
    ("noise", "is_exact"),
    [
        ("DEPOLARIZE2(0.1) 0 1", True),
        ("E(0.1) X0 X1", True),
        ("E(0.1) X0\nELSE_CORRELATED_ERROR(0.2) X1", False),
        ("REPEAT 2 {\nPAULI_CHANNEL_1(0.1, 0.2, 0.1) 0\n}", False),
        ("HERALDED_ERASE(0.1) 0", False),
    ],
)
def test_stim_samples_what_the_model_only_approximates(noise, is_exact):
    circuit = stim.Circuit(f"{noise}\nM 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]")
    assert (sampling.exact_errors(circuit) is not None) == is_exact


def test_a_task_with_its_own_model_is_sampled_from_its_circuit():
    circuit, model = models.circuit_noise(3, 0.01), models.model_of(models.circuit_noise(3, 0.001))
    task = sinter.Task(circuit=circuit, detector_error_model=model)
    events = fast_samplers()["ppbf"].compiled_sampler_for_task(task).source(5000)[0]
    expected = circuit.compile_detector_sampler(seed=1).sample(5000).sum()
    assert np.unpackbits(events).sum() == pytest.approx(expected, rel=0.1)


def random_clifford(seed):
    """Noise inside a circuit that is then undone, so that some flips pass every detector."""
    rng, gates = np.random.default_rng(seed), stim.Circuit()
    for _ in range(4):
        gates.append(rng.choice(["CX", "CZ", "XCX"]), rng.choice(4, 2, replace=False))
        gates.append(rng.choice(["H", "S", "I"]), [rng.integers(4)])
    circuit = gates.copy()
    for _ in range(2):
        circuit.append("DEPOLARIZE2", rng.choice(4, 2, replace=False), 0.2)
    ending = "M 0 1 2 3\nDETECTOR rec[-1]\nDETECTOR rec[-2]\nDETECTOR rec[-3]"
    return circuit + gates.inverse() + stim.Circuit(f"{ending}\nOBSERVABLE_INCLUDE(0) rec[-4]")


def largest_deviation(circuit, errors, shots=100_000):
    """Over every joint outcome of the detectors and the observable, in standard errors."""
    theirs = circuit.compile_detector_sampler(seed=1).sample(
        shots, bit_packed=True, separate_observables=True
    )
    a, b = (
        np.bincount((events + 8 * flips).ravel(), minlength=16)
        for events, flips in (theirs, ErrorSampler(errors, seed=1).sample(shots))
    )
    return (np.abs(a - b) / np.sqrt(a + b + 1)).max()


def test_the_joint_distribution_is_stims_and_a_decomposed_models_is_not():
    circuits = [random_clifford(seed) for seed in range(40)]
    assert max(largest_deviation(c, sampling.exact_errors(c)) for c in circuits) < 4.5
    split = [errors_of_model(model_of_circuit(c, split=True)) for c in circuits]
    assert max(map(largest_deviation, circuits, split)) > 10


class Unpacked(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return np.zeros((len(bit_packed_detection_event_data), 1), bool)


class FilesOnly(sinter.Decoder):
    def decode_via_files(self, **arguments):
        PPBFDecoder().decode_via_files(**arguments)


def test_a_wrapped_decoders_reply_is_checked_and_may_come_through_files():
    task = sinter.Task(circuit=code_capacity_circuit("rotated", distance=3, p=0.1))
    samplers = fast_samplers({"unpacked": Unpacked(), "files": FilesOnly()})
    with pytest.raises(ValueError, match="bit-packed"):
        samplers["unpacked"].compiled_sampler_for_task(task).sample(10)
    compiled = samplers["files"].compiled_sampler_for_task(task)
    stats = sum((compiled.sample(2000) for _ in range(8)), sinter.AnonTaskStats())
    assert 0.08 < stats.errors / stats.shots < 0.2


def test_discards_are_counted_as_by_sinter(monkeypatch):
    from sinter._decoding._stim_then_decode_sampler import StimThenDecodeSampler

    circuit = code_capacity_circuit("toric", distance=4, p=0.08)
    task = sinter.Task(
        circuit=circuit,
        detector_error_model=models.model_of(circuit),
        postselection_mask=np.uint8([1, 0]),
        postselected_observables_mask=np.uint8([2]),
    )
    decoder = PPBFDecoder(variant="ppbf-exact", min_gap=1)
    theirs = StimThenDecodeSampler(
        decoder=decoder,
        count_observable_error_combos=False,
        count_detection_events=False,
        tmp_dir=None,
    ).compiled_sampler_for_task(task)
    theirs.stim_sampler = circuit.compile_detector_sampler(seed=1)
    ours = fast_samplers({"picky": decoder})["picky"].compiled_sampler_for_task(task)
    ours.source = functools.partial(
        circuit.compile_detector_sampler(seed=1).sample, bit_packed=True, separate_observables=True
    )
    errors = 0
    for _ in range(8):
        found = ours.sample(5000)
        expected = theirs.sample(found.shots)
        assert (found.errors, found.discards) == (expected.errors, expected.discards)
        errors += found.errors
    assert errors > 20


def test_a_file_resumes_either_way_with_exact_limits(tmp_path):
    assert fast_samplers().keys() >= {*DECODERS, "pymatching"}
    arguments = {
        "num_workers": 2,
        "tasks": [sinter.Task(circuit=models.circuit_noise(3, 0.01))],
        "decoders": ["ppbf", "pymatching"],
        "save_resume_filepath": tmp_path / "stats.csv",
    }
    first = sinter.collect(max_shots=1000, **arguments)
    second = sinter.collect(max_shots=54_321, custom_decoders=fast_samplers(), **arguments)
    assert {s.strong_id: s.shots for s in second} == {s.strong_id: 54_321 for s in first}
    assert all(2000 < stats.errors < 10_000 for stats in second)

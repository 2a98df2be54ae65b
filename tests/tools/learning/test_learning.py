"""`learn_noise`, on devices whose truth is known."""

import itertools

import numpy as np
import pytest
import scipy.optimize
import stim

from sinter_ppbf import PPBF, learn_noise
from sinter_ppbf._core.model.noise import Noise
from sinter_ppbf._core.read.model import errors_of_model, sinters_model
from sinter_ppbf._tools.circuits.memories import memory_circuit
from sinter_ppbf._tools.experiment.sources import symptoms_of
from sinter_ppbf._tools.learning.patches import Patches
from tests import models
from tests.devices import device

SURFACE = memory_circuit("rotated", distance=3, p=0.004, noise="uniform", rounds=8)
COLOUR = memory_circuit("color", distance=3, p=0.003, noise="uniform", rounds=4)


def shots_of(circuit, count, seed=0):
    return circuit.compile_detector_sampler(seed=seed).sample(count, separate_observables=True)


def distance_to(truth, model):
    """Kullback and Leibler's, summed over the errors."""
    true, own = (errors_of_model(x) for x in (sinters_model(truth), model))
    numbers = np.unique(np.append(symptoms_of(true), symptoms_of(own)), return_inverse=True)[1]
    size, split = numbers.max() + 1, len(true.probabilities)
    sums = np.bincount(numbers[:split], true.probabilities, size)
    return scipy.special.kl_div(sums, np.bincount(numbers[split:], own.probabilities, size)).sum()


def test_a_patchs_likelihood_and_gradient_are_exact():
    rng = np.random.default_rng(0)
    lines = [" ".join(f"D{d}" for d in rng.choice(10, size, False)) for size in (1, 2, 3, 4, 9) * 2]
    model = stim.DetectorErrorModel("\n".join(f"error({rng.uniform(0, 0.4)}) {x}" for x in lines))
    noise = Noise(errors_of_model(model))
    patches, p = Patches(noise.checks, noise.strikes), noise.model.probabilities
    sets = np.array([*itertools.product((0, 1), repeat=10)])
    events, odds = sets @ noise.checks.toarray() % 2, np.where(sets, p, 1 - p).prod(axis=1)
    for detectors, found in zip(patches.detectors, patches.chances(noise.strikes)[0], strict=True):
        patterns = np.pad(events, ((0, 0), (0, 1)))[:, detectors] @ (1 << np.arange(8))
        np.testing.assert_allclose(found, np.bincount(patterns, odds, 256), atol=1e-9)
    counts = patches.count(np.packbits(events[::7].astype(bool), 1, "little"))
    slopes = scipy.optimize.approx_fprime(
        noise.strikes, lambda x: patches.log_likelihood(x, counts)[0], 1e-7
    )
    np.testing.assert_allclose(patches.log_likelihood(noise.strikes, counts)[1], slopes, 2e-3, 0.01)


@pytest.mark.parametrize("circuit", [SURFACE, COLOUR], ids=["surface", "colour"])
@pytest.mark.parametrize("start", ["circuit", "model", "ideal"])
def test_it_comes_near_the_truth_from_any_start(circuit, start):
    truth, model = device(circuit), sinters_model(circuit)
    given = {"circuit": circuit, "model": model, "ideal": circuit.without_noise()}[start]
    learned = learn_noise(given, shots_of(truth, 30_000)[0])
    assert distance_to(truth, learned) < distance_to(truth, model) / (
        10 if circuit is SURFACE else 3
    )
    p = errors_of_model(learned).probabilities
    assert 0 < p.min() < p.max() < 0.5 and learned.num_detectors == circuit.num_detectors
    if start != "ideal":
        assert [x.targets_copy() for x in learned] == [x.targets_copy() for x in model.flattened()]


def test_it_wins_back_most_of_the_errors():
    circuit = memory_circuit("rotated", distance=5, p=0.001, noise="uniform")
    truth = device(circuit, spread=1.6)
    events, flips = shots_of(truth, 100_000, 1)
    before, after, least = (
        (PPBF(own, variant="ppbf-exact").decode_batch(events) != flips).sum()
        for own in (circuit, learn_noise(circuit, shots_of(truth, 20_000)[0]), truth)
    )
    assert before > 1.2 * least and before - after > 0.85 * (before - least)


def test_few_shots_leave_it_near_its_start_and_no_shots_break_its_range():
    start = errors_of_model(sinters_model(SURFACE)).probabilities
    ratios = errors_of_model(learn_noise(SURFACE, shots_of(SURFACE, 5)[0])).probabilities / start
    assert 0.4 < ratios.min() <= ratios.max() < 2.5
    quiet = np.zeros((3000, SURFACE.num_detectors), bool)
    with pytest.warns(UserWarning, match="do not seem to belong"):
        learned = [learn_noise(SURFACE, own) for own in (quiet, ~quiet)]
    assert all(0 <= p <= 0.5 for own in learned for p in errors_of_model(own).probabilities)


def test_shots_of_something_else_are_warned_of_or_refused():
    events = shots_of(SURFACE, 3000)[0]
    with pytest.warns(UserWarning, match="do not seem to belong"):
        learn_noise(SURFACE, np.random.default_rng(0).permutation(events, axis=1))
    for circuit, dets, cause in [
        (SURFACE, events[:, 1:], "shape"),
        (SURFACE, events[:0], "no shots"),
        (models.heralded(3, 0.01, "HERALDED_ERASE(0.1)"), events, "Heralds"),
        (stim.DetectorErrorModel("error(0.9) D0"), events[:, :1], "over 1/2"),
    ]:
        with pytest.raises(ValueError, match=cause):
            learn_noise(circuit, dets)

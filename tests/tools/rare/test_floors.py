"""Floors that few faults make, and errors that postselection leaves."""

import collections
import time

import numpy as np
import pytest
import sinter
import stim

from sinter_ppbf import code_capacity_circuit, estimate_error_rate
from sinter_ppbf._algorithms.logicals.beam import Beam
from sinter_ppbf._algorithms.logicals.finder import light_logicals
from sinter_ppbf._api.sampling.wrapped import Pace, Wrapped
from sinter_ppbf._core.model.noise import FaultSets, Noise
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._tools.rare import census
from sinter_ppbf._tools.rare.judge import Judge, OutOfTimeError
from sinter_ppbf._tools.rare.moves import Dice
from sinter_ppbf._tools.rare.splitting import Splitter
from sinter_ppbf._tools.rare.tally import Outcome, Tally
from sinter_ppbf._tools.rare.weak_spots import WeakSpots
from tests import models
from tests.tools.rare import truths

VACUOUS = sinter.BUILT_IN_DECODERS["vacuous"]


def holds(truth, model, decoder, **options):
    found = estimate_error_rate(model, decoder, **{"seed": 0, "max_seconds": 100} | options)
    assert found.problem is None and found.interval[0] <= truth <= found.interval[1]
    return found


def mask_of(model, chosen=None):
    bits = np.isin(
        range(model.num_detectors), range(model.num_detectors) if chosen is None else chosen
    )
    return np.packbits(bits, bitorder="little")


@pytest.mark.long
@pytest.mark.parametrize("kind", truths.FLOORS)
def test_a_planted_floor_is_found(kind):
    model, decoder, truth = truths.planted(kind, np.random.default_rng(3))
    holds(truth, model, decoder)


@pytest.mark.long
def test_a_burst_counts_with_the_noise_around_it():
    """Most shots have other faults too, so the single fault alone is a small share of the floor."""
    busy = stim.DetectorErrorModel("\n".join(f"error(0.05) D{i}" for i in range(60)))
    burst = truths.chain(15, 1e-3) + stim.DetectorErrorModel("error(1e-13) L0 D11")
    found = holds(1e-13, truths.side_by_side([burst, busy]), "pymatching", max_seconds=60)
    assert found.failing_sets[:2] == (0, 1) and found.lightest_failure.num_errors == 1


def test_the_failing_sets_are_counted():
    found = holds(truths.tail(7, 1e-4), truths.chain(7, 1e-4), "pymatching")
    assert (found.every_set_up_to, found.failing_sets) == (4, (0, 0, 0, 0, 35))
    assert str(found).endswith(
        "Every set of up to 4 faults was tried; failing sets: 35 with 4 faults."
    )


def test_connected_sets_are_each_tried_once():
    """The decoder predicts nothing, so a set fails if it holds the first error."""
    length, p = 400, 1e-2
    found = estimate_error_rate(truths.chain(length, p), VACUOUS, seed=0, max_seconds=100)
    assert found.every_set_up_to == 2 and found.connected_up_to > 5
    assert found.failing_sets[:6] == (0, 1, length - 1, 1, 1, 1)
    assert found.interval[0] < p < found.interval[1]


def test_a_beam_is_unbiased_for_any_number_of_observables():
    rng = np.random.default_rng(0)
    lines = [
        f"error({10 ** rng.uniform(-4, -3)}) "
        + " ".join(
            [
                *(f"D{d}" for d in rng.choice(7, size, False)),
                *(f"L{k}" for k in range(70) if rng.random() < 0.01),
            ]
        )
        for size in [1, 2, 2, 3, 3] * 3
    ]
    model = stim.DetectorErrorModel("\n".join(lines))
    truth = truths.enumerated(model, VACUOUS, postselected=range(7))
    beam = Beam(Noise(errors_of_model(model)))

    def total(width):
        return sum(level.odds for level in beam.levels(rng, width, lambda: None))

    assert total(10**4) == pytest.approx(truth, rel=1e-3)
    narrow = [total(3) for _ in range(600)]
    assert np.std(narrow) > truth / 10 and abs(np.mean(narrow) - truth) < np.std(narrow) / 8


def test_full_postselection_counts_undetected_errors():
    model = models.capacity_model("toric", 7, 1e-3)
    found = holds(
        14 * 1e-21, model, "pymatching", postselection_mask=mask_of(model), max_seconds=20
    )
    assert found.kept == pytest.approx(0.999**98, abs=0.005)
    assert found.lightest_failure.num_errors == 7


@pytest.mark.long
def test_a_partial_mask_is_right_or_says_why_not(monkeypatch):
    model = truths.chain(9, 0.01)
    mask, matcher = mask_of(model, range(1, 8)), sinter.BUILT_IN_DECODERS["pymatching"]
    holds(
        truths.enumerated(model, matcher, postselected=range(1, 8)),
        model,
        matcher,
        postselection_mask=mask,
    )
    model = models.circuit_noise(5, 1e-3).detector_error_model(decompose_errors=True)
    mask = mask_of(model, range(1, model.num_detectors))
    heat = Splitter.heat

    def heat_once(splitter, shots):
        if shots > 512:
            raise OutOfTimeError
        return heat(splitter, shots)

    monkeypatch.setattr(Splitter, "heat", heat_once)
    monkeypatch.setattr(census.Census, "take", lambda *_: None)
    found = estimate_error_rate(model, matcher, postselection_mask=mask, max_seconds=999, seed=0)
    assert "postselect every detector" in found.problem and 0.3 < found.kept < 0.6


def test_running_out_of_time_under_raised_noise_is_not_never_failing(monkeypatch):
    def heat(splitter, _):
        splitter._judge.shots += 10**6
        raise OutOfTimeError

    monkeypatch.setattr(Splitter, "heat", heat)
    found = estimate_error_rate(truths.chain(9, 0.01), "pymatching", seed=0)
    assert "never fail" not in (found.problem or "") and found.rate > 0


def postselected_coverage(total):
    """Of random models at any noise: how many have no problem, hold the truth, and do either."""
    counts = np.zeros(3, int)
    for seed in range(total):
        rng = np.random.default_rng(seed)
        size, top = rng.integers(3, 7), rng.choice([-3, -2, -1, -0.7, -0.5, -0.31])
        chain = [[d for d in (i - 1, i) if 0 <= d < size] for i in range(size + 1)]
        more = [rng.choice(size, rng.integers(1, 4), False) for _ in range(14 - size)]
        model = stim.DetectorErrorModel()
        for number, own in enumerate([*chain, *more[:-3], *chain[1:4]]):
            flips = " L0" * (number == 0) + " L1" * (rng.random() < 0.1)
            text = (
                f"error({10 ** (top - rng.random() / 2)}) {' '.join(f'D{d}' for d in own)}{flips}"
            )
            model += stim.DetectorErrorModel(text)
        truth = truths.enumerated(model, VACUOUS, postselected=range(size))
        options = {"postselection_mask": mask_of(model), "print_progress": False}
        found = estimate_error_rate(model, VACUOUS, seed=seed, **options)
        is_held = found.interval[0] <= truth <= found.interval[1]
        counts += [not found.problem, is_held, is_held or bool(found.problem)]
    return counts.tolist()


def test_full_postselection_is_right_or_has_a_problem_at_any_noise(monkeypatch):
    monkeypatch.setattr(census, "_SETS_A_SECOND", 1)  # Or it would count these small models whole.
    trusted, held, either = postselected_coverage(30)
    assert 15 < trusted < 30 and held == either == 30


@pytest.mark.long
def test_processes_share_the_runs_and_repeat():
    model = truths.chain(11, 0.05)
    found = [
        holds(truths.tail(11, 0.05), model, "pymatching", processes=2, max_seconds=60)
        for _ in range(2)
    ]
    assert found[0].interval == found[1].interval


def test_light_logicals_cover_every_observable_of_a_hypergraph():
    strong, weak = (code_capacity_circuit("color", distance=d, p=0.01) for d in (7, 3))
    parts = [own.detector_error_model() for own in [strong] * 12 + [weak]]
    noise = Noise(errors_of_model(truths.side_by_side(parts)))
    found = light_logicals(noise, np.random.default_rng(0), lambda: None)
    flips = [np.flatnonzero(noise.flips[own].sum(axis=0) % 2).tolist() for own in found]
    assert collections.Counter(map(tuple, flips)).most_common(1)[0][0] == (
        noise.num_detectors + 12,
    )


def test_plain_sampling_refutes_an_estimate():
    tally = Tally()
    tally.outcomes = [
        Outcome(effort=1, far=1e-9, shots=10**5, kept=10**5, wrong=n % 2) for n in range(12)
    ]
    assert "6 errors in 1200000 shots" in tally.problem()


@pytest.mark.parametrize(("fixed", "each", "sizes"), [(1, 1e-4, (5000, 20_000)), (0, 1, (1, 3))])
def test_batches_follow_the_cost_that_grows_with_them(monkeypatch, fixed, each, sizes):
    pace, clock = Pace(), [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    for _ in range(12):
        with pace.timing(pace.size):
            clock[0] += fixed + each * pace.size
    assert sizes[0] <= pace.size <= sizes[1]


def test_sampling_near_seeds_is_unbiased_under_uneven_noise():
    model = truths.uneven_chain([0.1, 1e-5, 0.01, 1e-3, 0.03, 1e-4, 0.003])
    noise, matcher = Noise(errors_of_model(model)), sinter.BUILT_IN_DECODERS["pymatching"]
    none = FaultSets.of_rows(np.zeros((0, 1), int))
    spots = WeakSpots(noise, [np.array([3, 0, 6, 2, 5, 1, 4])], none)
    judge, dice = Judge(noise, Wrapped(matcher, model), None), Dice(np.random.default_rng(0))
    found = spots.sample(noise, judge, dice, 2000).whole
    assert found == pytest.approx(truths.enumerated(model, matcher), rel=0.1)

"""Estimates beside rates that are known. The `rare-coverage` benchmark counts many more."""

import math
import pickle

import numpy as np
import pytest
import sinter
import stim

from sinter_ppbf import PPBF, PPBFDecoder, code_capacity_circuit, estimate_error_rate, fast_samplers
from sinter_ppbf._tools.rare.tally import Outcome, Tally
from tests import models
from tests.tools.rare import truths


def holds(truth, model, decoder, **options):
    found = estimate_error_rate(model, decoder, seed=0, max_seconds=120, **options)
    assert found.problem is None and found.interval[1] <= 2 * found.interval[0]
    assert found.interval[0] < truth < found.interval[1]
    return found


def test_a_torus_at_leading_order_with_its_curve_and_its_lightest_failure():
    circuit = code_capacity_circuit("toric", distance=5, p=1e-4)
    found = holds(10 * math.comb(5, 3) * 1e-12, circuit, "pymatching")
    scales, rates = np.transpose(found.curve)
    assert scales[-1] == 1 and (np.diff(scales) < 0).all() and rates[0] > 1e-3 > 1e-9 > rates[-1]
    events, actual, _ = found.lightest_failure.compile_sampler().sample(1)
    assert found.lightest_failure.num_errors == 3
    assert (PPBF(circuit, variant="ppbf-exact").decode_batch(events) != actual).any()
    assert pickle.loads(pickle.dumps(found)) == found and "95% interval" in str(found)


def test_the_papers_decoder_against_enumeration():
    model = models.capacity_model("rotated", 5, 1e-3)
    found = holds(truths.enumerated(model, PPBFDecoder(), 4), model, fast_samplers()["ppbf"])
    assert found.lightest_failure.num_errors == 2
    assert found.rate == estimate_error_rate(model, "ppbf", seed=0, max_seconds=120).rate


def test_many_observables_and_errors_that_are_likelier_than_not():
    model = truths.side_by_side([truths.chain(5, p) for p in [0.003, 0.997] * 6])
    holds(12 * truths.tail(5, 0.003), model, "ppbf-exact")


@pytest.mark.long
def test_a_weak_spot_that_raised_noise_hides_is_found():
    model = truths.side_by_side([truths.chain(21, 0.02), truths.chain(3, 1e-6)], shared=True)
    found = holds(truths.tail(3, 1e-6), model, "ppbf-exact")
    assert found.curve[-1][1] < found.rate / 10 and found.lightest_failure.num_errors == 2


@pytest.mark.long
def test_many_weak_spots_are_counted_or_are_a_problem():
    parts = [truths.chain(21, 0.05), *[truths.chain(3, 1e-5)] * 400]
    holds(
        400 * truths.tail(3, 1e-5) + truths.tail(21, 0.05),
        truths.side_by_side(parts, shared=True),
        "ppbf-exact",
    )
    parts = [truths.chain(21, 0.05), *[truths.chain(5, 5e-4)] * 400]
    model = truths.side_by_side(parts, shared=True)
    found = estimate_error_rate(model, "ppbf-exact", seed=0, max_seconds=120)
    truth = 400 * truths.tail(5, 5e-4) + truths.tail(21, 0.05)
    assert found.interval[0] < truth < found.interval[1] or "lower bound" in found.problem


@pytest.mark.long
def test_postselection_gives_the_rate_among_the_shots_kept():
    model = truths.chain(7, 0.01) + stim.DetectorErrorModel("error(0.4) D6")
    exact = PPBFDecoder(variant="ppbf-exact")
    mask = np.packbits([0, 0, 1, 0, 0, 0, 1], bitorder="little")
    truth = truths.enumerated(model, exact, postselected=[2, 6])
    assert holds(truth, model, exact, postselection_mask=mask).kept == pytest.approx(0.59, abs=0.03)
    picky = PPBFDecoder(variant="ppbf-exact", min_gap=6)
    holds(truths.enumerated(model, picky), model, picky)


def test_time_that_runs_out_is_a_problem():
    found = estimate_error_rate(models.circuit_noise(5, 1e-4), "ppbf", max_seconds=1e-6)
    assert found.rate is None and f"max_seconds to about {found.seconds_needed:g}" in found.problem
    assert found.every_set_up_to == 0 and "no time to try every single fault" in str(found)


@pytest.mark.parametrize(("rates", "cause"), [([1, 1.1] * 3, "6 runs"), ([1, 9] * 8, "disagree")])
def test_runs_that_are_too_few_or_too_short_are_a_problem(rates, cause):
    tally = Tally()
    tally.outcomes = [Outcome(effort=1, far=1e-9 * rate, shots=9, kept=9) for rate in rates]
    assert cause in tally.problem()


def test_an_interrupt_is_heard_between_short_calls_to_the_decoder():
    class Interrupted(sinter.Decoder, sinter.CompiledDecoder):
        def compile_decoder_for_dem(self, *, dem):
            return self

        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            raise KeyboardInterrupt(len(bit_packed_detection_event_data))

    with pytest.raises(KeyboardInterrupt, match=r"^1$"):
        estimate_error_rate(truths.chain(5, 0.01), Interrupted())


def test_no_noise_is_no_error():
    found = estimate_error_rate(code_capacity_circuit("toric", distance=3, p=0), "ppbf")
    assert (found.rate, found.interval, found.problem) == (0, (0, 0), None)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"decoder": "classic-bf"}, "is a sampler"),
        ({"decoder": "pbpf"}, "no decoder 'pbpf'"),
        ({"circuit": np.eye(3)}, r"Expected a stim\.Circuit"),
        ({"circuit": stim.Circuit("M 0")}, "no observable"),
        ({"circuit": models.heralded(3, 0.001, "HERALDED_ERASE(0.01)")}, "HERALDED_ERASE exclude"),
        (
            {
                "circuit": stim.Circuit(
                    "PAULI_CHANNEL_1(.1, 0, .1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
                )
            },
            "exclude each other",
        ),
        (
            {"circuit": stim.DetectorErrorModel("error(.1) D0 D1 D2 L0"), "decoder": "pymatching"},
            "flips 3",
        ),
        ({"decoder": type("Local", (sinter.Decoder,), {})(), "processes": 2}, "does not pickle"),
        ({"max_seconds": 0}, "max_seconds must be"),
        ({"precision": 0.1}, "precision must be a number over 1"),
        ({"postselection_mask": [1]}, "numpy.packbits"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(ValueError, match=cause):
        estimate_error_rate(**{"circuit": truths.chain(5, 0.01), "decoder": "ppbf"} | changes)

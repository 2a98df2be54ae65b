"""`estimate_error_rate`: whether its intervals hold the truth, how long it takes, and floors."""

import functools
import itertools
import math

import matplotlib.pyplot as plt
import numpy as np
from common import DECODERS, count_wrong, report, save_figure, save_table, timed
from models import capacity, circuit_noise, in_folders, model_of

from sinter_ppbf import estimate_error_rate
from sinter_ppbf._api.sampling.skipping import ErrorSampler
from sinter_ppbf._core.read.model import errors_of_model
from tests.tools.rare import truths

estimate = functools.partial(estimate_error_rate, precision=2, print_progress=False)


def sampled(circuit, name, errors=1000):
    """The rate from long sampling, to 3%."""
    decoder = DECODERS[name].compile_decoder_for_dem(dem=model_of(circuit))
    sampler, wrong, shots = ErrorSampler(errors_of_model(circuit.detector_error_model()), 1), 0, 0
    while wrong < errors:
        events, actual = sampler.sample(1 << 15)
        predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        wrong, shots = wrong + count_wrong(predicted, actual), shots + len(events)
    return wrong / shots


def known_cases():
    """Each has a circuit or model, a decoder, and its true rate."""
    for length, p, name in (9, 1e-4, "pymatching"), (21, 0.02, "ppbf-exact"):
        yield (
            f"repetition code, d = {length}",
            truths.chain(length, p),
            name,
            truths.tail(length, p),
        )
    many = truths.side_by_side([truths.chain(7, 1e-3)] * 40)
    yield "40 repetition codes", many, "ppbf-exact", 40 * truths.tail(7, 1e-3)
    for code, d, p, name in ("toric", 3, 1e-7, "ppbf"), ("color", 5, 1e-4, "ppbf-hypergraph"):
        model = model_of(capacity(code, d, p))
        yield f"{code}, d = {d}, enumerated", model, name, truths.enumerated(model, DECODERS[name])
    model = model_of(capacity("rotated", 7, 1e-4))
    yield "rotated, d = 7, enumerated", model, "ppbf", truths.enumerated(model, DECODERS["ppbf"], 5)
    leading = 2 * 9 * math.comb(9, 5) * 1e-4**5
    yield "toric, L = 9, leading order", capacity("toric", 9, 1e-4), "ppbf-exact", leading
    for case, circuit, name in [
        ("toric, L = 13, sampled", capacity("toric", 13, 0.012), "ppbf"),
        ("memory, d = 7, sampled", circuit_noise(7, 0.001), "ppbf-exact"),
        ("memory, d = 5, sampled", circuit_noise(5, 0.0003), "ppbf-correlated"),
        ("bicycle, 12 observables, sampled", capacity("bicycle", 6, 0.003), "ppbf-hypergraph"),
    ]:
        yield case, circuit, name, sampled(circuit, name)


def coverage(targets, _):
    """How often an estimate is trusted and within a factor of two, and then holds the truth."""
    rows = []
    for case, circuit, name, truth in known_cases():
        found = [estimate(circuit, name, seed=seed, max_seconds=60) for seed in range(10)]
        good = [x for x in found if not x.problem and x.interval[1] <= 2 * x.interval[0]]
        held = sum(x.interval[0] <= truth <= x.interval[1] for x in good)
        bias, seconds = np.mean([(x.rate / truth, x.seconds) for x in good], axis=0)
        counts = {"runs": len(found), "trusted": len(good), "hold_truth": held}
        rows.append(report(case=case, decoder=name, truth=truth, **counts, bias=bias, s=seconds))
    save_table("rare-coverage", rows)
    runs, trusted, held = (sum(row[key] for row in rows) for key in counts)
    targets.check("trusted, and within a factor of two", trusted / runs, at_least=0.9)
    targets.check("of those, holding the truth", held / trusted, at_least=0.9)


def planted(targets, _):
    """Estimates of 200 random models, each with a planted floor."""
    rows = []
    for kind in truths.FLOORS:
        cases = [truths.planted(kind, np.random.default_rng([1, seed])) for seed in range(50)]
        found = [(estimate(*case[:2], seed=seed), case[2]) for seed, case in enumerate(cases)]
        good = [(x, truth) for x, truth in found if not x.problem]
        held = sum(x.interval[0] <= truth <= x.interval[1] for x, truth in good)
        counts = {"runs": len(found), "trusted": len(good), "hold_truth": held}
        worst, seconds = max(t / x.rate for x, t in good), np.mean([x.seconds for x, _ in found])
        rows.append(report(floor=kind, **counts, most_too_low=worst, s=seconds))
    save_table("rare-planted", rows)
    targets.check("most too low, with no problem", max(x["most_too_low"] for x in rows), at_most=3)
    held = sum(row["hold_truth"] for row in rows) / sum(row["runs"] for row in rows)
    targets.check("holding the truth, with no problem", held, at_least=0.9)


def speed(targets, _):
    """The time to an interval within a factor of two, for memories under `ppbf-exact`."""
    rows = []
    for d, seed in itertools.product((11, 15), range(2)):
        circuit = circuit_noise(d, 0.001)
        seconds, found = timed(estimate, circuit, "ppbf-exact", seed=seed, max_seconds=600)
        shots = circuit.compile_detector_sampler().sample(20_000, bit_packed=True)
        decoder = DECODERS["ppbf-exact"].compile_decoder_for_dem(dem=model_of(circuit))
        each = timed(decoder.decode_shots_bit_packed, bit_packed_detection_event_data=shots)[0]
        low, high = found.interval
        rows.append(report(d=d, seed=seed, rate=found.rate, low=low, high=high, seconds=seconds))
        errors = found.rate * seconds / each * len(shots)
        targets.check("  errors that sampling would have seen by then", errors, at_most=20)
    save_table("rare-speed", rows)


def row_of(found):
    low, high = found.interval or (None, None)
    fewest = found.lightest_failure and found.lightest_failure.num_errors
    return {
        "rate": found.rate,
        "low": low,
        "high": high,
        "fewest": fewest,
        "problem": found.problem,
    }


def curves(_, __):
    """The paper's error curves, continued to p = 0.1%."""
    rows, names, rates = [], ("ppbf", "pymatching"), (0.001, 0.003, 0.01, 0.03, 0.07)
    figure, axes = plt.subplots(1, 2, figsize=(8.8, 4.2), sharey=True, layout="constrained")
    for ax, code in zip(axes, ("toric", "rotated"), strict=True):
        for (colour, d), name in itertools.product(enumerate((5, 9, 13, 17)), names):
            for p in rates:
                found = estimate(capacity(code, d, p), name, seed=0, max_seconds=200)
                rows.append(report(code=code, decoder=name, d=d, p=p, **row_of(found)))
            y, low, high = np.array([[r[k] for r in rows[-5:]] for k in ("rate", "low", "high")])
            style = {"color": f"C{colour}", "linestyle": "-" if name == "ppbf" else "--"}
            ax.errorbar(rates, y, [y - low, high - y], label=f"{name}, L = {d}", **style)
        ax.set(title=f"{code} code", xlabel="physical error rate", xscale="log", yscale="log")
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("logical error rate per shot")
    axes[1].legend(loc="lower right", fontsize=8)
    save_table("low-noise", rows)
    save_figure("low-noise", figure)


def floors(targets, folders):
    """Rates at p = 0.01%: of correlated matchers, and of both hypergraph tiers on a colour code."""
    rows = []
    for d in (5, 7):
        for name in ("ppbf-correlated", "pymatching-correlated"):
            found = estimate(circuit_noise(d, 1e-4), name, seed=0, max_seconds=600)
            rows.append(report(case=f"memory, d = {d}", decoder=name, **row_of(found)))
        targets.check("  ÷ the peer's rate", rows[-2]["rate"] / rows[-1]["rate"], at_most=1)
    for case, circuit in in_folders(folders, ["color_d7_si1000_p0.0001"]).items():
        for name in ("ppbf-hypergraph-fast", "ppbf-hypergraph"):
            found = estimate(circuit, name, seed=0, max_seconds=1800, processes=2)
            rows.append(report(case=case, decoder=name, **row_of(found)))
        targets.check("  the full decoder's", rows[-1]["rate"], at_most=3e-8)
    save_table("floors", rows)

"""Decoding from Python: one shot at a time, `Matching`, threads, and each shot's probabilities."""

import functools
import statistics

import numpy as np
import pymatching
import scipy.sparse
import scipy.special
import sinter
import stim
from common import count_wrong, excess, one_by_one, report, timed
from models import capacity, circuit_noise, matrices_of, model_of, sampler_of, si1000

from sinter_ppbf import PPBF, Matching, fit_threshold


def single(targets, _):
    """One `PPBF.decode` call beside one of PyMatching's, at d = 5."""
    for p in (0.001, 0.003):
        model = model_of(circuit := circuit_noise(5, p))
        sampler = circuit.compile_detector_sampler()
        for variant in ("ppbf", "ppbf-exact", "ppbf-correlated"):
            mode = {"enable_correlations": True} if variant == "ppbf-correlated" else {}
            peer = pymatching.Matching.from_detector_error_model(model, **mode)
            calls = functools.partial(peer.decode, **mode), PPBF(model, variant=variant).decode
            batches = [sampler.sample(4096).view(np.uint8) for _ in range(21)]
            seconds = [[timed(one_by_one, call, own)[0] for call in calls] for own in batches]
            theirs, ours = np.sum(seconds[1:], axis=0)
            targets.check(f"{variant}, p = {p:.1%}, speed", theirs / ours, at_least=1)


CLASSES = pymatching.Matching, Matching
GRAPHS = {
    "rotated, L = 5, p = 5%": capacity("rotated", 5, 0.05),
    "toric, L = 13, p = 5%": capacity("toric", 13, 0.05),
    "rotated, L = 25, p = 1%": capacity("rotated", 25, 0.01),
    "toric, L = 41, p = 8%": capacity("toric", 41, 0.08),
    "circuit noise, d = 5, p = 0.1%": circuit_noise(5, 0.001),
    "circuit noise, d = 11, p = 0.3%": circuit_noise(11, 0.003),
    "circuit noise, d = 21, p = 0.1%": circuit_noise(21, 0.001),
}


def build(cls, model, shot):
    matching = cls(model)
    matching.decode(shot)
    return matching


def measure(case, circuit):
    model, sampler = model_of(circuit), circuit.compile_detector_sampler()
    seconds = np.zeros((8, 3, len(CLASSES)))
    for turn in seconds:
        (shot,), batch, singles = (sampler.sample(n).view(np.uint8) for n in (1, 2048, 2048))
        for column, cls in enumerate(CLASSES):
            turn[0, column], matching = timed(build, cls, model, shot)
            turn[1, column] = timed(matching.decode_batch, batch)[0]
            turn[2, column] = timed(one_by_one, matching.decode, singles)[0]
    theirs, ours = seconds[1:].mean(axis=0).T
    return report(
        case=case,
        batch_speedup=theirs[1] / ours[1],
        single_speedup=theirs[2] / ours[2],
        build_slowdown=ours[0] / theirs[0],
        build_ms=1e3 * ours[0],
    )


def matching(targets, _):
    """`Matching` beside `pymatching.Matching`, with a warm cache."""
    rows = [measure(*case) for case in GRAPHS.items()]
    mean = statistics.geometric_mean(row["batch_speedup"] for row in rows)
    targets.check("decode_batch, geometric mean", mean, at_least=2)
    targets.check("decode, slowest", min(row["single_speedup"] for row in rows), at_least=1)
    targets.check("building, slowest", max(row["build_slowdown"] for row in rows), at_most=5)


def threads(targets, _):
    """`decode_batch` on two threads beside one, on fresh shots."""
    lattice, noisy = capacity("toric", 25, 0.05), si1000(7, 0.002)
    cases = {
        "ppbf, toric, L = 25, p = 5%": (PPBF(lattice), lattice),
        "ppbf-exact, SI1000, d = 7": (PPBF(noisy, variant="ppbf-exact"), noisy),
        "ppbf-correlated, SI1000, d = 7": (PPBF(noisy, variant="ppbf-correlated"), noisy),
        "Matching, SI1000, d = 7": (Matching(noisy), noisy),
    }
    for case, (decoder, circuit) in cases.items():
        sample, seconds = sampler_of(circuit), np.zeros((11, 2))
        for turn, extra in np.ndindex(seconds.shape):
            shots, options = (
                sample(250_000)[0],
                {"bit_packed_shots": True, "threads": extra + 1},
            )
            seconds[turn, extra] = timed(decoder.decode_batch, shots, **options)[0]
        one, two = np.median(seconds[1:], axis=0)
        targets.check(case, one / two, at_least=1.7)


RANDOM = np.random.default_rng()
SHOTS = 3000


def graph_of(circuit):
    """The matrices and probabilities of a circuit's edges."""
    matching = pymatching.Matching(model_of(circuit))
    lines = [
        f"error({data['error_probability']}) D{a}"
        + ("" if b is None else f" D{b}")
        + "".join(f" L{k}" for k in data["fault_ids"])
        for a, b, data in matching.edges()
    ]
    return matrices_of(stim.DetectorErrorModel("\n".join(lines)))


def erased(rate):
    def draw(p, shots):
        erasures = RANDOM.random((shots, len(p))) < rate
        return np.where(erasures, 0.5, p), {"erasures": scipy.sparse.csr_matrix(erasures)}

    return draw


def analogue(p, shots):
    """Each error is read as ±1 plus Gaussian noise, whose sign is wrong with probability p."""
    sigma = -1 / scipy.special.ndtri(p)
    readings = 1 + sigma * RANDOM.standard_normal((shots, len(p)))
    chances = scipy.special.expit(-2 * np.abs(readings) / sigma**2)
    return chances, {"error_probabilities": chances}


def shots_of(checks, observables, chances):
    errors = (RANDOM.random(chances.shape) < chances).T.astype(np.uint8)
    return (np.ascontiguousarray((matrix @ errors).T % 2) for matrix in (checks, observables))


def beside_rebuilding(case, circuit, draw):
    checks, observables, p = graph_of(circuit)
    decoder = PPBF(checks, error_probabilities=p, faults_matrix=observables, variant="ppbf-exact")
    decoder.decode_batch(np.zeros((1, checks.shape[0])), **draw(p, 1)[1])
    chances, keywords = draw(p, SHOTS)
    events, actual = shots_of(checks, observables, chances)

    def rebuild():
        options = {"faults_matrix": observables, "use_virtual_boundary_node": True}
        return [
            pymatching.Matching.from_check_matrix(checks, weights, **options).decode(shot)
            for weights, shot in zip(-scipy.special.logit(chances), events, strict=True)
        ]

    theirs, ours = timed(rebuild), timed(decoder.decode_batch, events, **keywords)
    return report(
        case=case,
        speedup=theirs[0] / ours[0],
        our_us=1e6 * ours[0] / SHOTS,
        our_errors=count_wrong(ours[1], actual),
        their_errors=count_wrong(np.array(theirs[1]), actual),
    )


def erasure_threshold():
    stats = []
    for side in (16, 24, 32):
        checks, observables, p = graph_of(capacity("toric", side, 0.1))
        decoder = PPBF(
            checks, error_probabilities=0, faults_matrix=observables, variant="ppbf-exact"
        )
        for rate in np.linspace(0.46, 0.54, 9):
            chances, keywords = erased(rate)(0 * p, SHOTS)
            events, actual = shots_of(checks, observables, chances)
            errors = count_wrong(decoder.decode_batch(events, **keywords), actual)
            names = {"strong_id": f"{side} {rate}", "json_metadata": {"d": side, "p": rate}}
            stats.append(
                sinter.TaskStats(decoder="ppbf-exact", shots=SHOTS, errors=errors, **names)
            )
    return fit_threshold(stats)


VARYING = {
    "toric, L = 13, p = 3%, 20% erased": (capacity("toric", 13, 0.03), erased(0.2)),
    "toric, L = 25, p = 4%, 20% erased": (capacity("toric", 25, 0.04), erased(0.2)),
    "circuit noise, d = 7, p = 0.3%, 2% erased": (circuit_noise(7, 0.003), erased(0.02)),
    "toric, L = 13, p = 9%, analogue": (capacity("toric", 13, 0.09), analogue),
    "toric, L = 13, p = 13%, analogue": (capacity("toric", 13, 0.13), analogue),
    "toric, L = 25, p = 13%, analogue": (capacity("toric", 25, 0.13), analogue),
    "circuit noise, d = 7, p = 1.5%, analogue": (circuit_noise(7, 0.015), analogue),
}


def per_shot(targets, _):
    """Probabilities that change with the shot, beside rebuilding PyMatching."""
    rows = [beside_rebuilding(case, *VARYING[case]) for case in VARYING]
    targets.check("least speed", min(row["speedup"] for row in rows), at_least=10)
    targets.check("most excess errors, in standard errors", max(map(excess, rows)), at_most=2)
    fit = erasure_threshold()
    low, high = fit.interval
    print(f"erasure threshold: {fit.threshold:.2%}, from {low:.2%} to {high:.2%}")
    off = abs(fit.threshold - 0.5) / (high - fit.threshold)
    targets.check("its distance from 50%, in half-intervals", off, at_most=1)

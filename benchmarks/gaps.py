"""What gaps cost, and how well they foretell errors."""

from pathlib import Path

import numpy as np
import pymatching
import scipy.special
import stim
from common import BATCH, DECODERS, count_wrong, report, save_table, timed
from models import capacity, circuit_noise, in_folders, model_of, noisy_torus, sampler_of, si1000
from rivals import installed

from sinter_ppbf import PPBF, PPBFDecoder
from sinter_ppbf._circuits.memories import memory_circuit
from tests.catalogue import transversal
from tests.catalogue.measured import floquet, surgery

BINS = (0, 2, 4, 6, 8)
# Each has its shots, a function and its arguments.
MATCHABLE = {
    "uniform, d = 5, p = 0.4%": (500_000, circuit_noise, 5, 0.004),
    "SI1000, d = 7, p = 0.2%": (400_000, si1000, 7, 0.002),
    "uniform, d = 11, p = 0.5%": (100_000, circuit_noise, 11, 0.005),
    "depolarizing, rotated, L = 11, p = 9%": (
        200_000,
        capacity,
        "rotated",
        11,
        0.09,
        "depolarizing",
    ),
    "depolarizing, toric, L = 10, p = 9%": (50_000, capacity, "toric", 10, 0.09, "depolarizing"),
    "bit flips, rotated, L = 25, p = 8%": (100_000, capacity, "rotated", 25, 0.08),
    "bit flips, toric, L = 25, p = 8%": (10_000, capacity, "toric", 25, 0.08),
    "phenomenological torus, L = 5, p = 2.5%": (50_000, noisy_torus, 5, 0.025),
    "surgery, 3 patches, d = 3, p = 0.5%": (50_000, surgery, 3, 0.005),
    "CSS Floquet code, L = 4, p = 0.4%": (50_000, floquet, 4, 0.004),
}
HYPERGRAPHS = {
    "our colour circuit, d = 5, uniform, p = 0.3%": (
        8000,
        lambda: memory_circuit("color", distance=5, p=0.003, noise="uniform"),
    ),
    "transversal gates, d = 5, p = 2.5%": (8000, transversal, 5, 0.025),
    "[[144,12,12]], bit flips, p = 5%": (8000, capacity, "bicycle", 12, 0.05),
    "[[72,12,6]], depolarizing, p = 5%": (10_000, capacity, "bicycle", 6, 0.05, "depolarizing"),
    "colour code, d = 11, bit flips, p = 7%": (8000, capacity, "color", 11, 0.07),
}
# The most errors that may be left after discarding 3% and 10% of the shots.
RANKED = {"color_d7_si1000_p0.002": (0.3, 0.08), "bicycle_72_si1000_p0.002": (0.25, 0.15)}


def check_calibration(targets, case, gaps, is_wrong):
    """Errors seen ÷ those promised, in each bin of gaps where 5 are promised or 10 are seen."""
    seen = np.histogram(gaps, BINS, weights=is_wrong.astype(float))[0]
    promised = np.histogram(gaps, BINS, weights=scipy.special.expit(-gaps))[0]
    is_counted = (promised >= 5) | (seen >= 10)
    ratios = seen[is_counted] / promised[is_counted]
    print(f"{case}: seen ÷ promised", *(f"{ratio:.2f}" for ratio in ratios), f"of {seen.tolist()}")
    targets.check("  most errors seen ÷ promised", ratios.max(), at_most=4.5)
    targets.check("  fewest", ratios.min(), at_least=0.15)
    return {"least_ratio": float(ratios.min()), "most_ratio": float(ratios.max())}


def speedups(circuit):
    """Of whole gaps, and of `min_gap=6`, over one plain PyMatching decode."""
    model, sample = model_of(circuit), sampler_of(circuit)
    theirs, ours = pymatching.Matching(model), PPBF(model, variant="ppbf-exact")
    limited = PPBFDecoder(variant="ppbf-exact", min_gap=6).compile_decoder_for_dem(dem=model)
    calls = [
        lambda shots: theirs.decode_batch(shots, bit_packed_shots=True),
        lambda shots: ours.decode_batch(shots, bit_packed_shots=True, return_gaps=True),
        lambda shots: limited.decode_shots_bit_packed(bit_packed_detection_event_data=shots),
    ]
    batches = np.split(sample(41 * BATCH)[0], 41)
    seconds = np.sum([[timed(call, shots)[0] for call in calls] for shots in batches][1:], axis=0)
    return seconds[0] / seconds[1:]


def sampled(cases, folders, shots):
    """Each case's name, circuit, packed shots and unpacked flips. Files get so many shots."""
    files = {name: (shots, circuit.copy) for name, circuit in in_folders(folders).items()}
    for case, (count, make, *arguments) in (files | cases).items():
        events, actual = sampler_of(circuit := make(*arguments))(count)
        yield case, circuit, events, np.unpackbits(actual, 1, circuit.num_observables, "little")


def of_matchers(targets, folders):
    """The cost and the calibration of `ppbf-exact`'s and `ppbf-correlated`'s gaps."""
    for d in (7, 9, 11):
        for p in (0.001, 0.003, 0.006):
            whole, limited = speedups(circuit_noise(d, p))
            case = f"d = {d}, p = {p:.1%}: speed with min_gap=6 {limited:.2f}; with whole gaps"
            targets.check(case, whole, at_least=0.5)
    for case, circuit, events, actual in sampled(MATCHABLE, folders, 50_000):
        for variant in ("ppbf-exact", "ppbf-correlated"):
            predicted, gaps = PPBF(circuit, variant=variant).decode_batch(
                events, bit_packed_shots=True, return_gaps=True
            )
            check_calibration(targets, f"{variant}, {case}", gaps, predicted != actual)


def errors_left(scores, is_wrong):
    """The share of the errors that is left after discarding each share of the shots."""
    ranked = is_wrong[np.argsort(scores, kind="stable")]
    return {
        share: float(ranked[len(ranked) * share // 100 :].sum() / ranked.sum())
        for share in (3, 10, 30)
    }


def of_hypergraph(targets, folders):
    """How `ppbf-hypergraph`'s gaps rank shots, their calibration and their cost."""
    rows = []
    for case, circuit, events, actual in sampled(HYPERGRAPHS, folders, 8000):
        decode, packed = (
            PPBF(circuit, variant="ppbf-hypergraph").decode_batch,
            {"bit_packed_shots": True},
        )
        decode(sampler_of(circuit)(50)[0], **packed, return_gaps=True)
        plain = timed(decode, sampler_of(circuit)(len(events) // 5)[0], **packed)[0] * 5
        seconds, (predicted, confidence, gaps) = timed(
            decode, events, **packed, return_confidence=True, return_gaps=True
        )
        is_wrong = (predicted != actual).any(axis=1)
        left, rough = (errors_left(x, is_wrong) for x in (gaps.min(axis=1), confidence))
        cells = {f"left_{share}": x for share, x in left.items()}
        cells |= {f"confidence_left_{share}": x for share, x in rough.items()}
        cells |= check_calibration(targets, case, gaps, predicted != actual)
        counts = {"shots": len(events), "errors": int(is_wrong.sum())}
        rows.append(
            report(
                case=case, **counts, **cells, us=1e6 * seconds / len(events), cost=seconds / plain
            )
        )
        targets.check("  time ÷ plain decoding's", seconds / plain, at_most=80)
        for share, most in zip((3, 10), RANKED.get(case, ()), strict=False):
            targets.check(f"  errors left after discarding {share}%", left[share], at_most=most)
        if case.startswith("si1000"):
            own, gaps = PPBF(circuit, variant="ppbf-correlated").decode_batch(
                events, **packed, return_gaps=True
            )
            report(
                peer="ppbf-correlated",
                left=errors_left(gaps.min(axis=1), (own != actual).any(axis=1)),
            )
    save_table("hypergraph-gaps", rows)
    short, long = (seconds_with_gaps(rounds) for rounds in (40, 400))
    targets.check("time with gaps for ten times the rounds", long / short, at_most=15)


def seconds_with_gaps(rounds):
    circuit = memory_circuit("bicycle", distance=6, p=0.01, noise="phenomenological", rounds=rounds)
    decoder, sample = PPBF(circuit, variant="ppbf-hypergraph"), sampler_of(circuit)
    asked = {"bit_packed_shots": True, "return_gaps": True}
    return [timed(decoder.decode_batch, sample(n)[0], **asked)[0] for n in (4, 100)][1]


MODELS = ["pij_from_odd_for_even.dem", "pij_from_even_for_odd.dem"]
PUBLISHED = "obs_flips_predicted_by_"
SLOW_SHOTS = 1000


def read_flips(path):
    return stim.read_shot_data_file(path=path, format="01", num_observables=1).view(np.uint8)


def decode_halves(decoder, models, events, actual):
    """Errors, and microseconds a shot. Each half is decoded with the model of the other."""
    errors = seconds = 0
    for half, model in enumerate(models):
        decode = decoder.compile_decoder_for_dem(dem=model).decode_shots_bit_packed
        shots = np.ascontiguousarray(events[half::2])
        first = decode(bit_packed_detection_event_data=shots[:100])
        spent, rest = timed(decode, bit_packed_detection_event_data=shots[100:])
        errors += count_wrong(np.concatenate([first, rest]), actual[half::2])
        seconds += spent
    return errors, 1e6 * seconds / (len(events) - 200)


def on_hardware(folder, targets):
    models = [stim.DetectorErrorModel.from_file(folder / name) for name in MODELS]
    events = np.fromfile(folder / "detection_events.b8", np.uint8)
    actual = read_flips(folder / "obs_flips_actual.01")
    events = events.reshape(len(actual), -1)
    published = {
        path.stem.removeprefix(PUBLISHED): count_wrong(read_flips(path), actual)
        for path in sorted(folder.glob(f"{PUBLISHED}*.01"))
    }
    report(folder=folder.name, shots=len(actual), **published)
    for name in ("pymatching", "pymatching-correlated", "ppbf-exact", "ppbf-correlated"):
        errors, microseconds = decode_halves(DECODERS[name], models, events, actual)
        report(decoder=name, errors=errors, microseconds=microseconds)
    targets.check("errors ÷ belief matching's", errors / published["belief_matching"], at_most=1.01)
    if peer := installed().get("beliefmatching"):
        theirs = decode_halves(peer, models, events[:SLOW_SHOTS], actual[:SLOW_SHOTS])[1]
        targets.check("speed ÷ beliefmatching's", theirs / microseconds, at_least=10)

    for variant in ("ppbf-exact", "ppbf-correlated"):
        gaps, is_wrong = np.empty(actual.shape), np.empty(actual.shape, bool)
        for half, model in enumerate(models):
            predicted, gaps[half::2] = PPBF(model, variant=variant).decode_batch(
                events[half::2], bit_packed_shots=True, return_gaps=True
            )
            is_wrong[half::2] = predicted != actual[half::2]
        check_calibration(targets, variant, gaps, is_wrong)


def sycamore(targets, folders):
    """Errors, speed and calibration on shots laid out as Google's (Zenodo record 6804040)."""
    for folder in folders:
        on_hardware(Path(folder), targets)

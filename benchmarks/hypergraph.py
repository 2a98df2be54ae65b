"""`ppbf-hypergraph` beside Tesseract and others.

The folder holds public circuits, under the names below. Those that it lacks are left out, and so
are the peers that are not installed. The bicycle_144 circuits are the memory_Z test data of
github.com/trmue/relay. The SI1000 circuits, and their published rates, are from
github.com/quantumlib/tesseract-decoder.
Any other circuit in it with under `SMALL` detectors is raced against Tesseract.
"""

import multiprocessing

import numpy as np
import stim
from common import DECODERS, excess, peak_gigabytes, report, save_table, timed
from models import capacity, in_folders, matrices_of, model_of, sampler_of
from rivals import for_a_while, installed, on_shared_shots

from sinter_ppbf import PPBF
from sinter_ppbf._circuits.memories import memory_circuit
from tests.catalogue import experiment

OURS = {"ppbf-hypergraph": DECODERS["ppbf-hypergraph"]}
# The best published rate of errors a shot, and the most that ours may be.
PUBLISHED = {
    "bicycle_72_si1000_p0.002": (6.3e-3, 1.05 * 6.3e-3),
    "color_d7_si1000_p0.001": (3.6e-4, 1.05 * 3.6e-4),
    "color_d7_si1000_p0.002": (6.9e-3, 1.05 * 6.9e-3),
    "color_d9_si1000_p0.002": (2.9e-3, 1.05 * 2.9e-3),
    "bicycle_144_uniform_p0.003": (6.9e-5, 7e-5),  # These two are GARI's, with 24 members.
    "bicycle_144_uniform_p0.005": (6.3e-3, 2e-3),
}
SPEEDS = {
    "bicycle_144_uniform_p0.001": ("relay-bp", 1),
    "bicycle_144_uniform_p0.003": ("relay-bp", 1),
    "color_d7_si1000_p0.001": ("tesseract", 200),
    "color_d7_si1000_p0.002": ("tesseract", 400),
    "color_d9_si1000_p0.002": ("tesseract", 400),
}
SMALL = 260


def own_circuits():
    return {
        "XYZ colour code, d = 5": experiment("colour code, no bases", 5).circuit,
        "transversal gates, d = 5": experiment("transversal gates", 5).circuit,
        "colour code, d = 9, depolarizing, p = 10%": capacity("color", 9, 0.1, "depolarizing"),
        "bicycle code, d = 6, depolarizing, p = 5%": capacity("bicycle", 6, 0.05, "depolarizing"),
        "bicycle code, d = 12, bit flips, p = 5%": capacity("bicycle", 12, 0.05),
    }


def bicycle(distance, p, rounds):
    return memory_circuit(
        "bicycle", distance=distance, p=p, noise="phenomenological", rounds=rounds
    )


def published(circuits, targets):
    rows = []
    for case, (rate, most) in PUBLISHED.items():
        if case in circuits:
            (run,) = for_a_while(circuits[case], OURS, 90 if "color" in case else 45).values()
            counts = {"shots": len(run.is_wrong), "errors": int(run.is_wrong.sum())}
            rows.append(report(case=case, our_us=run.microseconds, **counts, published=rate))
            allowed = most * counts["shots"]
            over = (counts["errors"] - allowed) / allowed**0.5
            targets.check("  errors past the most allowed, in standard errors", over, at_most=3)
    return rows


def tesseract(circuits, targets):
    small = {
        name: c for name, c in circuits.items() if c.num_detectors < SMALL and name not in PUBLISHED
    }
    rows, peers = [], {k: v for k, v in installed().items() if k == "tesseract"}
    for case, circuit in (own_circuits() | small).items() if peers else ():
        ours, theirs = for_a_while(circuit, OURS | peers, 7, 10**6, peer_seconds=25).values()
        rows.append(report(case=case, peer="tesseract", **on_shared_shots(theirs, ours)))
        allowed = {**rows[-1], "their_errors": 1.15 * rows[-1]["their_errors"]}
        targets.check(
            "  errors past 1.15 times its, in standard errors", excess(allowed), at_most=2
        )
    return rows


def speed(circuits, targets):
    rows, peers = [], installed()
    for case, (peer, least) in SPEEDS.items():
        if case in circuits and peer in peers:
            ours, theirs = for_a_while(
                circuits[case], OURS | {peer: peers[peer]}, 8, peer_seconds=25
            ).values()
            rows.append(report(case=case, peer=peer, **on_shared_shots(theirs, ours)))
            targets.check("  speed", rows[-1]["speedup"], at_least=least)
    return rows


def faults(circuits, targets):
    """Every single fault, and a million random pairs."""
    for case in circuits.keys() & {"bicycle_72_si1000_p0.001", "color_d7_si1000_p0.001"}:
        model = circuits[case].detector_error_model()
        checks, observables, p = matrices_of(model)
        events, flips = (np.packbits(m.T.toarray(), 1, "little") for m in (checks, observables))
        decoder, rng = PPBF(model, variant="ppbf-hypergraph"), np.random.default_rng()
        for chosen in (np.arange(len(p))[None], rng.integers(len(p), size=(2, 1_000_000))):
            shots, actual = (np.bitwise_xor.reduce(bits[chosen]) for bits in (events, flips))
            packed = {"bit_packed_shots": True, "bit_packed_predictions": True}
            wrong = np.flatnonzero((decoder.decode_batch(shots, **packed) != actual).any(axis=1))
            report(case=case, faults=len(chosen), tried=len(shots), failed=len(wrong))
            targets.check("  failures", len(wrong), at_most=0)


def _set_up_and_decode(text):
    """Seconds to set up, the process's peak gigabytes, and seconds a shot."""
    for_a_while(bicycle(6, 0.02, 2), OURS, 0.1)
    model, sample = model_of(circuit := stim.Circuit(text)), sampler_of(circuit)
    shots = max(2**24 // model.num_detectors, 512)  # A few hard shots take most of the time.
    seconds, decoder = timed(PPBF, model, variant="ppbf-hypergraph")
    spent = [
        timed(decoder.decode_batch, sample(n)[0], bit_packed_shots=True)[0] for n in (16, shots)
    ]
    return seconds, peak_gigabytes(), spent[1] / shots


def scale(circuits, targets):
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        if circuit := circuits.get("bicycle_144_uniform_p0.001"):
            seconds, peak, _ = pool.apply(_set_up_and_decode, [str(circuit)])
            targets.check("bicycle 144, seconds to set up", seconds, at_most=5)
            targets.check("bicycle 144, GB", peak, at_most=1)
        for p in (0.005, 0.02):
            short, long = (
                pool.apply(_set_up_and_decode, [str(bicycle(12, p, n))]) for n in (60, 600)
            )
            targets.check(f"p = {p}, 60 to 600 rounds, time", long[2] / short[2], at_most=15)
            targets.check(f"  memory ({long[1]:.2f} GB)", long[1] / short[1], at_most=15)


def low_noise_gaps(_, targets):
    """Ten million shots of the [[144,12,12]] code at p = 1.5%. Every error gets its gap."""
    circuit, wrong = capacity("bicycle", 12, 0.015), []
    decode, sample = PPBF(circuit, variant="ppbf-hypergraph").decode_batch, sampler_of(circuit)
    packed = {"bit_packed_shots": True, "bit_packed_predictions": True}
    for _ in range(100):
        events, actual = sample(100_000)
        wrong.append(events[(decode(events, **packed) != actual).any(axis=1)])
    of_errors, of_all = (
        decode(shots, **packed, return_gaps=True)[1].min(axis=1)
        for shots in (np.concatenate(wrong), events)
    )
    row = report(
        errors=len(of_errors), over_14=int((of_errors > 14).sum()), all=(of_all > 14).mean()
    )
    targets.check("  errors with a gap over 14", row["over_14"], at_most=2)
    targets.check("  share of all shots with one", row["all"], at_least=0.9)
    return [row]


def run(targets, arguments):
    """`ppbf-hypergraph` on public circuits, beside Tesseract and others. See hypergraph.py."""
    parts = {
        part.__name__: part for part in (published, tesseract, speed, faults, scale, low_noise_gaps)
    }
    for name in arguments[1:] or parts:
        if rows := parts[name](in_folders(arguments[:1]), targets):
            save_table(f"hypergraph-{name.replace('_', '-')}", rows)

"""`ppbf-hypergraph` beside Tesseract and others.

The folder holds public circuits, under the names below. Those that it lacks are left out, and so
are the peers that are not installed. The bicycle_144 circuits are the memory_Z test data of
github.com/trmue/relay. The SI1000 circuits, and their published rates, are from
github.com/quantumlib/tesseract-decoder.
Any other circuit in it with under `SMALL` detectors is raced against Tesseract.
"""

import dataclasses
import multiprocessing
import types
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import stim
from common import DECODERS, excess, peak_gigabytes, report, save_figure, save_table, timed
from models import capacity, in_folders, matrices_of, model_of, sampler_of
from rivals import for_a_while, installed, on_shared_shots

from sinter_ppbf import PPBF
from sinter_ppbf._circuits.memories import memory_circuit
from sinter_ppbf._decoders.hypergraph import constants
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
    "bicycle_144_uniform_p0.001": ("relay-bp", 50),
    "bicycle_144_uniform_p0.003": ("relay-bp", 12),
    "color_d7_si1000_p0.001": ("tesseract", 400),
    "color_d7_si1000_p0.002": ("tesseract", 400),
    "color_d9_si1000_p0.002": ("tesseract", 400),
}
PICTURED = {
    "bicycle code, d = 6, phenomenological, p = 3%": ["tesseract", "relay-bp", "bp-osd"],
    "color_d7_si1000_p0.002": ["tesseract", "relay-bp", "bp-osd", "chromobius"],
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
            (run,) = for_a_while(circuits[case], OURS, 300 if "color" in case else 80).values()
            counts = {"shots": len(run.is_wrong), "errors": int(run.is_wrong.sum())}
            rows.append(report(case=case, our_us=run.microseconds, **counts, published=rate))
            targets.check("  errors a shot", run.is_wrong.mean(), at_most=most)
    return rows


def tesseract(circuits, targets):
    """And with the quick stage left out."""
    slow = types.SimpleNamespace(compile_decoder_for_dem=_without_quick_stage)
    small = {
        name: c for name, c in circuits.items() if c.num_detectors < SMALL and name not in PUBLISHED
    }
    rows, peers = [], {k: v for k, v in installed().items() if k == "tesseract"}
    for case, circuit in (own_circuits() | small).items() if peers else ():
        decoders = OURS | {"ppbf-ensemble": slow} | peers
        ours, alone, theirs = for_a_while(circuit, decoders, 7, 10**6, peer_seconds=45).values()
        rows.append(report(case=case, peer="tesseract", **on_shared_shots(theirs, ours)))
        allowed = {**rows[-1], "their_errors": 1.15 * rows[-1]["their_errors"]}
        targets.check(
            "  errors past 1.15 times its, in standard errors", excess(allowed), at_most=2
        )
        rows.append(report(case=case, peer="no quick stage", **on_shared_shots(alone, ours)))
    return rows


def _without_quick_stage(dem):
    with mock.patch.object(
        constants, "TUNING", dataclasses.replace(constants.TUNING, quick_rounds=0)
    ):
        return OURS["ppbf-hypergraph"].compile_decoder_for_dem(dem=dem)


def speed(circuits, targets):
    rows, peers = [], installed()
    for case, (peer, least) in SPEEDS.items():
        if case in circuits and peer in peers:
            ours, theirs = for_a_while(
                circuits[case], OURS | {peer: peers[peer]}, 15, peer_seconds=60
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


def figure(circuits, _):
    circuits = circuits | {next(iter(PICTURED)): bicycle(6, 0.03, 6)}
    cases, peers, rows = [case for case in PICTURED if case in circuits], installed(), []
    drawn, axes = plt.subplots(
        1, len(cases), figsize=(9.6, 3.9), layout="constrained", squeeze=False
    )
    for ax, case in zip(axes[0], cases, strict=True):
        own = OURS | {name: peers[name] for name in PICTURED[case] if name in peers}
        for colour, (name, run) in enumerate(
            for_a_while(circuits[case], own, 20, 10**5, peer_seconds=120).items()
        ):
            errors, shots = int(run.is_wrong.sum()), len(run.is_wrong)
            rows.append(
                report(case=case, decoder=name, us=run.microseconds, shots=shots, errors=errors)
            )
            bounds = np.array([max(errors**0.5 - 1, 0), errors**0.5 + 1]) ** 2 / shots
            ax.plot([1e6 / run.microseconds] * 2, bounds, color=f"C{colour}")
            rate, marker = (errors / shots, "os"[colour > 0]) if errors else (bounds[1], "v")
            ax.plot(1e6 / run.microseconds, rate, marker, color=f"C{colour}", label=name)
        ax.set(title=case, xscale="log", yscale="log", xlabel="shots a second")
        ax.grid(alpha=0.3)
    axes[0, 0].set_ylabel("logical errors a shot")
    axes[0, -1].legend()
    save_figure("hypergraph", drawn)
    return rows


def run(targets, arguments):
    """`ppbf-hypergraph` on public circuits, beside Tesseract and others. See hypergraph.py."""
    parts = {part.__name__: part for part in (published, tesseract, speed, faults, scale, figure)}
    for name in arguments[1:] or parts:
        if rows := parts[name](in_folders(arguments[:1]), targets):
            save_table(f"hypergraph-{name}", rows)

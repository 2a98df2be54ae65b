"""How cost grows: with a cold cache, with a model's size, and with its length."""

import collections
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time

import numpy as np
import scipy.sparse
from common import BATCH, DECODERS, DOCS, peak_gigabytes, report, timed
from models import capacity, circuit_noise, model_of, sampler_of

from sinter_ppbf import PPBF, PPBFDecoder
from tests.catalogue import patches

PROGRAM = """
import sinter_ppbf
circuit = sinter_ppbf.code_capacity_circuit("toric", distance=13, p=0.12, noise="depolarizing")
decoder = sinter_ppbf.PPBF(circuit, variant={variant!r})
decoder.decode_batch(circuit.compile_detector_sampler().sample(20))
"""


def run_python(program, cache, clone=DOCS.parent, **variables):
    """Its seconds, and what it prints."""
    variables = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(clone), **variables}
    command = [sys.executable, "-c", program]
    return timed(subprocess.check_output, command, env=variables, cwd=cache, text=True)


def cold_and_warm(variant, clone):
    with tempfile.TemporaryDirectory() as cache:
        return [run_python(PROGRAM.format(variant=variant), cache, clone)[0] for _ in range(2)]


def startup(targets, clones):
    """From a new process to the first shots, cold and warm. A clone of 96c1f88 is timed beside.

    They take turns three times, and the least time counts.
    """
    for variant in ("ppbf", "ppbf-soft", "ppbf-exact", "ppbf-correlated", "ppbf-hypergraph"):
        is_raced = variant in ("ppbf-exact", "ppbf-correlated")
        places = DOCS.parent, *map(os.path.abspath, clones * is_raced)
        turns = [[cold_and_warm(variant, place) for place in places] for _ in range(3)]
        (cold, warm), *others = np.min(turns, axis=0).tolist()
        report(variant=variant, cold=cold, warm=warm)
        for theirs, _ in others:
            targets.check(f"  cold ÷ the clone's {theirs:.1f} s", cold / theirs, at_most=0.6)


MODELS = {
    "d = 25, 25 rounds": (circuit_noise, (25, 0.001, 25)),
    "d = 9, 900 rounds": (circuit_noise, (9, 0.001, 900)),
    "torus, L = 101": (capacity, ("toric", 101, 0.05)),
}
LIMITS = {"ppbf": (10, 1), "ppbf-soft": (10, 1), "ppbf-exact": (10, 1), "ppbf-correlated": (30, 2)}


def set_up(name, make, arguments):
    circuit = make(*arguments)
    model = circuit.detector_error_model(decompose_errors=True)
    shot = circuit.compile_detector_sampler().sample(16, bit_packed=True)
    start = time.perf_counter()
    decoder = DECODERS[name].compile_decoder_for_dem(dem=model)
    decoder.decode_shots_bit_packed(bit_packed_detection_event_data=shot)
    return time.perf_counter() - start, peak_gigabytes()


def large(targets, _):
    """Time and peak memory from a large model to its first shots. Needs Linux."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name, (most_seconds, most_gigabytes) in LIMITS.items():
            pool.apply(set_up, (name, circuit_noise, (5, 0.01)))
            pool.apply(set_up, (name, capacity, ("toric", 9, 0.05)))
            for label, model in MODELS.items():
                seconds, gigabytes = pool.apply(set_up, (name, *model))
                targets.check(f"{name}, {label}, seconds", seconds, at_most=most_seconds)
                targets.check(f"{name}, {label}, GB", gigabytes, at_most=most_gigabytes)


LONG = {
    "d = 7, p = 0.3%, 50 to 500 rounds": (lambda n: circuit_noise(7, 0.003, n), 50),
    "d = 5, p = 5%, 30 to 300 patches": (lambda n: patches(capacity("rotated", 5, 0.05), n), 30),
    "d = 3, p = 5%, 500 to 5,000 patches": (
        lambda n: patches(capacity("rotated", 3, 0.05), n),
        500,
    ),
}
MODES = "decoding", "gaps", "gaps with erasures"


def seconds_a_shot(decoder, circuit, mode):
    sample, errors, turns = sampler_of(circuit), model_of(circuit).num_errors, []
    while len(turns) < 3 or sum(turns[1:]) < 1.5:
        keywords = {"bit_packed_shots": True, "return_gaps": mode != "decoding"}
        if mode == "gaps with erasures":
            columns = np.random.default_rng().integers(errors, size=32 * (errors // 2000 + 1))
            entries = np.ones(len(columns), bool), (np.arange(len(columns)) % 32, columns)
            keywords["erasures"] = scipy.sparse.csr_matrix(entries, (32, errors))
        turns.append(timed(decoder.decode_batch, sample(32)[0], **keywords)[0])
    return np.mean(turns[1:]) / 32


def tenfold(targets, _):
    """Time for ten times the rounds, or the patches."""
    for variant in ("ppbf-exact", "ppbf-correlated"):
        for case, (make, count) in LONG.items():
            circuits = make(count), make(10 * count)
            decoders = [(PPBF(model_of(circuit), variant=variant), circuit) for circuit in circuits]
            decoders[0][0].decode_batch(  # Rare shots compile the later stages.
                sampler_of(circuits[0])(2000)[0], bit_packed_shots=True
            )
            for mode in MODES:
                small, large = (seconds_a_shot(*pair, mode) for pair in decoders)
                targets.check(f"{variant}, {case}, {mode}", large / small, at_most=15)


SIDES, ROUNDS = (41, 129), 12


def locality(targets, _):
    """At a small fixed depth, `ppbf`'s time grows about linearly with the number of qubits."""
    circuits = {side: capacity("toric", side, 0.05) for side in SIDES}
    decoders = {
        side: PPBFDecoder(depth=4).compile_decoder_for_dem(dem=circuit.detector_error_model())
        for side, circuit in circuits.items()
    }
    seconds = {side: [] for side in SIDES}
    for _ in range(ROUNDS + 1):
        for side, circuit in circuits.items():
            shots = circuit.compile_detector_sampler().sample(BATCH, bit_packed=True)
            start = time.perf_counter()
            decoders[side].decode_shots_bit_packed(bit_packed_detection_event_data=shots)
            seconds[side].append(time.perf_counter() - start)
    small, large = (1e6 * sum(seconds[side][1:]) / ROUNDS / BATCH for side in SIDES)
    print(f"{small:.3g} and {large:.3g} microseconds per shot at L = {SIDES}")
    targets.check("time for 9.9 times the qubits", large / small, at_most=20)


# What each step must contain. SSE2 has no unsigned minimum, and compares instead.
STEPS = {
    "adding influence to ν": "paddd",
    "taking influence from ν": "psubd",
    "finding the least ν": "pminud|pcmpgtd",
    "transposing shots": "psrld",
    "sifting shots": "pand|andps|pternlog",
}
ASSEMBLY = """
import sinter_ppbf
from sinter_ppbf._decoders.proximity.lattice import matching
sinter_ppbf.PPBF(sinter_ppbf.code_capacity_circuit("toric", distance=13, p=0.05)).decode([0] * 169)
print(*matching.decode.inspect_asm().values())
"""


def assembly(targets, _):
    """Whether the lattice kernel has vector instructions, on x86-64. Try NUMBA_CPU_NAME=generic."""
    with tempfile.TemporaryDirectory() as cache:  # Cached code cannot be inspected.
        text = run_python(ASSEMBLY, cache, NUMBA_LOOP_VECTORIZE="0")[1]  # Only our vectors count.
    for step, instruction in STEPS.items():
        found = re.findall(rf"^\s+v?(?:{instruction})\w*\s.*%([xyz]mm)", text, re.MULTILINE)
        targets.check(f"{step}, {dict(collections.Counter(found))}", len(found), at_least=1)

"""What a call costs: single shots, `Matching`, threads, each shot's odds, sampling and start-up."""

import collections
import os
import re
import subprocess
import sys
import tempfile

import numpy as np
import pymatching
import scipy.sparse
import sinter
from common import DOCS, report, save_table, timed
from models import capacity, circuit_noise, matrices_of, model_of
from regressions import first_run

from sinter_ppbf import PPBF, Matching, fast_samplers

SMALL, LARGE = circuit_noise(5, 0.003), circuit_noise(11, 0.003)


def ratio(circuit, shots, theirs, ours, turns=8):
    """The time of one call over another's, on the same fresh shots. The first turn loads
    kernels.
    """
    sampler = circuit.compile_detector_sampler(seed=1)
    batches = (sampler.sample(shots).view(np.uint8) for _ in range(turns + 1))
    seconds = np.sum([[timed(call, own)[0] for call in (theirs, ours)] for own in batches][1:], 0)
    return seconds[0] / seconds[1]


def singly(decoder):
    return lambda shots: [decoder.decode(shot) for shot in shots]


def building(kind):
    model = model_of(LARGE)
    return lambda shots: kind(model).decode(shots[0])


def erasing():
    """Each shot has 20% of its qubits erased. PyMatching is built again for each."""
    checks, observables, p = matrices_of(model_of(capacity("toric", 13, 0.03)))
    decoder = PPBF(checks, error_probabilities=p, faults_matrix=observables, variant="ppbf-exact")
    rng, seconds = np.random.default_rng(1), np.zeros(2)
    for size in (1, 2000):
        erased = rng.random((size, len(p))) < 0.2
        chances = np.where(erased, 0.5, p)
        shots = np.ascontiguousarray(
            (checks @ (rng.random(chances.shape) < chances).T.view(np.uint8)).T & 1
        )
        seconds[:] = (
            0,
            timed(decoder.decode_batch, shots, erasures=scipy.sparse.csr_matrix(erased))[0],
        )
        for own, shot in zip(np.log(1 / chances - 1), shots, strict=True):
            spent, peer = timed(pymatching.Matching, checks, own, faults_matrix=observables)
            seconds[0] += spent + timed(peer.decode, shot)[0]
    return seconds[0] / seconds[1]


def collecting(circuit, name, shots):
    """Shots a second under `sinter.collect`, with our sampler, over those of its own PyMatching."""
    speeds = []
    for decoder, custom, count in (name, fast_samplers(), shots), ("pymatching", None, shots // 8):
        options = {"decoders": [decoder], "custom_decoders": custom, "max_shots": count}
        (stats,) = sinter.collect(num_workers=1, tasks=[sinter.Task(circuit=circuit)], **options)
        speeds.append(stats.shots / stats.seconds)
    return speeds[0] / speeds[1]


def run(*_):
    """Speeds of the ways to call a decoder, each over that of the usual way."""
    small, large = (pymatching.Matching(model_of(circuit)) for circuit in (SMALL, LARGE))
    exact, ours = PPBF(LARGE, variant="ppbf-exact"), Matching(model_of(LARGE))
    speeds = {
        "PPBF.decode, d = 5": ratio(
            SMALL, 4096, singly(small), singly(PPBF(SMALL, variant="ppbf-exact"))
        ),
        "Matching.decode, d = 5": ratio(
            SMALL, 4096, singly(small), singly(Matching(model_of(SMALL)))
        ),
        "Matching.decode_batch, d = 11": ratio(LARGE, 4096, large.decode_batch, ours.decode_batch),
        "building a Matching, d = 11": ratio(
            LARGE, 1, *map(building, (pymatching.Matching, Matching))
        ),
        "two threads": ratio(
            LARGE, 40_000, exact.decode_batch, lambda x: exact.decode_batch(x, threads=2)
        ),
        "erasures": erasing(),
        "sinter, toric": collecting(capacity("toric", 13, 0.01), "ppbf", 8_000_000),
        "sinter, memory": collecting(circuit_noise(11, 0.001), "ppbf-exact", 1_000_000),
    }
    save_table("calls", [report(case=case, speed=speed) for case, speed in speeds.items()])


def startup(*_):
    """Seconds from a new process to the first shots, with a cold cache and a warm one."""
    rows = []
    for variant in ("ppbf", "ppbf-soft", "ppbf-exact", "ppbf-correlated", "ppbf-hypergraph"):
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (first_run(DOCS.parent, variant, cache) for _ in range(2))
        rows.append(report(decoder=variant, cold=cold, warm=warm))
    save_table("startup", rows)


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
        only_ours = {"NUMBA_CACHE_DIR": cache, "NUMBA_LOOP_VECTORIZE": "0"}
        command = [sys.executable, "-c", ASSEMBLY]
        text = subprocess.check_output(command, env=os.environ | only_ours, text=True)
    for step, instruction in STEPS.items():
        found = re.findall(rf"^\s+v?(?:{instruction})\w*\s.*%([xyz]mm)", text, re.MULTILINE)
        targets.check(f"{step}, {dict(collections.Counter(found))}", len(found), at_least=1)

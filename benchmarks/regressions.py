"""Today's code beside the last release, in turn, on the same seeded shots.

Each version runs in a process of its own, through the public names that both have. It needs git.
"""

import contextlib
import io
import multiprocessing
import os
import pathlib
import subprocess
import sys
import tarfile
import tempfile
import time

import numpy as np
import stim

ROOT, RELEASE, TURNS = pathlib.Path(__file__).resolve().parent.parent, "fc5262a", 6
COLD = """
import sinter_ppbf
circuit = sinter_ppbf.code_capacity_circuit("toric", distance=13, p=0.12, noise="depolarizing")
sinter_ppbf.PPBF(circuit, variant={!r}).decode_batch(circuit.compile_detector_sampler().sample(20))
"""


def cases(folders):
    """Each has a decoder, a circuit or a matrix, its shots, and how they are given."""
    from models import capacity, circuit_noise, heralded, in_folders, si1000

    from sinter_ppbf._tools.circuits.memories import memory_circuit
    from tests.catalogue import MATRICES, transversal
    from tests.catalogue.measured import floquet, surgery

    colour = memory_circuit("color", distance=5, p=0.003, noise="uniform", basis="X")
    long = memory_circuit("bicycle", distance=6, p=0.015, noise="phenomenological", rounds=60)
    memory, erased = circuit_noise(7, 0.004), heralded(5, 0.003, 0.08)
    for name, circuit in in_folders(folders).items():
        yield (
            "ppbf-hypergraph",
            name,
            circuit,
            TURNS * 1024 * (1 + 500 // circuit.num_detectors),
            "batch",
        )
    if folders:
        return
    yield from [
        ("ppbf", "toric, L = 13", capacity("toric", 13, 0.05), 600_000, "batch"),
        ("ppbf", "memory", memory, 300_000, "batch"),
        ("ppbf", "rotated, L = 9", capacity("rotated", 9, 0.05), 150_000, "single"),
        ("ppbf-literal", "rotated, L = 13", capacity("rotated", 13, 0.05), 600_000, "batch"),
        ("ppbf-soft", "memory", memory, 150_000, "batch"),
        ("ppbf-exact", "memory", memory, 300_000, "batch"),
        ("ppbf-exact", "toric, L = 25", capacity("toric", 25, 0.08), 30_000, "batch"),
        ("ppbf-exact", "memory", memory, 30_000, "gaps"),
        ("ppbf-correlated", "memory", memory, 90_000, "batch"),
        ("ppbf-correlated", "SI1000", si1000(5, 0.002), 60_000, "single"),
        ("ppbf-correlated", "memory", memory, 24_000, "gaps"),
        ("ppbf-correlated", "heralds", erased, 45_000, "batch"),
        ("ppbf-correlated", "surgery", surgery(5, 0.007), 24_000, "batch"),
        ("ppbf-correlated", "Floquet code", floquet(4, 0.004), 24_000, "batch"),
        ("ppbf-hypergraph", "colour circuit", colour, 18_000, "batch"),
        ("ppbf-hypergraph", "colour circuit", colour, 4200, "single"),
        ("ppbf-hypergraph", "colour circuit", colour, 1200, "gaps"),
        ("ppbf-hypergraph", "bicycle code, 60 rounds", long, 900, "batch"),
        ("ppbf-hypergraph", "transversal gates", transversal(5, 0.02), 9000, "batch"),
        ("ppbf-hypergraph", "heralds", erased, 9000, "batch"),
        ("ppbf-hypergraph", "bicycle code, bit flips", capacity("bicycle", 12, 0.02), 2400, "gaps"),
    ]
    for name, shots, way in [
        ("bicycle code", 120_000, "batch"),
        ("hypergraph product", 30_000, "single"),
        ("lifted product", 1200, "bare"),
        ("BCH code", 18_000, "batch"),
    ]:
        yield (
            "ppbf-hypergraph",
            f"matrix, {name}",
            (MATRICES[name][0](), MATRICES[name][1]),
            shots,
            way,
        )


def prepared(source, count, way):
    """What `PPBF` is given, the shots, their flips, and the matrix from a result to its flips."""
    from models import model_of

    if isinstance(source, stim.Circuit):
        sampler = source.compile_detector_sampler(seed=1)
        return [str(model_of(source))], *sampler.sample(count, separate_observables=True), None
    (code, p), rng = source, np.random.default_rng(1)
    errors, logicals = (rng.random((count, code.hz.shape[1])) < p).view(np.uint8), code.logicals()
    given = [code.hz, p, None if way == "bare" else logicals]
    return (
        given,
        errors @ code.hz.T & 1,
        errors @ logicals.T & 1,
        logicals if way == "bare" else None,
    )


def serve(folder, pipe):
    """Sets up a decoder, and then times it on each array of shots."""
    sys.path.insert(0, folder)
    for name in [name for name in sys.modules if name.startswith("sinter_ppbf")]:
        del sys.modules[name]  # The start-up hook has loaded the installed package.
    from sinter_ppbf import PPBF

    for variant, given, way, shots in iter(pipe.recv, None):
        if given and len(given) == 1:
            decoder = PPBF(stim.DetectorErrorModel(*given), variant=variant)
        elif given:
            decoder = PPBF(given[0], None, given[1], faults_matrix=given[2], variant=variant)
        start = time.process_time()
        if way == "single":
            found = [decoder.decode(shot) for shot in shots]
        else:
            found = decoder.decode_batch(shots, return_gaps=way == "gaps")
        pipe.send((time.process_time() - start, np.array(found[0] if way == "gaps" else found)))


def race(pipes, variant, source, count, way):
    """By version, its seconds, and which shots it got wrong. The first shots load its kernels."""
    given, shots, actual, logicals = prepared(source, count + 60, way)
    seconds, found = np.zeros((TURNS + 1, 2)), ([], [])
    for turn, own in enumerate([shots[:60], *np.split(shots[60:][: count - count % TURNS], TURNS)]):
        for side in (turn % 2, 1 - turn % 2):
            pipes[side].send((variant, None if turn else given, way, own))
            seconds[turn, side], result = pipes[side].recv()
            found[side].append(result if logicals is None else result @ logicals.T & 1)
    found = [np.concatenate(own) for own in found]
    return seconds[1:].sum(axis=0), [(own != actual[: len(own)]).any(axis=1) for own in found]


def first_run(folder, variant, cache):
    variables = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(folder)}
    start, command = time.perf_counter(), [sys.executable, "-c", COLD.format(variant)]
    subprocess.run(command, env=variables, cwd=cache, check=True, capture_output=True)
    return time.perf_counter() - start


@contextlib.contextmanager
def release():
    with tempfile.TemporaryDirectory() as folder:
        data = subprocess.check_output(["git", "archive", RELEASE, "sinter_ppbf"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(data)) as archive:
            archive.extractall(folder, filter="data")
        yield folder


def run(targets, folders):
    """Today's speed and errors beside the last release's, on our cases or on a folder's."""
    from common import report

    context, rows = multiprocessing.get_context("spawn"), []
    with release() as old:
        places, pipes = (old, str(ROOT)), [context.Pipe() for _ in range(2)]
        for place, (_, far) in zip(places, pipes, strict=True):
            context.Process(target=serve, args=(place, far), daemon=True).start()
        for variant, name, source, count, way in cases(folders):
            seconds, (was, now) = race([near for near, _ in pipes], variant, source, count, way)
            row = {"case": f"{variant}, {name}, {way}", "time": seconds[1] / seconds[0]}
            row |= {"us": 1e6 * seconds[1] / count, "errors": now.sum(), "before": was.sum()}
            excess = (int(now.sum()) - int(was.sum())) / max((now != was).sum(), 1) ** 0.5
            rows.append(report(**row, excess=excess))
        for near, _ in pipes:
            near.send(None)
        for variant in () if folders else ("ppbf-correlated", "ppbf-hypergraph"):
            seconds = []
            for place in places:
                with tempfile.TemporaryDirectory() as cache:
                    seconds.append(first_run(place, variant, cache))
            row = {"case": f"{variant}, cold start", "time": seconds[1] / seconds[0]}
            rows.append(report(**row, seconds=seconds[1], excess=0))
    targets.check("most time ÷ the release's", max(row["time"] for row in rows), at_most=1.25)
    targets.check(
        "most excess errors, in standard errors", max(x["excess"] for x in rows), at_most=2
    )

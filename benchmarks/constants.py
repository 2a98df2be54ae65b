"""Halves and doubles each tuned constant, and decodes the same shots again."""

import dataclasses
import importlib
import statistics
import time
from unittest import mock

import numpy as np
from common import report, save_table

from sinter_ppbf import PPBF
from tests.catalogue import MATRICES, experiment

# Experiments, each with its distance and its shots. A check matrix has no distance.
CASES = {
    "correlated": [
        ("memory, SI1000", 5, 15_000),
        ("memory", 9, 6000),
        ("hundreds of rounds", 3, 2000),
        ("torus", 5, 15_000),
        ("torus, many rounds", 3, 3000),
        ("erasure and Pauli noise", 5, 8000),
    ],
    "hypergraph": [
        ("colour code, circuit noise", 5, 2000),
        ("colour code", 7, 1500),
        ("bicycle code", 5, 500),
        ("torus, many rounds", 3, 200),
        ("bicycle code", None, 2500),
        ("Reed-Muller code", None, 150),
    ],
}
# These change only gaps, which the benchmarks of gaps judge.
FOR_GAPS = ("gap_share", "belief_share")


def module_of(decoder):
    return importlib.import_module(f"sinter_ppbf._decoders.{decoder}.constants")


def paths_in(owner):
    """To the constants of a module, or of a dataclass in it."""
    for name, value in vars(owner).items():
        if name.startswith("_") or name in FOR_GAPS or isinstance(value, type):
            continue
        if dataclasses.is_dataclass(value):
            yield from ((name, *path) for path in paths_in(value))
        elif isinstance(value, int | float | tuple):
            yield (name,)


def scaled(value, path, factor):
    if path:
        return dataclasses.replace(
            value, **{path[0]: scaled(getattr(value, path[0]), path[1:], factor)}
        )
    if isinstance(value, tuple):
        return tuple(own * factor for own in value[0]), value[1]  # The members' noise.
    return type(value)(value * factor)


def decode_all(decoder, path=(), factor=1):
    """For each case, which shots are wrong, and the processor's seconds."""
    module = module_of(decoder)
    changed = {path[0]: scaled(getattr(module, path[0]), path[1:], factor)} if path else {}
    with mock.patch.dict(vars(module), changed):
        return decode_cases(decoder)


def decode_cases(decoder):
    results = []
    for kind, distance, count in CASES[decoder]:
        if distance:
            made = experiment(kind, distance)
            own = PPBF(made.model(), variant=f"ppbf-{decoder}")
            sampler = made.circuit.compile_detector_sampler(seed=1)
            shots, actual = sampler.sample(count, separate_observables=True)
        else:
            code, p = MATRICES[kind][0](), MATRICES[kind][1]
            own = PPBF(code.hz, None, p, faults_matrix=code.logicals(), variant=f"ppbf-{decoder}")
            errors = (np.random.default_rng(1).random((count, code.hz.shape[1])) < p).view(np.uint8)
            shots, actual = errors @ code.hz.T & 1, errors @ code.logicals().T & 1
        own.decode_batch(shots[: count // 20])
        start = time.process_time()
        results.append(
            ((own.decode_batch(shots) != actual).any(axis=1), time.process_time() - start)
        )
    return results


def sweep(_, names):
    """Halves and doubles each tuned constant. Names choose decoders, or constants."""
    for decoder in CASES:
        paths = [
            path
            for path in paths_in(module_of(decoder))
            if not names or {decoder, path[-1]} & {*names}
        ]
        rows, usual = [], decode_all(decoder) if paths else []
        for path in paths:
            cells = {}
            for way, factor in (("half", 0.5), ("double", 2)):
                pairs = list(zip(decode_all(decoder, path, factor), usual, strict=True))
                ours, theirs = (np.concatenate([pair[k][0] for pair in pairs]) for k in (0, 1))
                cells[f"{way}_errors"] = int(ours.sum() - theirs.sum())
                cells[f"{way}_changed"] = int((ours != theirs).sum())
                cells[f"{way}_time"] = statistics.geometric_mean(a[1] / b[1] for a, b in pairs)
            rows.append(report(constant=path[-1], errors=int(theirs.sum()), **cells))
        if not names or decoder in names:
            save_table(f"constants-{decoder}", rows)

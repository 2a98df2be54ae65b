"""`Matching` beside `pymatching.Matching`, with a warm cache. About a minute."""

import statistics

import numpy as np
import pymatching
from common import Targets, report, timed
from models import capacity, circuit_noise, model_of

from sinter_ppbf import Matching

CLASSES = pymatching.Matching, Matching
CASES = {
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


def one_by_one(matching, shots):
    for shot in shots:
        matching.decode(shot)


def measure(case, circuit):
    model, sampler = model_of(circuit), circuit.compile_detector_sampler()
    seconds = np.zeros((8, 3, len(CLASSES)))
    for turn in seconds:
        (shot,), batch, singles = (sampler.sample(n).view(np.uint8) for n in (1, 2048, 2048))
        for column, cls in enumerate(CLASSES):
            turn[0, column], matching = timed(build, cls, model, shot)
            turn[1, column] = timed(matching.decode_batch, batch)[0]
            turn[2, column] = timed(one_by_one, matching, singles)[0]
    theirs, ours = seconds[1:].mean(axis=0).T
    return report(
        case=case,
        batch_speedup=theirs[1] / ours[1],
        single_speedup=theirs[2] / ours[2],
        build_slowdown=ours[0] / theirs[0],
        build_ms=1e3 * ours[0],
    )


if __name__ == "__main__":
    with Targets() as targets:
        rows = [measure(*case) for case in CASES.items()]
        mean = statistics.geometric_mean(row["batch_speedup"] for row in rows)
        targets.check("decode_batch, geometric mean", mean, at_least=2)
        targets.check("decode, slowest", min(row["single_speedup"] for row in rows), at_least=1)
        targets.check("building, slowest", max(row["build_slowdown"] for row in rows), at_most=5)

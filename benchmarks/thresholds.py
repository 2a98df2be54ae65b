"""The thresholds of our own decoders, beside PyMatching's. About fifteen minutes on two cores.

Each sweep resumes in out/thresholds/. Name sweeps as arguments to run only those.
"""

import itertools
import sys

import numpy as np
import sinter
from common import DOCS, Targets, save_figure, save_stats
from models import capacity, circuit_noise

from sinter_ppbf import fast_samplers, fit_threshold, plot_thresholds

OUT = DOCS.parent / "out" / "thresholds"
CORRELATED = ["pymatching-correlated", "ppbf-correlated"]
# Each grid is decoders, code, noise, distances, error rates and shots.
SWEEPS = {
    "soft": [
        (["ppbf-soft"], code, "bit-flip", (13, 17, 21, 25), np.linspace(0.075, 0.1, 6), 50_000)
        for code in ("toric", "rotated")
    ],
    "exact": [
        (
            ["pymatching", "ppbf-exact"],
            "toric",
            "bit-flip",
            (25, 45, 65),
            np.linspace(0.097, 0.112, 6),
            8000,
        )
    ],
    "correlated": [
        (CORRELATED, "rotated", "depolarizing", (7, 11, 15), np.linspace(0.15, 0.2, 6), 30_000),
        (CORRELATED, "rotated", "circuit", (5, 7, 9), np.linspace(0.0075, 0.0105, 7), 30_000),
    ],
}


def tasks_of(decoders, code, noise, distances, rates, shots):
    for decoder, d, p in itertools.product(decoders, distances, rates.round(6).tolist()):
        yield sinter.Task(
            circuit=circuit_noise(d, p) if noise == "circuit" else capacity(code, d, p, noise),
            decoder=decoder,
            json_metadata={"code": code, "noise": noise, "d": d, "p": p},
            collection_options=sinter.CollectionOptions(max_shots=shots),
        )


def family(stat):
    return stat.json_metadata["code"], stat.json_metadata["noise"], stat.decoder


if __name__ == "__main__":
    OUT.mkdir(parents=True, exist_ok=True)
    with Targets() as targets:
        for name in sys.argv[1:] or SWEEPS:
            tasks = [task for grid in SWEEPS[name] for task in tasks_of(*grid)]
            stats = sinter.collect(
                num_workers=2,
                tasks=tasks,
                custom_decoders=fast_samplers(),
                save_resume_filepath=OUT / f"{name}.csv",
            )
            save_stats(f"{name}-thresholds", stats)
            if name != "soft":
                save_figure(f"{name}-thresholds", plot_thresholds(stats))
            for key, own in sinter.group_by(stats, key=family).items():
                print(*key, fit := fit_threshold(own), flush=True)
                if key == ("toric", "bit-flip", "ppbf-exact"):
                    targets.check("  threshold", fit.threshold, at_least=0.105)

"""Writes `fourth.pickle` and `fourth/`. They were made by commit c0d9279, and are never made again.

That release's `threshold` wrote the folder, and the pickle holds a digest of each of its circuits.
"""

import hashlib
import pathlib
import pickle
import sys
import tempfile

import numpy as np

from sinter_ppbf import PPBF, Matching, PPBFDecoder, ThresholdFit
from sinter_ppbf._cli import main
from tests import models
from tests.released import record_third

SWEEP = (
    "--codes color --noise si1000 --distances 3 5 --error_rates 0.001 0.002 --max_shots 4000 "
    "--processes 1 --quiet"
)
GRIDS = [
    f"--codes {code} --noise {noise} --distances {distances} --error_rates 0.001 0.0123 {rounds}"
    for code, distances in [
        *((code, "2 3 6") for code in ("toric", "rotated", "unrotated")),
        ("color", "3 7"),
        ("bicycle", "6 10"),
    ]
    for noise in ("bit-flip", "depolarizing", "phenomenological", "uniform", "si1000")
    if noise not in ("uniform", "si1000") or code not in ("toric", "bicycle")
    for rounds in ([""] if noise in ("bit-flip", "depolarizing") else ["", "--rounds 1"])
]


def circuit_digests():
    with tempfile.TemporaryDirectory() as folder:
        for flags in GRIDS:
            assert main(["circuits", "--out_dir", folder, *flags.split()]) == 0
        files = sorted(pathlib.Path(folder).iterdir())
        return {path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:16] for path in files}


def arguments():
    """Those of the third release, and weights in a unit of their own."""
    ratios = {"graph": record_third.H, "weights": 30.0, "faults_matrix": record_third.LOGICAL}
    return record_third.arguments() | {("ratios", "ppbf-hypergraph"): ratios}


def record(folder):
    stored = {"PPBF": {}, "shots": {}, "predictions": {}, "circuits": circuit_digests()}
    for key, own in arguments().items():
        decoder = stored["PPBF"][key] = PPBF(**own, variant=key[1])
        shots = np.random.default_rng(4).random((200, decoder.num_detectors)) < 0.2
        if key[0] in record_third.MODELS:
            shots = models.sample(own["graph"], 200, seed=4)[0]
        stored["shots"][key], stored["predictions"][key] = shots, decoder.decode_batch(shots)
    stored["Matching"] = Matching(record_third.MODELS["circuit"](), enable_correlations=True)
    stored["plugin"] = PPBFDecoder(variant="ppbf-hypergraph", min_gap=3.0)
    stored["fit"] = ThresholdFit(None, None, {(5, 9): 0.1}, "the crossings drift with size")
    (folder / "fourth.pickle").write_bytes(pickle.dumps(stored))
    assert main(["threshold", "--out_dir", str(folder / "fourth"), *SWEEP.split()]) == 0
    for suffix in ("png", "svg"):
        (folder / "fourth" / f"thresholds.{suffix}").unlink()


if __name__ == "__main__":
    record(pathlib.Path(sys.argv[1]))

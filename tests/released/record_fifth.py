"""Writes `fifth.pickle` and `fifth/`. They were made by commit fb4de40, and are never made again.

That release's `threshold` wrote the folder, for one of our codes and for a user's matrices.
"""

import pathlib
import pickle
import sys
import tempfile

import numpy as np

from sinter_ppbf import PPBF, Matching, PPBFDecoder, ThresholdFit, estimate_error_rate
from sinter_ppbf._cli import main
from tests import models
from tests.cli.test_own_codes import planar
from tests.released import record_fourth, record_third

SWEEP = (
    "--distances 3 5 --error_rates 0.001 0.05 --decoders pymatching --max_shots 4000 --rare "
    "--seed 1 --target 1e-9 --processes 1 --quiet --codes rotated"
)


def code_files(folder):
    for d in (3, 5):
        np.savez(path := pathlib.Path(folder, f"d={d}.npz"), **planar(d))
        yield str(path)


def record(folder):
    stored = {"PPBF": {}, "shots": {}, "predictions": {}}
    stored["circuits"] = record_fourth.circuit_digests()
    for key, own in record_fourth.arguments().items():
        decoder = stored["PPBF"][key] = PPBF(**own, variant=key[1])
        shots = np.random.default_rng(5).random((200, decoder.num_detectors)) < 0.2
        if key[0] in record_third.MODELS:
            shots = models.sample(own["graph"], 200, seed=5)[0]
        stored["shots"][key], stored["predictions"][key] = shots, decoder.decode_batch(shots)
    stored["Matching"] = Matching(record_third.MODELS["circuit"](), enable_correlations=True)
    stored["plugin"] = PPBFDecoder(variant="ppbf-hypergraph", min_gap=3.0)
    stored["fit"] = ThresholdFit(0.1, (0.09, 0.11), {(5, 9): 0.1}, None, 0.25)
    found = estimate_error_rate(models.capacity_model("rotated", 5, 1e-3), "ppbf", seed=0)
    stored["estimate"], stored["estimate's fields"] = found, vars(found)
    (folder / "fifth.pickle").write_bytes(pickle.dumps(stored))
    with tempfile.TemporaryDirectory() as own:
        flags = [*SWEEP.split(), *code_files(own)]
        assert main(["threshold", "--out_dir", str(folder / "fifth"), *flags]) == 0
    for path in (folder / "fifth").iterdir():
        if path.suffix not in (".csv", ".html", ".txt"):
            path.unlink()


if __name__ == "__main__":
    record(pathlib.Path(sys.argv[1]))

"""Writes `sixth.pickle` and `sixth/`. They were made by commit fc5262a, and are never made again.

That release's `threshold` and then its `compare` wrote the folder.
"""

import pathlib
import pickle
import sys
import tempfile

import numpy as np

import sinter_ppbf
from sinter_ppbf._cli import main
from tests import models
from tests.released import record_fifth, record_fourth, record_third

CIRCUIT = sinter_ppbf.code_capacity_circuit("toric", distance=5, p=0.08)


def record(folder):
    stored = {"PPBF": {}, "shots": {}, "predictions": {}}
    stored["circuits"] = record_fourth.circuit_digests()
    for key, own in record_fourth.arguments().items():
        decoder = stored["PPBF"][key] = sinter_ppbf.PPBF(**own, variant=key[1])
        shots = np.random.default_rng(6).random((200, decoder.num_detectors)) < 0.2
        if key[0] in record_third.MODELS:
            shots = models.sample(own["graph"], 200, seed=6)[0]
        stored["shots"][key], stored["predictions"][key] = shots, decoder.decode_batch(shots)
    model = record_third.MODELS["circuit"]()
    stored["Matching"] = sinter_ppbf.Matching(model, enable_correlations=True)
    stored["plugin"] = sinter_ppbf.PPBFDecoder(variant="ppbf-hypergraph-fast")
    stored["samplers"] = sinter_ppbf.fast_samplers() | sinter_ppbf.sinter_samplers()
    stored["fit"] = sinter_ppbf.ThresholdFit(0.1, (0.09, 0.11), {(5, 9): 0.1}, None, 0.25)
    model = models.capacity_model("rotated", 5, 1e-3)
    stored["estimate"] = sinter_ppbf.estimate_error_rate(model, "ppbf", seed=0)
    stored["comparison"] = sinter_ppbf.compare_decoders(CIRCUIT, max_shots=600, seed=6)
    stored["fields"] = {name: vars(stored[name]).copy() for name in ("estimate", "comparison")}
    (folder / "sixth.pickle").write_bytes(pickle.dumps(stored))
    with tempfile.TemporaryDirectory() as own:
        flags = [*record_fifth.SWEEP.split(), *record_fifth.code_files(own)]
        assert main(["threshold", "--out_dir", str(folder / "sixth"), *flags]) == 0
        CIRCUIT.to_file(path := pathlib.Path(own, "c.stim"))
        flags = f"--circuit {path} --max_shots 600 --seed 6 --quiet".split()
        assert main(["compare", "--out_dir", str(folder / "sixth"), *flags]) == 0
    for path in (folder / "sixth").iterdir():
        if path.suffix not in (".csv", ".html", ".txt", ".b8", ".01"):
            path.unlink()


if __name__ == "__main__":
    record(pathlib.Path(sys.argv[1]))

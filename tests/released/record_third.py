"""Writes `third.pickle`. It was made by commit 96c1f88, and is never made again."""

import pathlib
import pickle
import sys

import numpy as np

from sinter_ppbf import PPBF, Matching, PPBFDecoder, ThresholdFit, code_capacity_circuit
from tests import models
from tests.released.record import CHAIN
from tests.released.record_second import MODELS

COLOUR = code_capacity_circuit("color", distance=5, p=0.05).detector_error_model()
H, LOGICAL = np.split(models.errors_of(COLOUR).T, [-1])
NAMES = ("ppbf", "ppbf-literal", "ppbf-soft", "ppbf-exact", "ppbf-correlated", "ppbf-hypergraph")


def arguments():
    """Those of each decoder that is stored."""
    every = {("circuit", name): {"graph": MODELS["circuit"]()} for name in NAMES}
    every |= {("chain", name): CHAIN for name in NAMES}
    every |= {("heralds", name): {"graph": MODELS["heralds"]()} for name in NAMES[-2:]}
    return every | {
        ("colour", NAMES[-1]): {"graph": COLOUR},
        ("bare", NAMES[-1]): {"graph": H},
        ("matrix", NAMES[-1]): {"graph": H, "error_probabilities": 0.05, "faults_matrix": LOGICAL},
    }


def record(folder):
    stored = {"PPBF": {}, "shots": {}, "predictions": {}}
    for key, own in arguments().items():
        decoder = stored["PPBF"][key] = PPBF(**own, variant=key[1])
        shots = np.random.default_rng(0).random((200, decoder.num_detectors)) < 0.2
        if key[0] in MODELS:
            shots = models.sample(own["graph"], 200)[0]
        stored["shots"][key], stored["predictions"][key] = shots, decoder.decode_batch(shots)
    stored["Matching"] = Matching(MODELS["circuit"](), enable_correlations=True)
    stored["plugin"] = PPBFDecoder(variant="ppbf-hypergraph")
    stored["fit"] = ThresholdFit(0.1, (0.09, 0.11), {(5, 9): 0.1}, None)
    (folder / "third.pickle").write_bytes(pickle.dumps(stored))


if __name__ == "__main__":
    record(pathlib.Path(sys.argv[1]))

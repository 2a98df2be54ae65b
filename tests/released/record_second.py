"""Writes `second.pickle`. It was made by commit bbf5092, and is never made again."""

import pathlib
import pickle
import sys

import numpy as np
import stim

from sinter_ppbf import PPBF, Matching, PPBFDecoder, fast_samplers, sinter_samplers
from tests import models
from tests.released.record import CHAIN

HERE = pathlib.Path(__file__).parent
MODELS = {
    "circuit": lambda: models.model_of(models.circuit_noise(3, 0.01)),
    "whole": lambda: models.circuit_noise(3, 0.01).detector_error_model(),
    "heralds": lambda: stim.DetectorErrorModel.from_file(HERE / "heralds.dem"),
    "odd": lambda: stim.DetectorErrorModel(
        "error(0.1) D0 L0\nerror(0.7) D0 D1 ^ D2\nerror(0.2) D1\nerror(0) D0 D1 D2 D3\n"
        "error(0.01) L0\nerror(0.05) D2 D3\nerror(0.02) D3 L1"
    ),
}


def edited_matching():
    matching = Matching(np.array(CHAIN["graph"]), weights=CHAIN["weights"])
    matching.add_edge(0, 3, fault_ids={1, 6}, weight=0.5)
    matching.note = "kept"
    return matching


def record(folder):
    stored = {"shots": {}, "PPBF": {}, "predictions": {}}
    for name, make in MODELS.items():
        events = stored["shots"][name] = models.sample(make(), 200)[0]
        for variant in ("ppbf-exact", "ppbf-correlated")[name == "whole" :]:
            decoder = stored["PPBF"][name, variant] = PPBF(make(), variant=variant)
            stored["predictions"][name, variant] = decoder.decode_batch(events)
    stored["chain"] = PPBF(**CHAIN, variant="ppbf-correlated")
    stored["Matching"] = Matching(MODELS["circuit"](), enable_correlations=True), edited_matching()
    stored["min_gap"] = PPBFDecoder(variant="ppbf-correlated", min_gap=2.5)
    stored["samplers"] = {**sinter_samplers(), **fast_samplers()}
    (folder / "second.pickle").write_bytes(pickle.dumps(stored))


if __name__ == "__main__":
    record(pathlib.Path(sys.argv[1]))

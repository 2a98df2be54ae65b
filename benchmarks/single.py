"""One `PPBF.decode` call beside one of PyMatching's, at d = 5. Half a minute."""

import functools

import numpy as np
import pymatching
from common import Targets, timed
from models import circuit_noise, model_of

from sinter_ppbf import PPBF


def one_by_one(decode, shots):
    for shot in shots:
        decode(shot)


if __name__ == "__main__":
    with Targets() as targets:
        for p in (0.001, 0.003):
            model = model_of(circuit := circuit_noise(5, p))
            sampler = circuit.compile_detector_sampler()
            for variant in ("ppbf", "ppbf-exact", "ppbf-correlated"):
                mode = {"enable_correlations": True} if variant == "ppbf-correlated" else {}
                peer = pymatching.Matching.from_detector_error_model(model, **mode)
                calls = functools.partial(peer.decode, **mode), PPBF(model, variant=variant).decode
                batches = [sampler.sample(4096).view(np.uint8) for _ in range(21)]
                seconds = [[timed(one_by_one, call, own)[0] for call in calls] for own in batches]
                theirs, ours = np.sum(seconds[1:], axis=0)
                targets.check(f"{variant}, p = {p:.1%}, speed", theirs / ours, at_least=1)

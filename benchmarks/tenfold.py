"""Time for ten times the rounds, or the patches. About three minutes."""

import numpy as np
import scipy.sparse
from common import Targets, timed
from models import capacity, circuit_noise, model_of, sampler_of

from sinter_ppbf import PPBF
from sinter_ppbf._circuits.catalogue import patches

PATCH, SMALL_PATCH = (capacity("rotated", d, 0.05) for d in (5, 3))
CASES = {
    "d = 7, p = 0.3%, 50 to 500 rounds": [circuit_noise(7, 0.003, n) for n in (50, 500)],
    "d = 5, p = 5%, 30 to 300 patches": [patches(PATCH, n) for n in (30, 300)],
    "d = 3, p = 5%, 500 to 5,000 patches": [patches(SMALL_PATCH, n) for n in (500, 5000)],
}
MODES = "decoding", "gaps", "gaps with erasures"


def seconds_a_shot(decoder, circuit, mode):
    sample, errors, turns = sampler_of(circuit), model_of(circuit).num_errors, []
    while len(turns) < 3 or sum(turns[1:]) < 1.5:
        keywords = {"bit_packed_shots": True, "return_gaps": mode != "decoding"}
        if mode == "gaps with erasures":
            columns = np.random.default_rng().integers(errors, size=32 * (errors // 2000 + 1))
            entries = np.ones(len(columns), bool), (np.arange(len(columns)) % 32, columns)
            keywords["erasures"] = scipy.sparse.csr_matrix(entries, (32, errors))
        turns.append(timed(decoder.decode_batch, sample(32)[0], **keywords)[0])
    return np.mean(turns[1:]) / 32


if __name__ == "__main__":
    with Targets() as targets:
        for variant in ("ppbf-exact", "ppbf-correlated"):
            for case, circuits in CASES.items():
                decoders = [
                    (PPBF(model_of(circuit), variant=variant), circuit) for circuit in circuits
                ]
                decoders[0][0].decode_batch(  # Rare shots compile the later stages.
                    sampler_of(circuits[0])(2000)[0], bit_packed_shots=True
                )
                for mode in MODES:
                    small, large = (seconds_a_shot(*pair, mode) for pair in decoders)
                    targets.check(f"{variant}, {case}, {mode}", large / small, at_most=15)

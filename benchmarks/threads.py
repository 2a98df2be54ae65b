"""`decode_batch` on two threads beside one, on fresh shots. About two minutes."""

import numpy as np
from common import Targets, timed
from models import capacity, sampler_of, si1000

from sinter_ppbf import PPBF, Matching

LATTICE, CIRCUIT = capacity("toric", 25, 0.05), si1000(7, 0.002)
CASES = {
    "ppbf, toric, L = 25, p = 5%": (PPBF(LATTICE), LATTICE),
    "ppbf-exact, SI1000, d = 7": (PPBF(CIRCUIT, variant="ppbf-exact"), CIRCUIT),
    "ppbf-correlated, SI1000, d = 7": (PPBF(CIRCUIT, variant="ppbf-correlated"), CIRCUIT),
    "Matching, SI1000, d = 7": (Matching(CIRCUIT), CIRCUIT),
}

if __name__ == "__main__":
    with Targets() as targets:
        for case, (decoder, circuit) in CASES.items():
            sample, seconds = sampler_of(circuit), np.zeros((11, 2))
            for turn, threads in np.ndindex(seconds.shape):
                shots, options = (
                    sample(250_000)[0],
                    {"bit_packed_shots": True, "threads": threads + 1},
                )
                seconds[turn, threads] = timed(decoder.decode_batch, shots, **options)[0]
            one, two = np.median(seconds[1:], axis=0)
            targets.check(case, one / two, at_least=1.7)

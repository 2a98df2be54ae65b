"""The cost of gaps, and how well they foretell errors. About three minutes."""

import numpy as np
import pymatching
import scipy.special
from common import BATCH, Targets, timed
from models import capacity, circuit_noise, model_of, sampler_of, si1000

from sinter_ppbf import PPBF, PPBFDecoder

BINS = (0, 2, 4, 6, 8)
CALIBRATED = {
    "uniform, d = 5, p = 0.4%": (circuit_noise(5, 0.004), 500_000),
    "SI1000, d = 7, p = 0.2%": (si1000(7, 0.002), 400_000),
    "uniform, d = 11, p = 0.5%": (circuit_noise(11, 0.005), 100_000),
    "depolarizing, rotated, L = 11, p = 9%": (
        capacity("rotated", 11, 0.09, "depolarizing"),
        200_000,
    ),
    "depolarizing, toric, L = 10, p = 9%": (capacity("toric", 10, 0.09, "depolarizing"), 100_000),
    "bit flips, rotated, L = 25, p = 8%": (capacity("rotated", 25, 0.08), 100_000),
    "bit flips, toric, L = 25, p = 8%": (capacity("toric", 25, 0.08), 20_000),
}


def check_calibration(targets, case, gaps, is_wrong):
    """Errors seen ÷ those promised, in each bin of gaps where 5 are promised or 10 are seen."""
    seen = np.histogram(gaps, BINS, weights=is_wrong.astype(float))[0]
    promised = np.histogram(gaps, BINS, weights=scipy.special.expit(-gaps))[0]
    ratios = (seen / promised)[(promised >= 5) | (seen >= 10)]
    print(f"{case}: seen ÷ promised", *(f"{ratio:.2f}" for ratio in ratios), f"of {seen.tolist()}")
    targets.check("  furthest factor", max(ratios.max(), 1 / ratios.min()), at_most=3)


def speedups(circuit):
    """Of whole gaps, and of `min_gap=6`, over one plain PyMatching decode."""
    model, sample = model_of(circuit), sampler_of(circuit)
    theirs, ours = pymatching.Matching(model), PPBF(model, variant="ppbf-exact")
    limited = PPBFDecoder(variant="ppbf-exact", min_gap=6).compile_decoder_for_dem(dem=model)
    calls = [
        lambda shots: theirs.decode_batch(shots, bit_packed_shots=True),
        lambda shots: ours.decode_batch(shots, bit_packed_shots=True, return_gaps=True),
        lambda shots: limited.decode_shots_bit_packed(bit_packed_detection_event_data=shots),
    ]
    batches = np.split(sample(41 * BATCH)[0], 41)
    seconds = np.sum([[timed(call, shots)[0] for call in calls] for shots in batches][1:], axis=0)
    return seconds[0] / seconds[1:]


if __name__ == "__main__":
    with Targets() as targets:
        for d in (7, 9, 11):
            for p in (0.001, 0.003, 0.006):
                whole, limited = speedups(circuit_noise(d, p))
                case = f"d = {d}, p = {p:.1%}: speed with min_gap=6 {limited:.2f}; with whole gaps"
                targets.check(case, whole, at_least=1)
        for case, (circuit, shots) in CALIBRATED.items():
            events, actual = sampler_of(circuit)(shots)
            actual = np.unpackbits(actual, axis=1, count=circuit.num_observables, bitorder="little")
            for variant in ("ppbf-exact", "ppbf-correlated"):
                predicted, gaps = PPBF(circuit, variant=variant).decode_batch(
                    events, bit_packed_shots=True, return_gaps=True
                )
                check_calibration(targets, f"{variant}, {case}", gaps, predicted != actual)

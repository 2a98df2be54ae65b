"""What gaps cost, and how well they foretell errors."""

import numpy as np
import scipy.special
from common import report, save_table, timed
from models import capacity, circuit_noise, in_folders, noisy_torus

from sinter_ppbf import PPBF
from sinter_ppbf._tools.circuits.memories import memory_circuit
from tests.catalogue.measured import floquet, surgery

BINS, MATCHERS, HYPERGRAPH = (
    (0, 2, 4, 6, 8),
    ("ppbf-exact", "ppbf-correlated"),
    ("ppbf-hypergraph",),
)
# Each has its decoders, its shots, a function and its arguments.
CASES = {
    "memory, d = 7, p = 0.4%": (MATCHERS, 200_000, circuit_noise, 7, 0.004),
    "torus, L = 5, noisy measurements": (MATCHERS, 30_000, noisy_torus, 5, 0.025),
    "surgery, three patches, d = 3": (MATCHERS, 40_000, surgery, 3, 0.005),
    "CSS Floquet code, L = 4": (MATCHERS, 20_000, floquet, 4, 0.004),
    "colour circuit, d = 5, p = 0.3%": (
        HYPERGRAPH,
        8000,
        lambda: memory_circuit("color", distance=5, p=0.003, noise="uniform"),
    ),
    "[[144,12,12]], bit flips, p = 5%": (HYPERGRAPH, 6000, capacity, "bicycle", 12, 0.05),
}
# Public circuits, and the most errors that may be left after discarding 3% and 10% of the shots.
RANKED = {"color_d7_si1000_p0.002": (0.3, 0.08), "bicycle_72_si1000_p0.002": (0.25, 0.15)}


def calibration(gaps, is_wrong):
    """Errors seen ÷ those promised, in each bin of gaps where 5 are promised or 10 are seen."""
    seen = np.histogram(gaps, BINS, weights=is_wrong.astype(float))[0]
    promised = np.histogram(gaps, BINS, weights=scipy.special.expit(-gaps))[0]
    is_counted = (promised >= 5) | (seen >= 10)
    ratios = seen[is_counted] / promised[is_counted]
    return {"least_ratio": float(ratios.min()), "most_ratio": float(ratios.max())}


def errors_left(gaps, is_wrong):
    """The share of the errors that is left after discarding each share of the shots."""
    ranked = is_wrong.any(axis=1)[np.argsort(gaps.min(axis=1), kind="stable")]
    return {
        f"left_{x}": float(ranked[len(ranked) * x // 100 :].sum() / ranked.sum()) for x in (3, 10)
    }


def run(targets, folders):
    """How gaps rank shots, their calibration and their cost."""
    rows, files = [], in_folders(folders, RANKED)
    for case, (names, count, make, *arguments) in (
        CASES | {name: (HYPERGRAPH, 20_000, own.copy) for name, own in files.items()}
    ).items():
        sampler = (circuit := make(*arguments)).compile_detector_sampler(seed=1)
        for name in names:
            decode = PPBF(circuit, variant=name).decode_batch
            decode(sampler.sample(50), return_gaps=True)
            plain = 2 * timed(decode, sampler.sample(count // 2))[0]
            events, actual = sampler.sample(count, separate_observables=True)
            seconds, (predicted, gaps) = timed(decode, events, return_gaps=True)
            is_wrong = predicted != actual
            row = {
                "case": case,
                "decoder": name,
                "shots": count,
                "errors": is_wrong.any(axis=1).sum(),
            }
            row |= errors_left(gaps, is_wrong) | calibration(gaps, is_wrong)
            rows.append(report(**row, cost=seconds / plain))
            for share, most in zip((3, 10), RANKED.get(case, ()), strict=False):
                targets.check(
                    f"  left after discarding {share}%", row[f"left_{share}"], at_most=most
                )
    save_table("gaps", rows)
    targets.check("most errors seen ÷ promised", max(x["most_ratio"] for x in rows), at_most=4.5)
    targets.check("fewest", min(x["least_ratio"] for x in rows), at_least=0.15)

"""`ppbf-correlated` beside correlated PyMatching. About ten minutes.

Give folders of .stim files, such as lattice surgery and Floquet codes, to add them to the others.
"""

import statistics
import sys
from pathlib import Path

from common import Targets, compared, excess, race, save_table
from models import capacity, circuit_noise, heralded, in_folders, si1000

from sinter_ppbf._circuits.catalogue import erasure_alone, leakage
from sinter_ppbf._circuits.memories import memory_circuit

NAMES = ["pymatching-correlated", "ppbf-correlated"]


def noisy_torus(distance, p):
    return memory_circuit("toric", distance=distance, p=p, noise="phenomenological")


PLANAR = {
    **{
        f"uniform, d = {d}, p = {p:.1%}": (circuit_noise, d, p)
        for d in (5, 9, 13, 21)
        for p in (0.001, 0.003, 0.005, 0.007)
    },
    **{
        f"uniform, d = {d}, p = {p:.1%}, {rounds} rounds": (circuit_noise, d, p, rounds)
        for d, p, rounds in [(5, 0.001, 1000), (7, 0.003, 250), (9, 0.001, 1000), (9, 0.005, 100)]
    },
    **{f"SI1000, d = {d}, p = 0.3%": (si1000, d, 0.003) for d in (7, 11)},
}
SI1000 = {f"SI1000, d = {d}, p = 0.1%": (si1000, d, 0.001) for d in (5, 7, 9, 11)}
OTHERS = {
    **{
        f"depolarizing torus, L = {side}, p = {p:.0%}": (capacity, "toric", side, p, "depolarizing")
        for side, p in [(7, 0.03), (11, 0.07), (15, 0.11)]
    },
    **{f"phenomenological torus, L = {d}, p = 1%": (noisy_torus, d, 0.01) for d in (5, 11)},
    **{
        f"uniform, d = {d}, p = 0.3%, {rate:.0%} erased": (heralded, d, 0.003, rate)
        for d, rate in [(5, 0.02), (9, 0.1), (13, 0.15), (21, 0.2)]
    },
    "erasure alone, d = 21, 40% erased": (erasure_alone, 21, 0.4),
    "leakage, d = 7, p = 0.3%, 8% leaked": (leakage, 7, 0.003, 0.08),
}


def measure(cases):
    return [
        compared(case, *race(make(*arguments), NAMES, seconds=2, errors=500, limit=6).values())
        for case, (make, *arguments) in cases.items()
    ]


if __name__ == "__main__":
    files = {name: (c.copy,) for name, c in in_folders(map(Path, sys.argv[1:])).items()}
    groups = {
        "planar": (PLANAR, 1, 3),
        "SI1000": (SI1000, 4, 4),
        "others": (OTHERS | files, 0.5, 1),
    }
    with Targets() as targets:
        rows = []
        for group, (cases, least, mean) in groups.items():
            rows += (own := measure(cases))
            speeds = [row["speedup"] for row in own]
            targets.check(f"{group}, slowest cell", min(speeds), at_least=least)
            targets.check(f"{group}, mean", statistics.geometric_mean(speeds), at_least=mean)
        save_table("correlated", rows)
        targets.check("most excess errors, in standard errors", max(map(excess, rows)), at_most=2)

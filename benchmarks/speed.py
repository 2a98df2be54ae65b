"""`ppbf` beside PyMatching on code-capacity lattices. About three minutes."""

import itertools
import statistics

import matplotlib.pyplot as plt
from common import Targets, race, report, save_figure, save_table
from models import capacity

CODES, DISTANCES, RATES = ("toric", "rotated"), (5, 13, 25, 41), (0.001, 0.01, 0.05, 0.08)


def measure(code, distance, p):
    theirs, ours = race(capacity(code, distance, p), ["pymatching", "ppbf"], seconds=2).values()
    return report(
        code=code,
        d=distance,
        p=p,
        speedup=theirs.microseconds / ours.microseconds,
        ppbf_us=ours.microseconds,
        pymatching_us=theirs.microseconds,
        shots=ours.shots,
        ppbf_errors=ours.errors,
        pymatching_errors=theirs.errors,
    )


def plot(rows):
    figure, axes = plt.subplots(1, 2, figsize=(8.8, 3.4), sharey=True, layout="constrained")
    for ax, code in zip(axes, CODES, strict=True):
        for distance in DISTANCES:
            curve = [row["speedup"] for row in rows if (row["code"], row["d"]) == (code, distance)]
            ax.loglog(RATES, curve, "o-", label=f"L = {distance}")
        ax.axhline(1, color="black", linewidth=0.8)
        ax.set(title=f"{code} code", xlabel="physical error rate")
        ax.set_xticks(RATES, [f"{100 * p:g}%" for p in RATES])
        ax.set_yticks([1, 2, 5, 10, 20, 50], ["1", "2", "5", "10", "20", "50"])
        ax.minorticks_off()
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("ppbf's speed ÷ PyMatching's")
    axes[0].legend(ncols=2, loc="lower left")
    return figure


if __name__ == "__main__":
    with Targets() as targets:
        rows = [measure(*cell) for cell in itertools.product(CODES, DISTANCES, RATES)]
        save_table("speed", rows)
        save_figure("speed", plot(rows))
        speedups = [row["speedup"] for row in rows]
        targets.check("geometric mean", statistics.geometric_mean(speedups), at_least=15)
        targets.check("slowest cell", min(speedups), at_least=5)

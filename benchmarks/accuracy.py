"""Errors and speed of each variant beside PyMatching, on the same fresh shots. Ten minutes."""

import matplotlib.pyplot as plt
import numpy as np
import stim
from common import Targets, capacity, circuit_noise, race, save_figure, save_table

NAMES = ["pymatching", "ppbf", "ppbf-soft", "ppbf-diverse"]
ERRORS = 1500  # PyMatching's, so a ratio near 1 is good to about 3%.


def uneven(code, distance, p):
    """Each qubit has its own rate, log-uniform over a factor of 16, with a mean of about p."""
    flips, *rest = capacity(code, distance, p)
    circuit = stim.Circuit()
    for target in flips.targets_copy():
        circuit.append("X_ERROR", [target], p * 4 ** RANDOM.uniform(-1, 1) / 1.35)
    for instruction in rest:
        circuit.append(instruction)
    return circuit


RANDOM = np.random.default_rng()
CODES = ("toric", "rotated")
CASES = {
    **{
        f"{c}, L = 13, p = {p:.0%}": (capacity(c, 13, p), p > 0.03)
        for c in CODES
        for p in (0.03, 0.05, 0.06)
    },
    **{f"{c}, L = 13, uneven p near 6%": (uneven(c, 13, 0.06), True) for c in CODES},
    **{f"{c}, L = 25, p = 8%": (capacity(c, 25, 0.08), True) for c in CODES},
    **{f"circuit noise, d = {d}, p = 0.1%": (circuit_noise(d, 0.001), False) for d in (7, 9)},
    **{f"circuit noise, d = {d}, p = 0.3%": (circuit_noise(d, 0.003), True) for d in (5, 7, 9)},
    "circuit noise, d = 13, p = 0.6%": (circuit_noise(13, 0.006), True),
}
PLOTTED = ["toric, L = 13, p = 5%", "rotated, L = 13, p = 5%", "circuit noise, d = 7, p = 0.3%"]


def plot(results):
    figure, ax = plt.subplots(figsize=(7.2, 3.8), layout="constrained")
    for colour, case in enumerate(PLOTTED):
        theirs, *ours = results[case].values()
        speeds = [theirs.microseconds / result.microseconds for result in ours]
        ratios = [result.errors / theirs.errors for result in ours]
        ax.plot(speeds, ratios, ":", color=f"C{colour}", label=case)
        for result, speed, ratio, marker in zip(ours, speeds, ratios, "soD", strict=True):
            spread = 2 * ratio * np.sqrt(1 / result.errors + 1 / theirs.errors)
            ax.errorbar(speed, ratio, spread, marker=marker, color=f"C{colour}")
    for name, marker in zip(NAMES[1:], "soD", strict=True):
        ax.plot([], [], marker, color="0.3", label=name)
    ax.plot(1, 1, "k*", markersize=12, label="PyMatching")
    ax.axhline(1, color="black", linewidth=0.6)
    ax.set(xscale="log", yscale="log", xlim=(0.8, 12), ylim=(0.7, 12))
    ax.set(xlabel="speed ÷ PyMatching's", ylabel="logical errors ÷ PyMatching's")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_ticks([1, 2, 3, 5, 10], ["1", "2", "3", "5", "10"])
    ax.minorticks_off()
    ax.grid(alpha=0.3)
    ax.legend(loc="upper left", fontsize=9)
    return figure


def check(targets, results):
    def errors(name, case, at_most, against="pymatching"):
        ratio = results[case][name].errors / results[case][against].errors
        targets.check(f"{name}, {case}: errors ÷ {against}'s", ratio, at_most=at_most)

    def speed(name, case, at_least):
        ratio = results[case]["pymatching"].microseconds / results[case][name].microseconds
        targets.check(f"{name}, {case}: speed", ratio, at_least=at_least)

    for code in CODES:
        errors("ppbf-soft", f"{code}, L = 13, p = 5%", 0.75, against="ppbf")
        speed("ppbf-soft", f"{code}, L = 13, p = 5%", 2)
        for noise in ("p = 5%", "p = 6%", "uneven p near 6%"):
            errors("ppbf-diverse", f"{code}, L = 13, {noise}", 1.3)
        speed("ppbf-diverse", f"{code}, L = 13, p = 3%", 1)
    errors("ppbf-soft", "circuit noise, d = 5, p = 0.3%", 2)
    speed("ppbf-soft", "circuit noise, d = 9, p = 0.1%", 2)
    errors("ppbf-diverse", "circuit noise, d = 7, p = 0.3%", 1.3)
    speed("ppbf-diverse", "circuit noise, d = 7, p = 0.1%", 1)


if __name__ == "__main__":
    with Targets() as targets:
        results = {}
        for case, (circuit, counts_errors) in CASES.items():
            results[case] = race(circuit, NAMES, seconds=5, errors=ERRORS * counts_errors)
            print(
                case,
                *(f"{r.errors} in {r.microseconds:.3g} us" for r in results[case].values()),
                sep="; ",
                flush=True,
            )
        rows = [
            {"case": case, "decoder": name, **result._asdict()}
            for case in results
            for name, result in results[case].items()
        ]
        save_table("accuracy", rows)
        save_figure("accuracy", plot(results))
        check(targets, results)

"""Our decoders beside PyMatching's, on the same shots. A case is a function and its arguments."""

import itertools
import statistics

import matplotlib.pyplot as plt
import numpy as np
from common import DECODERS, compared, excess, race, report, save_figure, save_table
from models import capacity, circuit_noise, heralded, in_folders, noisy_torus, si1000, yoked
from rivals import installed

from sinter_ppbf import PPBFDecoder
from tests.catalogue import erasure_alone, leakage, uneven
from tests.catalogue.measured import floquet, surgery

EXACT = {
    **{
        f"{code}, L = {side}, p = {p:.0%}": (capacity, code, side, p)
        for code in ("toric", "rotated")
        for side in (11, 25, 51, 101)
        for p in (0.01, 0.05, 0.09)
    },
    **{
        f"circuit noise, d = {d}, p = {p:.1%}": (circuit_noise, d, p)
        for d in (7, 13, 25)
        for p in (0.001, 0.003, 0.006)
    },
    "circuit noise, d = 9, p = 0.3%, 2,000 rounds": (circuit_noise, 9, 0.003, 2000),
    "30 patches on a hub, L = 7, p = 3%": (yoked, 30, 7, 0.03),
    "1,000 patches on a hub, L = 5, p = 1%": (yoked, 1000, 5, 0.01),
    "300 patches on a hub, L = 9, p = 1.5%": (yoked, 300, 9, 0.015),
}
TENFOLD = {
    "toric, L = 32 to 101, p = 5%": [(capacity, "toric", side, 0.05) for side in (32, 101)],
    "d = 11 to 24, p = 0.3%": [(circuit_noise, d, 0.003) for d in (11, 24)],
    "d = 9, 200 to 2,000 rounds": [(circuit_noise, 9, 0.003, rounds) for rounds in (200, 2000)],
}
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
UNTUNED = {
    **{
        f"surgery, 3 patches, d = {d}, p = {p:.1%}": (surgery, d, p)
        for d, p in [(3, 0.003), (5, 0.007), (7, 0.01)]
    },
    **{
        f"CSS Floquet code, L = {side}, p = {p:.1%}": (floquet, side, p)
        for side, p in [(4, 0.002), (8, 0.004)]
    },
}
GREEDY = {
    "toric, L = 13, p = 5%": (capacity, "toric", 13, 0.05),
    "rotated, L = 13, p = 5%": (capacity, "rotated", 13, 0.05),
    "toric, L = 13, uneven p near 6%": (lambda: uneven(capacity("toric", 13, 0.045)),),
    "toric, L = 25, p = 8%": (capacity, "toric", 25, 0.08),
    "circuit noise, d = 5, p = 0.3%": (circuit_noise, 5, 0.003),
    "circuit noise, d = 9, p = 0.3%": (circuit_noise, 9, 0.003),
    "30 patches on a hub, L = 7, p = 3%": (yoked, 30, 7, 0.03),
}


def race_groups(targets, table, names, groups, **budget):
    """A group has cases, and the least speed beside the first decoder: in any, and on average."""
    rows = []
    for group, (cases, least, mean) in groups.items():
        own = [
            compared(case, *race(make(*arguments), names, **budget).values())
            for case, (make, *arguments) in cases.items()
        ]
        speeds, rows = [row["speedup"] for row in own], rows + own
        targets.check(f"{group}, slowest cell", min(speeds), at_least=least)
        targets.check(f"{group}, geometric mean", statistics.geometric_mean(speeds), at_least=mean)
    save_table(table, rows)
    targets.check("most excess errors, in standard errors", max(map(excess, rows)), at_most=2)


def exact(targets, _):
    """`ppbf-exact` beside PyMatching, from small codes to very large ones."""
    names = ["pymatching", "ppbf-exact"]
    race_groups(targets, "exact", names, {"speed": (EXACT, 1.3, 3.5)}, errors=400, limit=3)
    for case, sizes in TENFOLD.items():
        small, large = (race(make(*a), ["ppbf-exact"])["ppbf-exact"] for make, *a in sizes)
        ratio = large.microseconds / small.microseconds
        targets.check(f"time for ten times the detectors, {case}", ratio, at_most=15)


def correlated(targets, folders):
    """`ppbf-correlated` beside correlated PyMatching. Folders add to the others."""
    files = {name: (circuit.copy,) for name, circuit in in_folders(folders).items()}
    groups = {
        "planar": (PLANAR, 0.25, 2.7),
        "SI1000": (SI1000, 2.5, 4),
        "others": (OTHERS | files, 0.2, 1),
        "not tuned on": (UNTUNED, 0.6, 0.9),
    }
    names = ["pymatching-correlated", "ppbf-correlated"]
    race_groups(targets, "correlated", names, groups, seconds=2, errors=500, limit=5)


def greedy(targets, _):
    """`ppbf` and `ppbf-soft` beside PyMatching, where their errors differ."""
    rows = []
    for case, (make, *arguments) in GREEDY.items():
        results = race(make(*arguments), ["pymatching", "ppbf", "ppbf-soft"], errors=1000, limit=10)
        theirs = results.pop("pymatching")
        rows += [compared(f"{name}, {case}", theirs, ours) for name, ours in results.items()]
        targets.check(
            "  ppbf-soft's errors", results["ppbf-soft"].errors / theirs.errors, at_most=8
        )
    save_table("greedy", rows)


def graphs(targets, _):
    """`ppbf` off the lattice: its speed, and how its depth there was chosen."""
    for distance in (5, 7, 9, 11, 13):
        circuit = circuit_noise(distance, 0.001)
        theirs, ours = race(circuit, ["pymatching", "ppbf"], seconds=4).values()
        print(f"d = {distance}, p = 0.1%: ppbf {ours}, PyMatching {theirs}")
        targets.check("  speed", theirs.microseconds / ours.microseconds, at_least=2)
    depths = {f"depth {depth}": PPBFDecoder(depth=depth) for depth in (1, 2, 3, 5)}
    for distance in (5, 9):
        decoders = {"pymatching": DECODERS["pymatching"], **depths}
        results = race(circuit_noise(distance, 0.003), decoders, errors=500)
        theirs = results.pop("pymatching")
        for name, ours in results.items():
            print(
                f"d = {distance}, p = 0.3%, {name}: {ours.errors / theirs.errors:.2f} times "
                f"PyMatching's errors at {theirs.microseconds / ours.microseconds:.2f} times "
                "its speed"
            )


CODES, DISTANCES, RATES = ("toric", "rotated"), (5, 13, 25, 41), (0.001, 0.01, 0.05, 0.08)


def lattice_cell(code, distance, p):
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


def plot_speeds(rows):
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


def lattices(targets, _):
    """`ppbf` beside PyMatching on code-capacity lattices."""
    rows = [lattice_cell(*cell) for cell in itertools.product(CODES, DISTANCES, RATES)]
    save_table("speed", rows)
    save_figure("speed", plot_speeds(rows))
    speedups = [row["speedup"] for row in rows]
    targets.check("geometric mean", statistics.geometric_mean(speedups), at_least=15)
    targets.check("slowest cell", min(speedups), at_least=5)


FAST = ["pymatching", "pymatching-correlated", "ppbf", "ppbf-soft", "ppbf-exact", "ppbf-correlated"]
PICTURED = {
    "SI1000, d = 5, p = 0.3%": si1000(5, 0.003),
    "depolarizing, rotated, L = 9, p = 9%": capacity("rotated", 9, 0.09, "depolarizing"),
}


def plot_peers(rows):
    figure, axes = plt.subplots(1, 2, figsize=(9.6, 3.9), sharey=True, layout="constrained")
    for ax, case in zip(axes, PICTURED, strict=True):
        own = [row for row in rows if row["case"] == case]
        for colour, row in enumerate(own):
            speed = own[0]["microseconds"] / row["microseconds"]
            ratio, is_ours = row["errors"] / own[0]["errors"], row["decoder"].startswith("ppbf")
            style = {"marker": "o" if is_ours else "s", "color": f"C{colour}", "linestyle": ""}
            ax.errorbar(
                speed, ratio, 2 * ratio / np.sqrt(row["errors"]), label=row["decoder"], **style
            )
        ax.set(title=case, xscale="log", yscale="log", xlabel="speed ÷ PyMatching's")
        ax.set_yticks([0.3, 0.5, 0.7, 1, 2, 3, 5], ["0.3", "0.5", "0.7", "1", "2", "3", "5"])
        ax.minorticks_off()
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("logical errors ÷ PyMatching's")
    axes[0].legend(loc="upper left", fontsize=9)
    return figure


def peers(*_):
    """Errors against speed, for our decoders and every peer that is installed."""
    decoders = {name: DECODERS[name] for name in FAST} | {
        name: peer for name, peer in installed().items() if name in ("tesseract", "beliefmatching")
    }
    rows = [
        report(case=case, decoder=name, **result._asdict())
        for case, circuit in PICTURED.items()
        for name, result in race(circuit, decoders, seconds=0, errors=1200).items()
    ]
    save_table("peers", rows)
    save_figure("peers", plot_peers(rows))

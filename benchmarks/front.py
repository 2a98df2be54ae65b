"""The front of errors against time: our tiers, and each peer at its quick and careful settings.

Tesseract's passes need Python 3.12, for which Relay-BP may have no wheel. So a run keeps the rows
of the peers that it lacks. Every ratio is to one of our decoders, on the same shots in one run.
"""

import csv
import statistics

import matplotlib.pyplot as plt
import sinter
from common import DOCS, race, report, save_figure, save_table
from models import in_folders
from peers import installed

from sinter_ppbf._tools.circuits.memories import memory_circuit
from sinter_ppbf._tools.report.panel import log_axis

FULL, FAST, PASSES = "ppbf-hypergraph", "ppbf-hypergraph-fast", "Tesseract, two passes"
MATCHERS = ["ppbf", "ppbf-exact", "pymatching", "pymatching-correlated", "ppbf-correlated"]
SECONDS = 20  # For each decoder on each circuit.
MOST_WIDTH = 4  # A ratio whose interval spans more than this factor is not drawn.


def circuits(folders):
    """Under SI1000 noise. Ours are X-basis memories, and tuning used the Z basis."""
    ours = {
        f"{name}, d = {d}, p = {p:.1%}": memory_circuit(
            code, distance=d, p=p, noise="si1000", basis="X"
        )
        for name, code, d, p in [
            ("surface", "rotated", 9, 0.003),
            ("colour", "color", 5, 0.003),
            ("colour", "color", 7, 0.001),
            ("colour", "color", 7, 0.002),
            ("colour", "color", 9, 0.002),
        ]
    }
    public = in_folders(folders, ["bicycle_72_si1000_*"])
    return ours | {f"[[72,12,6]], p = {float(x.split('_p')[1]):.1%}": public[x] for x in public}


def measured(folders):
    for case, circuit in circuits(folders).items():
        decoders = {name: name for name in MATCHERS}
        if not case.startswith("surface"):
            peers = installed(case.startswith("[["))
            decoders = peers | {
                name: name for name in ([FAST, FULL] if PASSES in peers else [FULL])
            }
        elif PASSES not in installed(False):
            continue
        for row in race(circuit, decoders, SECONDS * len(decoders)):
            yield report(case=case, **row)


def stored():
    with open(DOCS / "data" / "front.csv", encoding="utf-8") as file:
        rows = [*csv.DictReader(file)]
    words = ("case", "decoder", "version")
    return [
        {k: x if k in words else float(x) if x else None for k, x in row.items()} for row in rows
    ]


def is_known(row):
    return row["ratio"] and row["ratio_high"] < MOST_WIDTH * row["ratio_low"]


def draw(rows):
    """A panel for each circuit on which the errors of a peer are known well enough."""
    rows = [*filter(is_known, rows)]
    cases = sinter.group_by(rows, key=lambda row: row["case"])
    cases = {k: own for k, own in cases.items() if any("ppbf" not in x["decoder"] for x in own)}
    figure, axes = plt.subplots(2, len(cases) // 2 + 1, figsize=(11, 6), layout="constrained")
    families = sinter.group_by(sorted({x["decoder"] for x in rows}), key=lambda x: x[:4])
    order, handles = ["ppbf", "Tess", "Rela", "BP-O", "pyma"], {}
    for ax, (case, own) in zip(axes.flat, cases.items(), strict=False):
        for row in own:
            name, best = row["decoder"], row["ratio"]
            bars = [[best - row["ratio_low"]], [row["ratio_high"] - best]]
            marker, colour = "osD^v"[families[name[:4]].index(name)], f"C{order.index(name[:4])}"
            handles[name] = ax.errorbar(1 / row["speed"], best, bars, fmt=marker, c=colour)
        log_axis(ax, "x", ax.dataLim.x0 / 1.5, ax.dataLim.x1 * 1.5, 5)
        log_axis(ax, "y", ax.dataLim.y0 / 1.04, ax.dataLim.y1 * 1.1, 6)
        ours = next(row["decoder"] for row in own if row["speed"] == 1)
        ax.set_title(f"{case}\n1 is {ours}", fontsize=9)
        ax.set(xlabel="relative time", ylabel="relative errors")
        ax.grid(alpha=0.3)
    for ax in axes.flat[len(cases) :]:
        ax.axis("off")
    names = sorted(handles, key=lambda name: (order.index(name[:4]), name))
    axes.flat[-1].legend(
        [handles[x] for x in names], names, loc="center", frameon=False, fontsize=8
    )
    save_figure("front", figure)


def run(targets, folders):
    """Errors against time, beside Tesseract, Relay-BP, BP-OSD and PyMatching."""
    earlier = stored() if (DOCS / "data" / "front.csv").exists() else []
    rows = {(row["case"], row["decoder"]): row for row in earlier}
    has_passes = PASSES in installed(False)
    for row in measured(folders):
        if has_passes or row["decoder"] != FULL or (row["case"], FULL) not in rows:
            rows[row["case"], row["decoder"]] = row
    save_table("front", rows.values())
    draw(rows.values())
    if cases := [case for case, name in rows if name == PASSES]:
        fast, theirs = ([rows[case, name] for case in cases] for name in (FAST, PASSES))
        excesses = [
            a["errors"] / a["shots"] * b["shots"] / b["errors"]
            for a, b in zip(fast, theirs, strict=True)
        ]
        targets.check("the fast tier's error rate ÷ two passes', at most", max(excesses), at_most=1)
        speed = statistics.geometric_mean(1 / row["speed"] for row in theirs)
        targets.check("the full tier's speed ÷ two passes', as a mean", speed, at_least=1)
        targets.check("and at worst", min(1 / row["speed"] for row in theirs), at_least=1)

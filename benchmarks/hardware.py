"""The generated Verilog."""

import csv
import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from common import DOCS, race, report, save_figure, save_table
from models import capacity

from sinter_ppbf import PPBFDecoder, PPBFHardware
from sinter_ppbf._hardware import files
from sinter_ppbf._hardware import report as tools
from sinter_ppbf._tools.output.files import write_files

MICRO_BLOSSOM = {9: 7656, 15: 17_811, 21: 38_071}  # Its own LUT counts, from Vivado.


def hardware_of(distance, p=0.05, code="rotated"):
    return PPBFHardware(capacity(code, distance, p))


def verilog_of(hardware):
    return files.files_of(hardware, files.sampled_shots(hardware._plan, 1))["ppbf.v"]


def simulated(hardware, shots):
    """Each shot's cycles, back to back. The test bench fails if the software differs."""
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), files.files_of(hardware, shots))
        build = "verilator --binary --top-module ppbf_tb ppbf_tb.v ppbf.v"
        for command in (build, "obj_dir/Vppbf_tb +no_stalls +cycles"):
            done = subprocess.run(
                command.split(), cwd=folder, capture_output=True, text=True, check=True
            )
    return np.array([int(x.split()[1]) for x in done.stdout.splitlines() if x.startswith("cycles")])


def size(targets):
    rows = []
    for distance in (5, 9, 13, 15, 21):
        rows.append(
            report(L=distance, **tools.size_of(verilog_of(hardware_of(distance)))._asdict())
        )
        if distance in MICRO_BLOSSOM:
            ratio = rows[-1]["luts"] / MICRO_BLOSSOM[distance]
            targets.check("  LUTs ÷ Micro Blossom's", ratio, at_most=0.6)
    return rows


def clock(targets):
    rows = []
    for distance in (9, 15):
        hardware = hardware_of(distance)
        rows.append(
            report(L=distance, megahertz=tools.megahertz_of(verilog_of(hardware), hardware))
        )
        targets.check("  MHz", rows[-1]["megahertz"], at_least=100)
    return rows


def latency(targets):
    goals, rows = {0.001: 20, 0.01: 20, 0.05: 150}, []
    shots = [files.sampled_shots(hardware_of(15, p)._plan, 20_000) for p in goals]
    cycles = simulated(hardware := hardware_of(15), np.concatenate(shots)).reshape(len(goals), -1)
    for (p, most), own in zip(goals.items(), cycles, strict=True):
        report(
            p=p,
            **{f"{q}%": np.percentile(own, q) for q in (50, 99, 100)},
            bound=hardware.most_cycles,
        )
        targets.check("  mean cycles", own.mean(), at_most=most)
        rows += [{"p": p, "cycles": n, "shots": k} for n, k in enumerate(np.bincount(own)) if k]
    return rows


def agreement(targets):
    for code in ("rotated", "toric"):
        hardware = hardware_of(13, 0.06, code)
        shots = (
            files.sampled_shots(hardware._plan, 100_000),
            files.varied_shots(hardware._plan, 4000),
        )
        agreed = len(simulated(hardware, np.concatenate(shots)))
        targets.check(f"{code}, L = 13, thousands of shots that agree", agreed / 1000, at_least=100)


def bits(_):
    shapes = [(depth, bits) for depth in (2, 4, None) for bits in range(3, 13)]
    decoders = {str(x): PPBFDecoder(depth=x[0], precision=x[1]) for x in shapes}
    circuit = capacity("rotated", 13, 0.05)
    *ours, peer = race(circuit, decoders | {"peer": "pymatching"}, 600, max_errors=1000)
    return [
        report(depth=depth or "L", precision=bits, errors=own["errors"], pymatching=peer["errors"])
        for (depth, bits), own in zip(shapes, ours, strict=True)
    ]


def table(name):
    with open(DOCS / "data" / f"hardware-{name}.csv") as file:
        return list(csv.DictReader(file))


def series(rows, key, x, y):
    """For each value of a key, two columns."""
    for value in dict.fromkeys(row[key] for row in rows):
        yield value, *np.array([[row[x], row[y]] for row in rows if row[key] == value], float).T


def figure(_):
    drawn, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 3.4), layout="constrained")
    sides, *counts = np.array([[*row.values()][:3] for row in table("size")], float).T
    for label, own in zip(("LUTs", "flip-flops"), counts, strict=True):
        left.plot(sides, own, "o-", label=label)
    left.plot(*zip(*MICRO_BLOSSOM.items(), strict=True), "s--", label="Micro Blossom's LUTs")
    left.set(xlabel="L", title="size", xticks=sides)
    for p, cycles, shots in series(table("latency"), "p", "cycles", "shots"):
        slower = np.cumsum(shots[::-1])[::-1] / shots.sum()
        middle.semilogy(cycles, slower, drawstyle="steps-pre", label=f"p = {float(p):.1%}")
    middle.set(xlabel="cycles", ylabel="share of shots at least so slow", title="latency, L = 15")
    for depth, precision, errors in series(rows := table("bits"), "depth", "precision", "errors"):
        right.plot(precision, errors / float(rows[0]["pymatching"]), "o-", label=f"depth {depth}")
    right.set(xlabel="precision (bits)", ylabel="errors ÷ PyMatching's", title="L = 13, p = 5%")
    right.set_ylim(bottom=0)
    for ax in (left, middle, right):
        ax.grid(alpha=0.3)
        ax.legend()
    save_figure("hardware", drawn)


def run(targets, names):
    """The Verilog's size, clock, latency and agreement. It needs Verilator on the path."""
    parts = {part.__name__: part for part in (size, clock, latency, agreement, bits, figure)}
    for name in names or parts:
        if rows := parts[name](targets):
            save_table(f"hardware-{name}", rows)

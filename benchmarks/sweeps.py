"""Whole sweeps under sinter: the paper's results, thresholds, sampling, clusters and fitting."""

import itertools
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import sinter
from common import DOCS, report, save_figure, save_stats, save_table, timed
from models import capacity, circuit_noise

from sinter_ppbf import (
    collect_on_cluster,
    fast_samplers,
    fit_threshold,
    plot_thresholds,
    sinter_decoders,
)

OUT = DOCS.parent / "out"
L13 = "--distances 13 --error_rates 0.01 0.02 0.03 0.04 0.05 0.06 0.07 0.08 0.09 0.1"
PAPER = {
    "thresholds": ["--max_shots 400000 --max_errors 20000"],
    "pivot-rules": [
        "--decoders ppbf ppbf-literal --distances 5 9 13 17 21 --max_shots 300000"
        " --max_errors 20000 --error_rates 0.02 0.03 0.04 0.05 0.06 0.07 0.08 0.09 0.1 0.11 0.12"
    ],
    "distance-13": [
        f"{L13} --decoders classic-bf ppbf pymatching --max_shots 5000000 --max_errors 1000",
        f"{L13} --codes toric --decoders hypergraph_union_find --max_shots 100000 --max_errors 300",
    ],
    "depth-4": [
        "--codes toric --distances 17 25 33 41 --max_shots 100000 --max_errors 10000"
        " --decoders ppbf --depth paper 4"
        " --error_rates 0.06 0.065 0.07 0.075 0.08 0.085"
    ],
}


def plot_comparison(stats):
    """The paper's two distance-13 figures."""
    figure, axes = plt.subplots(1, 2, figsize=(8.8, 3.9), sharey=True, layout="constrained")
    names = sorted({stat.decoder for stat in stats})
    for ax, code in zip(axes, ("toric", "rotated"), strict=True):
        sinter.plot_error_rate(
            ax=ax,
            stats=[s for s in stats if s.json_metadata["code"] == code and s.errors],
            x_func=lambda stat: 100 * stat.json_metadata["p"],
            group_func=lambda stat: stat.decoder,
            plot_args_func=lambda _, name: {"color": f"C{names.index(name)}", "marker": "o"},
        )
        ax.set(title=f"{code} code, L = 13", xlabel="physical error rate (%)", yscale="log")
        ax.grid(alpha=0.3)
        ax.legend(loc="lower right")
    axes[0].set_ylabel("logical error rate per shot")
    return figure


def paper(_, names):
    """Collects the paper's results with `sinter-ppbf threshold`. Each sweep resumes in out/."""
    for name in names or PAPER:
        for flags in PAPER[name]:
            command = [
                "sinter_ppbf",
                "threshold",
                "--out_dir",
                OUT / "paper" / name,
                *flags.split(),
            ]
            subprocess.run([sys.executable, "-m", *command], check=True)
        stats = sinter.read_stats_from_csv_files(OUT / "paper" / name / "stats.csv")
        save_stats(name, stats)
        save_figure(name, (plot_comparison if name == "distance-13" else plot_thresholds)(stats))


CORRELATED = ["pymatching-correlated", "ppbf-correlated"]
# Each grid is decoders, code, noise, distances, error rates and shots.
SWEEPS = {
    "soft": [
        (["ppbf-soft"], code, "bit-flip", (13, 17, 21, 25), np.linspace(0.075, 0.1, 6), 50_000)
        for code in ("toric", "rotated")
    ],
    "exact": [
        (
            ["pymatching", "ppbf-exact"],
            "toric",
            "bit-flip",
            (25, 45, 65),
            np.linspace(0.097, 0.112, 6),
            8000,
        )
    ],
    "correlated": [
        (CORRELATED, "rotated", "depolarizing", (7, 11, 15), np.linspace(0.15, 0.2, 6), 30_000),
        (CORRELATED, "rotated", "circuit", (5, 7, 9), np.linspace(0.0075, 0.0105, 7), 30_000),
    ],
}


def tasks_of(decoders, code, noise, distances, rates, shots):
    for decoder, d, p in itertools.product(decoders, distances, rates.round(6).tolist()):
        yield sinter.Task(
            circuit=circuit_noise(d, p) if noise == "circuit" else capacity(code, d, p, noise),
            decoder=decoder,
            json_metadata={"code": code, "noise": noise, "d": d, "p": p},
            collection_options=sinter.CollectionOptions(max_shots=shots),
        )


def family(stat):
    return stat.json_metadata["code"], stat.json_metadata["noise"], stat.decoder


def thresholds(targets, names):
    """The thresholds of our own decoders, beside PyMatching's. Each resumes in out/."""
    (OUT / "thresholds").mkdir(parents=True, exist_ok=True)
    for name in names or SWEEPS:
        tasks = [task for grid in SWEEPS[name] for task in tasks_of(*grid)]
        stats = sinter.collect(
            num_workers=2,
            tasks=tasks,
            custom_decoders=fast_samplers(),
            save_resume_filepath=OUT / "thresholds" / f"{name}.csv",
        )
        save_stats(f"{name}-thresholds", stats)
        if name != "soft":
            save_figure(f"{name}-thresholds", plot_thresholds(stats))
        for key, own in sinter.group_by(stats, key=family).items():
            print(*key, fit := fit_threshold(own), flush=True)
            if key == ("toric", "bit-flip", "ppbf-exact"):
                targets.check("  threshold", fit.threshold, at_least=0.105)


NAMES = ["pymatching", "ppbf", "ppbf-exact"]
LOW_NOISE = {
    "toric, L = 13, p = 0.1%": ((capacity, "toric", 13, 0.001), 8_000_000),
    "toric, L = 13, p = 1%": ((capacity, "toric", 13, 0.01), 3_000_000),
    "rotated, L = 25, p = 1%": ((capacity, "rotated", 25, 0.01), 1_500_000),
    "circuit noise, d = 5, p = 0.1%": ((circuit_noise, 5, 0.001), 4_000_000),
    "circuit noise, d = 11, p = 0.1%": ((circuit_noise, 11, 0.001), 500_000),
}
HIGH_NOISE = {
    "toric, L = 13, p = 10%": ((capacity, "toric", 13, 0.1), 400_000),
    "rotated, L = 5, p = 40%": ((capacity, "rotated", 5, 0.4), 3_000_000),
    "circuit noise, d = 7, p = 1%": ((circuit_noise, 7, 0.01), 200_000),
}
TURNS = 5
LEAST = {"ppbf": 8, "ppbf-exact": 5}


def collect(circuit, shots, decoders):
    """Each decoder's totals. Its first shots, which load its kernels, are left out."""
    tasks, updates = [sinter.Task(circuit=circuit, json_metadata={})], {name: [] for name in NAMES}
    for progress in sinter.iter_collect(
        num_workers=1, tasks=tasks, decoders=NAMES, custom_decoders=decoders, max_shots=shots
    ):
        for stats in progress.new_stats:
            updates[stats.decoder].append(stats)
    return {name: sum(own[2:], own[1]) for name, own in updates.items()}


def rates(case, shots):
    """With Stim's sampling, and with ours. They take turns, since a machine's speed drifts."""
    circuit = case[0](*case[1:])
    turns = [
        [collect(circuit, shots // TURNS, make()) for make in (sinter_decoders, fast_samplers)]
        for _ in range(TURNS)
    ]
    return [
        {name: statistics.median(t[name].shots / t[name].seconds for t in way) for name in NAMES}
        for way in zip(*turns, strict=True)
    ]


def end_to_end(targets, _):
    """Shots a second under `sinter collect` on one worker, with each way of sampling."""
    rows = []
    for case, task in (LOW_NOISE | HIGH_NOISE).items():
        stims, ours = rates(*task)
        for name in NAMES:
            rows.append(report(case=case, decoder=name, stim=stims[name], fast=ours[name]))
            if case in LOW_NOISE and name in LEAST:
                ratio = ours[name] / stims["pymatching"]
                targets.check("  ÷ sinter's pymatching", ratio, at_least=LEAST[name])
    save_table("end-to-end", rows)
    least = min(row["fast"] / row["stim"] for row in rows)
    targets.check("least gain over Stim's sampling, allowing for timing noise", least, at_least=0.9)


RUN = {
    "tasks": [sinter.Task(circuit=capacity("toric", 13, 0.05), json_metadata={})],
    "decoders": ["ppbf"],
    "max_shots": 20_000_000,
}


def with_sinter():
    return sinter.collect(num_workers=2, **RUN)


def with_dask():
    import distributed

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(n_workers=2, **options) as client:
        return collect_on_cluster(client=client, **RUN)


def rate(collect):
    start = time.perf_counter()
    (stats,) = collect()
    return stats.shots / (time.perf_counter() - start)


def cluster(targets, _):
    """Two Dask workers beside `sinter.collect` on two processes, start-up included."""
    speeds = [rate(collect) for collect in (with_sinter, with_dask, with_dask, with_sinter)]
    print("shots per second (sinter, Dask, Dask, sinter):", *(f"{r:,.0f}" for r in speeds))
    targets.check("Dask ÷ sinter", sum(speeds[1:3]) / (speeds[0] + speeds[3]), at_least=0.8)


def seconds_to_fit(families, rates):
    """On curves that follow a law exactly, with two decoders for each circuit."""
    lines, grid = [sinter.CSV_HEADER], np.geomspace(1e-3, 0.015, rates).tolist()
    for number, d, p in itertools.product(range(families), (3, 5, 7), grid):
        odds, metadata = (
            0.1 * (100 * p) ** ((d + 1) / 2),
            {"c": f"style{number // 2}", "d": d, "p": p, "r": d},
        )
        stats = sinter.TaskStats(
            str(len(lines)), "ab"[number % 2], metadata, 10**6, round(1e6 * odds / (1 + odds))
        )
        lines.append(stats.to_csv_line())
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "stats.csv")).write_text("\n".join(lines) + "\n")
        command = [sys.executable, "-m", "sinter_ppbf", "fit", path, "--out_dir", folder, "--quiet"]
        return timed(subprocess.check_output, command)[0]


def fit(targets, _):
    """The time that `sinter-ppbf fit` takes, for many families and for many rows."""
    few, many, dense = (seconds_to_fit(*size) for size in ((20, 10), (200, 10), (20, 100)))
    targets.check("200 families, seconds", many, at_most=180)
    targets.check("ten times the families", many / few, at_most=10)
    targets.check("ten times the error rates", dense / few, at_most=10)

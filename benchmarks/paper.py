"""The paper's results."""

import subprocess
import sys

import matplotlib.pyplot as plt
import sinter
from common import DOCS, save_figure, save_stats

from sinter_ppbf import plot_thresholds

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


def run(_, names):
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

"""Draws a comparison: errors against time, and the tail of the latency."""

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from sinter_ppbf._tools.compare.comparison import Comparison
from sinter_ppbf._tools.report.plot import SIGNATURE


def figure_of(comparison: Comparison) -> Figure:
    figure = Figure(figsize=(8, 3.9), layout="constrained")
    rates, tails = figure.subplots(1, 2)
    handles, labels = [], []
    for place, row in enumerate(comparison.rows):
        colour, x, rate, high = f"C{place}", row["batch_us"], row["rate"], row["rate_high"]
        times, note = np.sort(comparison.latencies[row["decoder"]]), ""
        handles += tails.step(times, np.linspace(1, 0, len(times), False), color=colour)
        if not (x and high):
            note = "; too few to draw"
        elif rate:
            rates.errorbar(x, rate, [[rate - row["rate_low"]], [high - rate]], fmt="o", c=colour)
        else:
            rates.plot(x, high, "v", color=colour, markerfacecolor="none")
            note = "; no errors, so an upper bound"
        labels.append(f"{row['decoder']} ({row['shots']:,} shots{note})")
    rates.set(xlabel="microseconds a shot, in batches", ylabel="logical error rate per shot")
    tails.set(
        xlabel="microseconds for a call with one shot", ylabel="share that take at least so long"
    )
    rates.set_title("bars are 95% intervals", fontsize=9)
    for ax in (rates, tails):
        if ax.dataLim.width >= 0:
            ax.set(xscale="log", yscale="log", xlim=(ax.dataLim.x0 / 2, ax.dataLim.x1 * 2))
            ax.tick_params(axis="x", which="minor", labelbottom=False)
            ax.xaxis.set_major_locator(
                ticker.LogLocator(subs=(1, 3) if ax.dataLim.x1 < 100 * ax.dataLim.x0 else (1,))
            )
            ax.xaxis.set_major_formatter("{x:g}")
        ax.grid(alpha=0.3)
    legend = figure.legend(
        handles,
        ["key"] * len(labels),
        loc="outside lower center",
        ncols=2,
        frameon=False,
        fontsize=8,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):  # Some would be hidden.
        text.set(text=label, parse_math=False)
    figure.text(0.995, 0.005, SIGNATURE, size=4, color="grey", ha="right")
    return figure

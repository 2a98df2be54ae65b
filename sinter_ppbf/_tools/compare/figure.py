"""Draws comparisons, with a colour for each decoder."""

from typing import Any

import numpy as np
import sinter
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from sinter_ppbf._tools.compare.comparison import Comparison
from sinter_ppbf._tools.compare.entrant import Standing
from sinter_ppbf._tools.experiment.metadata import is_number, labels_of
from sinter_ppbf._tools.report.panel import log_axis
from sinter_ppbf._tools.report.plot import signed

_MARKERS = "osD^vPX*"
_AXES = {"d": "distance", "p": "physical error rate", "r": "rounds"}


def figure_of_one(comparison: Comparison) -> Figure:
    """Errors against time, and the tail of the latency."""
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
            log_axis(ax, "x", ax.dataLim.x0 / 2, ax.dataLim.x1 * 2)
            log_axis(ax, "y", ax.dataLim.y0 / 1.1, ax.dataLim.y1 * 1.1)
        ax.grid(alpha=0.3)
    return signed(figure, dict(zip(labels, handles, strict=True)))


def figure_of_many(rows: list[Standing]) -> Figure:
    """The ratio of errors and the time, against whichever of d, p and r vary, or else by name."""
    metadata, names = (
        [x.json_metadata for x in rows],
        [*dict.fromkeys(x.decoder for x in rows[::-1])][::-1],
    )
    keys = [k for k in _AXES if all(is_number(own.get(k)) and own[k] for own in metadata)]
    keys = [key for key in keys if len({own[key] for own in metadata}) > 1]
    if {"d", "r"} <= {*keys} and len({(x["d"], x["r"]) for x in metadata}) == len(
        {x["d"] for x in metadata}
    ):
        metadata, keys = [own | {"r": ""} for own in metadata], keys[:-1]  # They follow d.
    figure = Figure(figsize=(1 + 3.8 * max(len(keys), 1), 6), layout="constrained")
    grid = figure.subplots(2, max(len(keys), 1), sharex="col", sharey="row", squeeze=False)
    for key, (ratios, times) in zip(keys or [""], grid.T, strict=True):
        labels = labels_of(metadata, key)
        xs: list[Any] = [own[key] for own in metadata] if key else labels
        lines = [*dict.fromkeys(labels)] if key else []
        points = sorted(zip(xs, labels, rows, strict=True), key=lambda point: point[0])
        for (name, label), own in sinter.group_by(
            points, key=lambda x: (x[2].decoder, x[1])
        ).items():
            marker = _MARKERS[lines.index(label)] if 1 < len(lines) <= len(_MARKERS) else "o"
            style = {"color": f"C{names.index(name)}", "marker": marker, "ms": 4, "lw": 1}
            x = [point[0] for point in own]
            times.plot(x, [row.batch_us or np.nan for *_, row in own], **style)
            best, low, high = np.array([row.ratio for *_, row in own], float).T
            best[best == 0] = np.nan
            ratios.errorbar(x, best, [best - low, high - best], **style)
        if 1 < len(lines) <= len(_MARKERS):
            marks = [times.plot([], [], f"k{x}", ms=4)[0] for x in _MARKERS[: len(lines)]]
            ratios.legend(
                marks,
                lines,
                fontsize=7,
                frameon=False,
                ncols=2,
                loc="lower center",
                bbox_to_anchor=(0.5, 1),
            )
        times.set_xlabel(_AXES.get(key, ""))
        if not key:
            times.tick_params(axis="x", labelrotation=30, labelsize=7)
        elif max(xs) > 10 * min(xs):
            log_axis(times, "x", min(xs) / 1.2, max(xs) * 1.2)
        else:
            times.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=key != "p"))
    for own, label in zip(
        grid, (f"errors ÷ {names[-1]}'s\n(95% intervals)", "µs a shot"), strict=True
    ):
        own[0].set_ylabel(label, parse_math=False, fontsize=9)
        if 0 < (box := Bbox.union([ax.dataLim for ax in own])).y0 <= box.y1 < np.inf:
            log_axis(own[0], "y", box.y0 / 1.1, box.y1 * 1.1)
        for ax in own:
            ax.grid(alpha=0.3)
    return signed(figure, {name: Line2D([], [], color=f"C{i}") for i, name in enumerate(names)})

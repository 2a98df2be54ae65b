"""Side-by-side threshold plots."""

import textwrap
from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import sinter
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sinter_ppbf._sweep.curves import StatFunc, family_of, number_of
from sinter_ppbf._sweep.fit import ThresholdFit, fit_threshold, percent

_MARKERS = "osD^vP*X"


def plot_thresholds(
    stats: Iterable[sinter.TaskStats],
    *,
    distance_func: StatFunc | None = None,
    p_func: StatFunc | None = None,
    group_func: StatFunc | None = None,
) -> Figure:
    """Plots logical against physical error rate, and marks each fitted threshold.

    There is a column for each decoder, a row for each group, and a colour for each distance.
    Bands hold the rates within a factor of 1,000 of the likeliest, as in `sinter plot`.

    Args:
        stats: What `sinter.collect` or `sinter.read_stats_from_csv_files` returns.
        distance_func: Gives a task's distance. By default `stat.json_metadata["d"]`.
        p_func: Gives a task's physical error rate. By default `stat.json_metadata["p"]`.
        group_func: Gives a task's row. By default the metadata's "code" and "noise", if any.
    """
    return figure_of(list(stats), distance_func, p_func, group_func)


def figure_of(
    stats: list[sinter.TaskStats],
    distance_func: StatFunc | None,
    p_func: StatFunc | None,
    group_func: StatFunc | None,
    per_round: tuple[StatFunc, StatFunc] | None = None,
) -> Figure:
    """`per_round` gives each task's rounds, and its observables. The fit stays per shot."""
    rounds_func, observables_func = per_round or (lambda _: 1, lambda _: 1)
    if not stats:
        raise ValueError("There are no statistics to plot. Collect some first.")
    group_of = group_func or family_of

    def distance_of(stat: sinter.TaskStats) -> Any:
        return number_of(stat, distance_func, "d", "distance_func")

    groups = list(dict.fromkeys(map(group_of, stats)))
    decoders = sorted({stat.decoder for stat in stats})
    panels = sinter.group_by(stats, key=lambda stat: (group_of(stat), stat.decoder))
    fits = {
        key: fit_threshold(panel, distance_func=distance_func, p_func=p_func)
        for key, panel in panels.items()
    }
    styles = {
        distance: {"color": f"C{i}", "marker": _MARKERS[i % len(_MARKERS)], "markersize": 3.5}
        for i, distance in enumerate(sorted(set(map(distance_of, stats))))
    }
    figure, axes = plt.subplots(
        len(groups),
        len(decoders),
        figsize=(0.8 + 4 * len(decoders), 3.6 * len(groups)),
        sharey="row",
        squeeze=False,
        layout="constrained",
    )
    for (group, decoder), panel in panels.items():
        ax = axes[groups.index(group), decoders.index(decoder)]
        sinter.plot_error_rate(
            ax=ax,
            stats=panel,
            x_func=lambda stat: number_of(stat, p_func, "p", "p_func"),
            failure_units_per_shot_func=rounds_func,
            failure_values_func=observables_func,
            group_func=lambda s: {"label": f"d = {distance_of(s)}", "sort": distance_of(s)},
            plot_args_func=lambda _, __, curve: styles[distance_of(curve[0])],
        )
        if any(stat.errors for stat in panel):
            ax.set_yscale("log")
        title = f"{decoder}: {group}" if group else decoder
        _annotate(ax, title, fits[group, decoder], "per shot: " if per_round else "")
    for ax in axes[:, 0]:
        ax.set_ylabel(f"logical error rate per {'round' if per_round else 'shot'}")
    return figure


def _annotate(ax: Axes, title: str, fit: ThresholdFit, unit: str) -> None:
    if fit.threshold is not None and fit.interval is not None:
        ax.axvline(fit.threshold, color="black", linestyle="--", linewidth=0.8)
        ax.axvspan(*fit.interval, color="black", alpha=0.15, linewidth=0)
        verdict = f"threshold {percent(fit.threshold)} ± {fit.interval[1] - fit.threshold:.2%}"
    elif any(fit.crossings.values()):
        crossings = (percent(p) if p else "none" for p in fit.crossings.values())
        verdict = "no one threshold; crossings " + ", ".join(crossings)
    else:
        verdict = "no crossing seen"
    ax.set_title(f"{textwrap.fill(title, 48)}\n{textwrap.fill(unit + verdict, 48)}", fontsize=10)
    ax.set_xlabel("physical error rate")
    ax.xaxis.set_major_formatter(lambda p, _: f"{100 * p:g}%")
    ax.grid(alpha=0.3)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower right", fontsize=9)

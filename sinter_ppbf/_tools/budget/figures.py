"""Draws budgets: as ranked bars, and on the qubits' coordinates."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.intervals import Interval
from sinter_ppbf._tools.report.plot import signed

_MOST_BARS = 20


class Bars(NamedTuple):
    title: str
    bars: dict[str, Interval]
    experiment: Experiment | None  # None for a family's 1/Λ.


def _grid(panels: list[Bars], height: float) -> tuple[Figure, list[Any]]:
    columns = min(len(panels), 2 if len(panels) == 4 else 3)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(4.2 * columns, height * rows + 0.1), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(panels))]
    for ax, panel in zip(axes, panels, strict=True):
        ax.set_title(panel.title, fontsize=8, parse_math=False, wrap=True)
        ax.tick_params(labelsize=8)
    return signed(figure, {}), axes


def figure_of_bars(panels: list[Bars]) -> Figure:
    figure, axes = _grid(panels, 1.1 + 0.2 * min(max(len(x.bars) for x in panels), _MOST_BARS))
    for ax, (_, bars, experiment) in zip(axes, panels, strict=True):
        largest = sorted(bars, key=lambda name: -abs(bars[name].best))[:_MOST_BARS]
        names = sorted(largest, key=lambda name: bars[name].best)
        best, low, high = np.array([bars[name] for name in names], float).reshape(-1, 3).T
        ax.barh(
            range(len(names)),
            best,
            xerr=[best - low, high - best],
            color="C0" if experiment else "C1",
        )
        ax.set_yticks(range(len(names)), names, parse_math=False)
        some = f"\nthe {len(names)} largest of {len(bars)}" * (len(names) < len(bars))
        label = f"d log({'rate' if experiment else '1/Λ'}) / d log(noise), with 95% intervals"
        ax.set_xlabel(label + some, fontsize=8)
        ax.grid(axis="x", alpha=0.3)
    return figure


def figure_of_maps(panels: list[Bars]) -> Figure | None:
    """A dot for each qubit, and a line for each pair. None if no qubit has a place."""
    places = [_places(panel.experiment) for panel in panels]
    if not any(places):
        return None
    figure, axes = _grid(panels, 3.6)
    for ax, panel, at in zip(axes, panels, places, strict=True):
        placed = {
            x: [at[q] for q in x.split("-")] for x in panel.bars if {*x.split("-")} <= at.keys()
        }
        most = max((abs(own.best) for own in panel.bars.values()), default=0) or 1
        style: Any = {"cmap": "coolwarm", "norm": CenteredNorm(halfrange=most)}
        dots, pairs = (
            [x for x in placed if (len(placed[x]) == 1) == is_dot] for is_dot in (True, False)
        )
        values = [[panel.bars[name].best for name in own] for own in (dots, pairs)]
        ax.add_collection(
            LineCollection([placed[x] for x in pairs], array=values[1], lw=5, **style)
        )
        x, y = np.reshape([placed[name] for name in dots], (-1, 2)).T
        drawn = ax.scatter(x, y, c=values[0], s=60, edgecolors="black", lw=0.5, zorder=3, **style)
        figure.colorbar(drawn, ax=ax, label="sensitivity", shrink=0.8)
        ax.set_aspect("equal", "datalim")
    return figure


def _places(experiment: Any) -> dict[str, Any]:
    ours = dict(enumerate(experiment.code.layout.qubits)) if experiment.code else {}
    given = experiment.source.get_final_qubit_coordinates() or ours
    return {f"q{qubit}": [*own, 0, 0][:2] for qubit, own in given.items()}

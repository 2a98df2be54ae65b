"""Figures: which panels go on a page, and where."""

import collections
import numbers
import pathlib
import textwrap
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import sinter
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sinter_ppbf import __version__
from sinter_ppbf._core.read.numbers import require_integer
from sinter_ppbf._tools.fitting.families import families_of
from sinter_ppbf._tools.fitting.fit import fit_family
from sinter_ppbf._tools.fitting.rows import StatFunc, row_of
from sinter_ppbf._tools.report.panel import P_LABEL, Frame, Panel, Style, draw
from sinter_ppbf._tools.report.views import Views

SIGNATURE = f"sinter-ppbf {__version__}"
_COLUMNS, _ROWS = 3, 4  # Of a page.
_WIDTH, _LEAST_WIDTH = 3.8, 2.5  # Of a column, in inches, like the rest.
_LEFT, _RIGHT, _BELOW = 0.74, 0.14, 0.42  # The room around a panel.
_LINE, _LETTER = 0.145, 0.064  # Of text.
_LEGEND_CHARACTERS = 34


def plot_thresholds(
    stats: Iterable[sinter.TaskStats],
    *,
    distance_func: StatFunc | None = None,
    p_func: StatFunc | None = None,
    group_func: StatFunc | None = None,
    overlay: bool = False,
    page: int | None = None,
    width: float | None = None,
) -> Figure:
    """Plots logical against physical error rate, and marks each fitted threshold.

    There is a panel for each family and decoder, and a colour for each distance. A family with one
    error rate is plotted against distance. Bars are 95% intervals. A point with no errors is an
    open triangle, at its upper bound. Rows that cannot be placed are named in a warning.

    Args:
        stats: What `sinter.collect` or `sinter.read_stats_from_csv_files` returns.
        distance_func: Gives a task's distance. By default `stat.json_metadata["d"]`.
        p_func: Gives a task's physical error rate. By default `stat.json_metadata["p"]`.
        group_func: Names a task's family. By default, the metadata that tell families apart.
        overlay: Lays a family's decoders over each other, in one panel.
        page: Draws only this page of at most 12 panels, counting from 1. By default, all panels.
        width: Of the figure, in inches. By default 3.8 for each column of panels.
    """
    rows = [row_of(stat, distance_func or "d", p_func or "p") for stat in stats]
    families, notes = families_of(rows, group_func)
    if not families:
        cause = f"{notes[0]} Pass p_func or group_func." if notes else "Collect some first."
        raise ValueError(f"There are no statistics to plot. {cause}")
    if notes:
        warnings.warn("\n".join(notes), stacklevel=2)
    fits = [fit_family(*key, own) for key, own in families.items()]
    layout = PanelGrid(panels := Views(fits, overlay=overlay).main(), width)
    if page is not None:
        panels = layout.pages[require_integer("page", page, 1, len(layout.pages)) - 1]
    return layout.draw(plt.figure(), panels)


def save_figure(figure: Figure, stem: pathlib.Path, formats: Iterable[str]) -> None:
    with plt.rc_context({"pdf.fonttype": 42}):  # Journals refuse the default, Type 3.
        for suffix in formats:
            figure.savefig(f"{stem}.{suffix}", dpi=150, metadata={"Creator": SIGNATURE})


def signed(figure: Figure, handles: dict[str, Any]) -> Figure:
    """Adds a legend, and our version, to a figure with a constrained layout."""
    options: Any = {"loc": "outside lower center", "frameon": False, "fontsize": 8}
    columns = max(
        int(figure.get_figwidth() / (0.6 + _LETTER * max(map(len, handles), default=0))), 1
    )
    legend = figure.legend([*handles.values()], ["key"] * len(handles), ncols=columns, **options)
    for text, label in zip(legend.get_texts(), handles, strict=True):  # Some would be hidden.
        text.set(text=label, parse_math=False)
    figure.text(0.995, 0.005, SIGNATURE, size=4, color="grey", ha="right")
    return figure


def require_width(width: float | None) -> None:
    if width is not None and not (isinstance(width, numbers.Real) and _LEAST_WIDTH <= width <= 40):
        raise ValueError(f"width must be from {_LEAST_WIDTH} to 40 inches, but is {width!r}.")


class PanelGrid:
    """Panels share their axes if they are of one family, or of families at the same error rates."""

    def __init__(self, panels: list[Panel], width: float | None) -> None:
        require_width(width)
        kinds = sinter.group_by(panels, key=lambda x: (x.family, x.x_label, x.y_label))
        alike: dict[tuple, list[Panel]] = collections.defaultdict(list)
        for (name, *labels), own in kinds.items():
            alike[(*labels, Frame.of(own).xs if labels[0] == P_LABEL else name)] += own
        self._frames = {
            id(panel): frame for own in alike.values() for frame in [Frame.of(own)] for panel in own
        }
        counts = set(collections.Counter(panel.family for panel in panels).values())
        # If each family has as many panels, it gets a row of its own.
        columns = min(counts) if counts in ({2}, {3}, {4}) else _COLUMNS
        self._width, self._columns = width, min(columns, int((width or 40) // _LEAST_WIDTH))
        size = self._columns * min(_ROWS, _COLUMNS * _ROWS // self._columns)
        self.pages = [panels[i : i + size] for i in range(0, len(panels), size)]

    def draw(self, figure: Figure, panels: list[Panel]) -> Figure:
        """Matplotlib's own font supplies any letter that the user's lacks."""
        with plt.rc_context({"font.family": [*plt.rcParams["font.family"], "DejaVu Sans"]}):
            return self._draw(figure, panels)

    def _draw(self, figure: Figure, panels: list[Panel]) -> Figure:
        """Panels are placed by hand, which is several times quicker than a layout engine."""
        columns = 2 if len(panels) == 4 and self._columns == 3 else min(self._columns, len(panels))
        width, style = self._width or columns * _WIDTH, Style(panels)
        across = width / columns - _LEFT - _RIGHT
        tall = min(0.75 * across, 3.0)
        titles = [_title(panel, across + 2 * _RIGHT) for panel in panels]
        heads = [
            _LINE * (0.8 + max(map(len, titles[first : first + columns])))
            for first in range(0, len(panels), columns)
        ]
        bottoms = np.cumsum(np.add(heads, tall + _BELOW))
        height = bottoms[-1] + _add_legend(figure, style, width)
        figure.set_size_inches(width, height)
        firsts: dict[Frame, Axes] = {}
        for index, (panel, title) in enumerate(zip(panels, titles, strict=True)):
            (row, column), frame = divmod(index, columns), self._frames[id(panel)]
            left, bottom = column * width / columns + _LEFT, height - bottoms[row] + _BELOW
            box = left / width, bottom / height, across / width, tall / height
            ax = figure.add_axes(box, sharex=firsts.get(frame), sharey=firsts.get(frame))
            if firsts.setdefault(frame, ax) is ax:
                frame.apply(ax)
            draw(ax, panel, style)
            ax.set_title("\n".join(title), fontsize=8, y=1, pad=4, parse_math=False, usetex=False)
        figure.text(1 - 0.04 / width, 0.03 / height, SIGNATURE, size=4, color="grey", ha="right")
        return figure


def _title(panel: Panel, inches: float) -> list[str]:
    """At most three lines. Capitals are wider."""
    lines: list[str] = []
    for text in ("; ".join(filter(None, [panel.verdict, panel.note])), panel.heading):
        letter = _LETTER * (1 + 0.4 * sum(map(str.isupper, text)) / max(len(text), 1))
        most = min(3 - len(lines), 2)
        lines = textwrap.wrap(text, int(inches / letter), max_lines=most, placeholder="…") + lines
    return lines


def _add_legend(figure: Figure, style: Style, width: float) -> float:
    """One for the figure, below its panels, where it hides nothing. Returns its height."""
    entries = style.legend()
    half = min(_LEGEND_CHARACTERS, int((width - 0.6) / _LETTER)) // 2
    labels = [x if len(x) <= 2 * half else f"{x[:half]}…{x[1 - half :]}" for x, _ in entries]
    for rows in range(1, len(labels) + 1):
        columns = np.array_split([*map(len, labels)], -(-len(labels) // rows))
        if sum(0.5 + 0.9 * _LETTER * column.max() for column in columns) < width:
            break
    handles = [handle for _, handle in entries]
    legend = figure.legend(
        handles, ["key"] * len(labels), loc="lower center", ncols=len(columns), **_LEGEND
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):  # Some would be hidden.
        text.set(text=label, parse_math=False, usetex=False)
    return 0.2 + _LINE * rows


_LEGEND: dict = {"fontsize": 7, "frameon": False, "columnspacing": 1, "borderaxespad": 0.9}

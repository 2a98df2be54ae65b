"""Side-by-side threshold plots: which panels there are, and where they go on a page."""

import collections
import textwrap
import warnings
from collections.abc import Iterable

import matplotlib.pyplot as plt
import numpy as np
import sinter
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sinter_ppbf import __version__
from sinter_ppbf._analysis.families import families_of
from sinter_ppbf._analysis.fit import Fitted, fit_family
from sinter_ppbf._analysis.panel import DASHES, Frame, Panel, draw, frame_of, heading_of
from sinter_ppbf._analysis.rows import StatFunc, row_of
from sinter_ppbf._read.numbers import require_integer

SIGNATURE = f"sinter-ppbf {__version__}"
_COLUMNS, _ROWS = 3, 4  # Of a page.
_MOST_OVERLAID = 10  # Decoders on one code, which differ in colour.
# In inches: a panel, the room to its left and below it, and a line of its title.
_WIDTH, _HEIGHT, _LEFT, _BELOW, _LINE = 3.3, 2.5, 0.75, 0.55, 0.16
_TITLE_CHARACTERS = 48


def plot_thresholds(
    stats: Iterable[sinter.TaskStats],
    *,
    distance_func: StatFunc | None = None,
    p_func: StatFunc | None = None,
    group_func: StatFunc | None = None,
    overlay: bool = False,
    page: int | None = None,
) -> Figure:
    """Plots logical against physical error rate, and marks each fitted threshold.

    There is a panel for each family and decoder, and a colour for each distance. Bands hold the
    rates within a factor of 1,000 of the likeliest, as in `sinter plot`. A point with no errors is
    an open triangle at the top of its band. Rows that cannot be placed are named in a warning.

    Args:
        stats: What `sinter.collect` or `sinter.read_stats_from_csv_files` returns.
        distance_func: Gives a task's distance. By default `stat.json_metadata["d"]`.
        p_func: Gives a task's physical error rate. By default `stat.json_metadata["p"]`.
        group_func: Names a task's family. By default, the metadata that tell families apart.
        overlay: Lays a family's decoders over each other, in one panel.
        page: Draws only this page of at most 12 panels, counting from 1. By default, all panels.
    """
    rows = [row_of(stat, distance_func or "d", p_func or "p") for stat in stats]
    families, notes = families_of(rows, group_func)
    if not families:
        cause = f"{notes[0]} Pass p_func or group_func." if notes else "Collect some first."
        raise ValueError(f"There are no statistics to plot. {cause}")
    if notes:
        warnings.warn("\n".join(notes), stacklevel=2)
    layout = Layout([fit_family(*key, own) for key, own in families.items()], overlay=overlay)
    panels = layout.panels
    if page is not None:
        panels = layout.pages[require_integer("page", page, 1, len(layout.pages)) - 1]
    return layout.draw(plt.figure(), panels)


class Layout:
    """Panels share their axes if they are of one family, or of families at the same error rates."""

    def __init__(self, fits: list[Fitted], *, overlay: bool, per_round: bool = False) -> None:
        self._per_round, self.panels = per_round, list[Panel]()
        distances = sorted({d for fit in fits for d in fit.curves if d is not None})
        self._colours = {d: index for index, d in enumerate(distances)}
        alike: dict[tuple[float, float], list[Fitted]] = collections.defaultdict(list)
        families = sinter.group_by(fits, key=lambda fit: fit.name)
        for own in families.values():
            own.sort(key=lambda fit: fit.decoder)
            is_one_code = len({d for fit in own for d in fit.curves}) < 2
            size = _MOST_OVERLAID if is_one_code else len(DASHES) if overlay else 1
            self.panels += [own[i : i + size] for i in range(0, len(own), size)]
            rates = np.concatenate([[], *(curve.p for fit in own for curve in fit.curves.values())])
            alike[rates.min(initial=np.inf), rates.max(initial=0)] += own
        self._frames: dict[str, Frame] = {}
        for own in alike.values():
            self._frames |= dict.fromkeys((fit.name for fit in own), frame_of(own, per_round))
        counts = set(collections.Counter(panel[0].name for panel in self.panels).values())
        # If each family has as many panels, it gets a row of its own.
        self._columns = min(counts) if counts in ({2}, {3}, {4}) else _COLUMNS
        size = self._columns * min(_ROWS, _COLUMNS * _ROWS // self._columns)
        self.pages = [self.panels[i : i + size] for i in range(0, len(self.panels), size)]

    def draw(self, figure: Figure, panels: list[Panel]) -> Figure:
        """Panels are placed by hand, which is several times quicker than a layout engine."""
        titles = [
            [line for text in heading_of(panel, self._per_round) for line in _wrapped(text)]
            for panel in panels
        ]
        columns = 2 if len(panels) == 4 != self._columns else min(self._columns, len(panels))
        heads = [
            _LINE * (1 + max(map(len, titles[first : first + columns])))
            for first in range(0, len(panels), columns)
        ]
        bottoms = np.cumsum(np.add(heads, _HEIGHT + _BELOW))
        width, height = columns * (_LEFT + _WIDTH) + 0.3, bottoms[-1]
        figure.set_size_inches(width, height)
        firsts: dict[Frame, Axes] = {}
        for index, (panel, title) in enumerate(zip(panels, titles, strict=True)):
            (row, column), frame = divmod(index, columns), self._frames[panel[0].name]
            left, bottom = column * (_LEFT + _WIDTH) + _LEFT, height - bottoms[row] + _BELOW
            box = left / width, bottom / height, _WIDTH / width, _HEIGHT / height
            ax = figure.add_axes(box, sharex=firsts.get(frame), sharey=firsts.get(frame))
            if firsts.setdefault(frame, ax) is ax:
                frame.apply(ax)
            draw(ax, panel, self._colours, self._per_round)
            ax.set_title("\n".join(title), fontsize=9, y=1, parse_math=False, usetex=False)
            if column == 0:
                unit = "round" if self._per_round else "shot"
                ax.set_ylabel(f"logical error rate per {unit}", fontsize=9)
        figure.text(1 - 0.05 / width, 0.03 / height, SIGNATURE, size=5, color="grey", ha="right")
        return figure


def _wrapped(text: str) -> list[str]:
    """Capitals are wider."""
    width = _TITLE_CHARACTERS / (1 + 0.6 * sum(map(str.isupper, text)) / max(len(text), 1))
    return textwrap.wrap(text, int(width), max_lines=8)

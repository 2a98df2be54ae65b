"""Draws one panel, in a style that holds for its whole figure."""

from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

P_LABEL, D_LABEL, R_LABEL = "physical error rate", "distance", "rounds"
FITTED = "fitted"
_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
_MARKERS = "osDPh*pXd8"
_BOUND = {"marker": "v", "mfc": "none", "ms": 5}
_MARKINGS: dict[str, dict[str, Any]] = {  # By kind of mark. Only the first four lie on a line.
    FITTED: {"marker": "", "ls": "-"},
    "sampled": {},
    "measured": {},
    "estimated": {"mfc": "white", "ms": 4.5},
    "extrapolated, with no floor": {"marker": "x", "ms": 5},
    "no errors: upper bound": _BOUND,
    "at most": _BOUND,
}
_CLOSE = 1.35  # An inset shows the error rates within this factor of a crossing.

Key = tuple[int, float, str]  # What a colour means: its kind, its place in that, and its label.


class Mark(NamedTuple):
    x: float
    y: float
    low: float
    high: float
    kind: str


class Series(NamedTuple):
    colour: Key
    dash: Key | None  # If the panel has other lines of its colour.
    marks: list[Mark]
    is_joined: bool = True


class Threshold(NamedTuple):
    p: float
    interval: tuple[float, float] | None  # None for a mere crossing.
    colour: Key | None


class Panel(NamedTuple):
    family: str
    decoders: list[str]
    heading: str
    x_label: str
    y_label: str
    series: list[Series]
    note: str  # On what is not drawn.
    verdict: str = ""
    thresholds: tuple[Threshold, ...] = ()


class Style:
    """Each colour has one meaning. Where lines share a colour, a dash and a marker name them."""

    def __init__(self, panels: list[Panel]) -> None:
        series = [one for panel in panels for one in panel.series if one.marks]
        keys = sorted({one.colour for one in series})
        colours = [*matplotlib.colormaps["tab20"]([*range(0, 20, 2), *range(1, 20, 2)])]
        if len(keys) > len(colours):
            colours = [*matplotlib.colormaps["turbo"].resampled(len(keys))(range(len(keys)))]
        self._colours = dict(zip(keys, colours, strict=False))
        self._places = {key: place for place, key in enumerate(keys)}
        dashes = sorted({one.dash for one in series if one.dash})
        self._dashes = {key: place for place, key in enumerate(dashes)}
        self._kinds = {mark.kind for one in series for mark in one.marks}

    def of(self, colour: Key | None, dash: Key | None) -> dict[str, Any]:
        place = self._dashes[dash] if dash else 0
        style = {"color": self._colours.get(colour, "black"), "ms": 3.5, "lw": 1.1}  # type: ignore[arg-type]
        style["ls"] = _DASHES[place % len(_DASHES)]
        if colour and not self._dashes:
            place = self._places.get(colour, 0)
        return style | {
            "marker": "." if self._dashes and not dash else _MARKERS[place % len(_MARKERS)]
        }

    def legend(self) -> list[tuple[str, Line2D]]:
        entries = [(key[2], self.of(key, None)) for key in self._colours]
        entries += [(key[2], self.of(None, key)) for key in self._dashes]
        plain = {"color": "grey", "ls": "", "marker": "o", "ms": 3.5}
        kinds = [kind for kind in _MARKINGS if kind in self._kinds and self._kinds != {"sampled"}]
        entries += [(kind, plain | _MARKINGS[kind]) for kind in kinds]
        entries.append(("95% interval", plain | {"marker": "|", "ms": 8}))
        return [(label, Line2D([], [], **style)) for label, style in entries]


def draw(ax: Axes, panel: Panel, style: Style) -> None:
    _draw_marks(ax, panel, style)
    ax.set_xlabel(panel.x_label, fontsize=8, labelpad=2)
    ax.set_ylabel(panel.y_label, fontsize=8, labelpad=2)
    if panel.thresholds and ax.get_xlim()[1] > 100 * ax.get_xlim()[0] > 0:
        low, high = (
            min(x.p for x in panel.thresholds) / _CLOSE,
            max(x.p for x in panel.thresholds) * _CLOSE,
        )
        close = [x._replace(marks=[m for m in x.marks if low < m.x < high]) for x in panel.series]
        if any(len(series.marks) > 1 for series in close):
            inset, panel = ax.inset_axes((0.63, 0.1, 0.34, 0.35)), panel._replace(series=close)
            Frame.of([panel]).apply(inset, 3)
            _draw_marks(inset, panel, style, 0.6)


def _draw_marks(ax: Axes, panel: Panel, style: Style, scale: float = 1) -> None:
    for series in (series for series in panel.series if series.marks):
        own = style.of(series.colour, series.dash)
        x, y, low, high = np.array([mark[:4] for mark in series.marks], float).T
        kinds = np.array([mark.kind for mark in series.marks])
        is_measured = np.isin(kinds, list(_MARKINGS)[:4]) & series.is_joined
        line: dict[str, Any] = own | {"marker": "", "lw": 1.1 * scale}
        ax.plot(x, np.where(is_measured, y, np.nan), **line)
        ax.vlines(x, low, high.clip(max=2 * ax.get_ylim()[1]), color=own["color"], linewidth=0.8)
        for kind in dict.fromkeys(kinds):
            marking: dict[str, Any] = own | {"ls": ""} | _MARKINGS[kind]
            marking["ms"] *= scale
            ax.plot(x[kinds == kind], y[kinds == kind], **marking)
    for p, interval, key in panel.thresholds:
        if interval is not None:
            colour = style.of(key, None)["color"]
            ax.axvline(p, color=colour, linestyle="--", linewidth=0.8)
            ax.axvspan(*interval, color=colour, alpha=0.15, linewidth=0)
    ax.tick_params(labelsize=7 * scale**0.5, length=3 * scale, pad=2 * scale)
    ax.grid(alpha=0.3)


class Frame(NamedTuple):
    """The ranges of some panels' axes."""

    x_label: str
    xs: tuple[float, ...]  # The least and the most.
    y_label: str
    bottom: float
    top: float

    @classmethod
    def of(cls, panels: list[Panel]) -> "Frame":
        marks = [mark for panel in panels for one in panel.series for mark in one.marks]
        xs, ys = [mark.x for mark in marks] or [0, 1], [mark.y for mark in marks] or [0.1]
        margin = 1.2 * (max(ys) / min(ys)) ** 0.04
        top = min(max(ys) * margin, 1.05 if max(ys) <= 1 else np.inf)
        return cls(panels[0].x_label, (min(xs), max(xs)), panels[0].y_label, min(ys) / margin, top)

    def apply(self, ax: Axes, most_ticks: int = 6) -> None:
        (low, high), is_rate = self.xs, self.x_label == P_LABEL
        if low > 0 and high >= 9.999 * low and self.x_label not in (D_LABEL, R_LABEL):
            ax.set(xscale="log", xlim=(low / (high / low) ** 0.04, high * (high / low) ** 0.04))
            ax.xaxis.set_major_locator(ticker.FixedLocator(_ticks(*ax.get_xlim(), 5)))
        else:
            margin = 0.04 * (high - low) or 0.2 * high or 0.01
            ax.set(xlim=(low - margin, high + margin))
            ax.xaxis.set_major_locator(ticker.MaxNLocator(most_ticks, steps=[1, 2, 5, 10]))
        if self.x_label == D_LABEL and high - low >= 1:
            step = 2 * int((high - low) // 16 + 1) if (high - low) % 2 == 0 else 0
            ticks = np.arange(low, high + 0.5, step or int((high - low) // 8 + 1))
            ax.xaxis.set_major_locator(ticker.FixedLocator([*ticks]))
        log_axis(ax, "y", self.bottom, self.top, most_ticks + 1)
        is_tiny = is_rate and (0 < low < 2e-6 or high < 1e-4)
        plain = (lambda p: f"{100 * p:g}%") if is_rate else "{:g}".format
        ax.xaxis.set_major_formatter(lambda x, _: _power(x) if is_tiny else plain(x))


def log_axis(ax: Axes, name: str, low: float, high: float, most_ticks: int = 7) -> None:
    """Makes "x" or "y" logarithmic, with round numbers on it."""
    ax.set(**{f"{name}scale": "log", f"{name}lim": (low, high)})
    axis, is_wide = getattr(ax, f"{name}axis"), low < 1e-3 or high > 1e5
    ticks = _ticks(low, high, most_ticks)
    axis.set_major_locator(ticker.FixedLocator(ticks) if len(ticks) > 1 else ticker.MaxNLocator(4))
    axis.set_major_formatter(lambda x, _: _power(x) if is_wide else f"{x:g}")
    ax.minorticks_off()


def _ticks(low: float, high: float, most: int) -> list[float]:
    """For a logarithmic axis, the finest round numbers of which there are not too many."""
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for digits in (np.arange(1, 10, 0.5), np.arange(1, 10), [1, 2, 5], [1, 3], [1]):
        ticks = [x for x in np.outer(decades, digits).ravel() if low <= x <= high]
        if len(ticks) <= most:
            break
    return ticks[::-1][:: -(-len(ticks) // most) or 1][::-1]


def _power(number: float) -> str:
    digits, exponent = f"{number:.1e}".split("e")
    front = rf"{float(digits):g}{{\times}}" if digits != "1.0" else ""
    return f"${front}10^{{{int(exponent)}}}$" if number else "0"

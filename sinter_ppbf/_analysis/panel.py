"""Draws one panel, in a style that holds for its whole figure."""

from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sinter_ppbf._analysis.views import D_LABEL, P_LABEL, Key, Kind, Panel, Series

_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
_MARKERS = "osD^Ph*<>p"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_ARROW = {"marker": [(0, 0), (0, -2), (-0.4, -1.3), (0, -2), (0.4, -1.3), (0, -2)], "ms": 16}


class Style:
    """Each colour has one meaning. Where decoders share a colour, a dash and a marker name them."""

    def __init__(self, panels: list[Panel]) -> None:
        series = [one for panel in panels for one in panel.series if one.points]
        keys = sorted({one.key for one in series})
        colours = [*matplotlib.colormaps["tab20"]([*range(0, 20, 2), *range(1, 20, 2)])]
        if len(keys) > len(colours):
            colours = [*matplotlib.colormaps["turbo"].resampled(len(keys))(range(len(keys)))]
        self._colours = dict(zip(keys, colours, strict=False))
        self._places = {key: place for place, key in enumerate(keys)}
        names = sorted({one.decoder for one in series if one.decoder is not None})
        self._decoders = {name: place for place, name in enumerate(names)}
        self._kinds = {point.kind for one in series for point in one.points}

    def of(self, key: Key | None, decoder: str | None) -> dict[str, Any]:
        place = 0 if decoder is None else self._decoders.get(decoder, 0)
        style = {"color": "black" if key is None else self._colours[key], "ms": 3.5, "lw": 1.1}
        style["ls"] = _DASHES[place % len(_DASHES)]
        if not self._decoders and key is not None:
            place = self._places[key]
        is_plain = self._decoders and decoder is None
        return style | {"marker": "." if is_plain else _MARKERS[place % len(_MARKERS)]}

    def legend(self) -> list[tuple[str, Line2D]]:
        entries = [(key[2], self.of(key, None)) for key in self._colours]
        entries += [(name, self.of(None, name)) for name in self._decoders]
        plain = {"color": "grey", "ls": "", "marker": "o", "ms": 3.5}
        kinds = [kind for kind in Kind if kind in self._kinds and self._kinds != {Kind.SAMPLED}]
        entries += [(kind.value, plain | _marking(kind)) for kind in kinds]
        return [(label, Line2D([], [], **style)) for label, style in entries]


def _marking(kind: Kind) -> dict[str, Any]:
    markings: dict[Kind, dict[str, Any]] = {
        Kind.BOUND: _ARROW | {"mew": 0.7, "mfc": "none"},
        Kind.ESTIMATE: {"mfc": "white", "ms": 4.5},
        Kind.DOUBTFUL: {"marker": "x", "ms": 5},
    }
    return markings.get(kind, {})


def draw(ax: Axes, panel: Panel, style: Style) -> None:
    for series in panel.series:
        if series.points:
            _draw_series(ax, series, style.of(series.key, series.decoder))
    is_of_rates = panel.x_label == P_LABEL and panel.y_label.startswith("logical")
    for fitted in panel.fits if is_of_rates else ():
        if fitted.fit.threshold is not None and fitted.fit.interval is not None:
            dash = style.of(None, fitted.decoder)["ls"] if len(panel.fits) > 1 else "--"
            ax.axvline(fitted.fit.threshold, color="black", linestyle=dash, linewidth=0.8)
            ax.axvspan(*fitted.fit.interval, color="black", alpha=0.15, linewidth=0)
    ax.set_xlabel(panel.x_label, fontsize=8, labelpad=2)
    ax.set_ylabel(panel.y_label, fontsize=8, labelpad=2)
    ax.tick_params(labelsize=7)
    ax.grid(alpha=0.3)


def _draw_series(ax: Axes, series: Series, style: dict[str, Any]) -> None:
    x, kinds = np.array(series.xs, float), np.array([point.kind for point in series.points])
    y, low, high = np.array([point[2:5] for point in series.points], float).T
    is_joined = (kinds == Kind.SAMPLED) | (kinds == Kind.ESTIMATE)
    marked = (kinds[is_joined] == Kind.SAMPLED).tolist()
    ax.plot(x[is_joined], y[is_joined], markevery=marked or None, **style)
    high = np.minimum(high, 2 * ax.get_ylim()[1])
    ax.vlines(x, low, high, color=style["color"], linewidth=0.8)
    for kind in set(kinds) - {Kind.SAMPLED}:
        own = {**style, "ls": ""}
        for marking in [{}, _marking(kind)] if kind == Kind.BOUND else [_marking(kind)]:
            ax.plot(x[kinds == kind], y[kinds == kind], **own | marking)


class Frame(NamedTuple):
    """The ranges of some panels' axes."""

    x_label: str
    xs: tuple[float, ...]  # The least and the most.
    y_label: str
    bottom: float
    top: float

    @classmethod
    def of(cls, panels: list[Panel]) -> "Frame":
        series, first = [one for panel in panels for one in panel.series], panels[0]
        xs, points = [x for one in series for x in one.xs], [x for s in series for x in s.points]
        ys = [point.y for point in points] or [0.1]
        margin = 1.3 * (max(ys) / min(ys)) ** 0.04
        room = margin * (max(ys) / min(ys)) ** 0.06 if Kind.BOUND in {x.kind for x in points} else 1
        top = min(max(ys) * margin, 1.05 if max(ys) <= 1 else np.inf)
        ends = min(xs, default=0), max(xs, default=1)
        return cls(first.x_label, ends, first.y_label, min(ys) / margin / room, top)

    def apply(self, ax: Axes) -> None:
        (low, high), is_rate = self.xs, self.x_label == P_LABEL
        if low > 0 and high >= 9.999 * low and self.x_label != D_LABEL:
            ax.set(xscale="log", xlim=(low / (high / low) ** 0.04, high * (high / low) ** 0.04))
            ax.xaxis.set_major_locator(ticker.FixedLocator(_ticks(*ax.get_xlim(), 5)))
        else:
            margin = 0.04 * (high - low) or 0.2 * high or 0.01
            ax.set(xlim=(low - margin, high + margin))
            ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        if self.x_label == D_LABEL and high - low >= 1:
            step = 2 * int((high - low) // 16 + 1) if (high - low) % 2 == 0 else 0
            ticks = np.arange(low, high + 0.5, step or int((high - low) // 8 + 1))
            ax.xaxis.set_major_locator(ticker.FixedLocator([*ticks]))
        ax.set(yscale="log", ylim=(self.bottom, self.top))
        ax.yaxis.set_major_locator(ticker.FixedLocator(_ticks(self.bottom, self.top, 7)))
        is_tiny = is_rate and (0 < low < 2e-6 or high < 1e-4)
        plain = (lambda p: f"{100 * p:g}%") if is_rate else "{:g}".format
        ax.xaxis.set_major_formatter(lambda x, _: _power(x) if is_tiny else plain(x))
        is_wide = self.bottom < 1e-3 or self.top > 1e5
        ax.yaxis.set_major_formatter(lambda y, _: _power(y) if is_wide else f"{y:g}")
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
    front = f"{float(digits):g}×" if digits != "1.0" else ""
    return f"{front}10{str(int(exponent)).translate(_RAISED)}" if number else "0"

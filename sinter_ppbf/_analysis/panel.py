"""One panel of a threshold plot."""

from typing import Any, NamedTuple

import numpy as np
import sinter
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sinter_ppbf._analysis.curves import Curve
from sinter_ppbf._analysis.fit import Fitted, percent

Panel = list[Fitted]  # Of one family, for one decoder or several.
DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
_MARKERS = "osD^P*Xph"
_LIKELIHOOD_FACTOR = 1000
_LEGEND_CHARACTERS = 34
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Frame(NamedTuple):
    """The ranges of a panel's axes."""

    left: float
    right: float
    bottom: float
    top: float
    is_logarithmic: bool

    def apply(self, ax: Axes) -> None:
        ax.set(xscale="log" if self.is_logarithmic else "linear", yscale="log")
        ax.set(xlim=(self.left, self.right), ylim=(self.bottom, self.top))
        if self.is_logarithmic:
            ax.xaxis.set_major_locator(ticker.FixedLocator(_ticks(self.left, self.right, 5)))
        else:
            ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_locator(ticker.FixedLocator(_ticks(self.bottom, self.top, 7)))
        is_tiny = 0 < self.left < 2e-6 or self.right < 1e-4
        ax.xaxis.set_major_formatter(lambda p, _: _power(p) if is_tiny else f"{100 * p:g}%")
        is_rare = self.bottom < 1e-3
        ax.yaxis.set_major_formatter(lambda rate, _: _power(rate) if is_rare else f"{rate:g}")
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


def frame_of(fits: list[Fitted], per_round: bool) -> Frame:
    curves = [curve for fit in fits for curve in fit.curves.values()]
    if not curves:
        return Frame(0, 1, 0.01, 1, False)
    p = np.concatenate([curve.p for curve in curves])
    shown = [_rates(c, np.maximum(c.errors, 1) / c.shots, per_round) for c in curves]
    tops = [_rates(c, np.maximum(c.errors / c.shots, _bound(c)), per_round) for c in curves]
    bottom, top = np.concatenate(shown).min() / 1.5, min(np.concatenate(tops).max() * 1.5, 1.05)
    low, high = p.min(), p.max()
    if low > 0 and high >= 9.999 * low:
        return Frame(low / (high / low) ** 0.04, high * (high / low) ** 0.04, bottom, top, True)
    margin = 0.04 * (high - low) or 0.2 * high or 0.01
    return Frame(low - margin, high + margin, bottom, top, False)


def _bound(curve: Curve) -> np.ndarray:
    """The top of the band of a point that has no errors."""
    return -np.expm1(-np.log(_LIKELIHOOD_FACTOR) / curve.shots)


def _rates(curve: Curve, per_shot: Any, per_round: bool) -> np.ndarray:
    if not per_round:
        return np.asarray(per_shot)
    points = zip(per_shot, curve.rounds, curve.observables, strict=True)
    convert = sinter.shot_error_rate_to_piece_error_rate
    return np.array(
        [convert(rate, pieces=pieces, values=values) for rate, pieces, values in points]
    )


def heading_of(panel: Panel, per_round: bool) -> list[str]:
    name, unit = panel[0].name, "per shot: " * per_round
    if any(fitted.fit.discarded for fitted in panel):
        name = f"{name} (postselected)".lstrip()
    if len(panel) == 1:
        title = f"{panel[0].decoder}: {name}" if name else panel[0].decoder
        return [title, unit + _verdict(panel[0])]
    if len(verdicts := {_verdict(fit) for fit in panel}) == 1:
        return [name, *verdicts]
    return [name, *(f"{fit.decoder}: {unit}{_verdict(fit)}" for fit in panel)]


def _verdict(fitted: Fitted) -> str:
    fit, distances = fitted.fit, [d for d in fitted.curves if d is not None]
    if fit.threshold is not None and fit.interval is not None:
        margin = f"{100 * (fit.interval[1] - fit.threshold):.2g}"
        return f"threshold {percent(fit.threshold)} ± {np.format_float_positional(float(margin))}%"
    if fitted.crossing is not None:
        return f"crossing {percent(fitted.crossing)}; larger codes may differ"
    if any(fit.crossings.values()):
        crossings = (percent(p) if p else "none" for p in fit.crossings.values())
        return "no one threshold; crossings " + ", ".join(crossings)
    if len(distances) > 1:
        return "no crossing seen"
    if not fitted.curves:
        return "every shot was discarded"
    return f"no threshold: {f'd = {distances[0]:g} only' if distances else 'no distance is given'}"


def draw(ax: Axes, panel: Panel, colours: dict[Any, int], per_round: bool) -> None:
    """A colour is a distance and a dash a decoder, unless there is only one code."""
    distances = {d for fit in panel for d in fit.curves}
    is_one_code, keys = len(distances) < 2 and len(panel) > 1, dict[str, Line2D]()
    if len({colours.get(d, 0) % 10 for d in distances}) < len(distances):
        colours = {d: index for index, d in enumerate(sorted(distances, key=lambda d: d or 0))}
    for place, fit in enumerate(panel):
        dash = DASHES[place % len(DASHES)]
        for d, curve in fit.curves.items():
            number = place if is_one_code else colours.get(d, 7)
            style: dict[str, Any] = {"color": f"C{number % 10}", "markersize": 3.5}
            style["marker"] = _MARKERS[number % len(_MARKERS)]
            label = fit.decoder if is_one_code else "no distance" if d is None else f"d = {d:g}"
            _draw_curve(ax, curve, per_round, linestyle=dash, label=label, **style)
            keys[label] = Line2D([], [], linestyle=dash if is_one_code else "-", **style)
        if fit.fit.threshold is not None and fit.fit.interval is not None:
            own = dash if len(panel) > 1 else "--"
            ax.axvline(fit.fit.threshold, color="black", linestyle=own, linewidth=0.8)
            ax.axvspan(*fit.fit.interval, color="black", alpha=0.15, linewidth=0)
    if len(panel) > 1 and not is_one_code:
        dashes = zip(panel, DASHES, strict=False)
        keys |= {fit.decoder: Line2D([], [], color="black", linestyle=own) for fit, own in dashes}
    if any((curve.errors == 0).any() for fit in panel for curve in fit.curves.values()):
        keys["upper bound"] = Line2D([], [], color="grey", **_BOUND_STYLE)
    ax.set_xlabel("physical error rate", fontsize=9)
    ax.tick_params(labelsize=8)
    ax.grid(alpha=0.3)
    if keys:
        _legend(ax, keys)


_BOUND_STYLE: dict[str, Any] = {
    "marker": "v",
    "fillstyle": "none",
    "linestyle": "",
    "markersize": 5,
}


def _draw_curve(ax: Axes, curve: Curve, per_round: bool, **style: Any) -> None:
    bands = [
        sinter.fit_binomial(
            num_shots=int(n), num_hits=int(k), max_likelihood_factor=_LIKELIHOOD_FACTOR
        )
        for n, k in zip(curve.shots, curve.errors, strict=True)
    ]
    low, best, high = (
        _rates(curve, [getattr(band, end) for band in bands], per_round)
        for end in ("low", "best", "high")
    )
    is_seen, colour = curve.errors > 0, style["color"]
    ax.plot(curve.p[is_seen], best[is_seen], linewidth=1.2, **style)
    p, low, high = curve.p[is_seen], low[is_seen], high[is_seen]
    if len(p) > 1:
        ax.fill_between(p, low, high, color=colour, alpha=0.2, lw=0)
    else:
        ax.vlines(p, low, high, color=colour, linewidth=1)
    if not is_seen.all():
        bounds = _rates(curve, _bound(curve), per_round)
        ax.plot(curve.p[~is_seen], bounds[~is_seen], color=colour, **_BOUND_STYLE)


def _legend(ax: Axes, keys: dict[str, Line2D]) -> None:
    """The labels are set afterwards, since matplotlib would hide or typeset some."""
    columns = 1 + (len(keys) > 6 and max(map(len, keys)) < 14)
    legend = ax.legend(
        keys.values(),
        ["key"] * len(keys),
        loc="lower right",
        fontsize=7,
        ncols=columns,
        labelspacing=0.25,
        framealpha=0.9,
    )
    half = _LEGEND_CHARACTERS // 2
    for text, label in zip(legend.get_texts(), keys, strict=True):
        short = label if len(label) <= 2 * half else f"{label[:half]}…{label[1 - half :]}"
        text.set(text=short, parse_math=False, usetex=False)

"""Codes at one error rate, ranked in one table and one figure."""

import math
from typing import Any

import numpy as np
import sinter
from matplotlib.figure import Figure

from sinter_ppbf._tools.fitting.fit import Fitted
from sinter_ppbf._tools.output.text import Table, p_text
from sinter_ppbf._tools.report.panel import log_axis
from sinter_ppbf._tools.report.plot import signed

_MOST_DRAWN = 60


def are_ranked(fits: list[Fitted]) -> bool:
    """Whether they are several codes, at one p, and none is a family of distances."""
    rows = [(fit.name, point.row) for fit in fits for point in fit.points]
    is_one_p, codes = len({row.p for _, row in rows}) == 1, {(x, row.code) for x, row in rows}
    return (
        is_one_p
        and len(codes) > 1
        and all(fit.are_separate and not fit.points[0].row.decays for fit in fits)
    )


class Ranking:
    """Best first. A code with no errors stands at its upper bound."""

    def __init__(self, fits: list[Fitted]) -> None:
        points = [(fit, point) for fit in fits for point in fit.points]
        is_by_qubit, unit = all(x.row.logical_qubits for _, x in points), fits[0].unit
        names = {fit.name for fit in fits}
        at = p_text(points[0][1].row.p)
        self._head = f"errors per {'logical qubit and ' * is_by_qubit}{unit}"
        self._title = at and f"p = {at}"
        self._rows = [
            (
                " ".join(
                    filter(None, [fit.name * (len(names) > 1), point.row.code * bool(point.row.d)])
                ),
                fit.decoder,
                point.per_qubit(unit) if is_by_qubit else point.per(unit),
                point,
            )
            for fit, point in points
        ]
        self._rows.sort(key=lambda row: (row[2].best or row[2].high or math.inf, *row[:2]))

    def table(self) -> Table:
        code = f"code, at {self._title}" if self._title else "code"
        table = [("rank", code, "decoder", self._head, "status")]
        for rank, (label, decoder, rate, point) in enumerate(self._rows, start=1):
            table.append((str(rank), label, decoder, str(rate), point.status.value))
        return table

    def figure(self, width: float | None) -> Figure:
        rows = [row for row in self._rows if row[2].high]
        labels = [*dict.fromkeys(row[0] for row in rows)]
        note, labels = f"the best {_MOST_DRAWN}" * (len(labels) > _MOST_DRAWN), labels[:_MOST_DRAWN]
        figure = Figure(figsize=(width or 6.5, 1.5 + 0.25 * len(labels)), layout="constrained")
        ax, handles = figure.subplots(), {}
        groups = sinter.group_by((row for row in rows if row[0] in labels), key=lambda row: row[1])
        for place, name in enumerate(sorted(groups)):
            shift = 0.5 * ((place + 0.5) / len(groups) - 0.5)
            y = [labels.index(row[0]) + shift for row in groups[name]]
            best, low, high = np.array([row[2] for row in groups[name]], float).T
            style: dict[str, Any] = {"color": f"C{place}", "ms": 4}
            handles[name] = ax.errorbar(best, y, xerr=[best - low, high - best], fmt="o", **style)
            ax.plot(np.where(np.isnan(best), high, np.nan), y, "<", mfc="none", **style)
        if rows:
            log_axis(ax, "x", ax.dataLim.x0 / 1.3, ax.dataLim.x1 * 1.3, 5)
            ax.set_ylim(len(labels) - 0.5, -0.5)
        ax.set_yticks(range(len(labels)), labels, parse_math=False)
        ax.set_xlabel(f"{self._head}\n(95% intervals; a triangle is an upper bound)", size=8)
        ax.set_title("; ".join(filter(None, [self._title, note])), fontsize=8)
        ax.tick_params(labelsize=8)
        ax.grid(alpha=0.3)
        return signed(figure, handles)

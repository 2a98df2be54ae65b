"""What a report says of each family, as text, as CSV and as a web page."""

import html
from collections.abc import Iterator
from typing import Any, NamedTuple

from sinter_ppbf._tools.fitting.fit import Fitted
from sinter_ppbf._tools.fitting.footprints import Footprint, Target
from sinter_ppbf._tools.fitting.points import Status
from sinter_ppbf._tools.fitting.qubits import DATA
from sinter_ppbf._tools.fitting.suppression import Suppression
from sinter_ppbf._tools.intervals import Interval
from sinter_ppbf._tools.output.text import Table, lines_of_table
from sinter_ppbf._tools.report import rates
from sinter_ppbf._tools.report.plot import SIGNATURE
from sinter_ppbf._tools.report.tables import FitRow, FootprintRow

_FOOT = f"Fitted by {SIGNATURE}. Brackets hold 95% intervals."


class Entry(NamedTuple):
    fitted: Fitted
    hint: str | None  # On what leaving out its small codes would give.
    factors: list[Suppression]
    footprints: list[Footprint]
    page: str = ""


def tables_of(entries: list[Entry], target: Target | None) -> dict[str, Table]:
    """Without empty tables, or empty columns."""
    goal = "distance for {:g} per {}".format(*target) if target else ""
    heads = {
        "thresholds": ("threshold", "status"),
        "factors": ("p", "suppression factor (Λ), as measured"),
        "footprints": ("p", "status", goal, "qubits", "remark"),
        "codes": rates.CODE_HEADS,
        "rates": rates.HEADS,
    }
    tables: dict[str, list[Any]] = {name: [] for name in heads}
    for fitted, hint, factors, footprints, _ in entries:
        verdict = f"{fitted.fit}; {hint}" if hint else str(fitted.fit)
        own: dict[str, Any] = {
            "thresholds": [(verdict, _status(fitted))],
            "factors": [(f"{100 * factor.p:g}%", str(factor)) for factor in factors],
            "footprints": [_footprint_cells(fitted, footprint) for footprint in footprints],
            "codes": rates.code_rows(fitted, target),
            "rates": rates.point_rows(fitted),
        }
        for name, rows in own.items():
            tables[name] += [(fitted.name, fitted.decoder, *row) for row in rows]
    for name, rows in tables.items():
        columns = zip(("family", "decoder", *heads[name]), *rows, strict=True)
        kept = [own for place, own in enumerate(columns) if place < 2 or any(own[1:])]
        tables[name] = list(zip(*kept, strict=True))
    return {name: table for name, table in tables.items() if len(table) > 1}


def _status(fitted: Fitted) -> str:
    return (Status.MEASURED if fitted.fit.threshold else Status.UNKNOWN).value


def _counted(fitted: Fitted, own: Footprint) -> str:
    return fitted.qubits.unit if fitted.qubits else DATA if own.qubits.best else ""


def _footprint_cells(fitted: Fitted, own: Footprint) -> tuple[str, ...]:
    qubits = f"{_span(own.qubits)} {_counted(fitted, own)}" if own.qubits.best else "unknown"
    sizes = (_span(own.distance), qubits) if own.distance.best else ("none", "")
    return f"{100 * own.p:g}%", own.status.value, *sizes, own.remark


def _span(size: Interval) -> str:
    best, low, high = ("unknown" if x is None else f"{x:,.10g}" for x in size)
    if size.low is None:
        return f"at most {best}" + ("" if best == high else f" (or {high})")
    return best if low == high else f"{best} ({low} to {high})"


def as_text(tables: list[Table]) -> str:
    return "\n".join(
        [*(line for own in tables for line in [*lines_of_table(own), ""]), f"{_FOOT}\n"]
    )


def fit_row(entry: Entry) -> FitRow:
    fitted, fit, factor = entry.fitted, entry.fitted.fit, dict[str, Any]()
    for own in entry.factors[:1]:
        factor = {"lambda_": own.factor, "lambda_p": own.p, "lambda_per": own.unit}
        factor["lambda_problem"] = own.problem
    return FitRow(
        family=fitted.name,
        decoder=fitted.decoder,
        distances=" ".join(dict.fromkeys(f"{x.row.d:g}" for x in fitted.points if x.row.d)),
        threshold=Interval(fit.threshold, *(fit.interval or ())),
        crossing=fitted.crossing,
        reason=fit.problem,
        page=f"{entry.page}.png",
        discarded=fit.discarded,
        hint=entry.hint,
        status=_status(fitted),
        **factor,
    )


def footprint_rows(entry: Entry, target: Target) -> Iterator[FootprintRow]:
    for own in entry.footprints:
        yield FootprintRow(
            family=entry.fitted.name,
            decoder=entry.fitted.decoder,
            p=own.p,
            target=target.rate,
            per=target.unit,
            distance=own.distance,
            qubits=own.qubits,
            counted=_counted(entry.fitted, own),
            remark=own.remark,
            status=own.status.value,
        )


def index_of(entries: list[Entry], tables: list[Table], stems: list[str], notes: list[str]) -> str:
    lines = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>Thresholds</title>',
        "<style>body{font-family:sans-serif}td,th{padding:.1em .8em;text-align:left}",
        f"img{{max-width:100%}}</style><h1>Thresholds</h1><p>{_FOOT}",
    ]
    pages = {(entry.fitted.name, entry.fitted.decoder): entry.page for entry in entries}
    for heads, *rows in tables:
        lines.append("<p><table><tr>" + "".join(f"<th>{head}" for head in (*heads, "plot")))
        for row in rows:
            cells, page = "".join(f"<td>{html.escape(x)}" for x in row), pages[row[0], row[1]]
            lines.append(f'<tr>{cells}<td><a href="#{page}">{page}</a>')
        lines.append("</table>")
    lines += [f"<p>{html.escape(note)}" for note in notes]
    for stem in stems:
        links = f'<a href="{stem}.svg">SVG</a>, <a href="{stem}.pdf">PDF</a>'
        lines.append(f'<h2 id="{stem}">{stem} ({links})</h2>')
        lines.append(f'<img src="{stem}.png" alt="The plots of {stem}">')
    return "\n".join(lines) + "\n"

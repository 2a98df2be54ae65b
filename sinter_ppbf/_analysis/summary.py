"""What a report says of each family, as text, as CSV and as a web page."""

import csv
import html
import io
from collections.abc import Iterable
from typing import Any, NamedTuple

from sinter_ppbf import __version__
from sinter_ppbf._analysis.fit import Fitted
from sinter_ppbf._analysis.footprints import Footprint
from sinter_ppbf._analysis.plot import SIGNATURE
from sinter_ppbf._analysis.suppression import Suppression

# How each CSV file begins, in every version. Later versions only add columns.
HEADERS = {
    "fits.csv": "family,decoder,distances,threshold,threshold_low,threshold_high,crossing,reason,"
    "lambda,lambda_low,lambda_high,lambda_p,lambda_per,page",
    "footprints.csv": "family,decoder,p,target,per,distance,distance_low,distance_high,"
    "qubits,qubits_low,qubits_high,counted,remark,version",
}
_Table = list[tuple[str, ...]]


class Entry(NamedTuple):
    fitted: Fitted
    hint: str | None  # On what leaving out its small codes would give.
    factors: list[Suppression]
    footprints: list[Footprint]
    page: str = ""


class Target(NamedTuple):
    rate: float
    unit: str


def tables_of(entries: list[Entry], target: Target | None) -> list[_Table]:
    goal = "distance for {:g} per {}".format(*target) if target else ""
    tables: list[_Table] = [
        [("family", "decoder", "threshold")],
        [("family", "decoder", "p", "suppression factor (Λ)")],
        [("family", "decoder", "p", goal, "qubits (95% intervals)", "remark")],
    ]
    for fitted, hint, factors, footprints, _ in entries:
        names = fitted.name, fitted.decoder
        tables[0].append((*names, f"{fitted.fit}; {hint}" if hint else str(fitted.fit)))
        tables[1] += [(*names, f"{100 * own.p:g}%", str(own)) for own in factors]
        for own in footprints:
            qubits = f"{_span(own.qubits)} {fitted.qubits.unit}" if fitted.qubits else "not given"
            sizes = _span(own.distances), qubits if own.distances[0] else "none"
            tables[2].append((*names, f"{100 * own.p:g}%", *sizes, own.remark))
    return [table for table in tables if len(table) > 1]


def _span(sizes: tuple[Any, ...]) -> str:
    size, low, high = ("unbounded" if x is None else f"{x:,.10g}" for x in sizes)
    return "none" if sizes[0] is None else f"{size} ({low} to {high})"


def as_text(tables: list[_Table]) -> str:
    texts = []
    for table in tables:
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        texts += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table] + [""]
    return "\n".join([*texts, f"Fitted by {SIGNATURE}.\n"])


def fits_csv(entries: list[Entry]) -> str:
    """Λ is at the lowest p that has one."""
    rows = []
    for fitted, hint, factors, _, page in entries:
        fit, distances = fitted.fit, " ".join(f"{d:g}" for d in fitted.curves if d is not None)
        numbers = fit.threshold, *(fit.interval or (None, None)), fitted.crossing
        *factor, drift = factors[0] if factors else [None] * len(Suppression._fields)
        row = fitted.name, fitted.decoder, distances, *numbers, fit.problem, *factor, f"{page}.png"
        rows.append((*row, drift, fit.discarded, hint, __version__))
    return _csv(HEADERS["fits.csv"] + ",lambda_problem,discarded,hint,version", rows)


def footprints_csv(entries: list[Entry], target: Target) -> str:
    rows = []
    for fitted, _, _, footprints, _ in entries:
        counted = fitted.qubits and fitted.qubits.unit
        for own in footprints:
            sizes = *own.distances, *own.qubits, counted
            rows.append(
                (fitted.name, fitted.decoder, own.p, *target, *sizes, own.remark, __version__)
            )
    return _csv(HEADERS["footprints.csv"], rows)


def _csv(header: str, rows: Iterable[tuple[Any, ...]]) -> str:
    def cell(value: object) -> object:
        if isinstance(value, str):  # A spreadsheet would take these for formulas.
            return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
        return f"{value:.6g}" if isinstance(value, float) else value

    writer = csv.writer(text := io.StringIO())
    writer.writerows([header.split(","), *(map(cell, row) for row in rows)])
    return text.getvalue()


def index_of(entries: list[Entry], tables: list[_Table], stems: list[str], notes: list[str]) -> str:
    lines = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>Thresholds</title>',
        "<style>body{font-family:sans-serif}td,th{padding:.1em .8em;text-align:left}",
        f"img{{max-width:100%}}</style><h1>Thresholds</h1><p>Fitted by {SIGNATURE}.",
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

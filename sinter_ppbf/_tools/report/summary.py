"""What a report says of each family, as text, as CSV and as a web page."""

import html
from typing import Any, NamedTuple

from sinter_ppbf import __version__
from sinter_ppbf._tools.fitting.fit import Fitted
from sinter_ppbf._tools.fitting.footprints import Footprint, Target
from sinter_ppbf._tools.fitting.points import Interval, Status
from sinter_ppbf._tools.fitting.qubits import DATA
from sinter_ppbf._tools.fitting.suppression import Suppression
from sinter_ppbf._tools.report import rates
from sinter_ppbf._tools.report.plot import SIGNATURE

# How each CSV file begins, in every version. Later versions only add columns.
HEADERS = {
    "fits.csv": "family,decoder,distances,threshold,threshold_low,threshold_high,crossing,reason,"
    "lambda,lambda_low,lambda_high,lambda_p,lambda_per,page",
    "footprints.csv": "family,decoder,p,target,per,distance,distance_low,distance_high,"
    "qubits,qubits_low,qubits_high,counted,remark,version",
    "rates.csv": "family,decoder,code,distance,p,rounds,status,rate",
}
_FOOT = f"Fitted by {SIGNATURE}. Brackets hold 95% intervals."
Table = list[tuple[Any, ...]]  # The first row names the columns.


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
    tables: dict[str, Table] = {name: [] for name in heads}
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
    texts = []
    for table in tables:
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        texts += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table] + [""]
    return "\n".join([*texts, f"{_FOOT}\n"])


def csv_tables(entries: list[Entry], target: Target | None) -> dict[str, Table]:
    """By file. In fits.csv, Λ is at the lowest p that has one."""
    headers = {
        "fits.csv": HEADERS["fits.csv"] + ",lambda_problem,discarded,hint,version,status",
        "rates.csv": rates.HEADER + ",version",
        "footprints.csv": HEADERS["footprints.csv"] + ",status",
    }
    tables: dict[str, Table] = {name: [(*text.split(","),)] for name, text in headers.items()}
    for fitted, hint, factors, footprints, page in entries:
        fit, names = fitted.fit, (fitted.name, fitted.decoder)
        distances = " ".join(dict.fromkeys(f"{x.row.d:g}" for x in fitted.points if x.row.d))
        numbers = fit.threshold, *(fit.interval or (None, None)), fitted.crossing
        *factor, drift = factors[0] if factors else [None] * len(Suppression._fields)
        row = *names, distances, *numbers, fit.problem, *factor, page and f"{page}.png", drift
        tables["fits.csv"].append((*row, fit.discarded, hint, __version__, _status(fitted)))
        tables["rates.csv"] += [(*names, *x, __version__) for x in rates.csv_rows(fitted, target)]
        for own in footprints:
            sizes = *own.distance, *own.qubits, _counted(fitted, own)
            row = *names, own.p, *(target or ()), *sizes, own.remark, __version__
            tables["footprints.csv"].append((*row, own.status.value))
    return {name: own for name, own in tables.items() if target or name != "footprints.csv"}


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

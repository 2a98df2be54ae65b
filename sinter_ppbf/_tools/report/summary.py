"""What a report says of each family, as text, as CSV and as a web page."""

import html
import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

from sinter_ppbf._tools.fitting.fit import Fitted
from sinter_ppbf._tools.fitting.footprints import Footprint, Target
from sinter_ppbf._tools.fitting.points import Status
from sinter_ppbf._tools.fitting.qubits import DATA
from sinter_ppbf._tools.fitting.suppression import Suppression
from sinter_ppbf._tools.intervals import Interval
from sinter_ppbf._tools.output.text import (
    Table,
    lines_of_table,
    p_text,
    table_of,
    without_empty_columns,
)
from sinter_ppbf._tools.report import rates
from sinter_ppbf._tools.report.plot import SIGNATURE
from sinter_ppbf._tools.report.tables import FitRow, FootprintRow

_FOOT = f"Fitted by {SIGNATURE}. Brackets hold 95% intervals."
_MOST_LINES, _WRAPPER = 30, textwrap.TextWrapper(120, subsequent_indent="    ")


class Entry(NamedTuple):
    fitted: Fitted
    hint: str | None  # On what leaving out its small codes would give.
    factors: list[Suppression]
    footprints: list[Footprint]
    target: Target | None
    page: str = "thresholds"


def tables_of(entries: list[Entry], *, is_brief: bool) -> dict[str, Table]:
    """Without empty ones. Brief ones leave out what is no answer, and have only the first Λ."""
    rows: dict[str, list[dict[str, str]]] = {}
    is_one = len({entry.fitted.name for entry in entries}) == 1
    for fitted, hint, factors, footprints, target, _ in entries:
        sweeps = all(len({getattr(x.row, key) for x in fitted.points}) > 1 for key in "dp")
        unit = f" per {fitted.unit}" * any(point.row.rounds for point in fitted.points)
        verdict = {f"threshold{unit}": "; ".join(filter(None, [str(fitted.fit), hint]))}
        if is_brief:
            footprints = [own for own in footprints if own.distance.best] or footprints[:1]
        own: dict[str, Any] = {
            "footprints": [_footprint_cells(fitted, x, target, is_brief) for x in footprints],
            "thresholds": [verdict] * (sweeps or not is_brief),
            "factors": [
                {"p": p_text(factor.p), "suppression factor (Λ), as measured": str(factor)}
                for factor in factors[: 1 if is_brief else None]
            ],
            "slopes": rates.slope_cells(fitted),
            "codes": rates.code_rows(fitted, target),
            "rates": rates.point_rows(fitted),
        }
        for name, cells in own.items():
            names = {
                "family": "" if is_brief and is_one else fitted.name,
                "decoder": fitted.decoder,
            }
            rows.setdefault(name, []).extend(names | row for row in cells)
    if is_brief:  # Each decoder's lowest p comes first.
        rows["footprints"].sort(key=lambda row: float(row["p"].rstrip("%") or 0))
    return {name: table_of(own) for name, own in rows.items() if own}


def _status(fitted: Fitted) -> str:
    return (Status.MEASURED if fitted.fit.threshold else Status.UNKNOWN).value


def _counted(fitted: Fitted, own: Footprint) -> str:
    return fitted.qubits.unit if fitted.qubits else DATA if own.qubits.best else ""


def _footprint_cells(fitted: Fitted, own: Footprint, target: Any, is_brief: bool) -> dict[str, str]:
    qubits = f"{_span(own.qubits)} {_counted(fitted, own)}" if own.qubits.best else "unknown"
    is_plain = is_brief and own.distance.best and not fitted.are_separate
    return {
        "p": p_text(own.p),
        "status": own.status.value,
        f"distance for {target.rate:g} per {fitted.unit}": _span(own.distance)
        if own.distance.best
        else "none",
        "qubits": qubits if own.distance.best else "",
        "remark": "" if is_plain else own.remark,
    }


def _span(size: Interval) -> str:
    best, low, high = ("unknown" if x is None else f"{x:,.10g}" for x in size)
    if size.low is None:
        return f"at most {best}" + ("" if best == high else f" (or {high})")
    return best if low == high else f"{best} ({low} to {high})"


def as_text(tables: list[Table]) -> str:
    return "\n".join(
        [*(line for own in tables for line in [*lines_of_table(own), ""]), f"{_FOOT}\n"]
    )


def as_brief(tables: dict[str, Table]) -> list[str]:
    """For the terminal. Each table has its share of the lines, and rates only what is left."""
    rest, lines = tables.pop("rates", ()), list[str]()
    for place, table in enumerate(tables.values()):
        room = (_MOST_LINES - len(lines)) // (len(tables) - place)
        lines += [*_fitted_into(table, room), ""]
    if rest and ("thresholds" not in tables or len(lines) + len(rest) < _MOST_LINES):
        lines += [*_fitted_into(rest, _MOST_LINES - len(lines)), ""]
    if any(Status.EXTRAPOLATED.value in row for row in tables.get("footprints", ())):
        lines.append("An extrapolation takes errors to fall exponentially, with no floor.")
    return [*lines, _FOOT]


def _fitted_into(table: Table, room: int) -> list[str]:
    for most in range(max(room, 1), 0, -1):
        lines = [x for own in lines_of_table(table, most) for x in _WRAPPER.wrap(own)]
        if len(lines) < room:
            break
    return lines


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
        threshold_per=fitted.unit,
        **factor,
    )


def footprint_rows(entry: Entry, target: float) -> Iterator[FootprintRow]:
    for own in entry.footprints:
        yield FootprintRow(
            family=entry.fitted.name,
            decoder=entry.fitted.decoder,
            p=own.p,
            target=target,
            per=entry.fitted.unit,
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
    for table in tables:
        links = ["plot", *(pages.get((row[0], row[1]), "thresholds") for row in table[1:])]
        lines.append("<p><table>")
        for cells, page in zip(without_empty_columns(table), links, strict=True):
            tag, link = ("th", page) if page == "plot" else ("td", f'<a href="#{page}">{page}</a>')
            lines.append("<tr>" + "".join(f"<{tag}>{x}" for x in (*map(html.escape, cells), link)))
        lines.append("</table>")
    lines += [f"<p>{html.escape(note)}" for note in notes]
    for stem in stems:
        others = f'<a href="{stem}.svg">SVG</a>, <a href="{stem}.pdf">PDF</a>'
        lines.append(f'<h2 id="{stem}">{stem} ({others})</h2>')
        lines.append(f'<img src="{stem}.png" alt="The plots of {stem}">')
    return "\n".join(lines) + "\n"

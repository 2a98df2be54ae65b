"""Writes the fits of some families: a table, a CSV, pages of plots, and an index to them."""

import csv
import html
import io
import pathlib
import re
import sys
import warnings
from collections.abc import Iterator
from typing import TypeVar

import tqdm
from matplotlib.figure import Figure

from sinter_ppbf import __version__
from sinter_ppbf._analysis.families import Families
from sinter_ppbf._analysis.fit import Fitted, fit_family
from sinter_ppbf._analysis.plot import SIGNATURE, Layout
from sinter_ppbf._analysis.suppression import Suppression, suppressions
from sinter_ppbf._circuits.code_capacity import NOISES

_COLUMNS = (
    "family,decoder,distances,threshold,threshold_low,threshold_high,crossing,reason,"
    "lambda,lambda_low,lambda_high,lambda_p,lambda_per,page"
)
_LATER_COLUMNS = "lambda_problem,discarded,version"  # The first version of the file lacks these.
_LOG_STEPS = 5
_Item = TypeVar("_Item")


def write_report(
    families: Families,
    notes: list[str],
    folder: pathlib.Path,
    *,
    overlay: bool,
    per_round: bool,
    is_quiet: bool = False,
) -> str:
    """Returns the table. `notes` are on the rows that were left out."""
    if (path := folder / "fits.csv").exists() and _COLUMNS.encode() not in path.read_bytes()[:200]:
        raise ValueError(f"{path} holds something else. Move it, or choose another --out_dir.")
    fits, factors = [], []
    for key in _counted(list(families), "Fitting", is_quiet or len(families) < 40):
        fits.append(fitted := fit_family(*key, families[key]))
        has_rounds = families[key][0].metadata.get("noise") not in NOISES
        factors.append(list(suppressions(fitted.curves, fitted.fit.threshold)) * has_rounds)
    layout = Layout(fits, overlay=overlay, per_round=per_round)
    stems = ["thresholds", *(f"thresholds-{n}" for n in range(2, len(layout.pages) + 1))]
    pages = {
        id(fit): stem
        for stem, page in zip(stems, layout.pages, strict=True)
        for panel in page
        for fit in panel
    }
    entries = sorted(
        ((fit, own, pages[id(fit)]) for fit, own in zip(fits, factors, strict=True)),
        key=lambda entry: (entry[0].name, entry[0].decoder),
    )

    folder.mkdir(parents=True, exist_ok=True)
    _remove_old_pages(folder)
    table = _table(entries)
    left_out = "".join(f"\n{note}" for note in notes) + "\n" * bool(notes)
    (folder / "thresholds.txt").write_text(table + left_out, encoding="utf-8")
    path.write_bytes(_csv(entries).encode("utf-8-sig"))  # The mark tells Excel that it is UTF-8.
    (folder / "thresholds.html").write_text(_index(entries, stems, notes), encoding="utf-8")
    for number in _counted(list(range(len(stems))), "Drawing", is_quiet or len(stems) < 2):
        figure = layout.draw(Figure(), layout.pages[number])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            for suffix in ("png", "svg"):
                figure.savefig(
                    folder / f"{stems[number]}.{suffix}", dpi=130, metadata={"Creator": SIGNATURE}
                )
    return table


_Entries = list[tuple[Fitted, list[Suppression], str]]  # With the stem of each one's page.


def _counted(items: list[_Item], doing: str, is_hidden: bool) -> Iterator[_Item]:
    """With a bar on a terminal, and a few lines in a log."""
    is_terminal = sys.stderr.isatty()
    for done, item in enumerate(tqdm.tqdm(items, doing, disable=is_hidden or not is_terminal)):
        if not (is_hidden or is_terminal or done % -(-len(items) // _LOG_STEPS)):
            print(f"{doing}: {done} of {len(items)} done", file=sys.stderr, flush=True)
        yield item


def _remove_old_pages(folder: pathlib.Path) -> None:
    """Those that an earlier index lists. They would pass for this report's."""
    if (index := folder / "thresholds.html").exists():
        for stem in re.findall(rb'<img src="(thresholds-\d+)\.png"', index.read_bytes()):
            for suffix in ("png", "svg"):
                (folder / f"{stem.decode()}.{suffix}").unlink(missing_ok=True)


def _table(entries: _Entries) -> str:
    thresholds = [(fit.name, fit.decoder, str(fit.fit)) for fit, _, _ in entries]
    factors = [
        (fit.name, fit.decoder, f"{100 * own.p:g}%", str(own))
        for fit, found, _ in entries
        for own in found
    ]
    text = _aligned([("family", "decoder", "threshold"), *thresholds])
    if factors:
        text += "\n" + _aligned([("family", "decoder", "p", "suppression factor (Λ)"), *factors])
    return f"{text}\nFitted by {SIGNATURE}.\n"


def _aligned(rows: list[tuple[str, ...]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)


def _csv(entries: _Entries) -> str:
    """Λ is at the lowest p that has one."""

    def cell(value: object) -> object:
        if isinstance(value, str):  # A spreadsheet would take these for formulas.
            return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + value
        return None if value is None else f"{value:.6g}"

    writer = csv.writer(text := io.StringIO())
    writer.writerow(f"{_COLUMNS},{_LATER_COLUMNS}".split(","))
    for fitted, found, stem in entries:
        fit, distances = fitted.fit, " ".join(f"{d:g}" for d in fitted.curves if d is not None)
        numbers = fit.threshold, *(fit.interval or (None, None)), fitted.crossing
        *factor, drift = found[0] if found else [None] * len(Suppression._fields)
        row = fitted.name, fitted.decoder, distances, *numbers, fit.problem, *factor, f"{stem}.png"
        writer.writerow(map(cell, (*row, drift, fit.discarded, __version__)))
    return text.getvalue()


def _index(entries: _Entries, stems: list[str], notes: list[str]) -> str:
    lines = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>Thresholds</title>',
        "<style>body{font-family:sans-serif}td,th{padding:.1em .8em;text-align:left}",
        "img{max-width:100%}</style><h1>Thresholds</h1>",
        "<table><tr><th>family<th>decoder<th>threshold<th>plot",
    ]
    for fitted, _, stem in entries:
        cells = "".join(
            f"<td>{html.escape(str(x))}" for x in (fitted.name, fitted.decoder, fitted.fit)
        )
        lines.append(f'<tr>{cells}<td><a href="#{stem}">{stem}</a>')
    lines += [f"</table><p>Fitted by {SIGNATURE}.", *(f"<p>{html.escape(note)}" for note in notes)]
    for stem in stems:
        lines.append(f'<h2 id="{stem}">{stem} (<a href="{stem}.svg">SVG</a>)</h2>')
        lines.append(f'<img src="{stem}.png" alt="The plots of {stem}">')
    return "\n".join(lines) + "\n"

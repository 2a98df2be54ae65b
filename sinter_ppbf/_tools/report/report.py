"""Writes the fits of some families: tables, pages of plots, and an index to them."""

import pathlib
import re
import warnings
from typing import NamedTuple

from matplotlib.figure import Figure

from sinter_ppbf._tools.circuits.code_capacity import NOISES
from sinter_ppbf._tools.fitting.families import Families
from sinter_ppbf._tools.fitting.fit import fit_family, without_small_codes
from sinter_ppbf._tools.fitting.footprints import Target, footprints
from sinter_ppbf._tools.fitting.rows import Row
from sinter_ppbf._tools.fitting.suppression import suppressions
from sinter_ppbf._tools.output.progress import counted
from sinter_ppbf._tools.output.tables import begins_with, in_the_way, set_aside, write_table
from sinter_ppbf._tools.report import summary
from sinter_ppbf._tools.report.panel import Panel
from sinter_ppbf._tools.report.plot import PanelGrid, require_width, save_figure
from sinter_ppbf._tools.report.summary import Entry
from sinter_ppbf._tools.report.views import Views

_FORMATS = ("png", "svg", "pdf")
_FIGURES = ("thresholds", "distances", "qubits", "footprints")


class Request(NamedTuple):
    """The flags that shape a report."""

    out_dir: pathlib.Path
    overlay: bool
    per_round: bool
    target: float | None
    width: float | None
    quiet: bool
    distance_key: str = "d"

    def check(self) -> None:
        require_width(self.width)
        if self.target is not None and not 0 < self.target < 1:
            raise ValueError(f"--target must be a rate, such as 1e-12, but is {self.target}.")
        for name, header in summary.HEADERS.items():
            path, is_written = self.out_dir / name, name != "footprints.csv" or self.target
            if is_written and path.exists() and not begins_with(path, header):
                raise in_the_way(path)


def write_report(families: Families, notes: list[str], request: Request) -> tuple[str, list[str]]:
    """Returns what to print, and the kinds of figure drawn. `notes` are for the reader."""
    request.check()
    folder, unit = request.out_dir, "round" if request.per_round else "shot"
    target = None if request.target is None else Target(request.target, unit)
    keys = counted(list(families), "Fitting", request.quiet or len(families) < 40)
    entries = [_entry(key, families[key], request.distance_key, target) for key in keys]
    views = Views([entry.fitted for entry in entries], overlay=request.overlay, unit=unit)
    figures = [views.main(), views.distances(), views.qubits()]
    if target is not None:
        figures.append(views.footprints({id(x.fitted): x.footprints for x in entries}, target))
    pages, firsts = _pages(figures, request.width), dict[tuple[str, str], str]()
    for stem, (_, panels) in reversed(pages.items()):
        firsts |= {(panel.family, name): stem for panel in panels for name in panel.decoders}
    entries = [entry._replace(page=firsts[entry.fitted[:2]]) for entry in entries]
    entries.sort(key=lambda entry: entry.fitted[:2])

    folder.mkdir(parents=True, exist_ok=True)
    _clear_figures(folder, list(pages))
    is_stale = not target and begins_with(
        stale := folder / "footprints.csv", summary.HEADERS["footprints.csv"]
    )
    remarks = set_aside([stale]) if is_stale else []
    for name, table in summary.csv_tables(entries, target).items():
        write_table(folder / name, table)
    tables = summary.tables_of(entries, target)
    text = summary.as_text([*tables.values()]) + "".join(f"\n{note}" for note in notes)
    (folder / "thresholds.txt").write_text(text + "\n" * bool(notes), encoding="utf-8")
    index = summary.index_of(entries, [*tables.values()], list(pages), notes)
    (folder / "thresholds.html").write_text(index, encoding="utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for stem in counted(list(pages), "Drawing", request.quiet or len(pages) <= len(_FIGURES)):
            layout, panels = pages[stem]
            save_figure(layout.draw(Figure(), panels), folder / stem, _FORMATS)
    remarks += dict.fromkeys(f"In drawing: {warning.message}" for warning in caught)
    if any(entry.fitted.fit.threshold for entry in entries):
        del tables["rates"]
    text = "\n".join([summary.as_text([*tables.values()]), *remarks])
    return text, [stem for stem in _FIGURES if stem in pages]


def _entry(
    key: tuple[str, str], rows: list[Row], distance_key: str, target: Target | None
) -> Entry:
    fitted, factors = fit_family(*key, rows), []
    if rows[0].metadata.get("noise") not in NOISES and not fitted.are_separate:
        factors = list(suppressions(fitted.points, fitted.fit.threshold))
    sizes = list(footprints(fitted, target)) if target else []
    return Entry(fitted, without_small_codes(fitted, distance_key), factors, sizes)


def _pages(
    figures: list[list[Panel]], width: float | None
) -> dict[str, tuple[PanelGrid, list[Panel]]]:
    pages = {}
    for stem, panels in zip(_FIGURES, figures, strict=False):
        layout = PanelGrid(panels, width)
        for number, page in enumerate(layout.pages, start=1):
            pages[stem if number == 1 else f"{stem}-{number}"] = layout, page
    return pages


def _clear_figures(folder: pathlib.Path, stems: list[str]) -> None:
    """Removes those that an earlier index lists, which would pass for this report's.

    Any other file with one of the new names is the user's, but for those that 0.1.0 wrote.
    """
    index, pattern = folder / "thresholds.html", rf'"((?:{"|".join(_FIGURES)})(?:-\d+)?\.\w+)"'
    listed = re.findall(pattern, index.read_text("utf-8", "replace")) if index.exists() else []
    for name in (f"{stem}.{suffix}" for stem in stems for suffix in _FORMATS):
        path, is_ours = folder / name, name in (*listed, "thresholds.png", "thresholds.svg")
        if not is_ours and path.exists() and b"sinter-ppbf" not in path.read_bytes():
            raise in_the_way(path)
    for name in listed:
        (folder / name).unlink(missing_ok=True)

"""Writes the fits of some families: tables, pages of plots, and an index to them."""

import dataclasses
import pathlib
import re
import warnings
from typing import Any

import sinter
from matplotlib.figure import Figure

from sinter_ppbf._tools.circuits.code_capacity import NOISES
from sinter_ppbf._tools.experiment.metadata import is_number
from sinter_ppbf._tools.fitting.families import Families
from sinter_ppbf._tools.fitting.fit import fit_family, without_small_codes
from sinter_ppbf._tools.fitting.footprints import Target, footprints
from sinter_ppbf._tools.fitting.joining import Reading, families_in
from sinter_ppbf._tools.fitting.rows import Row, rows_of
from sinter_ppbf._tools.fitting.suppression import suppressions
from sinter_ppbf._tools.output.files import in_the_way, set_aside
from sinter_ppbf._tools.output.progress import counted, say
from sinter_ppbf._tools.report import summary
from sinter_ppbf._tools.report.panel import Panel
from sinter_ppbf._tools.report.plot import PanelGrid, require_width, save_figure
from sinter_ppbf._tools.report.rates import rate_rows
from sinter_ppbf._tools.report.summary import Entry
from sinter_ppbf._tools.report.tables import FitRow, FootprintRow, RateRow
from sinter_ppbf._tools.report.views import Views
from sinter_ppbf._tools.results.estimates import Estimate
from sinter_ppbf._tools.results.facts import read_facts

_FORMATS = ("png", "svg", "pdf")
_FIGURES = ("thresholds", "distances", "qubits", "footprints")
_MOST_NOTES = 10


@dataclasses.dataclass(frozen=True, kw_only=True)
class Request:
    """The flags that shape a report. It refuses bad ones, and files that are in the way."""

    out_dir: pathlib.Path
    overlay: bool = False
    per_round: bool = False
    target: float | None = None
    width: float | None = None
    quiet: bool = False
    distance_key: str = "d"

    def __post_init__(self) -> None:
        require_width(self.width)
        if self.target is not None and not 0 < self.target < 1:
            raise ValueError(f"--target must be a rate, such as 1e-12, but is {self.target}.")
        for kind in (FitRow, RateRow, FootprintRow)[: 3 if self.target else 2]:
            kind.require_room(self.out_dir)

    def require_keys(self, metadata: dict[str, Any]) -> None:
        """Of an experiment, before it is run."""
        if not all(is_number(metadata.get(key)) for key in "dp"):
            raise ValueError(
                f"The name of {metadata} does not give its distance and error rate. Rename it to "
                "key=value pairs that include d and p, like d=5,p=0.001.stim."
            )
        rounds = metadata.get("r", metadata.get("rounds"))
        if self.per_round and not (is_number(rounds) and rounds):
            raise ValueError(
                f"The metadata {metadata} gives no rounds. Use a --noise that has rounds, or put "
                "r= in the circuits' names."
            )


def report_sweep(
    stats: list[sinter.TaskStats], estimates: list[Estimate], request: Request
) -> None:
    rows, reading = rows_of(stats, estimates, "d", "p"), Reading(per_round=request.per_round)
    report(*families_in(rows, read_facts(request.out_dir), reading), request)


def report(families: Families, notes: list[str], request: Request) -> None:
    """Prints the tables, and saves them with the plots. `notes` are for the reader."""
    say(*notes[:_MOST_NOTES])
    if len(notes) > _MOST_NOTES:
        say(f"thresholds.txt has all {len(notes)} such notes.")
    folder, unit = request.out_dir, "round" if request.per_round else "shot"
    target = None if request.target is None else Target(request.target, unit)
    keys = counted(list(families), "Fitting", not request.quiet and len(families) >= 40)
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
    stale = folder / FootprintRow.FILE
    remarks = set_aside([stale]) if not target and FootprintRow.is_in(stale) else []
    FitRow.write(folder, map(summary.fit_row, entries))
    RateRow.write(folder, (row for entry in entries for row in rate_rows(entry.fitted, target)))
    if target:
        FootprintRow.write(
            folder, (x for own in entries for x in summary.footprint_rows(own, target))
        )
    tables = summary.tables_of(entries, target)
    text = summary.as_text([*tables.values()]) + "".join(f"\n{note}" for note in notes)
    (folder / "thresholds.txt").write_text(text + "\n" * bool(notes), encoding="utf-8")
    index = summary.index_of(entries, [*tables.values()], list(pages), notes)
    (folder / "thresholds.html").write_text(index, encoding="utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for stem in counted(
            list(pages), "Drawing", not request.quiet and len(pages) > len(_FIGURES)
        ):
            layout, panels = pages[stem]
            save_figure(layout.draw(Figure(), panels), folder / stem, _FORMATS)
    remarks += dict.fromkeys(f"In drawing: {warning.message}" for warning in caught)
    if any(entry.fitted.fit.threshold for entry in entries):
        del tables["rates"]
    print(summary.as_text([*tables.values()]), *remarks, sep="\n")
    kinds = ", ".join(stem for stem in _FIGURES if stem in pages)
    print(f"thresholds.html in {folder} shows the tables, and plots of {kinds}.")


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

"""Writes the fits of some families: tables, pages of plots, and an index to them."""

import dataclasses
import functools
import pathlib
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import sinter
from matplotlib.figure import Figure

from sinter_ppbf._tools.circuits.code_capacity import NOISES
from sinter_ppbf._tools.experiment.metadata import rounds_in
from sinter_ppbf._tools.fitting.families import Families
from sinter_ppbf._tools.fitting.fit import fit_family, without_small_codes
from sinter_ppbf._tools.fitting.footprints import Target, footprints
from sinter_ppbf._tools.fitting.joining import Reading, families_in
from sinter_ppbf._tools.fitting.rows import Row, rows_of
from sinter_ppbf._tools.fitting.suppression import suppressions
from sinter_ppbf._tools.output.files import in_the_way, set_aside
from sinter_ppbf._tools.output.progress import counted, say
from sinter_ppbf._tools.output.records import Record
from sinter_ppbf._tools.report import summary
from sinter_ppbf._tools.report.panel import Panel
from sinter_ppbf._tools.report.plot import PanelGrid, require_width, save_figure
from sinter_ppbf._tools.report.ranking import Ranking, are_ranked
from sinter_ppbf._tools.report.rates import decay_rows, rate_rows
from sinter_ppbf._tools.report.summary import Entry
from sinter_ppbf._tools.report.tables import DecayRow, FitRow, FootprintRow, RateRow
from sinter_ppbf._tools.report.views import Views
from sinter_ppbf._tools.results.estimates import Estimate
from sinter_ppbf._tools.results.facts import read_facts

_FORMATS = ("png", "svg", "pdf")
_FIGURES = ("thresholds", "distances", "qubits", "decays", "footprints")
_MOST_NOTES = 5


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

    def require_rounds(self, metadata: dict[str, Any]) -> None:
        """Of an experiment, before it is run."""
        rounds = rounds_in(metadata.get("r", metadata.get("rounds")), metadata.get("d"))
        if self.per_round and not rounds:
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
    folder, unit = request.out_dir, "round" if request.per_round else "shot"
    target = request.target
    keys = counted(list(families), "Fitting", not request.quiet and len(families) >= 40)
    entries = [_entry(key, families[key], request.distance_key, unit, target) for key in keys]
    fits = [entry.fitted for entry in entries]
    ranking = Ranking(fits) if are_ranked(fits) else None
    drawings: dict[str, Callable[[], Figure]] = {}
    if ranking:
        drawings["thresholds"] = functools.partial(ranking.figure, request.width)
    else:
        views, firsts = Views(fits, overlay=request.overlay), dict[tuple[str, str], str]()
        figures = [views.main(), views.distances(), views.qubits(), views.decays()]
        if target is not None:
            figures.append(views.footprints({id(x.fitted): x.footprints for x in entries}, target))
        for stem, (layout, panels) in _pages(figures, request.width).items():
            drawings[stem] = functools.partial(layout.draw, Figure(), panels)
            firsts = {(x.family, name): stem for x in panels for name in x.decoders} | firsts
        entries = [entry._replace(page=firsts[entry.fitted[:2]]) for entry in entries]
    entries.sort(key=lambda entry: entry.fitted[:2])

    folder.mkdir(parents=True, exist_ok=True)
    _clear_figures(folder, list(drawings))
    kinds: dict[type[Record], Iterable[Record]] = {
        FitRow: map(summary.fit_row, entries),
        RateRow: (row for entry in entries for row in rate_rows(entry.fitted, entry.target)),
    }
    if target:
        kinds[FootprintRow] = (x for own in entries for x in summary.footprint_rows(own, target))
    if decays := [row for entry in entries for row in decay_rows(entry.fitted)]:
        DecayRow.require_room(folder)
        kinds[DecayRow] = decays
    stale = [x for x in (FootprintRow, DecayRow) if x not in kinds and x.is_in(folder / x.FILE)]
    remarks = set_aside([folder / kind.FILE for kind in stale])
    for kind, rows in kinds.items():
        kind.write(folder, rows)
    tables, brief = (summary.tables_of(entries, is_brief=x) for x in (False, True))
    if ranking:
        del tables["thresholds"], brief["rates"]
        tables, brief = ({"ranking": ranking.table()} | own for own in (tables, brief))
    text = summary.as_text([*tables.values()]) + "".join(f"\n{note}" for note in notes)
    (folder / "thresholds.txt").write_text(text + "\n" * bool(notes), encoding="utf-8")
    index = summary.index_of(entries, [*tables.values()], list(drawings), notes)
    (folder / "thresholds.html").write_text(index, encoding="utf-8")
    titles = {fit.name for fit in fits} - {""}
    print(*titles if len(titles) == 1 else (), *summary.as_brief(brief), sep="\n", flush=True)
    more = f"thresholds.txt has all {len(notes)} such notes."
    say(*notes[:_MOST_NOTES], *[more] * (len(notes) > _MOST_NOTES), *remarks)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for stem in counted([*drawings], "Drawing", not request.quiet and len(drawings) > 5):
            save_figure(drawings.pop(stem)(), folder / stem, _FORMATS)
    say(*dict.fromkeys(f"In drawing: {warning.message}" for warning in caught))
    names = ", ".join(kind.FILE for kind in kinds)
    print(f"{folder} has the rest: thresholds.html with the plots, thresholds.txt, {names}.")


def _entry(
    key: tuple[str, str], rows: list[Row], distance_key: str, unit: str, rate: float | None
) -> Entry:
    """Where rounds are swept, only their slopes give Λ and footprints, and those are per round."""
    fitted = fit_family(*key, rows, unit := "round" if rows[0].decays else unit)
    target = Target(rate, unit) if rate and not rows[0].is_swept else None
    has_factors = not (
        rows[0].metadata.get("noise") in NOISES or fitted.are_separate or rows[0].is_swept
    )
    return Entry(
        fitted=fitted,
        hint=without_small_codes(fitted, distance_key),
        factors=list(suppressions(fitted.points, fitted.fit.threshold)) if has_factors else [],
        footprints=list(footprints(fitted, target)) if target else [],
        target=target,
    )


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

"""Writes the fits of some families: tables, pages of plots, and an index to them."""

import pathlib
import re
import warnings
from typing import NamedTuple

import matplotlib
from matplotlib.figure import Figure

from sinter_ppbf._analysis import summary
from sinter_ppbf._analysis.families import Families
from sinter_ppbf._analysis.fit import fit_family, without_small_codes
from sinter_ppbf._analysis.footprints import footprints
from sinter_ppbf._analysis.plot import SIGNATURE, Layout, require_width
from sinter_ppbf._analysis.rows import Row
from sinter_ppbf._analysis.summary import Entry, Target
from sinter_ppbf._analysis.suppression import suppressions
from sinter_ppbf._analysis.views import Panel, Views
from sinter_ppbf._circuits.code_capacity import NOISES
from sinter_ppbf._collect.progress import counted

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
            path, is_written = self.out_dir / name, name == "fits.csv" or self.target is not None
            if is_written and path.exists() and header.encode() not in path.read_bytes()[:400]:
                raise _in_the_way(path)


def _in_the_way(path: pathlib.Path) -> ValueError:
    return ValueError(f"{path} holds something else. Move it, or choose another --out_dir.")


def write_report(families: Families, notes: list[str], request: Request) -> tuple[str, list[str]]:
    """Returns the tables, and the kinds of figure that were drawn. `notes` are for the reader."""
    request.check()
    folder, unit = request.out_dir, "round" if request.per_round else "shot"
    target = None if request.target is None else Target(request.target, unit)
    keys = counted(list(families), "Fitting", request.quiet or len(families) < 40)
    entries = [_entry(key, families[key], request) for key in keys]
    pages = _pages(entries, request)
    firsts = {
        id(fitted): stem
        for stem, (_, panels) in reversed(pages.items())
        for panel in panels
        for fitted in panel.fits
    }
    entries = [entry._replace(page=firsts[id(entry.fitted)]) for entry in entries]
    entries.sort(key=lambda entry: entry.fitted[:2])

    folder.mkdir(parents=True, exist_ok=True)
    _clear_figures(folder, list(pages))
    text = summary.as_text(tables := summary.tables_of(entries, target))
    left_out = "".join(f"\n{note}" for note in notes) + "\n" if notes else ""
    (folder / "thresholds.txt").write_text(text + left_out, encoding="utf-8")
    # The mark tells Excel that these are UTF-8.
    (folder / "fits.csv").write_bytes(summary.fits_csv(entries).encode("utf-8-sig"))
    if target:
        data = summary.footprints_csv(entries, target).encode("utf-8-sig")
        (folder / "footprints.csv").write_bytes(data)
    index = summary.index_of(entries, tables, list(pages), notes)
    (folder / "thresholds.html").write_text(index, encoding="utf-8")
    for stem in counted(list(pages), "Drawing", request.quiet or len(pages) <= len(_FIGURES)):
        layout, panels = pages[stem]
        _save(layout.draw(Figure(), panels), folder / stem)
    return text, [stem for stem in _FIGURES if stem in pages]


def _entry(key: tuple[str, str], rows: list[Row], request: Request) -> Entry:
    fitted, factors, sizes = fit_family(*key, rows), [], []
    if rows[0].metadata.get("noise") not in NOISES:
        factors = list(suppressions(fitted.curves, fitted.fit.threshold))
    if request.target is not None:
        sizes = list(footprints(fitted, request.target, request.per_round))
    return Entry(fitted, without_small_codes(fitted, request.distance_key), factors, sizes)


def _pages(entries: list[Entry], request: Request) -> dict[str, tuple[Layout, list[Panel]]]:
    views = Views([x.fitted for x in entries], overlay=request.overlay, per_round=request.per_round)
    figures = [views.main(), views.distances(), views.qubits()]
    if request.target is not None:
        figures.append(
            views.footprints({id(x.fitted): x.footprints for x in entries}, request.target)
        )
    pages = {}
    for stem, panels in zip(_FIGURES, figures, strict=False):
        layout = Layout(panels, request.width)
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
            raise _in_the_way(path)
    for name in listed:
        (folder / name).unlink(missing_ok=True)


def _save(figure: Figure, stem: pathlib.Path) -> None:
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    with warnings.catch_warnings(), matplotlib.rc_context({"pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for suffix in _FORMATS:
            figure.savefig(f"{stem}.{suffix}", dpi=150, metadata={"Creator": SIGNATURE})

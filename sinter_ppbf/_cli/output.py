"""Writes the commands' files."""

import argparse
import pathlib
import sys
from typing import TYPE_CHECKING

from sinter_ppbf._tools.fitting.families import Families
from sinter_ppbf._tools.output.tables import in_the_way

if TYPE_CHECKING:
    from sinter_ppbf._tools.report.report import Request

_MOST_NOTES = 10


def write_files(folder: pathlib.Path, texts: dict[str, str]) -> None:
    """Overwrites nothing else."""
    files = {folder / name: text.encode() for name, text in texts.items()}
    for path, data in files.items():
        if path.exists() and path.read_bytes() != data:
            raise in_the_way(path)
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in files.items():
        path.write_bytes(data)


def add_plot_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--per_round", action="store_true", help="give logical errors per round, and not per shot")
    add("--target", type=float, metavar="RATE", help="find the least codes that reach this rate")
    add("--overlay", action="store_true", help="lay a family's decoders over each other")
    add("--width", type=float, metavar="INCHES", help="of each figure, such as 3.4 for one column")
    add("--quiet", action="store_true", help="print no progress")


def request_of(args: argparse.Namespace) -> "Request":
    """Refuses bad flags, and files that are in the way."""
    from sinter_ppbf._tools.report.report import Request

    request = Request(**{name: x for name, x in vars(args).items() if name in Request._fields})
    request.check()
    return request


def report(families: Families, notes: list[str], args: argparse.Namespace) -> None:
    """Prints the tables, and saves them with the plots."""
    from sinter_ppbf._tools.report.report import write_report

    for note in notes[:_MOST_NOTES]:
        print("sinter-ppbf:", note, file=sys.stderr)
    if len(notes) > _MOST_NOTES:
        print(f"sinter-ppbf: thresholds.txt has all {len(notes)} such notes.", file=sys.stderr)
    text, figures = write_report(families, notes, request_of(args))
    print(text)
    print(f"thresholds.html in {args.out_dir} shows the tables, and plots of {', '.join(figures)}.")

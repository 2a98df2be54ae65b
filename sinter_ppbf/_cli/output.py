"""Writes the commands' files."""

import argparse
import pathlib
import sys

from sinter_ppbf._analysis.families import Families

_MOST_NOTES = 10


def write_files(folder: pathlib.Path, texts: dict[str, str]) -> None:
    """Overwrites nothing else."""
    files = {folder / name: text.encode() for name, text in texts.items()}
    for path, data in files.items():
        if path.exists() and path.read_bytes() != data:
            raise ValueError(f"{path} holds something else. Move it, or choose another --out_dir.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in files.items():
        path.write_bytes(data)


def add_plot_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--per_round", action="store_true", help="plot logical errors per round, and not per shot")
    add(
        "--overlay",
        action="store_true",
        help="lay a family's decoders over each other in one panel",
    )
    add("--quiet", action="store_true", help="print no progress")


def report(families: Families, notes: list[str], args: argparse.Namespace) -> None:
    """Prints the table of thresholds, and saves it with the plots."""
    from sinter_ppbf._analysis.report import write_report

    for note in notes[:_MOST_NOTES]:
        print("sinter-ppbf:", note, file=sys.stderr)
    if len(notes) > _MOST_NOTES:
        print(f"sinter-ppbf: thresholds.txt has all {len(notes)} such notes.", file=sys.stderr)
    options = {"overlay": args.overlay, "per_round": args.per_round, "is_quiet": args.quiet}
    print(write_report(families, notes, args.out_dir, **options))
    print(f"Wrote fits.csv and thresholds.png, .svg, .txt and .html in {args.out_dir}")

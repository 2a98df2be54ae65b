"""Fit and plot thresholds from sinter's CSV files, which are only read."""

import argparse
import pathlib
import sys

import sinter

from sinter_ppbf._cli.output import add_per_round_argument, write_report
from sinter_ppbf._read.numbers import require_integer
from sinter_ppbf._sweep.families import Families
from sinter_ppbf._sweep.progress import task_key
from sinter_ppbf._sweep.spreadsheet import read_results


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        type=pathlib.Path,
        metavar="FILE",
        help="results, as sinter writes them or a spreadsheet saves them",
    )
    add("--out_dir", type=pathlib.Path, required=True, metavar="DIR", help="where the files go")
    add("--distance_key", default="d", metavar="KEY", help="in the metadata (default: d)")
    add("--error_rate_key", default="p", metavar="KEY", help="in the metadata (default: p)")
    add("--rounds_key", metavar="KEY", help="in the metadata (default: r or rounds, if there)")
    add(
        "--group_by",
        nargs="+",
        metavar="KEY",
        help="fit each value of these keys apart (default: every key that tells families apart)",
    )
    add(
        "--observables",
        type=int,
        default=1,
        metavar="N",
        help="how many a shot has, for rates per round (default: 1)",
    )
    add_per_round_argument(parser)


def run(args: argparse.Namespace) -> None:
    observables = require_integer("--observables", args.observables, 1, 10**6)
    paths = {path.resolve(): path for path in args.files}.values()
    rows = [stat for path in paths for stat in read_results(path)]
    if not rows:
        raise ValueError(f"There are no results in {', '.join(map(str, paths))}. Collect some.")
    stats = []
    for first, *rest in sinter.group_by(
        rows, key=lambda stat: task_key(stat.decoder, stat.json_metadata)
    ).values():
        if any(stat.strong_id != first.strong_id for stat in rest):
            print(
                f"sinter-ppbf: the rows of {first.decoder} at {first.json_metadata} have several "
                "strong_ids, and are added up. If their circuits differ, fit them apart.",
                file=sys.stderr,
            )
        stats.append(sum((stat.with_edits(strong_id=first.strong_id) for stat in rest), first))
    keys = args.distance_key, args.error_rate_key, args.rounds_key
    families = Families([stat.json_metadata for stat in stats], *keys, group_by=args.group_by)
    if args.per_round or args.rounds_key:
        families.require_rounds("Name the key with --rounds_key.")
    write_report(stats, families, args, lambda _: observables)
    print(f"Wrote thresholds.png, .svg and .txt in {args.out_dir}")

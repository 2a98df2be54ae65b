"""Fit and plot thresholds from sinter's CSV files, which are only read."""

import argparse
import pathlib

from sinter_ppbf._cli import flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        type=pathlib.Path,
        metavar="FILE",
        help="results, as sinter writes them or a spreadsheet saves them; stats.csv brings the "
        "estimates.csv beside it",
    )
    flags.add_output(parser)
    add(
        "--where",
        nargs="+",
        action="extend",
        default=[],
        metavar="CONDITION",
        help="keep the rows that meet all of these, such as basis=X,Z decoder!=mine 'd>=5'",
    )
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
        "--add_up",
        action="store_true",
        help="add up rows that have the same decoder and metadata, even if their strong_ids differ",
    )
    add(
        "--observables",
        type=int,
        metavar="N",
        help="how many a shot has, for rates per round (default: from tasks.csv, or else 1)",
    )
    flags.add_report(parser)


def run(args: argparse.Namespace) -> None:
    from sinter_ppbf._tools.fitting.joining import Reading
    from sinter_ppbf._tools.report.report import Request, report

    request = flags.made_of(Request, args)
    report(*flags.made_of(Reading, args).families_in_files(args.files), request)

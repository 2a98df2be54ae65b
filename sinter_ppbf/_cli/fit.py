"""Fit and plot thresholds from sinter's CSV files, which are only read."""

import argparse
import pathlib

from sinter_ppbf._cli.output import add_plot_arguments, report
from sinter_ppbf._core.read.numbers import require_integer
from sinter_ppbf._core.read.results import read_results
from sinter_ppbf._tools.fitting.joining import families_in
from sinter_ppbf._tools.fitting.rows import Row, rows_of
from sinter_ppbf._tools.fitting.where import chosen
from sinter_ppbf._tools.results import estimates
from sinter_ppbf._tools.results.facts import read_facts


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
    add("--out_dir", type=pathlib.Path, required=True, metavar="DIR", help="where the files go")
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
    add_plot_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.observables is not None:
        require_integer("--observables", args.observables, 1, 10**6)
    paths = {path.resolve(): path for path in args.files}.values()
    beside = [path.with_name(estimates.FILE) for path in paths if path.name == "stats.csv"]
    of_estimates = beside + [path for path in paths if estimates.holds_estimates(path)]
    found = {k: v for path in of_estimates for k, v in estimates.read_estimates(path).items()}
    stats = [stat for path in paths if path not in of_estimates for stat in read_results(path)]
    if not (stats or found):
        raise ValueError(f"There are no results in {', '.join(map(str, paths))}. Collect some.")
    facts = {k: v for folder in {p.parent for p in paths} for k, v in read_facts(folder).items()}
    keys = args.distance_key, args.error_rate_key, args.rounds_key
    rows = chosen(rows_of(stats, found.values(), *keys), args.where)
    _require_keys(rows, args)
    flags = {name: getattr(args, name) for name in ("group_by", "add_up", "observables")}
    families, notes = families_in(rows, facts, per_round=args.per_round, **flags)
    if all(row.d is None for row in rows):
        names = ", ".join(dict.fromkeys(key for row in rows for key in row.metadata))
        notes.append(
            f"No row has the distance {args.distance_key!r}. Choose a --distance_key from {names}."
        )
    report(families, notes, args)


def _require_keys(rows: list[Row], args: argparse.Namespace) -> None:
    """Those that no row has."""
    keys = list(dict.fromkeys(key for row in rows for key in row.metadata))
    for key in args.group_by or ():
        if key not in keys:
            raise ValueError(f"No metadata has the key {key!r}. Choose from {keys}.")
    if all(row.p is None for row in rows):
        raise ValueError(
            f"No metadata has a number for {args.error_rate_key!r}. Name the right key with "
            f"--error_rate_key, from {keys}."
        )
    if (args.per_round or args.rounds_key) and all(row.rounds is None for row in rows):
        raise ValueError(
            f"The metadata gives no rounds. Name the key with --rounds_key, from {keys}."
        )

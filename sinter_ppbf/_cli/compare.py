"""Run decoders on the same shots, and compare their errors and their times."""

import argparse
import pathlib

import stim

from sinter_ppbf import __version__
from sinter_ppbf._api.plugin.samplers import decoder_in
from sinter_ppbf._cli.decoders import add_custom_argument, custom_decoders
from sinter_ppbf._core.read.files import read_circuit_file, read_dem_file
from sinter_ppbf._core.read.shot_files import FORMATS
from sinter_ppbf._tools.output.tables import begins_with, in_the_way, set_aside, write_table

_HEADER = "decoder,shots,errors,discards,rate,"
_FILES = (
    "comparison.csv",
    "comparison.png",
    "comparison.pdf",
    "disagreements.b8",
    "disagreements.01",
)
_PASSED_ON = ("max_shots", "max_errors", "max_seconds", "seed", "max_disagreements")
_OF_FILES = ("dets", "dets_format", "obs_in", "obs_in_format")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--circuit", type=pathlib.Path, metavar="FILE", help="a Stim circuit")
    add("--dem", type=pathlib.Path, metavar="FILE", help="or a detector error model")
    add = parser.add_argument
    add("--out_dir", type=pathlib.Path, required=True, metavar="DIR", help="where the files go")
    add(
        "--decoders",
        nargs="+",
        default=["ppbf", "pymatching"],
        metavar="NAME",
        help="any that sinter knows; the last is the baseline (default: ppbf pymatching)",
    )
    add_custom_argument(parser)
    add("--max_shots", type=int, metavar="N", help="default: all that are recorded")
    add("--max_errors", type=int, metavar="N", help="for each decoder (with no limit given: 1000)")
    add(
        "--max_seconds",
        type=float,
        metavar="S",
        help="in all (60, when sampling with no --max_shots)",
    )
    add("--seed", type=int, metavar="N", help="for the sampling")
    add("--dets", type=pathlib.Path, metavar="FILE", help="recorded detection events")
    add("--dets_format", choices=FORMATS)
    add("--obs_in", type=pathlib.Path, metavar="FILE", help="their actual observable flips")
    add("--obs_in_format", choices=FORMATS)
    add("--max_disagreements", type=int, default=1000, metavar="N", help="to save (default: 1000)")
    add("--quiet", action="store_true", help="print no progress")


def run(args: argparse.Namespace) -> None:
    from sinter_ppbf._tools.compare.comparison import compare_decoders
    from sinter_ppbf._tools.compare.figure import figure_of
    from sinter_ppbf._tools.report.plot import save_figure

    table, figure, _, events, flips = paths = [args.out_dir / name for name in _FILES]
    if (earlier := [path for path in paths if path.exists()]) and not begins_with(table, _HEADER):
        raise in_the_way(earlier[0])
    if len({*args.decoders}) < len(args.decoders):
        raise ValueError("A decoder is named twice. Name each once.")
    custom = custom_decoders(args.custom_decoders_module_function)
    decoders = {name: decoder_in(name, custom) for name in args.decoders}
    source = read_dem_file(args.dem) if args.dem else read_circuit_file(args.circuit)
    args.out_dir.mkdir(parents=True, exist_ok=True)  # Before the work, in case it cannot be made.
    options = {name: getattr(args, name) for name in _PASSED_ON + _OF_FILES}
    found = compare_decoders(source, decoders, print_progress=not args.quiet, **options)

    print(found, *set_aside(earlier), sep="\n", flush=True)
    rows = [row | {"version": __version__} for row in found.rows]
    write_table(table, [[*rows[0]], *([*row.values()] for row in rows)])
    found.disagreements[0].tofile(events)
    data, size = found.disagreements[1], source.num_observables
    stim.write_shot_data_file(data=data, path=str(flips), format="01", num_observables=size)
    save_figure(figure_of(found), figure.with_suffix(""), ("png", "pdf"))
    print(
        f"{args.out_dir} has the table, the figure, and {len(data):,} shots that they disagree on."
    )
    if found.is_interrupted:
        raise KeyboardInterrupt("These are the results so far.")
    if failed := [row["decoder"] for row in rows if row["problem"]]:
        raise ValueError(f"{' and '.join(failed)} failed, as above. The other results stand.")

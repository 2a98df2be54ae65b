"""Run decoders on the same shots, and compare their errors and their times with the last one's."""

import argparse
import pathlib

from sinter_ppbf._cli import flags
from sinter_ppbf._core.read.shot_files import FORMATS
from sinter_ppbf._tools.experiment.own import experiment_in

_RECORDED = ("dets", "dets_format", "obs_in", "obs_in_format")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_output(parser)
    flags.add_experiments(parser, distances=[5, 9, 13])
    add = parser.add_mutually_exclusive_group().add_argument
    add("--circuit", type=pathlib.Path, metavar="FILE", help="one Stim circuit, of any name")
    add("--dem", type=pathlib.Path, metavar="FILE", help="or a detector error model")
    folders = "or a device's folders, with their circuits and shots"
    add("--recorded", nargs="+", type=pathlib.Path, metavar="FOLDER", help=folders)
    add = parser.add_argument
    add("--learn", action="store_true", help="also decode with noise learned from recorded shots")
    add("--processes", metavar="N", help="default: one a core with --recorded, and otherwise 1")
    add("--dets", type=pathlib.Path, metavar="FILE", help="its recorded detection events")
    add("--dets_format", choices=FORMATS, help="of that file")
    add("--obs_in", type=pathlib.Path, metavar="FILE", help="their flips; the same, if appended")
    add("--obs_in_format", choices=FORMATS, help="of that file")
    add = parser.add_argument_group("limits, for each experiment").add_argument
    add("--max_shots", type=int, metavar="N", help="default: all that are recorded")
    add("--max_errors", type=int, metavar="N", help="for each decoder (with no limit given: 1000)")
    add("--max_seconds", type=float, metavar="S", help="60, when sampling with no --max_shots")
    add("--max_disagreements", type=int, metavar="N", help="to save (default: 1000)")
    add("--seed", type=int, metavar="N", help="for the sampling")


def run(args: argparse.Namespace) -> None:
    from sinter_ppbf._tools.compare.folder import compare_into
    from sinter_ppbf._tools.compare.race import Limits
    from sinter_ppbf._tools.experiment.folders import folders_under
    from sinter_ppbf._tools.report.report import Request

    if len({*(args.decoders or ())}) < len(args.decoders or ()):
        raise ValueError("A decoder is named twice. Name each once.")
    shots, path = {name: getattr(args, name) for name in _RECORDED}, args.circuit or args.dem
    if any(shots.values()) and not path:
        raise ValueError("Recorded shots are of one experiment. Give its --circuit or its --dem.")
    if args.learn and not (args.recorded or args.dets):
        raise ValueError("--learn needs recorded shots. Give --recorded, or --dets.")
    if args.recorded and (args.circuits or args.seed is not None):
        raise ValueError("--recorded takes no --circuits and no --seed. Leave those out.")
    flags.grid_flags(args, is_refused=bool(args.recorded))
    given = path and [experiment_in(path, bool(args.dem), shots)]
    experiments = [] if args.recorded else flags.experiments_of(args, given)
    compare_into(
        Request(out_dir=args.out_dir, quiet=args.quiet),
        experiments or folders_under(args.recorded),
        flags.decoders_of(args, experiments),
        flags.made_of(Limits, args),
        learn=args.learn,
        adjust=flags.adjustment(args),
        processes=flags.processes(args.processes or ("auto" if args.recorded else "1")),
    )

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
    add = parser.add_argument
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

    if len({*(args.decoders or ())}) < len(args.decoders or ()):
        raise ValueError("A decoder is named twice. Name each once.")
    shots, path = {name: getattr(args, name) for name in _RECORDED}, args.circuit or args.dem
    if any(shots.values()) and not path:
        raise ValueError("Recorded shots are of one experiment. Give its --circuit or its --dem.")
    experiments = flags.experiments_of(args, path and [experiment_in(path, bool(args.dem), shots)])
    decoders, limits = flags.decoders_of(args, experiments), flags.made_of(Limits, args)
    compare_into(args.out_dir, experiments, decoders, limits, is_shown=not args.quiet)

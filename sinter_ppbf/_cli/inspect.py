"""Show what the decoders recognise in a .stim or .dem file, or in any experiment."""

import argparse
import pathlib

from sinter_ppbf._cli import flags
from sinter_ppbf._tools.experiment.own import model_in
from sinter_ppbf._tools.inspection import inspect


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", type=pathlib.Path, metavar="FILE", help=".stim or .dem")
    flags.add_experiments(parser, distances=[5])


def run(args: argparse.Namespace) -> None:
    experiments = flags.experiments_of(args, args.file and [model_in(args.file)])
    inspect(experiments, flags.decoders_of(args, experiments) if args.decoders else {})

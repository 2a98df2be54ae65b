"""Say which noise to fix first: how the logical error rate depends on each source."""

import argparse
import pathlib

from sinter_ppbf._cli import flags
from sinter_ppbf._tools.circuits.channels import GROUPINGS
from sinter_ppbf._tools.experiment.own import experiment_in


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_output(parser)
    flags.add_experiments(parser, distances=[5, 7, 9])
    add = parser.add_argument
    add("--dem", type=pathlib.Path, metavar="FILE", help="or a model, with tags on its errors")
    add("--by", choices=GROUPINGS, help="what a source is (default: kind)")
    add("--max_seconds", type=float, metavar="S", help="for each budget (default: 60)")
    add("--tolerance", type=float, metavar="X", help="on each sensitivity (default: 0.02)")
    add("--seed", type=int, metavar="N", help="repeats a budget that no clock cuts short")
    add("--processes", default="auto", metavar="N", help="default: auto, which is one a core")


def run(args: argparse.Namespace) -> None:
    from sinter_ppbf._tools.budget.budget import Wanted
    from sinter_ppbf._tools.budget.folder import budgets_into

    experiments = flags.experiments_of(args, args.dem and [experiment_in(args.dem, True, {})])
    options = flags.made_of(Wanted, args), flags.processes(args.processes), not args.quiet
    budgets_into(args.out_dir, experiments, flags.decoders_of(args, experiments), *options)

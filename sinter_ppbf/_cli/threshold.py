"""Sweep codes, distances and error rates; write sinter's CSV, plots and fitted thresholds."""

import argparse

from sinter_ppbf._cli import flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_output(parser)
    flags.add_experiments(parser, distances=[13, 17, 21, 25])
    flags.add_report(parser)
    add = parser.add_argument
    add("--max_shots", type=int, default=50_000, metavar="N", help="per point (default: 50000)")
    add("--max_errors", type=int, default=4_000, metavar="N", help="per point (default: 4000)")
    add("--stim_sampling", action="store_true", help="sample with Stim even where it is slower")
    add("--rare", action="store_true", help="go to low p, and estimate what sampling cannot reach")
    add("--rare_seconds", type=float, metavar="S", help="the most a point (default: 120)")
    add("--rare_precision", type=float, metavar="FACTOR", help="across an interval (default: 2)")
    add("--seed", type=int, metavar="N", help="for the estimates; sinter's sampling takes none")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--processes", default="auto", metavar="N", help="default: auto, which is one a core")
    add("--scheduler", metavar="ADDRESS", help="collect on this Dask cluster")


def run(args: argparse.Namespace) -> None:
    from sinter_ppbf._tools.collect.rare import RareLimits
    from sinter_ppbf._tools.collect.sweep import Sweep
    from sinter_ppbf._tools.report.report import Request, report_sweep

    for flag in () if args.rare else ("rare_seconds", "rare_precision", "seed"):
        if getattr(args, flag) is not None:
            raise ValueError(f"--{flag} is for estimates. Add --rare, or leave it out.")
    args.rare_limits = flags.made_of(RareLimits, args) if args.rare else None
    args.workers = flags.processes(args.processes)
    request, sweep = flags.made_of(Request, args), flags.made_of(Sweep, args)
    experiments = flags.experiments_of(args, or_grid=True)
    for experiment in experiments:
        request.require_rounds(experiment.metadata)
    report_sweep(*sweep.run(experiments, flags.decoders_of(args, experiments)), request)
    print(f"The statistics are in {args.out_dir / 'stats.csv'}")

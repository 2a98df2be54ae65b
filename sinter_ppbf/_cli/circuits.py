"""Write circuits, named for `sinter collect --metadata_func auto`."""

import argparse

from sinter_ppbf._cli import flags
from sinter_ppbf._tools.experiment.grid import Grid
from sinter_ppbf._tools.output.files import write_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_output(parser)
    flags.add_grid(parser, distances=[5, 9, 13, 17])


def run(args: argparse.Namespace) -> None:
    experiments = map(flags.adjustment(args), flags.made_of(Grid, args).experiments())
    files = {f"{own}.stim": f"{own.source}\n" for own in experiments}
    write_files(args.out_dir, files)
    print(f"{len(files)} circuits are in {args.out_dir}")

"""Write circuits, named for `sinter collect --metadata_func auto`."""

import argparse

from sinter_ppbf._cli.grid import add_grid_arguments, grid_of
from sinter_ppbf._cli.output import write_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_grid_arguments(parser, distances=[5, 9, 13, 17])


def run(args: argparse.Namespace) -> None:
    files = {
        ",".join(f"{key}={value}" for key, value in point.items()) + ".stim": f"{circuit}\n"
        for point, circuit, _ in grid_of(args)
    }
    write_files(args.out_dir, files)
    print(f"{len(files)} circuits are in {args.out_dir}")

"""Write code-capacity circuits, named for `sinter collect --metadata_func auto`."""

import argparse

from sinter_ppbf._cli.grid import add_grid_arguments, grid_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_grid_arguments(parser, distances=[5, 9, 13, 17])


def run(args: argparse.Namespace) -> None:
    files = {}
    for metadata, circuit in grid_of(args):
        name = ",".join(f"{key}={value}" for key, value in metadata.items())
        files[args.out_dir / f"{name}.stim"] = f"{circuit}\n".encode()
    for path, data in files.items():
        if path.exists() and path.read_bytes() != data:
            raise ValueError(f"{path} holds something else. Move it, or choose another --out_dir.")
    args.out_dir.mkdir(parents=True, exist_ok=True)
    for path, data in files.items():
        path.write_bytes(data)
    print(f"{len(files)} circuits are in {args.out_dir}")

"""The `sinter-ppbf` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import io
import sys
from collections.abc import Sequence

from sinter_ppbf import __version__
from sinter_ppbf._cli import budget, circuits, compare, fit, hardware, inspect, threshold


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="sinter-ppbf", description="PPBF decoders for sinter.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (threshold, compare, budget, fit, circuits, inspect, hardware):
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    for stream in (sys.stdout, sys.stderr):  # A console may lack Λ, or a letter of a name.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = parser.parse_args(arguments)
    try:
        args.run(args)
    except (ValueError, OSError, ImportError) as error:
        print("sinter-ppbf:", *(str(error) or repr(error)).split(), file=sys.stderr)
        return 1
    except KeyboardInterrupt as interrupt:
        advice = str(interrupt) or "Run the same command to go on."
        print("sinter-ppbf: interrupted.", advice, file=sys.stderr)
        return 130
    return 0

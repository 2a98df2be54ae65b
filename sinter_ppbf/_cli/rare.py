"""The flags that have a sweep estimate the rates that sampling does not reach."""

import argparse
import functools
from collections.abc import Callable
from typing import Any

from sinter_ppbf._api.plugin.samplers import decoder_in
from sinter_ppbf._cli.grid import Grid
from sinter_ppbf._core.read.numbers import require_integer, require_over
from sinter_ppbf._tools.results import estimates

_SECONDS, _PRECISION = 120.0, 2.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--rare", action="store_true", help="go to low p, and estimate what sampling cannot reach")
    add("--rare_seconds", type=float, metavar="S", help=f"the most a point (default: {_SECONDS:g})")
    add(
        "--rare_precision",
        type=float,
        metavar="FACTOR",
        help=f"between the ends of an interval (default: {_PRECISION:g})",
    )
    add("--seed", type=int, metavar="N", help="for the estimates; sinter's sampling takes none")


def estimator_of(
    args: argparse.Namespace, samplers: dict[str, Any], grid: Grid
) -> Callable[..., None] | None:
    """What runs after the sampling, if anything. It refuses what it could not estimate, at once."""
    path = args.out_dir / estimates.FILE
    estimates.read_estimates(path)
    if not args.rare:
        for flag in ("rare_seconds", "rare_precision", "seed"):
            if getattr(args, flag) is not None:
                raise ValueError(f"--{flag} is for estimates. Add --rare, or leave it out.")
        return None
    from sinter_ppbf._tools.collect.rare import Limits, estimate_unreached
    from sinter_ppbf._tools.rare.channels import with_independent_errors

    seconds = _SECONDS if args.rare_seconds is None else args.rare_seconds
    precision = _PRECISION if args.rare_precision is None else args.rare_precision
    limits = Limits(
        require_over("--rare_seconds", seconds, 0),
        require_over("--rare_precision", precision, 1),
        None if args.seed is None else require_integer("--seed", args.seed, 0, 2**128),
    )
    decoders = {name: decoder_in(name, samplers) for name in samplers}
    for point, circuit, _ in grid:
        try:
            with_independent_errors(circuit)
        except ValueError as error:
            raise ValueError(f"Cannot estimate {point}. {error}") from error
    return functools.partial(
        estimate_unreached, decoders=decoders, limits=limits, path=path, is_quiet=args.quiet
    )

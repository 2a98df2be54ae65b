"""The flags that choose a grid of code-capacity circuits."""

import argparse
import itertools
import pathlib
from typing import Any

import stim

from sinter_ppbf._circuits.code_capacity import NOISES, code_capacity_circuit
from sinter_ppbf._circuits.codes import CODES

_ERROR_RATES = [per_mille / 1000 for per_mille in range(55, 120, 5)]


def add_grid_arguments(parser: argparse.ArgumentParser, distances: list[int]) -> None:
    parser.add_argument("--out_dir", type=pathlib.Path, required=True, metavar="DIR")
    parser.add_argument(
        "--codes", nargs="+", choices=CODES, default=CODES[:2], help="default: toric rotated"
    )
    parser.add_argument(
        "--distances",
        nargs="+",
        type=int,
        default=distances,
        metavar="L",
        help="default: " + " ".join(map(str, distances)),
    )
    parser.add_argument(
        "--error_rates",
        nargs="+",
        type=float,
        metavar="P",
        help="default: 0.055 to 0.115 in steps of 0.005, times 1.5 for depolarizing noise",
    )
    parser.add_argument("--noise", choices=NOISES, default=NOISES[0], help="default: bit-flip")


def grid_of(args: argparse.Namespace) -> list[tuple[dict[str, Any], stim.Circuit]]:
    """Each circuit, after its metadata. A value given twice counts once."""
    scale = 1.5 if args.noise == "depolarizing" else 1
    rates = args.error_rates or [round(scale * p, 6) for p in _ERROR_RATES]
    return [
        (
            {"code": code, "noise": args.noise, "d": distance, "p": p},
            code_capacity_circuit(code, distance=distance, p=p, noise=args.noise),
        )
        for code, distance, p in dict.fromkeys(itertools.product(args.codes, args.distances, rates))
    ]

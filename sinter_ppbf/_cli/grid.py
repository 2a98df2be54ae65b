"""The flags that choose a grid of circuits."""

import argparse
import itertools
import pathlib
from typing import Any

import numpy as np
import stim

from sinter_ppbf._circuits import code_capacity, memories
from sinter_ppbf._circuits.codes import CODES

Grid = list[tuple[dict[str, Any], stim.Circuit]]  # Each circuit, after its metadata.

FLAGS = ("codes", "noise", "distances", "error_rates", "rounds")
HYPERGRAPH_CODES = ("color", "bicycle")
# A circuit that changes gets a new name here, so that its stored rows stay a family of their own.
_COLOR_CIRCUITS = {"uniform": "superdense", "si1000": "superdense-cz"}
# The first and last error rates, in percent, and how many there are. They straddle the threshold
# of every decoder that takes the code.
_SURFACE_RATES = {
    "bit-flip": (5.5, 11.5, 13),
    "depolarizing": (8.25, 17.25, 13),
    "phenomenological": (1.5, 5.1, 13),
    "uniform": (0.15, 1.15, 11),
    "si1000": (0.05, 0.65, 13),
}
_OTHER_RATES = {
    "bit-flip": (5, 13, 9),
    "depolarizing": (10, 22, 9),
    "phenomenological": (3, 7, 9),
    "uniform": (0.2, 1.0, 9),
    "si1000": (0.1, 0.5, 9),
}


def add_grid_arguments(parser: argparse.ArgumentParser, distances: list[int]) -> None:
    """The distances are the default for surface codes with perfect measurements."""
    parser.set_defaults(capacity_distances=distances)
    add = parser.add_argument
    add("--out_dir", type=pathlib.Path, required=True, metavar="DIR", help="where the files go")
    add(
        "--codes",
        nargs="+",
        choices=CODES,
        help="default: toric rotated, or rotated alone under uniform or si1000 noise",
    )
    add(
        "--noise",
        choices=code_capacity.NOISES + memories.NOISES,
        help="the first two have perfect measurements, and the others have rounds "
        "(default: bit-flip)",
    )
    add(
        "--distances",
        nargs="+",
        type=int,
        metavar="L",
        help=f"default: {' '.join(map(str, distances))}; with rounds 5 7 9; "
        "smaller for color codes; 6 10 12 for bicycle codes",
    )
    add(
        "--error_rates",
        nargs="+",
        type=float,
        metavar="P",
        help="default: about a dozen, on both sides of the threshold",
    )
    add("--rounds", type=int, metavar="N", help="of noisy measurements (default: the distance)")


def grid_of(args: argparse.Namespace) -> Grid:
    """A value given twice counts once."""
    noise = args.noise or "bit-flip"
    has_rounds = noise in memories.NOISES
    if args.rounds is not None and not has_rounds:
        raise ValueError(
            f"{noise} noise has no rounds. Leave out --rounds, or choose --noise from "
            f"{', '.join(memories.NOISES)}."
        )
    codes = args.codes or (["rotated"] if noise in ("uniform", "si1000") else CODES[:2])
    grid: Grid = []
    for code in dict.fromkeys(codes):
        distances = args.distances or _distances(code, has_rounds) or args.capacity_distances
        for d, p in dict.fromkeys(
            itertools.product(distances, args.error_rates or _error_rates(code, noise))
        ):
            point = {"code": code, "noise": noise, "d": d, "p": p}
            if code == "color" and noise in _COLOR_CIRCUITS:
                point["circuit"] = _COLOR_CIRCUITS[noise]
            if has_rounds:
                point["r"] = r = d if args.rounds is None else args.rounds
                circuit = memories.memory_circuit(code, distance=d, p=p, noise=noise, rounds=r)
            else:
                circuit = code_capacity.code_capacity_circuit(code, distance=d, p=p, noise=noise)
            grid.append((point, circuit))
    return grid


def _distances(code: str, has_rounds: bool) -> list[int] | None:
    if code == "bicycle":
        return [6, 10, 12]
    if code == "color":
        return [3, 5, 7] if has_rounds else [5, 9, 13]
    return [5, 7, 9] if has_rounds else None


def _error_rates(code: str, noise: str) -> list[float]:
    percents = np.linspace(*(_OTHER_RATES if code in HYPERGRAPH_CODES else _SURFACE_RATES)[noise])
    return [round(percent / 100, 6) for percent in percents.tolist()]

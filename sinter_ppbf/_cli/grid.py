"""The flags that choose a grid of circuits."""

import argparse
import itertools
import pathlib
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim

from sinter_ppbf._core.read.matrix_files import SUFFIXES
from sinter_ppbf._tools.circuits import code_capacity, memories
from sinter_ppbf._tools.circuits.codes import CODES, layout_of
from sinter_ppbf._tools.experiment.own import Code, Point, own_codes


class Cell(NamedTuple):
    point: Point
    circuit: stim.Circuit
    code: Code | None = None


Grid = list[Cell]

FLAGS = ("codes", "noise", "distances", "error_rates", "rounds", "basis")
SURFACE_CODES = CODES[:3]
# A circuit that changes gets a new name here, so that its stored rows stay a family of their own.
_COLOR_CIRCUITS = {"uniform": "superdense", "si1000": "superdense-cz"}
# The first and last error rates, in percent, and how many there are: for surface codes, for our
# others, and for the user's. They straddle the threshold of every decoder that takes our codes.
_RATES = {
    "bit-flip": ((5.5, 11.5, 13), (5, 13, 9), (2, 12, 11)),
    "depolarizing": ((8.25, 17.25, 13), (10, 22, 9), (4, 22, 10)),
    "phenomenological": ((1.5, 5.1, 13), (3, 7, 9), (1, 7, 13)),
    "uniform": ((0.15, 1.15, 11), (0.2, 1.0, 9)),
    "si1000": ((0.05, 0.65, 13), (0.1, 0.5, 9)),
}
_LOW_RATES = (0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001)  # With --rare, the next four are added.


def add_grid_arguments(parser: argparse.ArgumentParser, distances: list[int]) -> None:
    """The distances are the default for surface codes with perfect measurements."""
    parser.set_defaults(capacity_distances=distances, rare=False)
    add = parser.add_argument
    add("--out_dir", type=pathlib.Path, required=True, metavar="DIR", help="where the files go")
    add(
        "--codes",
        nargs="+",
        type=_code,
        metavar="CODE",
        help=f"any of {' '.join(CODES)}, or files of hx and hz, together or apart (default: "
        "toric rotated, or rotated alone under uniform or si1000 noise)",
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
    add("--rounds", metavar="N", help="of noisy measurements, such as 10 or 3d (default: d)")
    add("--basis", nargs="+", type=str.upper, choices=("X", "Z"), help="of the memory (default: Z)")


def _code(text: str) -> str | pathlib.Path:
    if text not in CODES and not text.lower().endswith(SUFFIXES):
        raise argparse.ArgumentTypeError(
            f"{text!r} is none of {', '.join(CODES)}, and no {', '.join(SUFFIXES)} file"
        )
    return text if text in CODES else pathlib.Path(text)


def grid_of(args: argparse.Namespace) -> Grid:
    """A value given twice counts once. The Z basis has no key in the metadata."""
    noise, bases = args.noise or "bit-flip", "".join(dict.fromkeys(args.basis or "Z"))
    if args.rounds is not None and noise not in memories.NOISES:
        raise ValueError(
            f"{noise} noise has no rounds. Leave out --rounds, or choose --noise from "
            f"{', '.join(memories.NOISES)}."
        )
    grid: Grid = []
    for source in _codes(args, noise, bases):
        keys, layout = source.keys, source.layout
        code, d = keys["code"], keys["d"]
        rates = args.error_rates or _error_rates(keys, noise, args.rare)
        for basis, p in itertools.product(bases, dict.fromkeys(rates)):
            point = {"code": code, "noise": noise, "d": d, "p": p} | keys
            if code == "color" and noise in _COLOR_CIRCUITS:
                point["circuit"] = _COLOR_CIRCUITS[noise]
            if noise in code_capacity.NOISES:
                circuit = code_capacity.capacity_circuit(layout, p, noise, basis)
            else:
                point["r"] = rounds = _rounds(args.rounds or "d", d)
                own = layout if "matrices" in keys else code
                circuit = memories.memory_circuit(
                    own, distance=d, p=p, noise=noise, rounds=rounds, basis=basis
                )
            grid.append(Cell(point | {"basis": basis} if basis == "X" else point, circuit, source))
    return grid


def _codes(args: argparse.Namespace, noise: str, bases: str) -> Iterator[Code]:
    codes = args.codes or (["rotated"] if noise in ("uniform", "si1000") else CODES[:2])
    paths = [code for code in codes if isinstance(code, pathlib.Path)]
    if args.distances and len(paths) == len(codes):
        raise ValueError("A code's file has its own distance. Leave out --distances.")
    for code in dict.fromkeys(code for code in codes if code not in paths):
        for d in dict.fromkeys(args.distances or _distances(code, noise, args)):
            yield Code({"code": code, "d": d}, layout_of(code, d))
    yield from own_codes(paths, "ZX" if noise == "depolarizing" else bases)


def _rounds(text: str, distance: int) -> int:
    if found := re.fullmatch(r"(\d*)\*?d([+-]\d+)?", text := text.replace(" ", "")):
        return int(found[1] or 1) * distance + int(found[2] or 0)
    if not re.fullmatch(r"[+-]?\d+", text):
        raise ValueError(f"--rounds must be like 10, 3d or 2d+1, but is {text!r}.")
    return int(text)


def _distances(code: str, noise: str, args: argparse.Namespace) -> list[int]:
    if code == "bicycle":
        return [6, 10, 12]
    if noise in memories.NOISES:
        return [3, 5, 7] if code == "color" else [5, 7, 9]
    return [5, 9, 13] if code == "color" or args.rare else args.capacity_distances


def _error_rates(keys: Point, noise: str, is_rare: bool) -> list[float]:
    kind = -1 if "matrices" in keys else 0 if keys["code"] in SURFACE_CODES else 1
    rates = [round(percent / 100, 6) for percent in np.linspace(*_RATES[noise][kind]).tolist()]
    return [p for p in _LOW_RATES if is_rare and p < 0.7 * rates[0]][:4][::-1] + rates

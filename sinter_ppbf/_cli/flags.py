"""The flags that several commands share."""

import argparse
import dataclasses
import functools
import os
import pathlib
from collections.abc import Callable
from typing import Any, TypeVar

from sinter_ppbf._core.options import MAX_PRECISION
from sinter_ppbf._core.read.matrix_files import SUFFIXES
from sinter_ppbf._core.read.numbers import require_integer
from sinter_ppbf._tools.circuits import code_capacity, memories
from sinter_ppbf._tools.circuits.codes import CODES
from sinter_ppbf._tools.experiment.decoders import decoders_named
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.experiment.grid import Grid
from sinter_ppbf._tools.experiment.own import own_circuits
from sinter_ppbf._tools.experiment.postselection import postselected
from sinter_ppbf._tools.experiment.scaling import scaled

_GRID = ("codes", "noise", "distances", "error_rates", "rounds", "basis")
_Fields = TypeVar("_Fields")


def made_of(kind: type[_Fields], args: argparse.Namespace) -> _Fields:
    """A dataclass, from the flags that are named as its fields are."""
    names = (field.name for field in dataclasses.fields(kind))  # type: ignore[arg-type]
    return kind(**{name: x for name in names if (x := getattr(args, name, None)) is not None})


def add_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out_dir", type=pathlib.Path, required=True, metavar="DIR", help="where the files go")
    add("--quiet", action="store_true", help="print no progress")


def add_grid(parser: argparse.ArgumentParser, distances: list[int]) -> None:
    """The distances are the default for surface codes with perfect measurements."""
    parser.set_defaults(usual_distances=distances)
    add = parser.add_argument_group("our circuits").add_argument
    add(
        "--codes",
        nargs="+",
        type=_code,
        metavar="CODE",
        help=f"any of {' '.join(CODES)}, or files of hx and hz, together or apart, or their "
        "folders (default: toric rotated, or rotated alone under uniform or si1000 noise)",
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
    rates = "default: about a dozen, on both sides of the threshold"
    add("--error_rates", nargs="+", type=float, metavar="P", help=rates)
    add("--rounds", metavar="N", help="of noisy measurements, such as 10 or 3d (default: d)")
    add("--basis", nargs="+", type=str.upper, choices=("X", "Z"), help="of the memory (default: Z)")
    parser.add_argument(
        "--scale",
        nargs="+",
        action="extend",
        default=[],
        metavar="SOURCE=FACTOR",
        help="scale some noise, by its kind, qubit or tag as in a budget, such as idling=0.5",
    )


def _code(text: str) -> str | pathlib.Path:
    if not (text in CODES or text.lower().endswith(SUFFIXES) or os.path.isdir(text)):
        raise argparse.ArgumentTypeError(
            f"{text!r} is none of {', '.join(CODES)}, and no folder or {', '.join(SUFFIXES)} file"
        )
    return text if text in CODES else pathlib.Path(text)


def add_experiments(parser: argparse.ArgumentParser, distances: list[int]) -> None:
    """With their decoders."""
    add_grid(parser, distances)
    add = parser.add_argument
    files = "your own circuits in place of ours, with names like d=5,p=0.001,r=5.stim"
    add("--circuits", nargs="+", type=pathlib.Path, metavar="FILE", help=files)
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--postselected_detectors_predicate",
        dest="predicate",
        metavar="CONDITION",
        help="discard a shot if a detector that meets this fires: True for all, or one on its "
        "index, coords and metadata, such as 'coords[2] == 0'",
    )
    add(
        "--postselect_detectors_with_non_zero_4th_coord",
        dest="predicate",
        action="store_const",
        const="len(coords) > 3 and coords[3]",
        help="likewise, for the detectors that have a fourth coordinate other than 0",
    )
    add = parser.add_argument_group("decoders").add_argument
    add(
        "--decoders",
        nargs="+",
        metavar="NAME",
        help="any that sinter knows (default: ppbf pymatching, or ppbf-hypergraph for color and "
        "bicycle codes, and your own)",
    )
    add(
        "--custom_decoders_module_function",
        nargs="+",
        default=[],
        metavar="MODULE:FUNCTION",
        help="functions that return more decoders by name, as in sinter",
    )
    add(
        "--depth",
        nargs="+",
        type=depth,
        default=[None],
        metavar="D",
        help="run the paper's decoder at each influence depth, under names like ppbf-depth-4 "
        "(default: paper, which is D = L)",
    )
    bits = f"likewise, for the bits of its influence (default: {MAX_PRECISION})"
    add("--precision", nargs="+", type=int, default=[MAX_PRECISION], metavar="BITS", help=bits)


def depth(text: str) -> int | None:
    return None if text == "paper" else int(text)


def grid_flags(args: argparse.Namespace, *, is_refused: bool) -> list[str]:
    flags = [f"--{flag}" for flag in _GRID if getattr(args, flag) is not None]
    if flags and is_refused:
        raise ValueError(f"{flags[0]} is for our own circuits. Leave it out, or your files.")
    return flags


def experiments_of(
    args: argparse.Namespace, given: list[Experiment] | None = None, *, or_grid: bool = False
) -> list[Experiment]:
    """Those `given` by a command's own flags, or the user's circuits, or else a grid."""
    flags = grid_flags(args, is_refused=bool(given or args.circuits))
    if not (flags or given or args.circuits or or_grid):
        raise ValueError("There is no experiment. Give --circuits, or --codes and its grid.")
    found = (given or []) + own_circuits(args.circuits or []) or made_of(Grid, args).experiments()
    return [*map(adjustment(args), found)]


def adjustment(args: argparse.Namespace) -> Callable[[Experiment], Experiment]:
    return functools.partial(_adjusted, args.scale, getattr(args, "predicate", None))


def _adjusted(scales: list[str], predicate: str | None, experiment: Experiment) -> Experiment:
    return postselected(scaled(experiment, scales), predicate)


def decoders_of(args: argparse.Namespace, experiments: list[Experiment]) -> dict[str, Any]:
    has_hyperedges = any(own.code and not own.code.is_surface_code for own in experiments)
    names = args.decoders or (["ppbf-hypergraph"] if has_hyperedges else ["ppbf", "pymatching"])
    settings = args.custom_decoders_module_function, args.depth, args.precision
    return decoders_named(names, *settings, are_run_here=not getattr(args, "scheduler", None))


def add_report(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the report").add_argument
    add("--per_round", action="store_true", help="give logical errors per round, and not per shot")
    add("--target", type=float, metavar="RATE", help="find the least codes that reach this rate")
    add("--overlay", action="store_true", help="lay a family's decoders over each other")
    add("--width", type=float, metavar="INCHES", help="of each figure, such as 3.4 for one column")


def processes(flag: str) -> int:
    if flag != "auto":
        return require_integer("--processes", int(flag) if flag.isdecimal() else flag, 1, 4096)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

"""The flags that choose a sweep's decoders."""

import argparse
import importlib.util
import itertools
import os
import pkgutil
import re
import sys
from collections.abc import Mapping
from typing import Any

import stim

from sinter_ppbf._api.plugin.decoder import PPBFDecoder
from sinter_ppbf._api.plugin.samplers import drops_hyperedges, fast_samplers, sampler_named
from sinter_ppbf._cli.grid import SURFACE_CODES, Grid
from sinter_ppbf._core.model.arrays import sizes_of
from sinter_ppbf._core.options import MAX_PRECISION
from sinter_ppbf._core.read.model import errors_of_model, require_edges, sinters_model
from sinter_ppbf._core.table import DECODERS, Ability, names_that

_OPTIONAL_PACKAGES = {
    "hypergraph_union_find": "mwpf",
    "mw_parity_factor": "mwpf",
    "fusion_blossom": "fusion_blossom",
}


def depth(text: str) -> int | None:
    return None if text == "paper" else int(text)


def add_decoder_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--decoders",
        nargs="+",
        metavar="NAME",
        help="any that sinter knows (default: ppbf pymatching, or ppbf-hypergraph for color and "
        "bicycle codes, and your own)",
    )
    add_custom_argument(parser)
    add(
        "--depth",
        nargs="+",
        type=depth,
        default=[None],
        metavar="D",
        help="run the paper's decoder at each influence depth, under names like ppbf-depth-4 "
        "(default: paper, which is D = L)",
    )
    add(
        "--precision",
        nargs="+",
        type=int,
        default=[MAX_PRECISION],
        metavar="BITS",
        help=f"likewise, for the bits of its influence (default: {MAX_PRECISION})",
    )
    add("--stim_sampling", action="store_true", help="sample with Stim even where it is slower")


def add_custom_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--custom_decoders_module_function",
        nargs="+",
        default=[],
        metavar="MODULE:FUNCTION",
        help="functions that return more decoders by name, as in sinter",
    )


def samplers_of(args: argparse.Namespace) -> dict[str, Any]:
    """A `sinter.Decoder` or `sinter.Sampler` for each name to collect."""
    custom = custom_decoders(args.custom_decoders_module_function)
    has_hyperedges = any(code not in SURFACE_CODES for code in args.codes or ())
    names = args.decoders or (["ppbf-hypergraph"] if has_hyperedges else ["ppbf", "pymatching"])
    papers = [name for name in names_that(Ability.INFLUENCE) if name not in custom]
    settings = list(itertools.product(args.depth, args.precision))
    if settings != [(None, MAX_PRECISION)] and not set(names) & set(papers):
        raise ValueError(f"--depth and --precision are for {' and '.join(papers)}. Add one.")
    known, samplers = {**({} if args.stim_sampling else fast_samplers()), **custom}, {}
    for name in names:
        package = None if name in custom or args.scheduler else _OPTIONAL_PACKAGES.get(name)
        if package and not importlib.util.find_spec(package):
            raise ImportError(f"{name} needs the {package} package. Run: pip install {package}")
        if name not in papers:
            samplers[name] = sampler_named(name, known)
            continue
        shaped = {
            _name_of(name, d, bits): PPBFDecoder(variant=name, depth=d, precision=bits)
            for d, bits in settings
        }
        samplers |= shaped if args.stim_sampling else fast_samplers(shaped)
    return samplers


def _name_of(variant: str, depth: int | None, precision: int) -> str:
    name = variant if depth is None else f"{variant}-depth-{depth}"
    return name if precision == MAX_PRECISION else f"{name}-precision-{precision}"


def custom_decoders(functions: list[str]) -> dict[str, Any]:
    custom: dict[str, Any] = {}
    if functions and os.getcwd() not in sys.path:  # Spawned workers inherit the path.
        sys.path.append(os.getcwd())
    for name in functions:
        try:
            function = pkgutil.resolve_name(name)
        except (ValueError, ImportError, AttributeError, SyntaxError) as error:
            cure = "Give a function of that module, as module:function, with no folder or .py."
            if isinstance(error, ImportError | SyntaxError):
                cure = "The module, and all it imports, must be in this folder or installed."
            raise ValueError(f"Cannot load {name} ({error}). {cure}") from error
        decoders = function() if callable(function) else None
        if not isinstance(decoders, Mapping):
            raise ValueError(f"{name} must be a function that returns a dict of decoders by name.")
        custom.update(decoders)
    return custom


def require_matchable(grid: Grid, samplers: Mapping[str, Any], masks: list[Any]) -> None:
    """Before any work. Stim can split a code's hyperedges by force, so a user's checks must be a
    graph themselves.
    """
    peers = [name for name, sampler in samplers.items() if drops_hyperedges(sampler)]
    ours = [n for n in samplers if n in DECODERS and Ability.PAIRS in DECODERS[n].abilities]
    for (point, circuit, code), mask in zip(grid, masks, strict=True):
        if code and "matrices" in point and peers + ours and not _is_graph(circuit):
            raise ValueError(
                f"In the code {point}, a qubit is in more than two checks of one basis, so they "
                f"are no graph for {(peers + ours)[0]} to match on. Use --decoders ppbf-hypergraph."
            )
        if peers and not (code and point["code"] in SURFACE_CODES):
            require_edges(sinters_model(circuit), mask, f"{peers[0]} on {point}")


def _is_graph(circuit: stim.Circuit) -> bool:
    """Whether no X or Z error of a code flips over two detectors."""
    apart = re.sub(r"DEPOLARIZE1(.*)", r"X_ERROR\1\nZ_ERROR\1", str(circuit))
    model = errors_of_model(stim.Circuit(apart).detector_error_model())
    return bool(sizes_of(model.checks).max(initial=0) <= 2)

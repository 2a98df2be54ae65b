"""The decoders that some names stand for, and the sampler for each."""

import importlib.util
import itertools
import os
import pkgutil
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import sinter

from sinter_ppbf._api.plugin.decoder import PPBFDecoder
from sinter_ppbf._api.plugin.samplers import FastSampler, sampler_named
from sinter_ppbf._core.options import MAX_PRECISION
from sinter_ppbf._core.table import Ability, names_that

_OPTIONAL_PACKAGES = {
    "hypergraph_union_find": "mwpf",
    "mw_parity_factor": "mwpf",
    "fusion_blossom": "fusion_blossom",
}


def decoders_named(
    names: Sequence[str],
    functions: Sequence[str],
    depths: Sequence[int | None],
    precisions: Sequence[int],
    *,
    are_run_here: bool,
) -> dict[str, Any]:
    """A `sinter.Decoder` or `sinter.Sampler` for each name, and for each setting of the paper's."""
    custom, decoders = _custom_decoders(functions), {}
    papers = [name for name in names_that(Ability.INFLUENCE) if name not in custom]
    settings = list(itertools.product(depths, precisions))
    if settings != [(None, MAX_PRECISION)] and not set(names) & set(papers):
        raise ValueError(f"--depth and --precision are for {' and '.join(papers)}. Add one.")
    for name in names:
        package = are_run_here and name not in custom and _OPTIONAL_PACKAGES.get(name)
        if package and not importlib.util.find_spec(package):
            raise ImportError(f"{name} needs the {package} package. Run: pip install {package}")
        if name not in papers:
            decoders[name] = sampler_named(name, custom)
        for depth, bits in settings if name in papers else ():
            own = name if depth is None else f"{name}-depth-{depth}"
            own += f"-precision-{bits}" * (bits != MAX_PRECISION)
            decoders[own] = PPBFDecoder(variant=name, depth=depth, precision=bits)
    return decoders


def sampler_for(decoder: Any, *, stim_sampling: bool) -> Any:
    """The same for every decoder, so that their times can be compared."""
    return decoder if stim_sampling or isinstance(decoder, sinter.Sampler) else FastSampler(decoder)


def _custom_decoders(functions: Sequence[str]) -> dict[str, Any]:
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

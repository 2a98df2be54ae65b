"""Says what the decoders recognise in an experiment."""

import collections
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.special

from sinter_ppbf import __version__
from sinter_ppbf._api.plugin.samplers import decoder_in
from sinter_ppbf._api.sampling.wrapped import Wrapped
from sinter_ppbf._core.model.causes import has_links
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.model.graph import ends_of, graph_of
from sinter_ppbf._core.model.heralds import heralds_of
from sinter_ppbf._core.model.pieces import Piece, split
from sinter_ppbf._core.model.splitting import is_split_by_force, resplit
from sinter_ppbf._core.options import Options
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._core.table import Ability, names_that
from sinter_ppbf._decoders.proximity.influence import depth_of
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.results.facts import shortfall

_MOST_LINES = 40
_MOST_OBSERVABLES = 256


def inspect(experiments: list[Experiment], decoders: Mapping[str, Any]) -> None:
    for number, experiment in enumerate(experiments):
        errors = errors_of_model(experiment.model)
        print("" if number else f"sinter-ppbf {__version__}")
        if len(experiments) > 1:
            print(experiment)
        _show_model(errors)
        if faults := experiment.fewest_faults():
            print(shortfall(faults, experiment.metadata.get("d")) or f"distance: at most {faults}")
        if experiment.mask is not None:
            print(f"postselected detectors: {np.unpackbits(experiment.mask).sum()}")
        for name, decoder in decoders.items():
            try:
                experiment.check({name: decoder})
                Wrapped(decoder_in(name, decoders), experiment.model)
                print(f"{name} takes it")
            except ValueError as error:
                print(f"{name} does not take it. {error}")


def _show_model(errors: ErrorModel) -> None:
    heralds = heralds_of(errors)
    if heralds is not None:
        print(f"heralds: {len(heralds.detectors)}, which {_those(Ability.HERALDS)} read")
    try:
        edges = resplit(errors) if heralds is None else resplit(heralds.model, heralds.possible)
        is_hypergraph = is_split_by_force(edges)
    except ValueError:
        is_hypergraph = True
    if is_hypergraph:
        print(f"many errors are hyperedges, as in a colour code: use {_those(Ability.HYPEREDGES)}")
        print(f"detectors: {errors.num_detectors}")
        print(f"errors: {len(errors.probabilities)}")
        print(f"observables: {errors.num_observables}")
        return
    try:
        graph_of(errors)
    except ValueError:
        print(
            f"some errors flip more than two detectors: only {_those(Ability.UNDECOMPOSED)} take "
            "this model"
        )
        errors = edges
    _show_graph(errors)


def _those(ability: Ability) -> str:
    return " and ".join(names_that(ability))


def _show_graph(errors: ErrorModel) -> None:
    graph = graph_of(errors)
    pieces = split(graph)
    idle = graph.num_detectors - sum(piece.size for piece in pieces)
    print(f"detectors: {graph.num_detectors} ({idle} idle)")
    print(f"edges: {len(graph.ends)}")
    print(f"observables: {graph.num_observables}")
    print(f"pieces: {len(pieces)}")
    alike = collections.defaultdict(list)
    for piece in pieces:
        alike[_description(piece)].append(piece)
    for description, group in list(alike.items())[:_MOST_LINES]:
        print(f"  {len(group)} x {description}; tables {_table_bytes(group[0]):,} bytes")
    if len(alike) > _MOST_LINES:
        print(f"  and {len(alike) - _MOST_LINES} more kinds")
    if pieces:
        print("probabilities:", _probabilities(pieces))
    if graph.certain is not None:
        print("errors with p > 0.5 are taken as having happened")
    if graph.num_observables:
        print("gaps:", _gaps(errors))


def _gaps(errors: ErrorModel) -> str:
    from sinter_ppbf._algorithms.blossom.logicals import near_edges

    size, is_possible = errors.num_detectors, np.isfinite(errors.weights)
    ends, faults = ends_of(errors)[is_possible] % (size + 1), errors.faults[is_possible].tocsc()
    shown = min(faults.shape[1], _MOST_OBSERVABLES)
    kinds = collections.defaultdict(list)
    for k in range(shown):
        move = near_edges(size, ends, faults[:, [k]].toarray()[:, 0] > 0)
        kinds["estimated" if move is None else "exact"].append(f"L{k}")
    lists = [f"{kind} for {' '.join(names)}" for kind, names in kinds.items()]
    if shown < faults.shape[1]:
        lists.append(f"not looked at past L{shown - 1}")
    if has_links(errors):
        lists.append("all estimated in ppbf-correlated")
    return "; ".join(lists)


def _description(piece: Piece) -> str:
    if piece.lattice is None:
        route = f"general graph (no lattice: {piece.reason})"
    else:
        route = "{} lattice, {} by {}".format(piece.lattice.kind, *piece.lattice.sides)
    depth = depth_of(piece, Options())
    return f"{route}; {piece.size} detectors, {len(piece.edges)} edges; depth {depth}"


def _table_bytes(piece: Piece) -> int:
    # Imported here, since it loads Numba.
    from sinter_ppbf._decoders.proximity.decoder import proximity_engine

    return proximity_engine(piece, Options()).table_bytes


def _probabilities(pieces: list[Piece]) -> str:
    low = min(scipy.special.expit(-piece.weights.max()) for piece in pieces)
    high = max(scipy.special.expit(-piece.weights.min()) for piece in pieces)
    span = f"{low:.3g}" if f"{low:.3g}" == f"{high:.3g}" else f"{low:.3g} to {high:.3g}"
    if all(map(_is_even, pieces)):
        return f"even in each piece, apart from any qubits that share a boundary edge ({span})"
    return f"uneven ({span}), and so ignored by ppbf; the variants beyond the paper use them"


def _is_even(piece: Piece) -> bool:
    p = scipy.special.expit(-piece.weights)
    is_plain = p <= p.min() * (1 + 1e-6)
    is_merged = abs(p - 2 * p.min() * (1 - p.min())) <= p * 1e-6
    return bool((is_plain | is_merged & (piece.ends[:, 1] == piece.size)).all())

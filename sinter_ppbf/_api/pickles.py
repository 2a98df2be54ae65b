"""Opens the pickles of `PPBF` that any release wrote."""

import contextlib
import dataclasses
from typing import Any

import numpy as np
import scipy.sparse

from sinter_ppbf._core.model.arrays import Sets, sets_of
from sinter_ppbf._core.model.error_model import ErrorModel, independent_errors
from sinter_ppbf._core.model.graph import Graph, checks_of
from sinter_ppbf._core.model.splitting import is_split_by_force, resplit
from sinter_ppbf._core.options import Options
from sinter_ppbf._core.table import Ability


class Errors:
    """The second release's model. Unpickling gives it its fields."""


def upgraded(state: tuple[Any, ...]) -> tuple[ErrorModel, Options, int, bool]:
    """The model, the options, the rounds, and whether the model's errors are the user's own."""
    old, options, rounds = state[:3]
    if isinstance(old, dict):
        return ErrorModel(**old), Options(**options), rounds, state[3]
    if isinstance(old, ErrorModel):
        model = old if "has_odds" in vars(old) else _with_unit(old, rounds)
        return model, options, rounds, state[3]
    model = _of_graph(old) if isinstance(old, Graph) else _of_errors(old)
    model = dataclasses.replace(model, is_matrix=len(state) > 3 and state[3])
    if options.can(Ability.UNDECOMPOSED) and not isinstance(old, Graph):
        model = _without_forced_split(model)
    return _with_unit(model, rounds), options, rounds, not isinstance(old, Graph)


def _with_unit(model: ErrorModel, rounds: int) -> ErrorModel:
    """Up to the third release, a matrix did not say which arguments it had been given.

    But weights that were typed have few digits, and the log odds of a probability do not.
    """
    sizes = np.unique(np.abs(model.weights[np.isfinite(model.weights) & (model.weights != 0)]))
    is_typed = len(sizes) > 0 and all(float(f"{size:.8g}") == size for size in sizes.tolist())
    count, columns = model.num_observables, len(model.weights) - model.num_detectors
    is_bare = model.is_matrix and count * rounds == columns + model.num_detectors // rounds
    is_bare = is_bare and (model.faults[:count] != scipy.sparse.identity(count)).nnz == 0
    return dataclasses.replace(model, has_odds=not is_typed, is_bare=is_bare)


def _without_forced_split(model: ErrorModel) -> ErrorModel:
    """The second release kept its own split of undecomposed errors, which could join the bases."""
    if is_split_by_force(model):
        with contextlib.suppress(ValueError):
            if not is_split_by_force(resplit(whole := model.undecomposed())):
                return whole
    return model


def _of_graph(graph: Graph) -> ErrorModel:
    """What was taken as having happened becomes errors that are certain."""
    ends, weights, faults = graph.ends, graph.weights, graph.faults
    if (certain := graph.certain) is not None:
        count = len(certain.ends)
        flips = np.unpackbits(certain.observables, count=faults.shape[1], bitorder="little")
        ends = np.concatenate([ends, certain.ends, np.full((2, 2), -1)])
        weights = np.concatenate([weights, np.full(count + 1, -np.inf), [certain.weight]])
        added = sets_of(np.flatnonzero(flips), [0] * count + [flips.sum(), 0], len(flips))
        faults = scipy.sparse.vstack([faults, added], "csr")
    return independent_errors(checks_of(ends, graph.num_detectors), faults, weights)


def _of_errors(old: Any) -> ErrorModel:
    """The detectors of an impossible hyperedge were not kept. Any three keep it switched off."""
    checks, faults = checks_of(old.ends, old.num_detectors), old.faults
    weights, uses = old.weights, old.uses
    if len(old.unsplit):
        checks = scipy.sparse.vstack([checks, sets_of([0, 1, 2], [3], old.num_detectors)], "csr")
        faults = scipy.sparse.vstack([faults, Sets((1, faults.shape[1]), dtype=np.uint8)], "csr")
        uses = np.concatenate([uses, [(error, len(weights)) for error in old.unsplit]])
        weights = np.append(weights, np.inf)
    return ErrorModel(checks, faults, weights, old.probabilities, uses)

"""The scale on which beliefs work best, whatever the unit of the weights.

Beliefs go nowhere if their priors hold more doubt than the checks can settle, and stick if they
hold almost none. So priors are scaled until their entropy is a fixed share of a bit for each check.
That keeps the weights' ratios, and so the lightest explanation.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.special

from sinter_ppbf._decoders.hypergraph import constants
from sinter_ppbf._model.arrays import sizes_of
from sinter_ppbf._model.error_model import ErrorModel

_HEAVY = 500.0  # Odds end at e^−745. So past this, weights are kept on a logarithmic scale.
_SQUEEZE = 0.1


def sharpness_of(weights: np.ndarray, num_checks: int) -> float:
    """The factor for some weights that are not negative. Erased errors are left out."""
    weights = weights[(weights > 0) & np.isfinite(weights)]
    if not len(weights):
        return 1.0
    middle = np.median(weights)
    wanted = constants.ENTROPY * np.log(2) * min(num_checks, len(weights))

    def excess(log_factor: float) -> float:
        p = scipy.special.expit(-np.exp(log_factor) * (weights / middle))
        return float((scipy.special.entr(p) + scipy.special.entr(1 - p)).sum() - wanted)

    return float(np.exp(scipy.optimize.brentq(excess, -700, 700, xtol=1e-6, maxiter=500)) / middle)


class Unit(NamedTuple):
    """Turns weights into log odds and back. With no size, they are log odds already."""

    size: float | None = None

    def to_odds(self, model: ErrorModel) -> ErrorModel:
        if self.size is None:
            return model
        # Rounded, so that no multiple of the weights gives other odds.
        sizes = np.abs(model.weights) / self.size
        sizes = np.minimum(sizes, _HEAVY) + _SQUEEZE * np.log(np.maximum(sizes / _HEAVY, 1))
        weights = np.copysign(sizes, model.weights)
        probabilities = scipy.special.expit(-weights)
        return dataclasses.replace(model, weights=weights, probabilities=probabilities)

    def from_odds(self, weights: np.ndarray) -> np.ndarray:
        if self.size is None:
            return weights
        past = np.exp(np.maximum(np.abs(weights) - _HEAVY, 0) / _SQUEEZE)
        return weights.clip(-_HEAVY, _HEAVY) * past * self.size


def unit_of(model: ErrorModel) -> Unit:
    if model.has_odds:
        return Unit()
    weights = np.abs(model.weights[sizes_of(model.checks) > 0])
    return Unit(1 / sharpness_of(weights, len(np.unique(model.checks.indices))))

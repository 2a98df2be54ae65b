"""The scale on which beliefs work best, whatever the unit of the weights.

Beliefs go nowhere if their priors hold more doubt than the checks can settle, and stick if they
hold almost none. So priors are scaled until their entropy is a fixed share of a bit for each check.
That keeps the weights' ratios, and so the lightest explanation.
"""

import dataclasses

import numpy as np
import scipy.optimize
import scipy.special

from sinter_ppbf._core.model.arrays import sizes_of
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._decoders.hypergraph import constants

_PRECISE = 20.0  # Past this weight, a probability near 1 has too few digits to give it back.


def sharpness_of(weights: np.ndarray, num_checks: int) -> float:
    """The factor for some weights that are not negative. Erased errors are left out."""
    weights = weights[(weights > 0) & np.isfinite(weights)]
    if not len(weights):
        return 1.0
    middle = np.median(weights)
    wanted = constants.ENTROPY * np.log(2) * min(num_checks, len(weights))

    def excess(log_factor: float) -> float:
        with np.errstate(over="ignore"):
            p = scipy.special.expit(-np.exp(log_factor) * (weights / middle))
        return float((scipy.special.entr(p) + scipy.special.entr(1 - p)).sum() - wanted)

    return float(np.exp(scipy.optimize.brentq(excess, -700, 700, xtol=1e-6, maxiter=500)) / middle)


def unit_of(model: ErrorModel) -> float:
    """The weight that is taken as one of log odds."""
    if model.has_odds:
        return 1.0
    weights = np.abs(model.weights[sizes_of(model.checks) > 0])
    return 1 / sharpness_of(weights, len(np.unique(model.checks.indices)))


def with_odds(model: ErrorModel, unit: float) -> ErrorModel:
    """Its probabilities only guide the beliefs, and stop short of 0 and 1. See `exact_weights`."""
    if model.has_odds:
        return model
    weights = model.weights / unit
    clipped = np.where(np.isfinite(weights), weights.clip(-1.5 * _PRECISE, 1.5 * _PRECISE), weights)
    return dataclasses.replace(model, weights=weights, probabilities=scipy.special.expit(-clipped))


def exact_weights(model: ErrorModel, uses: np.ndarray, rough: np.ndarray) -> np.ndarray:
    """For groups of a matrix's columns, whose `rough` weights have come from probabilities.

    `uses` has rows of a column and its group. Sizes are exact, and signs are kept.
    """
    if model.has_odds:
        return rough
    sizes = np.full(len(rough), np.inf)
    np.minimum.at(sizes, uses[:, 1], np.abs(model.weights[uses[:, 0]]))
    is_single = np.bincount(uses[:, 1], minlength=len(rough)) == 1
    return np.where(is_single | (sizes > _PRECISE), np.copysign(sizes, rough), rough)

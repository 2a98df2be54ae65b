"""Sources of noise: groups of channels, and what each adds to a model's errors."""

from collections.abc import Callable, Hashable

import numpy as np
import scipy.sparse
import stim

from sinter_ppbf._core.model.arrays import sums_of
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.model.noise import strikes_of
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._tools.circuits.channels import Channel, NoisyCircuit


def symptoms_of(errors: ErrorModel) -> np.ndarray:
    """By error, a hash of all that it flips."""
    flips = errors.whole()
    return sums_of(flips, np.random.default_rng(0).integers(1, 1 << 62, flips.shape[1]))


def tagged(
    circuit: NoisyCircuit, source_of: Callable[[Channel], Hashable], factor: float = 1.0
) -> tuple[stim.Circuit, list]:
    """With each channel's source's number as its tag, so that Stim keeps them apart. And those."""
    numbers: dict[Hashable, int] = {}
    own = circuit.rewritten(
        lambda _: factor, lambda x: numbers.setdefault(source_of(x), len(numbers))
    )
    return own, list(numbers)


def strikes_by_source(
    model: stim.DetectorErrorModel, count: int, symptoms: np.ndarray
) -> scipy.sparse.csr_matrix:
    """(sources, symptoms), from the model of a `tagged` circuit. The symptoms are distinct."""
    sources = np.array([line.tag for line in model if line.type == "error"], int)
    errors, order = errors_of_model(model), np.argsort(symptoms)
    own = symptoms_of(errors)
    places = order[np.searchsorted(symptoms, own, sorter=order) % len(order)]
    strikes = strikes_of(errors.probabilities) * (symptoms[places] == own)
    return scipy.sparse.csr_matrix((strikes, (sources, places)), (count, len(symptoms)))

"""`learn_noise`.

An error's strikes are its own factor times the sum of its sources', and a source's factor is its
own, times its kind's, times one for all. A normal prior on their logarithms keeps each near 1.
"""

import re
import warnings
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse
import stim

from sinter_ppbf._core.model.arrays import Sets, sets_of
from sinter_ppbf._core.model.heralds import heralds_of
from sinter_ppbf._core.model.noise import strikes_of
from sinter_ppbf._core.read.model import errors_of_model, require_stim, sinters_model
from sinter_ppbf._core.read.shot_files import Shots
from sinter_ppbf._tools.circuits.channels import Channel, NoisyCircuit, with_uniform_noise
from sinter_ppbf._tools.experiment.sources import strikes_by_source, symptoms_of, tagged
from sinter_ppbf._tools.learning.patches import Patches

UNIFORM = 0.001
# The priors' spreads: for an error, for what is shared, and for all of a noise that we made up.
_OWN, _SHARED, _GUESSED = 0.3, 0.7, 3.0
_GAIN, _STEPS = 0.1, 30  # It ends when so many steps gain less log likelihood than this.
_BATCH = 8192


class Learner:
    def __init__(self, source: Any) -> None:
        require_stim(source)
        is_circuit = isinstance(source, stim.Circuit)
        if is_guessed := is_circuit and source == source.without_noise():
            source = with_uniform_noise(source, UNIFORM)
        self._model = (sinters_model(source) if is_circuit else source).flattened()
        errors = errors_of_model(self._model)
        if (is_circuit and "HERALDED_" in str(source)) or (not is_circuit and heralds_of(errors)):
            raise ValueError(
                "Heralds cannot be learned, since their cases exclude each other. Decode with the "
                "circuit's own model."
            )
        if errors.probabilities.max(initial=0) > 0.5 or not errors.checks.nnz:
            raise ValueError(
                "To learn from, some error must flip a detector, and none may have a probability "
                "over 1/2. Add detectors, and write a certain error as a gate."
            )
        # Lines that differ only in their decomposition are one error here.
        symptoms, firsts, self._numbers = np.unique(symptoms_of(errors), True, True)
        self._strikes = strikes_of(errors.probabilities)
        self._start = np.bincount(self._numbers, self._strikes)
        checks = errors.whole()[firsts, : errors.num_detectors]
        self.patches = Patches(checks, self._start)
        if is_circuit:
            circuit, sources = tagged(NoisyCircuit(source), _source_of)
            model = circuit.detector_error_model(approximate_disjoint_errors=True)
            shares = strikes_by_source(model, len(sources), symptoms)
            kinds = np.unique([own[0] for own in sources], return_inverse=True)[1]
        else:
            shares = _by_shift(checks, self._model)
            kinds = np.zeros(shares.shape[0], int)
        totals = np.asarray(shares.sum(axis=0)).ravel()
        self._shares = shares @ scipy.sparse.diags(self._start / totals.clip(min=1e-300))
        count, most = len(kinds), kinds.max() + 1
        members = np.column_stack([range(count), count + kinds, np.full(count, count + most)])
        self._factors = sets_of(members.ravel(), [3] * count, count + most + 1).astype(float)
        spreads = [_OWN, _SHARED, _GUESSED if is_guessed else _SHARED]
        self._precisions = np.repeat(spreads, [len(symptoms), count + most, 1]) ** -2.0

    def learned(self, counts: np.ndarray) -> stim.DetectorErrorModel:
        """From the patches' counts, by L-BFGS, with each variable scaled by its expected count."""
        size, logs, least = len(self._start), np.zeros(len(self._precisions)), np.inf

        def strikes_at(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            own, shared = (
                np.exp(x.clip(-30, 30)) for x in (logs[:size], self._factors @ logs[size:])
            )
            return own * (self._shares.T @ shared), own, shared

        def by_log(logs: np.ndarray, by_strike: np.ndarray) -> np.ndarray:
            strikes, own, shared = strikes_at(logs)
            by_source = shared * (self._shares @ (own * by_strike))
            return np.append(strikes * by_strike, self._factors.T @ by_source)

        def loss(scaled: np.ndarray, scales: np.ndarray) -> tuple[float, np.ndarray]:
            logs = scaled * scales
            value, by_strike = self.patches.log_likelihood(strikes_at(logs)[0], counts)
            pulls = self._precisions * logs
            return (pulls * logs).sum() / 2 - value, scales * (pulls - by_log(logs, by_strike))

        while True:
            scales = (by_log(logs, np.full(size, counts[0].sum())) + self._precisions) ** -0.5
            options = {"maxiter": _STEPS, "ftol": 0}
            found = scipy.optimize.minimize(
                loss, logs / scales, (scales,), "L-BFGS-B", True, options=options
            )
            logs, gain, least = found.x * scales, least - found.fun, found.fun
            if not gain > _GAIN * len(counts) ** 0.5:
                break
        factors = strikes_at(logs)[0] / self._start.clip(min=1e-300)
        chances = iter((-np.expm1(-2 * self._strikes * factors[self._numbers]) / 2).tolist())
        head = r"(?m)^(error(?:\[.*?\])?)\(.*?\)"
        return stim.DetectorErrorModel(
            re.sub(head, lambda x: f"{x[1]}({next(chances)!r})", str(self._model))
        )

    def doubt(self, counts: np.ndarray) -> str | None:
        """Whether each detector fires with its closest far less than the start would have it."""

        def moments(tables: np.ndarray) -> tuple[float, float]:
            """The summed rates, and the summed covariances."""
            pairs = tables[: self._model.num_detectors].reshape(-1, 64, 4).sum(axis=1)
            _, first, second, both = (pairs / pairs.sum(axis=1, keepdims=True)).T
            return (first + both).sum(), (both - (first + both) * (second + both)).sum()

        rate, seen = moments(counts)
        scale = 1.0
        for _ in range(8):
            modelled, expected = moments(self.patches.chances(scale * self._start)[0])
            scale *= rate / modelled
        shots, size = counts[0].sum(), self._model.num_detectors
        is_random = rate / size > 0.4 + 2 / (shots * size) ** 0.5
        if is_random or (expected * shots > 50 * (1 + rate) ** 0.5 and seen < expected / 3):
            return (
                "The shots do not seem to belong to this circuit: its neighbouring detectors do "
                "not fire together. Check the circuit, the order of the bits, and that they are "
                "detection events."
            )
        return None


def _source_of(channel: Channel) -> tuple[Any, ...]:
    return channel.kind, channel.name, channel.arguments, *sorted(channel.qubits)


def _by_shift(checks: Sets, model: stim.DetectorErrorModel) -> Sets:
    """(groups, errors). A model names no channels, so errors that differ by a shift in time share.

    Time is a detector's third coordinate, or its last if it has fewer.
    """
    places = [(own or [d, 0])[:3] for d, own in sorted(model.get_detector_coordinates().items())]
    keys = [
        frozenset((*places[d][:-1], places[d][-1] - places[own[0]][-1]) for d in own)
        for own in checks.tolil().rows
    ]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return Sets(
        sets_of([numbers[key] for key in keys], [1] * len(keys), len(numbers)).T, dtype=float
    )


def learn_noise(
    circuit: stim.Circuit | stim.DetectorErrorModel, dets: Any
) -> stim.DetectorErrorModel:
    """Learns the probabilities of a circuit's errors from its detection events.

    Shots that do not seem to belong to the circuit get a warning.

    Args:
        circuit: Where to start: a noisy circuit, a model, or a circuit with no noise, which is
            given uniform noise.
        dets: An array with a row for each shot, which may be bit-packed.

    Returns:
        The start's model, unrolled, with its decomposition and with new probabilities.
    """
    learner, shots = Learner(circuit), Shots(np.asarray(dets), None, circuit.num_detectors, 0)
    counts: Any = sum(learner.patches.count(events) for events, _ in shots.batches(_BATCH))
    if not counts.any():
        raise ValueError("There are no shots to learn from. Give a row of dets for each.")
    if doubt := learner.doubt(counts):
        warnings.warn(doubt, stacklevel=2)
    return learner.learned(counts)

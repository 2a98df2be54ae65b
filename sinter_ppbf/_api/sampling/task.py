"""Samples and decodes one of sinter's tasks."""

import re
import time
from collections.abc import Callable

import numpy as np
import sinter
import stim

from sinter_ppbf._api.sampling.skipping import ErrorSampler
from sinter_ppbf._api.sampling.wrapped import Pace, Wrapped
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.read.model import errors_of_model, model_of_circuit

Source = Callable[[int], tuple[np.ndarray, np.ndarray]]

_DISJOINT = re.compile(r"^\s*(PAULI_CHANNEL_|HERALDED_|ELSE_CORRELATED_ERROR)", re.MULTILINE)
_SINTERS_BATCH = 1024
_BATCH_BYTES = 1 << 18  # Larger batches save little, and outgrow the processor's cache.
_BATCH_ERRORS = 32  # So that a larger batch than sinter's does not run far past `max_errors`.


def exact_errors(circuit: stim.Circuit) -> ErrorModel | None:
    """The circuit's whole errors, if sampling them is exactly sampling the circuit.

    A decomposed model will not do: it can lose the flips that no detector sees.
    """
    if _DISJOINT.search(str(circuit)):
        return None
    try:
        return errors_of_model(circuit.detector_error_model())
    except ValueError:
        return None


def stims_source(circuit: stim.Circuit) -> Source:
    sampler = circuit.compile_detector_sampler()
    return lambda shots: sampler.sample(shots, bit_packed=True, separate_observables=True)


def fastest(sources: list[Source], shots: int) -> Source:
    """The shots drawn in this race are thrown away, so it cannot bias a result."""

    def seconds(source: Source) -> float:
        start = time.perf_counter()
        source(shots)
        return time.perf_counter() - start

    times = [[seconds(source) for source in sources] for _ in range(4)]
    return sources[np.min(times, axis=0).argmin()]


class CompiledTask(sinter.CompiledSampler):
    """It counts errors and discards as sinter's own sampler does."""

    def __init__(self, task: sinter.Task, decoder: sinter.Decoder) -> None:
        self._task, self._size, model = task, 1, task.detector_error_model
        model = model_of_circuit(task.circuit, split=True) if model is None else model
        self._decoder, self._pace = Wrapped(decoder, model), Pace()
        fitting = _BATCH_BYTES // (task.circuit.num_detectors // 8 + 1)
        self._largest = task.collection_options.max_batch_size or max(fitting, _SINTERS_BATCH)
        self.source = stims_source(task.circuit)
        if (errors := exact_errors(task.circuit)) is not None:
            sources = [self.source, ErrorSampler(errors).sample]
            self.source = fastest(sources, min(max(fitting, 256), _SINTERS_BATCH))

    def handles_throttling(self) -> bool:
        return True

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start, shots = time.monotonic(), min(suggested_shots, self._size)
        with self._pace.timing(shots):
            kept, errors = self._count(*self.source(shots))
        seconds = time.monotonic() - start
        in_errors = max(shots * _BATCH_ERRORS / (errors + 1), _SINTERS_BATCH)
        size = int(min(self._pace.size, in_errors, self._largest))
        self._size = size & -256 or size  # Stim samples so many shots at once.
        return sinter.AnonTaskStats(
            shots=shots, errors=errors, discards=shots - kept, seconds=seconds
        )

    def _count(self, events: np.ndarray, actual: np.ndarray) -> tuple[int, int]:
        """How many shots are kept, and how many of those are wrong."""
        if self._task.postselection_mask is not None:
            is_kept = ~(events & self._task.postselection_mask).any(axis=1)
            events, actual = events[is_kept], actual[is_kept]
        predicted = self._decoder.predict(events, width := actual.shape[1])
        mistakes = predicted[:, :width] ^ actual
        if predicted.shape[1] > width:
            mistakes = mistakes[predicted[:, width] == 0]
        if self._task.postselected_observables_mask is not None:
            mistakes = mistakes[~(mistakes & self._task.postselected_observables_mask).any(axis=1)]
        return len(mistakes), int(
            np.count_nonzero(mistakes if width == 1 else mistakes.any(axis=1))
        )

"""What runs on a Dask worker: one batch of shots, on a sampler that the worker keeps."""

import pathlib
import pickle
import sys
import tempfile
import threading
import time
import zlib
from typing import NamedTuple

import sinter
import stim

# Sinter exports no other way to sample with a `sinter.Decoder` just as `sinter.collect` does.
from sinter._decoding._stim_then_decode_sampler import StimThenDecodeSampler


class Batch(NamedTuple):
    """Shots to take. It ends at whichever of its three limits comes first."""

    run: str
    job: int
    finished: frozenset[int]  # The run's jobs whose samplers can be dropped.
    payload: bytes  # The task, its sampler and what to count: pickled, then compressed.
    shots: int
    errors: float
    seconds: float


class _Sampler:
    """A task's compiled sampler. Each one is seeded afresh from the operating system."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self._compiled: sinter.CompiledSampler | None = None

    def _compile(self, payload: bytes) -> sinter.CompiledSampler:
        (task, text, *_), sampler, counts = pickle.loads(zlib.decompress(payload))
        options, task.circuit = (
            task.collection_options,
            stim.Circuit(text) if text else task.circuit,
        )
        if not isinstance(sampler, sinter.Sampler):
            self._directory = tempfile.TemporaryDirectory()
            folder = pathlib.Path(self._directory.name)
            sampler = StimThenDecodeSampler(decoder=sampler, tmp_dir=folder, **counts)
        compiled = sampler.compiled_sampler_for_task(task)
        self._largest = options.max_batch_size or (
            sys.maxsize if compiled.handles_throttling() else 1024
        )
        self._size = min(options.start_batch_size or 1, self._largest)
        return compiled

    def sample(self, batch: Batch) -> sinter.AnonTaskStats:
        if self._compiled is None:
            self._compiled = self._compile(batch.payload)
        total, deadline = sinter.AnonTaskStats(), time.monotonic() + batch.seconds
        while total.shots < batch.shots and total.errors < batch.errors:
            wanted = min(self._size, batch.shots - total.shots)
            taken = self._compiled.sample(wanted)
            total += taken
            if not taken.shots or total.shots > batch.shots:
                raise ValueError(
                    f"A sampler took {taken.shots} shots when asked for {wanted}, so max_shots "
                    "cannot be met exactly. Run it with sinter.collect."
                )
            if taken.seconds < batch.seconds / 2:
                self._size = min(2 * self._size, self._largest)
            if time.monotonic() > deadline:
                break
        return total


_samplers: dict[tuple[str, int], _Sampler] = {}


def run_batch(batch: Batch) -> sinter.AnonTaskStats:
    for run, job in list(_samplers):
        if run == batch.run and job in batch.finished:
            _samplers.pop((run, job), None)
    sampler = _samplers.setdefault((batch.run, batch.job), _Sampler())
    with sampler.lock:  # Sinter's decoders need not be safe to share between threads.
        return sampler.sample(batch)


def forget(run: str) -> None:
    """Drops a run's samplers."""
    for key in list(_samplers):
        if key[0] == run:
            _samplers.pop(key, None)

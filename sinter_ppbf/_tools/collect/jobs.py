"""A task on a cluster: its identity as sinter gives it, and the shots that it still needs."""

import math
import pathlib
import pickle
import zlib
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import sinter
import stim

from sinter_ppbf._core.read.files import text_of
from sinter_ppbf._core.read.model import sinters_model
from sinter_ppbf._tools.collect.batches import Work

_BATCH_SECONDS = 2.0
_FEWEST_SHOTS = 1024


class Completed(NamedTuple):
    """A task with everything filled in.

    Sinter's workers see a task after pickling, which rounds its probabilities to six digits. The
    first release's cluster did not round, so its rows can have another `strong_id`.
    """

    task: sinter.Task
    circuit_text: str | None  # If the circuit is from a file, which sinter does not round.
    strong_id: str
    old_id: str

    def __str__(self) -> str:
        return f"with decoder {self.task.decoder!r} and metadata {self.task.json_metadata!r}"


def completed(
    tasks: Iterable[sinter.Task], decoders: Iterable[str] | None, options: sinter.CollectionOptions
) -> Iterator[Completed]:
    """Each task with each of its decoders, as `sinter.collect` sees it."""
    names = [decoders] if isinstance(decoders, str) else list(decoders or ())
    for task in tasks:
        if task.decoder is None and not names:
            raise ValueError("A task names no decoder. Give it one, or pass decoders.")
        limits = task.collection_options.combine(options)
        if limits.max_shots is None:
            raise ValueError("A task has no max_shots. Pass max_shots, or give every task its own.")
        seen, text = pickle.loads(pickle.dumps(task)), None
        if task.circuit is None:
            text = text_of(pathlib.Path(task.circuit_path).read_bytes())
        circuit = seen.circuit if text is None else stim.Circuit(text)
        model = old_model = (
            sinters_model(circuit)
            if seen.detector_error_model is None
            else seen.detector_error_model
        )
        if task.detector_error_model is not None:
            old_model = task.detector_error_model
        elif text is None and circuit != task.circuit:
            old_model = sinters_model(task.circuit)
        for name in names if task.decoder is None else [task.decoder]:
            new, old = (
                sinter.Task(
                    circuit=circuit,
                    decoder=name,
                    detector_error_model=own_model,
                    postselection_mask=task.postselection_mask,
                    postselected_observables_mask=task.postselected_observables_mask,
                    json_metadata=task.json_metadata,
                    collection_options=limits,
                )
                for own_model in (model, old_model)
            )
            yield Completed(
                new, text, new.strong_id(), (new if old_model is model else old).strong_id()
            )


class Job:
    """Shares out what a task lacks. A share is held until its batch comes back."""

    def __init__(self, task: Completed, work: Work, saved: Mapping[str, sinter.TaskStats]) -> None:
        """Rows under either `strong_id` count. New rows join the old one's only if it is alone."""
        import cloudpickle  # Comes with Dask.

        self.task, options = task.task, task.task.collection_options
        self.payload = zlib.compress(cloudpickle.dumps(work))
        self.seconds = min(_BATCH_SECONDS, options.max_batch_seconds or math.inf)
        self.shots_left = options.max_shots
        self.errors_left = math.inf if options.max_errors is None else options.max_errors
        self.limits = self.shots_left, self.errors_left
        self._held: list[tuple[int, float]] = []
        self._goal: tuple[int, float] | None = None
        known = saved.keys() & {task.strong_id, task.old_id}
        self.strong_id = task.old_id if known == {task.old_id} else task.strong_id
        for strong_id in known:
            self.count(saved[strong_id])

    @property
    def is_finished(self) -> bool:
        return not self._held and (self.shots_left <= 0 or self.errors_left <= 0)

    def take_share(self, ways: int) -> tuple[int, float] | None:
        """Limits on shots and errors for one more batch, such that `ways` can run at once."""
        shots = self.shots_left - sum(share[0] for share in self._held)
        errors_held = sum(share[1] for share in self._held if share[1] < math.inf)
        errors = self.errors_left - errors_held
        if shots <= 0 or errors <= 0:
            return None
        self._goal = self._goal or (shots, errors)
        share = (
            min(shots, max(_FEWEST_SHOTS, -(-self._goal[0] // ways))),
            min(errors, self._goal[1] / ways),
        )
        self._held.append(share)
        return share

    def release(self, share: tuple[int, float]) -> None:
        self._held.remove(share)

    def count(self, stats: sinter.AnonTaskStats | sinter.TaskStats) -> None:
        self.shots_left -= stats.shots
        self.errors_left -= stats.errors

    def labelled(self, stats: sinter.AnonTaskStats) -> sinter.TaskStats:
        return sinter.TaskStats(
            strong_id=self.strong_id,
            decoder=self.task.decoder,
            json_metadata=self.task.json_metadata,
            shots=stats.shots,
            errors=stats.errors,
            discards=stats.discards,
            seconds=stats.seconds,
            custom_counts=stats.custom_counts,
        )

"""A task's identity, as sinter gives it."""

import hashlib
import pathlib
import pickle
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import sinter
import stim

from sinter_ppbf._core.read.files import text_of
from sinter_ppbf._core.read.model import sinters_model
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.experiment.metadata import task_key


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


def strong_ids(experiment: Experiment, names: list[str]) -> dict[str, tuple[str, ...]]:
    """By decoder: today's, and then any older. Sinter has none for a model or a recording."""
    if experiment.is_circuit and not experiment.recording:
        tasks = completed([experiment.task()], names, sinter.CollectionOptions(max_shots=1))
        return {own.task.decoder: (own.strong_id, own.old_id) for own in tasks}
    keys = {name: task_key(name, experiment.metadata) + experiment.digest for name in names}
    return {name: (hashlib.sha256(key.encode()).hexdigest(),) for name, key in keys.items()}

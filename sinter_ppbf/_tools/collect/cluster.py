"""`sinter.collect` on a Dask cluster. Dask schedules and retries; only the client counts."""

import contextlib
import functools
import os
import pathlib
import threading
import time
import uuid
from collections.abc import Generator, Iterable, Mapping
from typing import Any

import sinter

from sinter_ppbf._api.plugin.samplers import sampler_named
from sinter_ppbf._core.read.numbers import require_integer
from sinter_ppbf._tools.collect.batches import Batch, forget, run_batch
from sinter_ppbf._tools.collect.goals import Goals
from sinter_ppbf._tools.collect.jobs import Job
from sinter_ppbf._tools.collect.scheduler import ask, dask, lost, result_of, try_briefly
from sinter_ppbf._tools.experiment.tasks import completed
from sinter_ppbf._tools.output.progress import say
from sinter_ppbf._tools.results.stats_file import append_stats, resume

_COUNT_SECONDS = 2  # Between counts of the workers.
_MOST = 2**63 - 1


def collect_on_cluster(
    *,
    client: Any,
    tasks: Iterable[sinter.Task],
    decoders: Iterable[str] | None = None,
    max_shots: int | None = None,
    max_errors: int | None = None,
    max_batch_size: int | None = None,
    count_observable_error_combos: bool = False,
    count_detection_events: bool = False,
    custom_decoders: Mapping[str, sinter.Decoder | sinter.Sampler] | None = None,
    save_resume_filepath: str | os.PathLike[str] | None = None,
    print_progress: bool = False,
) -> list[sinter.TaskStats]:
    """Samples and decodes on Dask workers. These arguments mean what they do in `sinter.collect`.

    Args:
        client: A `distributed.Client`. Its scheduler and workers need sinter-ppbf and the
            decoders installed.
        tasks: What to sample. Their postselection masks and collection options are honoured.
        decoders: The decoders' names, for tasks that name none.
        max_shots: Each task stops at exactly this many shots, counting those in the file. It can
            be left out if every task has its own.
        max_errors: Each task stops soon after this many errors.
        max_batch_size: The most shots that are sampled and decoded at once.
        count_observable_error_combos: Count, in `custom_counts`, which observables were wrong.
        count_detection_events: Count the detection events there too.
        custom_decoders: More decoders or samplers, by name.
        save_resume_filepath: A sinter CSV file, read at the start and appended to.
        print_progress: Show a bar on a terminal, or else write a few lines to stderr.

    Returns:
        The totals for each task, and for any other task in the file.
    """
    if not isinstance(client, dask().Client):
        raise ValueError(f"client must be a distributed.Client, but is {client!r}.")
    limits = {"max_shots": max_shots, "max_errors": max_errors, "max_batch_size": max_batch_size}
    options = sinter.CollectionOptions(
        **{
            name: require_integer(name, limit, int(name == "max_batch_size"), _MOST)
            for name, limit in limits.items()
            if limit is not None
        }
    )
    counts = {
        "count_observable_error_combos": count_observable_error_combos,
        "count_detection_events": count_detection_events,
    }
    is_counting = any(counts.values())
    prepared = {}
    for task in completed(tasks, decoders, options):
        if task.strong_id in prepared:
            raise ValueError(
                f"The task {task} is given twice. Remove one, or tell them apart in json_metadata."
            )
        sampler = sampler_named(task.task.decoder, custom_decoders)
        if is_counting and isinstance(sampler, sinter.Sampler):
            raise ValueError(
                f"{task.task.decoder} is a sinter.Sampler, so it cannot count detection events or "
                "combinations of observables. Use a sinter.Decoder, and no fast samplers."
            )
        prepared[task.strong_id] = task, sampler

    path = None if save_resume_filepath is None else pathlib.Path(save_resume_filepath)
    totals = {
        stats.strong_id: stats for stats in (resume(path, is_counting=is_counting) if path else [])
    }
    jobs = [Job(task, sampler, counts, totals) for task, sampler in prepared.values()]
    ends = {job.strong_id: job.limits for job in jobs}
    goals = Goals(ends, lambda stats: stats.strong_id, totals.values(), print_progress)
    with goals.progress, contextlib.closing(_results(client, jobs)) as results:
        for stats in results:
            goals.add([stats])
            if path:
                append_stats(path, [stats])
            earlier = totals.get(stats.strong_id)
            totals[stats.strong_id] = stats if earlier is None else earlier + stats
    return list(totals.values())


def _results(client: Any, jobs: list[Job]) -> Generator[sinter.TaskStats, None, None]:
    """Keeps two batches in hand for each worker thread, and yields each result once."""
    run, arrival = uuid.uuid4().hex, threading.Event()
    running: dict[Any, tuple[Job, tuple[int, float]]] = {}
    threads, next_count, idle_counts = 0, 0.0, 0
    try:
        while not all(job.is_finished for job in jobs):
            if client.status != "running":
                raise lost()
            if time.monotonic() >= next_count:
                threads = sum(ask(client, client.nthreads).values())
                idle_counts = 0 if threads else idle_counts + 1
                if idle_counts == 2:
                    say("waiting for a Dask worker to join")
                next_count = time.monotonic() + _COUNT_SECONDS
            finished = frozenset(index for index, job in enumerate(jobs) if job.is_finished)
            slots = 2 * max(threads, 1)
            for index, job in enumerate(jobs):
                while len(running) < slots and (share := job.take_share(slots)):
                    batch = Batch(run, index, finished, job.payload, *share, job.seconds)
                    future = ask(
                        client, functools.partial(client.submit, run_batch, batch, pure=False)
                    )
                    future.add_done_callback(lambda _: arrival.set())
                    running[future] = job, share
            arrival.wait(_COUNT_SECONDS)
            arrival.clear()
            # Results come before failures, so that a failure costs none of them.
            done = [future for future in running if future.done()]
            for future in sorted(done, key=lambda future: future.status != "finished"):
                job, share = running.pop(future)
                stats = result_of(client, future)
                job.release(share)
                job.count(stats)
                yield job.labelled(stats)
    finally:
        if client.status == "running":
            try_briefly(
                lambda: (client.cancel(list(running)), client.run(forget, run, on_error="ignore"))
            )

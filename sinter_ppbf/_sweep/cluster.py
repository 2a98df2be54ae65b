"""`sinter.collect` on a Dask cluster. Dask schedules and retries; only the client counts."""

import contextlib
import os
import pathlib
import sys
import threading
import time
import uuid
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import CancelledError
from typing import Any

import sinter

from sinter_ppbf._options import require_integer
from sinter_ppbf._sweep.batches import Batch, forget, run_batch
from sinter_ppbf._sweep.jobs import Job, completed, sampler_named
from sinter_ppbf._sweep.stats_file import resume

_CONNECT_SECONDS = 10
_REPORT_SECONDS = 2
_MOST = 2**63 - 1


def _distributed() -> Any:
    try:
        import distributed
    except ImportError as error:
        raise ImportError(
            "Running on a cluster needs Dask. Install sinter-ppbf with its cluster extra, or "
            "run: pip install distributed"
        ) from error
    return distributed


def connect(address: str) -> Any:
    """A Dask client for the scheduler at an address."""
    try:
        return _distributed().Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and pass the address that it prints."
        ) from error


def collect_on_cluster(
    *,
    client: Any,
    tasks: Iterable[sinter.Task],
    decoders: Iterable[str] | None,
    max_shots: int,
    max_errors: int | None = None,
    custom_decoders: Mapping[str, sinter.Decoder | sinter.Sampler] | None = None,
    save_resume_filepath: str | os.PathLike[str] | None = None,
    print_progress: bool = False,
) -> list[sinter.TaskStats]:
    """Samples and decodes on Dask workers. The arguments are those of `sinter.collect`.

    Args:
        client: A `distributed.Client`. Its workers need sinter-ppbf and the decoders installed.
        tasks: What to sample. Their postselection masks and collection options are honoured.
        decoders: The decoders' names, for tasks that name none.
        max_shots: Each task stops at exactly this many shots, counting those in the file.
        max_errors: Each task stops soon after this many errors.
        custom_decoders: More decoders or samplers, by name.
        save_resume_filepath: A sinter CSV file, read at the start and appended to.
        print_progress: Report to stderr every few seconds.

    Returns:
        The totals for each task, and for any other task in the file.
    """
    if not isinstance(client, _distributed().Client):
        raise ValueError(f"client must be a distributed.Client, but is {client!r}.")
    max_shots = require_integer("max_shots", max_shots, 0, _MOST)
    if max_errors is not None:
        max_errors = require_integer("max_errors", max_errors, 0, _MOST)
    jobs: dict[str, Job] = {}
    for task in completed(tasks, decoders):
        if task.strong_id() in jobs:
            raise ValueError(
                f"The task with decoder {task.decoder!r} and metadata {task.json_metadata!r} is "
                "given twice. Remove one, or tell them apart in json_metadata."
            )
        sampler = sampler_named(task.decoder, custom_decoders)
        jobs[task.strong_id()] = Job(task, sampler, max_shots, max_errors)

    path = None if save_resume_filepath is None else pathlib.Path(save_resume_filepath)
    totals = {stats.strong_id: stats for stats in (resume(path) if path else [])}
    for strong_id in totals.keys() & jobs.keys():
        jobs[strong_id].count(totals[strong_id])
    with contextlib.closing(_results(client, list(jobs.values()), print_progress)) as results:
        for stats in results:
            if path:
                with path.open("a") as file:
                    print(stats.to_csv_line(), file=file)
            earlier = totals.get(stats.strong_id)
            totals[stats.strong_id] = stats if earlier is None else earlier + stats
    return list(totals.values())


def _results(
    client: Any, jobs: list[Job], print_progress: bool
) -> Generator[sinter.TaskStats, None, None]:
    """Keeps two batches in hand for each worker thread, and yields each result once."""
    run, arrival = uuid.uuid4().hex, threading.Event()
    running: dict[Any, tuple[Job, tuple[int, float]]] = {}
    threads, next_report = 0, 0.0
    try:
        while not all(job.is_finished for job in jobs):
            if client.status != "running":
                raise _lost_scheduler()
            if time.monotonic() >= next_report:
                threads = sum(client.nthreads().values())
                if print_progress or (next_report and not threads):
                    _report(jobs, threads)
                next_report = time.monotonic() + _REPORT_SECONDS * (1 if threads else 3)
            finished = frozenset(index for index, job in enumerate(jobs) if job.is_finished)
            slots = 2 * max(threads, 1)
            for index, job in enumerate(jobs):
                while len(running) < slots and (share := job.take_share(slots)):
                    batch = Batch(run, index, finished, job.payload, *share, job.seconds)
                    future = client.submit(run_batch, batch, pure=False)
                    future.add_done_callback(lambda _: arrival.set())
                    running[future] = job, share
            arrival.wait(_REPORT_SECONDS)
            arrival.clear()
            # Results come before failures, so that a failure costs none of them.
            done = [future for future in running if future.done()]
            for future in sorted(done, key=lambda future: future.status != "finished"):
                job, share = running.pop(future)
                stats = future.result()
                job.release(share)
                job.count(stats)
                yield job.labelled(stats)
    except CancelledError as error:
        raise _lost_scheduler() from error
    except _distributed().KilledWorker as error:
        raise ConnectionError(
            "One batch was running on several workers in turn as they died. Look in their logs "
            "(memory is the usual cause), and rerun with the same results file to resume."
        ) from error
    finally:
        if client.status == "running":
            client.cancel(list(running))
            client.run(forget, run, on_error="ignore")


def _lost_scheduler() -> ConnectionError:
    return ConnectionError(
        "The Dask scheduler has gone, or has cancelled the work. Start it again, and rerun with "
        "the same results file to resume."
    )


def _report(jobs: list[Job], threads: int) -> None:
    left = [job for job in jobs if not job.is_finished]
    shots = sum(job.shots_left for job in left)
    workers = f"{threads} worker threads" if threads else "waiting for a Dask worker to join"
    print(f"{len(left)} tasks and at most {shots:,} shots left; {workers}", file=sys.stderr)

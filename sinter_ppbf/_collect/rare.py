"""Estimates the points of a sweep that sampling has not reached, here or on a cluster."""

import concurrent.futures
import contextlib
import functools
import hashlib
import math
import multiprocessing
import os
import pathlib
import secrets
import signal
import threading
import time
from collections.abc import Callable, Generator, Mapping
from typing import Any, NamedTuple

import sinter
import tqdm

from sinter_ppbf import __version__
from sinter_ppbf._collect.estimates import Estimate, read_estimates, record_estimate
from sinter_ppbf._collect.progress import counted
from sinter_ppbf._collect.scheduler import ask, lost, result_of, try_briefly
from sinter_ppbf._rare.estimate import estimate_error_rate

_Call = Callable[[], Estimate]
_POLL_SECONDS = 0.5


class Limits(NamedTuple):
    max_seconds: float
    precision: float
    seed: int | None


def estimate_unreached(
    tasks: Mapping[str, sinter.Task],
    decoders: Mapping[str, sinter.Decoder],
    errors: Mapping[str, int],
    limits: Limits,
    path: pathlib.Path,
    *,
    workers: Any,
    is_quiet: bool,
) -> None:
    """Adds a row to the file for each task that has too few errors, and no estimate yet.

    Args:
        tasks: By `strong_id`, as are the `errors` that sampling has seen.
        workers: A number of processes, or a Dask client.
    """
    saved, enough = read_estimates(path), (2 * 1.96 / math.log(limits.precision)) ** 2
    limits = limits._replace(seed=secrets.randbelow(10**9) if limits.seed is None else limits.seed)

    def is_done(own: Estimate | None) -> bool:
        is_spent = own is not None and own.max_seconds >= float(f"{limits.max_seconds:.6g}")
        return is_spent or (own is not None and own.precision <= limits.precision)

    calls: list[_Call] = [
        functools.partial(_estimate, task, strong_id, decoders[task.decoder], limits)
        for strong_id, task in tasks.items()
        if errors.get(strong_id, 0) < enough and not is_done(saved.get(strong_id))
    ]
    run = _in_processes if isinstance(workers, int) else _on_cluster
    with contextlib.closing(run(calls, workers)) as results:
        for _ in counted(calls, "Estimating", is_quiet or not calls):
            record_estimate(path, next(results))


def _estimate(task: sinter.Task, strong_id: str, decoder: Any, limits: Limits) -> Estimate:
    seed = int(hashlib.sha256(f"{limits.seed} {strong_id}".encode()).hexdigest()[:16], 16)
    options = limits._replace(seed=seed)._asdict()
    found = estimate_error_rate(task.circuit, decoder, print_progress=False, **options)
    low, high = found.interval or (None, None)
    return Estimate(
        rate=found.rate,
        low=low,
        high=high,
        kept=found.kept,
        fewest_faults=None if found.lightest_failure is None else found.lightest_failure.num_errors,
        seconds=round(found.seconds, 1),
        max_seconds=limits.max_seconds,
        seed=str(limits.seed),
        version=__version__,
        decoder=task.decoder,
        strong_id=strong_id,
        problem=(found.problem or "").replace("max_seconds", "--rare_seconds"),
        json_metadata=task.json_metadata,
    )


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    tqdm.tqdm.set_lock(threading.RLock())  # Its own would leak when the worker is ended.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _in_processes(calls: list[_Call], workers: int) -> Generator[Estimate, None, None]:
    others, context = multiprocessing.active_children(), multiprocessing.get_context("spawn")
    pool = concurrent.futures.ProcessPoolExecutor(workers, context, _follow_parent)
    try:
        for future in concurrent.futures.as_completed([pool.submit(call) for call in calls]):
            if (error := future.exception()) is not None:
                raise ValueError(f"A worker failed; what was estimated is saved. {error!r}")
            yield future.result()
    finally:
        for process in set(multiprocessing.active_children()) - set(others):
            process.terminate()
        pool.shutdown(cancel_futures=True)


def _on_cluster(calls: list[_Call], client: Any) -> Generator[Estimate, None, None]:
    futures = [ask(client, functools.partial(client.submit, call, pure=False)) for call in calls]
    try:
        while futures:
            if client.status != "running":
                raise lost()
            ask(client, client.nthreads)  # A frozen scheduler would leave the futures pending.
            done = [future for future in futures if future.done()]
            for future in sorted(done, key=lambda future: future.status != "finished"):
                futures.remove(future)
                yield result_of(client, future)
            time.sleep(_POLL_SECONDS)
    finally:
        if client.status == "running":
            try_briefly(lambda: client.cancel(futures))

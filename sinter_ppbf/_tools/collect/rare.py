"""Estimates the points of a sweep that sampling has not reached, here or on a cluster."""

import concurrent.futures
import contextlib
import functools
import hashlib
import math
import pathlib
import secrets
import time
from collections.abc import Callable, Generator, Mapping
from typing import Any, NamedTuple

import sinter

from sinter_ppbf import __version__
from sinter_ppbf._tools.collect.scheduler import ask, lost, result_of, try_briefly
from sinter_ppbf._tools.output.progress import counted
from sinter_ppbf._tools.rare.estimate import estimate_error_rate
from sinter_ppbf._tools.results.estimates import Estimate, read_estimates, record_estimate
from sinter_ppbf._tools.workers import pool_of

_Call = Callable[[], Estimate]
_POLL_SECONDS = 0.5


class Limits(NamedTuple):
    max_seconds: float
    precision: float
    seed: int | None
    processes: int = 1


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
        if own is None or own.precision <= limits.precision:
            return own is not None
        is_spent = own.problem or own.seconds_needed or own.seconds > 0.99 * own.max_seconds
        return bool(is_spent) and own.max_seconds >= float(f"{limits.max_seconds:.6g}")

    left = [x for x in tasks if errors.get(x, 0) < enough and not is_done(saved.get(x))]
    if isinstance(workers, int) and left:  # Cores that no point would use are shared out.
        limits = limits._replace(processes=max(workers // len(left), 1))
    calls: list[_Call] = [
        functools.partial(_estimate, tasks[x], x, decoders[tasks[x].decoder], limits) for x in left
    ]
    run = _in_processes if isinstance(workers, int) else _on_cluster
    with contextlib.closing(run(calls, workers)) as results:
        for _ in counted(calls, "Estimating", is_quiet or not calls):
            record_estimate(path, next(results))


def _estimate(task: sinter.Task, strong_id: str, decoder: Any, limits: Limits) -> Estimate:
    seed = int(hashlib.sha256(f"{limits.seed} {strong_id}".encode()).hexdigest()[:16], 16)
    options = limits._replace(seed=seed)._asdict()
    options |= {"postselection_mask": task.postselection_mask, "print_progress": False}
    found = estimate_error_rate(task.circuit, decoder, **options)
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
        every_set_up_to=found.every_set_up_to,
        connected_up_to=found.connected_up_to,
        failing_sets=" ".join(f"{size}:{n}" for size, n in enumerate(found.failing_sets) if n),
        seconds_needed=found.seconds_needed,
    )


def _in_processes(calls: list[_Call], workers: int) -> Generator[Estimate, None, None]:
    with pool_of(workers) as pool:
        for future in concurrent.futures.as_completed([pool.submit(call) for call in calls]):
            if (error := future.exception()) is not None:
                raise ValueError(f"A worker failed; what was estimated is saved. {error!r}")
            yield future.result()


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

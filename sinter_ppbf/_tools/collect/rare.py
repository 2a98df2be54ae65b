"""Estimates the points of a sweep that sampling has not reached, here or on a cluster."""

import contextlib
import dataclasses
import functools
import hashlib
import math
import pathlib
import secrets
import time
from collections.abc import Callable, Generator, Mapping
from typing import Any

import sinter

from sinter_ppbf import __version__
from sinter_ppbf._core.read.numbers import require_integer, require_over
from sinter_ppbf._tools.collect.scheduler import ask, lost, result_of, try_briefly
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.intervals import SIGMAS
from sinter_ppbf._tools.output.progress import counted
from sinter_ppbf._tools.rare.estimate import estimate_error_rate
from sinter_ppbf._tools.results.estimates import Estimate, read_estimates
from sinter_ppbf._tools.workers import in_processes

_Call = Callable[[], Estimate]
_POLL_SECONDS = 0.5


@dataclasses.dataclass(frozen=True, kw_only=True)
class RareLimits:
    rare_seconds: float = 120.0
    rare_precision: float = 2.0
    seed: int = dataclasses.field(default_factory=lambda: secrets.randbelow(10**9))

    def __post_init__(self) -> None:
        require_over("--rare_seconds", self.rare_seconds, 0)
        require_over("--rare_precision", self.rare_precision, 1)
        require_integer("--seed", self.seed, 0, 2**128)

    def is_met_by(self, stat: sinter.TaskStats | None) -> bool:
        return stat is not None and stat.errors >= (2 * SIGMAS / math.log(self.rare_precision)) ** 2

    def is_spent_on(self, own: Estimate | None) -> bool:
        """Whether to estimate it again would gain nothing."""
        if own is None or own.precision <= self.rare_precision:
            return own is not None
        seconds = own.max_seconds or 0
        is_spent = own.problem or own.seconds_needed or (own.seconds or 0) > 0.99 * seconds
        return bool(is_spent) and seconds >= float(f"{self.rare_seconds:.6g}")


def estimate_unreached(
    tasks: Mapping[str, tuple[Experiment, str]],
    decoders: Mapping[str, sinter.Decoder],
    limits: RareLimits,
    folder: pathlib.Path,
    workers: Any,
    is_shown: bool,
) -> None:
    """Adds a row for each task that lacks one. `workers` is a number, or a Dask client."""
    saved = read_estimates(folder / Estimate.FILE)
    left = {key: own for key, own in tasks.items() if not limits.is_spent_on(saved.get(key))}
    # Cores that no point would use are shared out.
    each = max(workers // max(len(left), 1), 1) if isinstance(workers, int) else 1
    calls: list[_Call] = [
        functools.partial(_estimate, key, experiment, name, decoders[name], limits, each)
        for key, (experiment, name) in left.items()
    ]
    run = in_processes if isinstance(workers, int) else _on_cluster
    with contextlib.closing(run(calls, workers)) as results:
        for _ in counted(calls, "Estimating", is_shown):
            Estimate.append(folder, [next(results)])


def _estimate(
    strong_id: str, experiment: Experiment, name: str, decoder: Any, limits: RareLimits, cores: int
) -> Estimate:
    found = estimate_error_rate(
        experiment.source,
        decoder,
        max_seconds=limits.rare_seconds,
        precision=limits.rare_precision,
        seed=int(hashlib.sha256(f"{limits.seed} {strong_id}".encode()).hexdigest()[:16], 16),
        postselection_mask=experiment.mask,
        print_progress=False,
        processes=cores,
    )
    low, high = found.interval or (None, None)
    return Estimate(
        rate=found.rate,
        low=low,
        high=high,
        kept=found.kept,
        fewest_faults=None if found.lightest_failure is None else found.lightest_failure.num_errors,
        seconds=round(found.seconds, 1),
        max_seconds=limits.rare_seconds,
        seed=str(limits.seed),
        version=__version__,
        decoder=name,
        strong_id=strong_id,
        problem=(found.problem or "").replace("max_seconds", "--rare_seconds"),
        json_metadata=experiment.metadata,
        every_set_up_to=found.every_set_up_to,
        connected_up_to=found.connected_up_to,
        failing_sets=" ".join(f"{size}:{n}" for size, n in enumerate(found.failing_sets) if n),
        seconds_needed=found.seconds_needed,
    )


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

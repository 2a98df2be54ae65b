"""`estimate_error_rate`."""

import contextlib
import dataclasses
import pickle
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from typing import Any

import numpy as np
import stim

from sinter_ppbf._api.plugin.samplers import decoder_in
from sinter_ppbf._core.read.numbers import require_integer, require_over
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.output.progress import Progress
from sinter_ppbf._tools.rare import runs
from sinter_ppbf._tools.rare.estimator import Estimator
from sinter_ppbf._tools.workers import pool_of


@dataclasses.dataclass(frozen=True)
class ErrorRateEstimate:
    """The result of `estimate_error_rate`. `str` of it is a one-line summary.

    Attributes:
        rate: The chance that a shot which is kept has any observable wrong, or None.
        interval: Its 95% confidence interval, or None.
        problem: None, or why the estimate is not to be trusted, and what to do.
        curve: Pairs of a factor on the noise, and the share of all shots that fail there. The
            decoder keeps the true model throughout.
        lightest_failure: The fewest faults that the decoder was seen to fail on, or None. It is a
            model in which they are certain, so its sampler replays the shot.
        kept: The share of shots that postselection keeps.
        seconds: The time spent, after set-up.
        every_set_up_to: Every set of up to so many faults was decoded,
        connected_up_to: and up to so many, every set whose faults are joined by their detectors.
        failing_sets: By number of faults from 0, how many of the sets that were decoded failed.
        seconds_needed: If the time ran out, about what `max_seconds` must be. Or else None.
    """

    __module__ = "sinter_ppbf"

    rate: float | None
    interval: tuple[float, float] | None
    problem: str | None
    curve: tuple[tuple[float, float], ...] = dataclasses.field(repr=False)
    lightest_failure: stim.DetectorErrorModel | None = dataclasses.field(repr=False)
    kept: float
    seconds: float
    every_set_up_to: int | None = None
    connected_up_to: int | None = None
    failing_sets: tuple[int, ...] = ()
    seconds_needed: float | None = None

    def __str__(self) -> str:
        text = "no estimate" if self.rate is None else f"{self.rate:.2e}"
        if self.interval is not None:
            text += " (95% interval {:.2e} to {:.2e})".format(*self.interval)
        remarks = [self.problem]
        if self.seconds_needed and not self.problem:
            remarks.append(f"The precision asked for needs about {self.seconds_needed:g} seconds.")
        if most := self.every_set_up_to:
            joined = f", and connected ones up to {self.connected_up_to}"
            failed = ", ".join(
                f"{n:,} with {size} {'faults' if size != 1 else 'fault'}"
                for size, n in enumerate(self.failing_sets)
                if n
            )
            remarks.append(
                f"Every set of up to {most} {'faults' if most > 1 else 'fault'} was tried"
                f"{joined * (self.connected_up_to != most)}; failing sets: {failed or 'none'}."
            )
        elif most == 0:
            remarks.append("There was no time to try every single fault.")
        return f"{text}. {' '.join(filter(None, remarks))}".removesuffix(". ")


def estimate_error_rate(
    circuit: stim.Circuit | stim.DetectorErrorModel,
    decoder: Any,
    *,
    max_seconds: float = 60.0,
    precision: float = 2.0,
    seed: int | None = None,
    postselection_mask: Any = None,
    print_progress: bool = True,
    processes: int = 1,
) -> ErrorRateEstimate:
    """Estimates a logical error rate per shot, however small. Check the result's `problem`.

    Args:
        circuit: A circuit, or a model, whose errors are then taken as independent.
        decoder: A `sinter.Decoder`, or a name that sinter knows. Shots that it discards, as under
            `PPBFDecoder(min_gap=...)`, are left out of the rate.
        max_seconds: It stops after so long, not counting set-up and compilation.
        precision: Or once the interval's high end is within this factor of its low end.
        seed: With the same seed and `processes`, a call that no clock cuts short gives the same
            result.
        postselection_mask: As in `sinter.Task`: bit-packed, the detectors that discard a shot.
        print_progress: Show the estimate so far on stderr.
        processes: How many cores to use. With more than one, the decoder must pickle, and a script
            needs `if __name__ == "__main__":`.
    """
    require_over("max_seconds", max_seconds, 0)
    require_over("precision", precision, 1)
    experiment = Experiment(circuit, mask=postselection_mask)
    experiment.check({decoder if isinstance(decoder, str) else "it": (own := decoder_in(decoder))})
    with estimating(experiment, own, max_seconds, precision, seed, processes, print_progress) as it:
        return ErrorRateEstimate(**it.estimate())


@contextlib.contextmanager
def estimating(
    experiment: Experiment,
    decoder: Any,
    seconds: float,
    precision: float,
    seed: int | None,
    processes: int,
    is_shown: bool,
) -> Iterator[Estimator]:
    """One that is set up, with its processes, and whose clock has started."""
    require_integer("processes", processes, 1, 4096)
    rng = np.random.default_rng(None if seed is None else require_integer("seed", seed, 0, 2**128))
    runner = runs.Runner(experiment, decoder)
    with (
        _helpers(processes - 1, experiment, decoder) as helpers,
        Progress("Estimating", is_shown) as progress,
    ):
        yield Estimator(runner, helpers, rng, progress, seconds, precision)


@contextlib.contextmanager
def _helpers(count: int, experiment: Experiment, decoder: Any) -> Iterator[list[Executor]]:
    """Processes that have each set up the decoder."""
    try:
        pickle.dumps(decoder if count else None)
    except Exception as error:
        raise ValueError(f"The decoder does not pickle ({error}). Use processes=1.") from error
    try:
        with contextlib.ExitStack() as stack:
            helpers = [stack.enter_context(pool_of(1)) for _ in range(count)]
            for future in [helper.submit(runs.set_up, experiment, decoder) for helper in helpers]:
                future.result()
            yield helpers
    except BrokenExecutor as error:
        raise ValueError(
            "A process died. Define the decoder in a module, and put a script's work under "
            '`if __name__ == "__main__":`, or use processes=1.'
        ) from error

"""One independent run: by splitting and sampling, or by a beam. It may be in another process."""

import itertools
import math
import time
from typing import Any, NamedTuple

import numpy as np

from sinter_ppbf._algorithms.logicals.beam import Beam
from sinter_ppbf._api.sampling.wrapped import Wrapped
from sinter_ppbf._core.model.noise import FaultSets, Noise, joined
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.rare.judge import Judge, OutOfTimeError
from sinter_ppbf._tools.rare.moves import Dice, draw
from sinter_ppbf._tools.rare.splitting import Ladder, Splitter
from sinter_ppbf._tools.rare.tally import Outcome
from sinter_ppbf._tools.rare.weak_spots import WeakSpots

_WIDTH, _MOST_WIDTH = 16, 1 << 20  # Of a beam: for each unit of effort, and in all.
_LOOP_WIDTH, _DEEPEST = 2048, 200
_EXAMPLES = 32  # Of a run's failures, the smallest so many are returned.


class Plan(NamedTuple):
    """How the failures that the census has not counted are shared out."""

    ladder: Ladder
    spots: WeakSpots
    counted: float


class Order(NamedTuple):
    plan: Plan | None  # None for a beam.
    size: int
    moves: int
    seed: int
    deadline: float  # By the wall clock, which processes share.


class Runner:
    def __init__(self, experiment: Experiment, decoder: Any) -> None:
        self.noise = Noise(experiment.errors)
        self.judge = Judge(self.noise, Wrapped(decoder, experiment.model), experiment.mask)
        self._beam, self.deadline = Beam(self.noise), math.inf
        self._loops = None if experiment.mask is None else Beam(self.noise, of_loops=True)
        self.judge.on_call = self.check_time

    def check_time(self) -> None:
        if time.time() > self.deadline:
            raise OutOfTimeError

    def run(self, order: Order) -> tuple[Outcome, FaultSets]:
        """With a few of the failures that it met."""
        self.deadline, dice = order.deadline, Dice(np.random.default_rng(order.seed))
        before = self.judge.shots
        outcome, failures = (
            self._split(order, order.plan, dice) if order.plan else self._sum(order, dice)
        )
        shots, kept, wrong = self.sample(
            dice, max(16 * order.size, (self.judge.shots - before) // 8)
        )
        counts = np.bincount(failures.owners, minlength=failures.size)
        smallest = failures.take(np.argsort(counts, kind="stable")[:_EXAMPLES])
        return outcome._replace(shots=shots, kept=kept, wrong=wrong), smallest

    def sample(self, dice: Dice, shots: int) -> tuple[int, int, int]:
        """At the true noise: the shots, those kept, and those of them that fail."""
        sizes = np.diff([*range(0, shots, 4096), shots])
        verdicts = np.hstack([self.judge.verdicts(draw(self.noise, dice, n, 1.0)) for n in sizes])
        return shots, int(verdicts[0].sum()), int(verdicts[1].sum())

    def _split(self, order: Order, plan: Plan, dice: Dice) -> tuple[Outcome, FaultSets]:
        run = Splitter(self.noise, self.judge, dice).run(plan.ladder, order.size, order.moves)
        is_near, is_far = plan.spots.divide(self.noise, run.failures)
        near, far = (float(run.rates[-1] * (run.weights @ own)) for own in (is_near, is_far))
        found = plan.spots.sample(self.noise, self.judge, dice, order.size)
        outcome = Outcome(
            effort=order.size * order.moves,
            far=plan.counted + far,
            near=near,
            sampled=found.near,
            lonely=found.lonely,
            met=found.whole,
            curve=run.rates,
        )
        return outcome, joined([run.failures, found.failures])

    def _sum(self, order: Order, dice: Dice) -> tuple[Outcome, FaultSets]:
        effort = order.size * order.moves
        assert self._loops is not None
        found, loops = (
            list(itertools.islice(beam.levels(dice.rng, width, self.judge.on_call), _DEEPEST))
            for beam, width in (
                (self._beam, min(_WIDTH * effort, _MOST_WIDTH)),
                (self._loops, _LOOP_WIDTH),
            )
        )
        odds, log_z = (sum(level.odds for level in own) for own in (found, loops))
        is_whole = found[-1].is_last and loops[-1].is_last
        self.judge.shots += 128 * effort  # So that the share kept is measured as well as the sum.
        failures = joined([FaultSets.of_rows(level.examples) for level in found])
        return Outcome(effort=effort, far=odds, loops=log_z if is_whole else math.inf), failures


_runner: Runner  # Of a worker.


def set_up(experiment: Experiment, decoder: Any) -> None:
    global _runner
    _runner = Runner(experiment, decoder)


def run(order: Order) -> tuple[Outcome, FaultSets]:
    return _runner.run(order)

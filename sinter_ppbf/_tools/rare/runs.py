"""One independent run: by splitting, by a beam, or by plain sampling.

It may be in another process.
"""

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
from sinter_ppbf._tools.rare.probes import Probe
from sinter_ppbf._tools.rare.splitting import Ladder, Splitter
from sinter_ppbf._tools.rare.tally import Outcome
from sinter_ppbf._tools.rare.weak_spots import WeakSpots

_WIDTH, _MOST_WIDTH = 16, 1 << 20  # Of a beam: for each unit of effort, and in all.
_LOOP_WIDTH, _DEEPEST = 2048, 200
_BATCH, _PROBES = 4096, 8  # The failures that are probed, for each set of a population.
_EXAMPLES = 32  # Of a run's failures, the smallest so many are returned.


class Plan(NamedTuple):
    """How the failures that the census has not counted are shared out."""

    ladder: Ladder
    spots: WeakSpots
    counted: float
    examples: FaultSets  # The census's failures, if they are to be probed.


class Order(NamedTuple):
    plan: (
        Plan | float | None
    )  # A number is of plain shots, for each unit of effort. None is a beam.
    size: int
    moves: int
    seed: int
    deadline: float  # By the wall clock, which processes share.
    probe: Probe | None


class Runner:
    def __init__(self, experiment: Experiment, decoder: Any) -> None:
        self.noise = Noise(experiment.errors)
        self.judge = Judge(self.noise, Wrapped(decoder, experiment.model), experiment.mask)
        self.mask = experiment.mask
        self._beam, self.deadline = Beam(self.noise), math.inf
        self._loops = None if experiment.mask is None else Beam(self.noise, of_loops=True)
        self.judge.on_call = self.check_time

    def check_time(self) -> None:
        if time.time() > self.deadline:
            raise OutOfTimeError

    def run(self, order: Order) -> tuple[Outcome, FaultSets]:
        """With a few of the failures that it met."""
        self.deadline, dice = order.deadline, Dice(np.random.default_rng(order.seed))
        before, plan = self.judge.shots, order.plan
        if isinstance(plan, float):
            shots, kept, failures = self.sample(dice, math.ceil(plan * order.size * order.moves))
            outcome = Outcome(effort=order.size * order.moves, far=failures.size / shots)
            outcome = self._probed(
                order, dice, outcome, failures, np.full(failures.size, 1 / shots)
            )
            wrong = failures.size
        else:
            outcome, failures = self._split(order, plan, dice) if plan else self._sum(order, dice)
            more = max(16 * order.size, (self.judge.shots - before) // 8)
            shots, kept, (wrong, *_) = self.sample(dice, more)
        if order.probe and plan is not None and (self.mask is not None or self.judge.can_discard):
            outcome = self._probed_kept(order, order.probe, dice, outcome, shots)
        counts = np.bincount(failures.owners, minlength=failures.size)
        smallest = failures.take(np.argsort(counts, kind="stable")[:_EXAMPLES])
        judged = self.judge.shots - before
        return outcome._replace(shots=shots, kept=kept, wrong=wrong, judged=judged), smallest

    def sample(self, dice: Dice, shots: int) -> tuple[int, int, FaultSets]:
        """At the true noise: the shots, how many are kept, and those of them that fail."""
        kept, failures = 0, []
        for size in np.diff([*range(0, shots, _BATCH), shots]):
            is_kept, is_wrong = self.judge.verdicts(sets := draw(self.noise, dice, size, 1.0))
            kept += int(is_kept.sum())
            failures.append(sets.chosen(is_wrong))
        return shots, kept, joined(failures)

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
        failures, odds = joined([run.failures, found.failures]), plan.examples.odds(self.noise)
        shares = (
            run.rates[-1] * run.weights * is_far,
            found.shares,
            plan.counted * odds / odds.sum(),
        )
        every = joined([failures, plan.examples])
        return self._probed(order, dice, outcome, every, np.concatenate(shares)), failures

    def _sum(self, order: Order, dice: Dice) -> tuple[Outcome, FaultSets]:
        effort, on_call = order.size * order.moves, self.judge.on_call
        assert self._loops is not None
        width, examples = (
            min(_WIDTH * effort, _MOST_WIDTH),
            _PROBES * order.size if order.probe else 1,
        )
        found = [*itertools.islice(self._beam.levels(dice.rng, width, on_call, examples), _DEEPEST)]
        loops = [*itertools.islice(self._loops.levels(dice.rng, _LOOP_WIDTH, on_call), _DEEPEST)]
        odds, log_z = (sum(level.odds for level in own) for own in (found, loops))
        is_whole = found[-1].is_last and loops[-1].is_last
        self.judge.shots += 128 * effort  # So that the share kept is measured as well as the sum.
        failures = joined([FaultSets.of_rows(level.examples) for level in found])
        outcome = Outcome(effort=effort, far=odds, loops=log_z if is_whole else math.inf)
        if order.probe:
            shares = np.concatenate([level.weights for level in found])
            outcome = outcome._replace(
                slopes=order.probe.of_odds(
                    self.noise, failures, shares * odds / (shares.sum() or 1)
                ),
                probed=examples,
                loop_slope=sum(size * level.odds for size, level in enumerate(loops, start=1)),
            )
        return outcome, failures

    def _probed(
        self, order: Order, dice: Dice, outcome: Outcome, failures: FaultSets, shares: np.ndarray
    ) -> Outcome:
        """Each failure has its share of the run's rate."""
        if not (order.probe and shares.any()):
            return outcome
        size = failures.size if isinstance(order.plan, float) else _PROBES * order.size
        sets = failures.resampled(shares, size, dice.rng.random())
        slopes = order.probe.toggled(self.noise, dice, self.judge.fails, sets)
        return outcome._replace(slopes=slopes * shares.sum() / size, probed=size)

    def _probed_kept(
        self, order: Order, probe: Probe, dice: Dice, outcome: Outcome, shots: int
    ) -> Outcome:
        """On as many kept shots as failures were probed, if so many shots have them."""
        kept: list[FaultSets] = []
        size = max(outcome.probed, order.size)
        while sum(own.size for own in kept) < size and len(kept) * size < shots:
            kept.append((sets := draw(self.noise, dice, size, 1.0)).chosen(self.judge.keeps(sets)))
        slopes = probe.toggled(self.noise, dice, self.judge.keeps, sets := joined(kept))
        return outcome._replace(kept_slopes=slopes, kept_probed=sets.size)


_runner: Runner  # Of a worker.


def set_up(experiment: Experiment, decoder: Any) -> None:
    global _runner
    _runner = Runner(experiment, decoder)


def run(order: Order) -> tuple[Outcome, FaultSets]:
    return _runner.run(order)

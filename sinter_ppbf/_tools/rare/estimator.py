"""The course of one estimate: a census, a plan, and then runs until they are precise."""

import itertools
import math
import time
from concurrent.futures import Executor
from typing import Any

import numpy as np

from sinter_ppbf._algorithms.logicals.finder import light_logicals
from sinter_ppbf._tools.output.progress import Progress
from sinter_ppbf._tools.rare import runs
from sinter_ppbf._tools.rare.census import Census
from sinter_ppbf._tools.rare.judge import OutOfTimeError
from sinter_ppbf._tools.rare.lightest import Lightest
from sinter_ppbf._tools.rare.moves import Dice, draw
from sinter_ppbf._tools.rare.probes import Probe
from sinter_ppbf._tools.rare.splitting import Ladder, Splitter
from sinter_ppbf._tools.rare.tally import LEAST_RUNS, MOST_SCATTER, Tally
from sinter_ppbf._tools.rare.weak_spots import WeakSpots

_FIRST_SIZE, _FIRST_MOVES = 32, 32
_FIRST_SHOTS = 512
# Failures are common if there are so many in so many shots. A run then takes about so many.
_COMMON, _COMMON_SHOTS, _RUN_FAILURES = 10, 200_000, 100


class Estimator:
    def __init__(
        self,
        runner: runs.Runner,
        helpers: list[Executor],
        rng: np.random.Generator,
        progress: Progress,
        seconds: float,
        precision: float,
    ) -> None:
        self._runner, self._helpers, self._progress, self._dice = (
            runner,
            helpers,
            progress,
            Dice(rng),
        )
        self._noise, self._judge = runner.noise, runner.judge
        self._seconds, self._precision, self._start = seconds, precision, time.monotonic()
        self._census, self.tally, self._ladder = (
            Census(self._noise, self._judge),
            Tally(),
            Ladder(),
        )
        self._lightest = Lightest(self._noise, self._judge, Dice(rng.spawn(1)[0]))
        self._shots = self._kept = 0  # At the true noise, before any run.
        self._is_sampled, self.shots = False, 0  # The latter were judged in runs.
        self._is_unfailing = False  # Whether the noise was raised all the way, with no failure.
        self._planned = self._ran = math.nan  # When the first run began, and the last one ended.

    def estimate(self, probe: Probe | None = None, tolerance: float = math.inf) -> dict[str, Any]:
        """The fields of an `ErrorRateEstimate`.

        With a probe, it goes on until the `tally` has each sensitivity to within the tolerance.
        """
        needed, self._probe, self._tolerance = None, probe, tolerance
        self._runner.deadline, census = time.time() + self._seconds, self._census
        try:
            self._find_failures(self._runner.mask)
        except OutOfTimeError:
            needed = self._seconds_needed()
        rate, interval, problem = self._verdict(self._runner.mask)
        if interval and interval[1] <= self._precision * interval[0] and not problem:
            needed = None
        if problem and needed:
            problem += f" Raise max_seconds to about {needed:g}."
        scales, curve = [*(rung.scale for rung in self._ladder.rungs), 1.0], []
        if self.tally.outcomes and self._ladder.top_rate:
            curve = [
                *zip(scales, self.tally.mean(self.tally.column("curve")).tolist(), strict=True)
            ]
        return {
            "rate": rate,
            "interval": interval,
            "problem": problem,
            "curve": tuple(curve),
            "lightest_failure": self._lightest.as_model(),
            "kept": self._share_kept(),
            "every_set_up_to": max(census.every_up_to, 0),
            "connected_up_to": max(census.connected_up_to, 0),
            "failing_sets": tuple(census.counts),
            "seconds_needed": needed,
            "seconds": time.monotonic() - self._start,
        }

    def _find_failures(self, mask: np.ndarray | None) -> None:
        if self._probe and (shots := self._plain_shots()):
            self._is_sampled = True
            return self._repeat_runs(shots / (_FIRST_SIZE * _FIRST_MOVES))
        self._progress.show("trying few faults")
        self._census.take(self._start, self._seconds)
        self._lightest.note(self._census.failures)
        self._measure_kept(mask)
        if self._noise.total and self._is_all_postselected(mask):
            self.tally = Tally(is_of_beams=True, precision=self._precision)
            self._repeat_runs(None)
        elif self._noise.total and (plan := self._plan()) is not None:
            self._repeat_runs(plan)
        return None

    def _plain_shots(self) -> float:
        """For a run of plain sampling, or 0 if failures are too rare for that to be the quicker."""
        self._progress.show("sampling")
        shots = wrong = 0
        while wrong < _COMMON and shots < _COMMON_SHOTS:
            more, _, failures = self._runner.sample(self._dice, max(shots // 2, 64))
            shots, wrong = shots + more, wrong + failures.size
            if time.monotonic() - self._start > self._seconds / 20:  # Then so may a run take.
                return float(shots * (wrong > 1))
        return _RUN_FAILURES * shots / wrong if wrong >= _COMMON else 0.0

    def _measure_kept(self, mask: np.ndarray | None) -> None:
        """The mask's share is measured even if the time is up, since that takes no decoder."""
        if mask is not None:
            batches = (draw(self._noise, self._dice, _FIRST_SHOTS, 1.0) for _ in range(64))
            self._shots, self._kept = 64 * _FIRST_SHOTS, sum(map(self._judge.unmasked, batches))
        if self._judge.can_discard:
            self._shots, self._kept, _ = self._runner.sample(self._dice, 8 * _FIRST_SHOTS)

    def _share_kept(self) -> float:
        shots, kept = (self.tally.column(name).sum() for name in ("shots", "kept"))
        return float((kept + self._kept) / (shots + self._shots)) if shots + self._shots else 1.0

    def _is_all_postselected(self, mask: np.ndarray | None) -> bool:
        """And the shot with no fault is kept, and right. Then only undetected errors count."""
        if mask is None or self._census.every_up_to < 0 or self._census.counts[0]:
            return False
        is_postselected = np.unpackbits(mask, None, self._noise.num_detectors, "little")
        return bool(is_postselected[self._noise.checks.indices].all()) and self._judge.keeps_clean()

    def _plan(self) -> runs.Plan | None:
        """None if raised noise finds no failure, and the census has left nothing to find."""
        self._progress.show("planning")
        splitter, census = Splitter(self._noise, self._judge, self._dice), self._census
        for shots in (_FIRST_SHOTS * 4**n for n in itertools.count()):
            self._ladder = splitter.heat(shots)
            if self._ladder.top_rate:
                break
            self._is_unfailing = True
            if self._bounds() is not None:
                if not self._probe:
                    return None
                break
        guess = 0.0
        if self._ladder.top_rate:
            pilot = splitter.plan(self._ladder, _FIRST_SIZE, _FIRST_MOVES)
            self._lightest.shrink(pilot.failures, census.every_up_to + 1)
            guess = pilot.rates[-1]
        logicals = light_logicals(self._noise, self._dice.rng, self._judge.on_call)
        spots = WeakSpots(self._noise, logicals, census.failures)
        met = spots.sample(self._noise, self._judge, self._dice, _FIRST_SIZE).whole
        spots.guess = max(guess, census.rate, met)
        examples = census.failures if self._probe else census.failures.take(np.zeros(0, int))
        return runs.Plan(ladder=self._ladder, spots=spots, counted=census.rate, examples=examples)

    def _repeat_runs(self, plan: runs.Plan | float | None) -> None:
        """Each process takes one run of a round, and they are counted in order."""
        size, moves, tally = _FIRST_SIZE, _FIRST_MOVES, self.tally
        self._planned = time.monotonic()
        while True:
            seeds = self._dice.rng.integers(1 << 62, size=len(self._helpers) + 1).tolist()
            own, *orders = (
                runs.Order(
                    plan=plan,
                    size=size,
                    moves=moves,
                    seed=x,
                    deadline=self._runner.deadline,
                    probe=self._probe,
                )
                for x in seeds
            )
            futures = [
                x.submit(runs.run, order) for x, order in zip(self._helpers, orders, strict=True)
            ]
            results = [self._runner.run(own), *(future.result() for future in futures)]
            tally.outcomes += [outcome for outcome, _ in results]
            self._ran = time.monotonic()
            for outcome, failures in results:
                self.shots += outcome.judged
                if not self._probe:
                    self._lightest.shrink(failures, self._census.every_up_to + 1)
                if isinstance(plan, runs.Plan):
                    plan.spots.guess = max(plan.spots.guess, outcome.met / len(tally.outcomes))
            rate, interval = tally.estimate()
            self._progress.show(f"{len(tally.outcomes)} runs: {rate or 0:.2e}")
            is_precise = interval and interval[1] <= self._precision * interval[0]
            if self._probe and len(margins := tally.sensitivities()[1]):
                # Loops leave a doubt that no more runs would lessen.
                is_precise = (
                    is_precise
                    and margins.max() - tally.column("loop_slope").max() < self._tolerance
                )
            is_stuck = tally.has_weak_spot or tally.has_likely_loops or tally.refutation
            if (is_precise and not tally.problem()) or is_stuck:
                return
            if not tally.rates.any() and self._bounds() is not None:
                return
            for _ in range(
                min(int(tally.scatter / MOST_SCATTER), 2)
            ):  # They grow until they agree.
                size, moves = (2 * size, moves) if size < 4 * moves else (size, 2 * moves)

    def _bounds(self) -> tuple[float, float] | None:
        """What the census alone proves, if that is precise enough. The share kept is sampled."""
        low, high, kept = (
            self._census.rate,
            self._census.rate + self._census.untried,
            self._share_kept(),
        )
        if not kept:
            return None
        shots = self._shots + self.tally.column("shots").sum()
        doubt = math.exp(2 * math.sqrt((1 - kept) / (kept * max(shots, 1))) + 1e-9)
        low, high = low / kept / doubt, min(high / kept * doubt, 1.0)
        return (low, high) if high <= self._precision * low else None

    def _verdict(self, mask: Any) -> tuple[float | None, tuple[float, float] | None, str | None]:
        census, kept, problem = self._census, self._share_kept(), self.tally.problem()
        rate, interval = self.tally.estimate()
        counted = min(census.rate / kept, 1.0) if kept else 0.0
        if problem and not self._probe and (bounds := self._bounds()) is not None:
            return counted, bounds, None
        if not (problem or self._is_sampled) and census.untried_singles > (rate or 0) / 2:
            problem = (
                f"Only the {census.singles_tried:,} likeliest single faults were tried, so one of "
                "the rest may set a floor. Raise max_seconds."
            )
        if self._is_unfailing and not self._ladder.top_rate and rate is None:
            problem = "No failure was found under raised noise. " + (
                "The decoder may never fail here."
                if mask is None and not self._judge.can_discard
                else "Too many shots are discarded there: postselect every detector, or fewer."
            )
        if rate is None and counted:
            return counted, None, f"{problem} The rate is a lower bound, from few faults alone."
        return rate, interval, problem

    def _seconds_needed(self) -> float:
        """To two digits. With no run to go by, from how far the first went down its ladder."""
        tally, rounds = self.tally, LEAST_RUNS / (len(self._helpers) + 1)
        if tally.outcomes:
            running = (
                (self._ran - self._planned) * tally.runs_needed(self._precision) / tally.num_runs
            )
            needed = self._planned - self._start + running
        elif self._planned > 0:
            needed = (self._seconds + self._start - self._planned) * rounds + self._seconds
            needed = max(needed, 0.7 * (self._planned - self._start) * rounds)
        else:
            rungs, top = self._ladder.rungs, self._ladder.top
            done = math.log(top / rungs[-1].below) / math.log(top) if rungs else 0.1
            needed = max(self._seconds, 0.1) / max(done, 0.1) * (1 + rounds)
        return float(f"{1.3 * max(needed, self._seconds):.2g}")

"""`estimate_error_rate`."""

import contextlib
import dataclasses
import time
from typing import Any

import numpy as np
import stim
import tqdm

from sinter_ppbf._model.arrays import sets_of_pairs, sizes_of
from sinter_ppbf._plugin.samplers import decoder_in, drops_hyperedges
from sinter_ppbf._rare.judge import Judge, OutOfTimeError
from sinter_ppbf._rare.logicals import light_logicals
from sinter_ppbf._rare.moves import Dice, draw
from sinter_ppbf._rare.noise import FaultSets, Noise, with_independent_errors
from sinter_ppbf._rare.splitting import Splitter
from sinter_ppbf._rare.tally import MOST_SCATTER, Outcome, Tally
from sinter_ppbf._rare.weak_spots import WeakSpots
from sinter_ppbf._read.model import errors_of_model, require_edges, require_fit, sinters_model
from sinter_ppbf._read.numbers import require_integer, require_over
from sinter_ppbf._sampling.wrapped import Wrapped

_FIRST_SIZE, _FIRST_MOVES = 32, 32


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
    """

    rate: float | None
    interval: tuple[float, float] | None
    problem: str | None
    curve: tuple[tuple[float, float], ...] = dataclasses.field(repr=False)
    lightest_failure: stim.DetectorErrorModel | None = dataclasses.field(repr=False)
    kept: float
    seconds: float

    def __str__(self) -> str:
        text = "no estimate" if self.rate is None else f"{self.rate:.2e}"
        if self.interval is not None:
            text += " (95% interval {:.2e} to {:.2e})".format(*self.interval)
        return f"{text}. {self.problem}" if self.problem else text


def estimate_error_rate(
    circuit: stim.Circuit | stim.DetectorErrorModel,
    decoder: Any,
    *,
    max_seconds: float = 60.0,
    precision: float = 2.0,
    seed: int | None = None,
    postselection_mask: Any = None,
    print_progress: bool = True,
) -> ErrorRateEstimate:
    """Estimates a logical error rate per shot, however small. Check the result's `problem`.

    Args:
        circuit: A circuit, or a model, whose errors are then taken as independent.
        decoder: A `sinter.Decoder`, or a name that sinter knows. Shots that it discards, as under
            `PPBFDecoder(min_gap=...)`, are left out of the rate.
        max_seconds: It stops after so long, not counting the decoder's set-up.
        precision: Or once the interval's high end is within this factor of its low end.
        seed: With the same seed, a call that stops on precision gives the same result.
        postselection_mask: As in `sinter.Task`: bit-packed, the detectors that discard a shot.
        print_progress: Show the estimate so far, if stderr is a terminal or a notebook.
    """
    require_over("max_seconds", max_seconds, 0)
    require_over("precision", precision, 1)
    rng = np.random.default_rng(None if seed is None else require_integer("seed", seed, 0, 2**128))
    if not isinstance(circuit, stim.Circuit | stim.DetectorErrorModel):
        raise ValueError(
            f"Expected a stim.Circuit or stim.DetectorErrorModel, but found {type(circuit)}."
        )
    if not circuit.num_observables:
        raise ValueError("There is no observable, so no shot can fail. Add an OBSERVABLE_INCLUDE.")
    require_fit(circuit)
    decoder, mask = decoder_in(decoder), _mask(postselection_mask, circuit.num_detectors)
    whole = given = circuit
    if isinstance(circuit, stim.Circuit):
        whole, given = (
            with_independent_errors(circuit).detector_error_model(),
            sinters_model(circuit),
        )
    if drops_hyperedges(decoder):
        require_edges(given, mask, "this matcher")  # type: ignore[arg-type]
    noise = Noise(errors_of_model(whole))  # type: ignore[arg-type]
    judge = Judge(noise, Wrapped(decoder, given), mask)  # type: ignore[arg-type]
    with tqdm.tqdm(
        total=max_seconds,
        bar_format="{elapsed} {desc}",
        disable=None if print_progress else True,
        leave=False,
    ) as bar:
        return _Estimator(noise, judge, Dice(rng), max_seconds, bar).estimate(precision)


def _mask(mask: Any, size: int) -> np.ndarray | None:
    shape = ((size + 7) // 8,)
    if mask is not None and (getattr(mask, "dtype", 0) != np.uint8 or mask.shape != shape):
        raise ValueError(
            f"postselection_mask must be a uint8 array of shape {shape}. Pack a bit for each "
            "detector with numpy.packbits(..., bitorder='little')."
        )
    return mask  # type: ignore[no-any-return]


class _Estimator:
    def __init__(self, noise: Noise, judge: Judge, dice: Dice, seconds: float, bar: Any) -> None:
        self._noise, self._judge, self._dice, self._bar = noise, judge, dice, bar
        self._splitter, self._tally = Splitter(noise, judge, dice), Tally()
        self._start, self._seconds = time.monotonic(), seconds
        self._lightest: np.ndarray | None = None
        judge.on_call = self._check_time

    def estimate(self, precision: float) -> ErrorRateEstimate:
        if not self._noise.total:  # Every shot is the same.
            shot = draw(self._noise, self._dice, 1, 1.0)
            is_kept, is_wrong = (float(x[0]) for x in self._judge.verdicts(shot))
            if is_kept:
                return ErrorRateEstimate(is_wrong, (is_wrong, is_wrong), None, (), None, 1.0, 0.0)
        problem: str | None = (
            "No failure was found under any noise. The decoder may never fail here, or else raise "
            "max_seconds."
        )
        with contextlib.suppress(OutOfTimeError):
            self._repeat_runs(precision)
        tally, curve = self._tally, []
        if tally.outcomes or self._splitter.has_failed:
            problem = tally.problem()
        if tally.outcomes:
            scales = [*(rung.scale for rung in self._splitter.ladder), 1.0]
            curve = [*zip(scales, tally.mean(tally.column("curve")).tolist(), strict=True)]
        kept, seconds = tally.kept if tally.outcomes else 1.0, time.monotonic() - self._start
        return ErrorRateEstimate(
            *tally.estimate(), problem, (*curve,), self._replay(), kept, seconds
        )

    def _repeat_runs(self, precision: float) -> None:
        size, moves, tally = _FIRST_SIZE, _FIRST_MOVES, self._tally
        self._bar.set_description_str("planning")
        pilot = self._splitter.plan(size, moves)
        self._note_lightest(pilot.failures)
        logicals = light_logicals(self._noise, self._dice.rng, self._check_time)
        spots = WeakSpots(self._noise, logicals, pilot.rates[-1])
        spots.guess = max(spots.guess, spots.sample(self._judge, self._dice, size).whole)
        while True:
            tally.outcomes.append(self._run(spots, size, moves))
            rate, interval = tally.estimate()
            self._bar.set_description_str(f"{len(tally.outcomes)} runs: {rate or 0:.2e}")
            is_precise = interval and interval[1] <= precision * interval[0]
            if (is_precise and not tally.problem()) or tally.has_weak_spot:
                return
            for _ in range(
                min(int(tally.scatter / MOST_SCATTER), 2)
            ):  # Runs grow until they agree.
                size, moves = (2 * size, moves) if size < 4 * moves else (size, 2 * moves)

    def _run(self, spots: WeakSpots, size: int, moves: int) -> Outcome:
        run = self._splitter.run(size, moves)
        near = float(run.rates[-1] * (run.weights @ spots.are_near(run.failures)))
        found = spots.sample(self._judge, self._dice, size)
        shots = draw(self._noise, self._dice, 16 * size, 1.0)
        counts = shots.size, int(self._judge.verdicts(shots)[0].sum())
        for failures in (run.failures, found.failures):
            self._note_lightest(failures)
        spots.guess = max(spots.guess, found.whole / (len(self._tally.outcomes) + 1))
        far = max(run.rates[-1] - near, 0.0)
        return Outcome(size * moves, far, near, found.near, found.lonely, *counts, run.rates)

    def _check_time(self) -> None:
        self._bar.update(0)
        if time.monotonic() > self._start + self._seconds:
            raise OutOfTimeError

    def _note_lightest(self, failures: FaultSets) -> None:
        """Takes faults out of a few small failures, for as long as they still fail."""
        counts = np.bincount(failures.owners, minlength=failures.size)
        sets = failures.take(np.argsort(counts, kind="stable")[:_FIRST_SIZE])
        for share in 0.3 * 0.95 ** np.arange(48):
            fewer = sets.where(~self._dice.toss(share, len(sets.errors)))
            sets = sets.replaced(fewer, self._judge.fails(fewer))
        happened = sets_of_pairs(sets.owners, sets.errors, (sets.size, len(self._noise.strikes)))
        errors = happened[sizes_of(happened).argmin()].indices if sets.size else None
        while errors is not None:
            if self._lightest is None or len(errors) < len(self._lightest):
                self._lightest = errors
            owners, places = np.nonzero(~np.eye(len(errors), dtype=bool))
            spare = np.flatnonzero(
                self._judge.fails(FaultSets(len(errors), owners, errors[places]))
            )
            errors = np.delete(errors, spare[0]) if len(spare) else None

    def _replay(self) -> stim.DetectorErrorModel | None:
        if self._lightest is None:
            return None
        size, flips, lines = self._noise.num_detectors, self._noise.flips, []
        for error in np.setxor1d(self._lightest, np.flatnonzero(self._noise.is_usual)):
            bits = np.sort(flips[error].indices)
            lines.append(
                "error(1) " + " ".join(f"D{b}" if b < size else f"L{b - size}" for b in bits)
            )
        lines += [f"detector D{size - 1}"] if size else []
        lines.append(f"logical_observable L{flips.shape[1] - size - 1}")
        return stim.DetectorErrorModel("\n".join(lines))

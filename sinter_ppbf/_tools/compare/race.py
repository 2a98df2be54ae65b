"""Decoders take turns on one experiment's shots."""

import dataclasses
import functools
import math
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sinter_ppbf._core.read.numbers import require_integer, require_over
from sinter_ppbf._tools.compare.entrant import DISCARDED, WRONG, Entrant, Standing, empty_call
from sinter_ppbf._tools.experiment.experiment import Experiment

_SECONDS, _ERRORS = 60.0, 1000  # For sampling that is given no limit.
_BUSY, _BUSY_SECONDS = 1.15, 0.1  # A wall time of so many times the processor's, and so much more.
CHANCE = "No decoder beats chance. See that the observables and the events are of the same shots."


@dataclasses.dataclass(frozen=True, kw_only=True)
class Limits:
    """As the arguments of `compare_decoders`."""

    max_shots: int | None = None
    max_errors: int | None = None
    max_seconds: float | None = None
    seed: int | None = None
    max_disagreements: int = 1000

    def __post_init__(self) -> None:
        for name, least in {"max_shots": 1, "max_errors": 1, "seed": 0}.items():
            if (value := getattr(self, name)) is not None:
                require_integer(name, value, least, 2**64 - 1)
        if self.max_seconds is not None:
            require_over("max_seconds", self.max_seconds, 0)
        require_integer("max_disagreements", self.max_disagreements, 0, 10**9)


class Race:
    """A decoder that stops short of some shots takes no more, so each has the first so many.

    Args:
        counted: By decoder, how many of the first shots are in a results file already.
        show: Takes a line of progress.
    """

    def __init__(
        self,
        experiment: Experiment,
        decoders: Mapping[str, Any],
        limits: Limits,
        counted: Mapping[str, int],
        show: Callable[[str], None],
    ) -> None:
        if experiment.recording and limits.seed is not None:
            raise ValueError("Recorded shots take no seed. Leave it out.")
        self._experiment, self._show, self._room = experiment, show, limits.max_disagreements
        self.entrants = [Entrant(name, experiment.model, counted.get(name, 0)) for name in decoders]
        sizes = experiment.source.num_detectors, experiment.source.num_observables
        self._disagreements = [[np.zeros((0, (size + 7) // 8), np.uint8) for size in sizes]]
        self._shots, self._kept, self._flipped = 0, 0, 0
        self._sampling = self._wall = self._processor = 0.0
        self.is_interrupted = False
        try:
            for entrant, decoder in zip(self.entrants, decoders.values(), strict=True):
                show(f"setting up {entrant.name}")
                entrant.set_up(decoder)
            self._run(limits)
        except KeyboardInterrupt:
            self.is_interrupted = True

    def _run(self, limits: Limits) -> None:
        shots, errors, seconds = limits.max_shots, limits.max_errors, limits.max_seconds
        if not (self._experiment.recording or shots):
            errors, seconds = errors if seconds else errors or _ERRORS, seconds or _SECONDS
        running, mask = [x for x in self.entrants if not x.problem], self._experiment.mask
        start = drawing = time.monotonic()

        def show() -> None:
            counts = ", ".join(f"{x.name} {x.counts[WRONG]:,}" for x in self.entrants)
            self._show(f"{self._shots:,} shots; errors: {counts}")

        for drawn in self._experiment.shots(limits.seed):
            now, processor = time.monotonic(), time.process_time()
            self._sampling += now - drawing
            events, actual = (own[: shots and shots - self._shots] for own in drawn)
            kept = np.arange(len(events))
            kept = kept if mask is None else kept[~(events & mask).any(axis=1)]
            # What those that have stopped, and the sampling, have not used is shared equally.
            left = (seconds or math.inf) - (now - start)
            share = (left + sum(entrant.spent for entrant in running)) / max(len(running), 1)
            try:
                for entrant in running:
                    entrant.decode(events[kept], self._shots + kept, share, show)
            finally:
                self._score(events, actual, kept, running)
            drawing, self._shots = time.monotonic(), self._shots + len(events)
            self._wall += drawing - now
            self._processor += time.process_time() - processor
            running = [x for x in running if x.counts.sum() == self._shots and not x.problem]
            has_enough = all(entrant.counts[WRONG] >= (errors or math.inf) for entrant in running)
            if self._shots == shots or has_enough or (left < 0 and not len(kept)):
                return

    def _score(
        self, events: np.ndarray, actual: np.ndarray, kept: np.ndarray, running: list[Entrant]
    ) -> None:
        scores = [x.score(actual[: None if x in running else 0], kept) for x in self.entrants]
        most, outcomes = max(scores, key=lambda score: len(score[0]))
        differs = np.zeros(len(most), bool)
        by_name = {entrant.name: own for entrant, own in zip(self.entrants, scores, strict=True)}
        for entrant, (predicted, own) in zip(self.entrants, scores, strict=True):
            entrant.pairs = entrant.pairs.plus(own, scores[-1][1])
            if entrant.unlearned:
                entrant.lesson = entrant.lesson.plus(own, by_name[entrant.unlearned][1])
            if self._room:
                is_other = (predicted != most[: len(own)]).any(axis=1) & (own != DISCARDED)
                differs[: len(own)] |= is_other | (own != outcomes[: len(own)])
        if len(chosen := np.flatnonzero(differs)[: self._room]):
            self._disagreements.append([events[chosen], actual[chosen]])
            self._room -= len(chosen)
        self._kept += len(kept)
        self._flipped += int(actual[kept].any(axis=1).sum())

    @property
    def disagreements(self) -> tuple[np.ndarray, np.ndarray]:
        events, flips = (np.concatenate(own) for own in zip(*self._disagreements, strict=True))
        return events, flips

    @property
    def seconds_to_sample(self) -> float:
        """A shot."""
        return self._sampling / max(self._shots, 1)

    @functools.cached_property
    def standings(self) -> list[Standing]:
        empty, metadata = empty_call(self._experiment.model), self._experiment.metadata
        return [entrant.standing(self.entrants[-1], empty, metadata) for entrant in self.entrants]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Chance is what predicting no flip would get, or guessing."""
        guessing, found = 1 - 0.5**self._experiment.source.num_observables, []
        chance = min(self._flipped / max(self._kept, 1), guessing)
        rates = [own.rate for own in self.standings if own.rate.high]
        is_shown = rates and all(x.high > chance and x.low > chance / 2 for x in rates)
        if self._experiment.recording and is_shown:
            found.append(CHANCE)
        if self._wall > _BUSY * self._processor + _BUSY_SECONDS:
            found.append(
                "Wall time outran processor time. Take the times again on an idle machine."
            )
        return tuple(found)

"""Entrants that must know which of the recorded shots they are given."""

import functools
import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
import stim

from sinter_ppbf._api.sampling.wrapped import Wrapped
from sinter_ppbf._core.read.shot_files import Shots
from sinter_ppbf._tools.experiment.shots import Recording
from sinter_ppbf._tools.learning.learner import Learner

Predict = Callable[[np.ndarray, int, np.ndarray], np.ndarray]  # As `Wrapped`'s, with their numbers.


class Stored:
    """Somebody's predictions, which take no time."""

    def __init__(self, file: tuple[Any, str], observables: int, count: int) -> None:
        self._file, self._observables, self._count = file, observables, count

    @property
    def digest(self) -> str:
        return hashlib.sha256(self._file[0].read_bytes()).hexdigest()

    def set_up(self) -> Predict:
        batches = [flips for _, flips in Shots(*self._file, 0, self._observables).batches(8192)]
        if (count := sum(map(len, batches))) != self._count:
            raise ValueError(f"{self._file[0]} has {count} of {self._count} shots. Copy it again.")
        flips = np.concatenate(batches)
        return lambda _, __, numbers: flips[numbers]


class Lesson:
    """What a recording teaches. Its halves are the even shots and the odd, so both drift alike."""

    def __init__(self, learner: Learner, recording: Recording) -> None:
        counts: list[Any] = [0, 0]
        for events, _ in recording.batches():  # All but the last have an even number.
            counts = [counts[half] + learner.patches.count(events[half::2]) for half in (0, 1)]
        self._learner, self._counts, self.doubt = learner, counts, learner.doubt(np.add(*counts))

    @functools.cached_property
    def of_halves(self) -> list[stim.DetectorErrorModel]:
        return [self._learner.learned(own) for own in self._counts]

    @functools.cached_property
    def of_all(self) -> stim.DetectorErrorModel:
        return self._learner.learned(np.add(*self._counts))


class Learned:
    """A decoder that takes each half of the shots with what the other half has taught."""

    def __init__(self, name: str, decoder: Any, lesson: Lesson) -> None:
        self.name, self._decoder, self._models = name, decoder, lesson.of_halves

    def set_up(self) -> Predict:
        decoders = [Wrapped(self._decoder, model) for model in self._models]

        def predict(events: np.ndarray, width: int, numbers: np.ndarray) -> np.ndarray:
            replies = np.zeros((len(events), width + 1), np.uint8)
            for half, decoder in enumerate(decoders):
                if (is_other := numbers % 2 != half).any():
                    reply = decoder.predict(events[is_other], width)
                    replies[is_other, : reply.shape[1]] = reply
            return replies

        return predict

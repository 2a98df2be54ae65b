"""What a decoder is to the rest of the package."""

import abc
from typing import Any, NamedTuple

import numpy as np

from sinter_ppbf._core.read.numbers import require_integer
from sinter_ppbf._core.read.overrides import Given, Overrides
from sinter_ppbf._core.runtime.engine import numbered
from sinter_ppbf._core.runtime.runs import MAX_THREADS, share

_RUN_BITS = 1 << 23  # Of shots. Weights take a row of floats for each, so their runs are shorter.


class Answers(NamedTuple):
    """Arrays to fill in, with a row for each shot. Those that are not wanted are None."""

    predictions: np.ndarray  # Packed, and at least one byte wide. All zero at first.
    weights: np.ndarray | None = None  # Zero at first.
    confidence: np.ndarray | None = None  # One at first.
    gaps: np.ndarray | None = None  # By observable. At first, the limit past which none matters.

    def rows(self, rows: slice) -> "Answers":
        return Answers._make(None if array is None else array[rows] for array in self)

    def predicted(self, num_observables: int, bit_packed: bool) -> np.ndarray:
        if bit_packed:
            return self.predictions[:, : (num_observables + 7) // 8]
        return np.unpackbits(self.predictions, axis=1, count=num_observables, bitorder="little")


class Decoder(abc.ABC):
    """A model made ready to decode, from any thread. Shots are as `read.shots` returns them.

    A decoder is asked only for what its entry in `_table` says that it can do. Its first batch
    loads every kernel that the same question could need, so that no later batch waits for one.

    Attributes:
        unsplit: The errors that no shot can switch on.
    """

    unsplit = np.empty(0, np.int64)

    def __init__(self, num_detectors: int, num_observables: int) -> None:
        self.num_detectors, self.num_observables = num_detectors, num_observables
        self._run = _RUN_BITS // (num_detectors + 8) + 16

    def __str__(self) -> str:
        return f"{self.num_detectors} detectors"

    def predict(self, shots: np.ndarray) -> np.ndarray:
        """Packed observables. This is the quick way, where nothing else is asked."""
        answers = Answers(np.zeros((len(shots), max(self.num_observables + 7, 8) // 8), np.uint8))
        if len(shots):
            self.answer(shots, answers, None)
        return answers.predicted(self.num_observables, True)

    @abc.abstractmethod
    def answer(self, shots: np.ndarray, answers: Answers, given: Given | None) -> None:
        """Fills in the answers, under each shot's own probabilities if they are given."""

    def edges(self, shot: np.ndarray) -> np.ndarray:
        """The detectors at both ends of each edge of one shot's correction."""
        raise NotImplementedError

    def matched_detectors(self, shot: np.ndarray) -> np.ndarray:
        """The pairs of detectors matched in one shot."""
        raise NotImplementedError

    def draw(self, shot: np.ndarray) -> Any:
        """A matplotlib figure."""
        raise NotImplementedError

    def predict_batch(self, shots: np.ndarray) -> np.ndarray:
        """As `predict`, for any number of shots."""
        if len(shots) > self._run:
            return self.answer_batch(shots).predicted(self.num_observables, True)
        return self.predict(shots)

    def answer_batch(
        self,
        shots: np.ndarray,
        *,
        weights: bool = False,
        confidence: bool = False,
        gap_limit: float | None = None,
        overrides: Overrides | None = None,
        threads: int = 1,
    ) -> Answers:
        """As `answer`, for any number of shots."""
        count, width = len(shots), self.num_observables
        answers = Answers(
            np.zeros((count, max(width + 7, 8) // 8), np.uint8),
            np.zeros(count) if weights else None,
            np.ones(count) if confidence else None,
            None if gap_limit is None else np.full((count, width), float(gap_limit)),
        )

        def work(run: slice) -> None:
            for rows, given in overrides.chunks(run) if overrides else [(run, None)]:
                with numbered(range(rows.start - run.start, count)):
                    self.answer(shots[rows], answers.rows(rows), given)

        size = self._run // 16 if weights else self._run
        share(work, count, size, require_integer("threads", threads, 1, MAX_THREADS))
        return answers

"""One decoder in a comparison: its clock and its score."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sinter
import stim

from sinter_ppbf import __version__
from sinter_ppbf._api.sampling.wrapped import Pace, Wrapped
from sinter_ppbf._tools.compare.by_shot import Learned, Stored
from sinter_ppbf._tools.compare.ratio import Pairs
from sinter_ppbf._tools.intervals import UNKNOWN, Interval, binomial
from sinter_ppbf._tools.output.records import Record

_BATCH = 1024  # As under sinter.
_SINGLES = 10_000  # The most calls with one shot. They take at most an eighth of the shots,
_SINGLE_SHARE, _SINGLE_SECONDS = 0.25, 0.1  # and this share of the time, and so much more.
_UNTIMED = 2  # The first calls, in which a decoder may compile.
RIGHT, WRONG, DISCARDED = range(3)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Standing(Record):
    """One decoder on one experiment."""

    FILE = "comparison.csv"

    decoder: str
    shots: int
    errors: int
    discards: int
    rate: Interval
    shared_shots: int
    only_it_wrong: int
    only_baseline_wrong: int
    both_wrong: int
    ratio: Interval
    setup_seconds: float | None
    batch_us: float | None
    single_calls: int
    median_us: float | None
    p99_us: float | None
    worst_us: float | None
    empty_call_us: float
    problem: str | None
    version: str = __version__
    json_metadata: Any = None
    strong_id: str = ""
    run: str = ""  # A digest of all that went into it, if that was recorded and it has ended.
    warnings: str = ""
    # With learned noise: the decoder that it is without, and their errors, as for the baseline.
    unlearned: str = ""
    only_learned_wrong: int | None = None
    only_unlearned_wrong: int | None = None
    learned_or_not_wrong: int | None = None
    learning: Interval = UNKNOWN
    model_rate: Interval = UNKNOWN  # On shots that are sampled from the learned model.

    @property
    def pairs(self) -> Pairs:
        return Pairs(**{name: getattr(self, name) for name in Pairs._fields})

    @property
    def lesson(self) -> Pairs:
        wrong = self.only_learned_wrong, self.only_unlearned_wrong, self.learned_or_not_wrong
        return Pairs(self.shots, *(count or 0 for count in wrong))


def empty_call(model: stim.DetectorErrorModel) -> float:
    """The seconds of a call with one shot, to a decoder that does nothing."""
    decoder, times = Wrapped(sinter.BUILT_IN_DECODERS["vacuous"], model), []
    shot, width = np.zeros((1, (model.num_detectors + 7) // 8), np.uint8), model.num_observables + 7
    for _ in range(101):
        start = time.perf_counter()
        decoder.predict(shot, width // 8)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


class Entrant:
    """It takes the shots in order, until its time is spent or it fails.

    `counts` are by outcome, and `fresh` leaves out those of the first shots, which are `counted`.
    """

    def __init__(self, name: str, model: stim.DetectorErrorModel, counted: int) -> None:
        self.name, self._model, self._width = name, model, (model.num_observables + 7) // 8
        self.problem: str | None = None
        self.counts, self.spent, self.is_timed = np.zeros(3, np.int64), 0.0, True
        self.pairs, self.lesson, self.unlearned = Pairs(), Pairs(), ""
        self.fresh, self._counted = np.zeros(3, np.int64), counted
        self.latencies: list[float] = []
        self.replies: list[np.ndarray] = []  # To the shots in hand.
        self._pace, self._calls, self._batched, self._batch_seconds = Pace(), 0, 0, 0.0
        self._single_seconds = 0.0
        self._set_up: float | None = None
        self._predict: Callable[..., np.ndarray]

    def set_up(self, decoder: Any) -> None:
        """The first time may import and compile, so the second is the one that is timed."""
        self.is_timed = not isinstance(decoder, Stored)
        self.unlearned = decoder.name if isinstance(decoder, Learned) else ""
        with self._reporting():
            if isinstance(decoder, Stored | Learned):
                self._predict = decoder.set_up()
                return
            for _ in range(2):
                start = time.perf_counter()
                self._predict = Wrapped(decoder, self._model).predict
            self._set_up = time.perf_counter() - start

    def decode(
        self, events: np.ndarray, numbers: np.ndarray, seconds: float, on_call: Callable[[], None]
    ) -> None:
        """Adds to `replies`, while it has spent under so many seconds in all."""
        done = 0
        while done < len(events) and self.spent < seconds and not self.problem:
            is_single = (
                self.is_timed
                and self._calls >= _UNTIMED
                and 8 * done < len(events)
                and len(self.latencies) < min(_SINGLES, self._batched // 7 + 1)
                and self._single_seconds < _SINGLE_SHARE * self.spent + _SINGLE_SECONDS
            )
            shots = events[done : done + (1 if is_single else min(self._pace.size, _BATCH))]
            with self._reporting():
                self._call(shots.copy(), numbers[done : done + len(shots)], is_single)
            done += len(shots)
            if not is_single:
                on_call()

    def _call(self, shots: np.ndarray, numbers: np.ndarray, is_single: bool) -> None:
        more = (numbers,) if self._set_up is None else ()
        with contextlib.nullcontext() if is_single else self._pace.timing(len(shots)):
            start = time.perf_counter()
            reply = self._predict(shots, self._width, *more)
            seconds = time.perf_counter() - start
        self.replies.append(reply.copy())
        self._calls += 1
        self.spent += seconds * (self._calls > 1)
        if is_single:
            self.latencies.append(seconds)
            self._single_seconds += seconds
        elif self._calls > _UNTIMED and self.is_timed:
            self._batched, self._batch_seconds = (
                self._batched + len(shots),
                self._batch_seconds + seconds,
            )

    def score(self, actual: np.ndarray, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its predictions and their outcomes, for the shots in hand up to the first that it lacks.

        It was given only those that the mask has `kept`.
        """
        replies, self.replies, width = self.replies or [actual[:0]], [], self._width
        done = sum(map(len, replies))
        predicted = actual[: kept[done] if done < len(kept) else None].copy()
        outcomes, kept = np.full(len(predicted), DISCARDED, np.uint8), kept[:done]
        predicted[kept] = np.concatenate([reply[:, :width] for reply in replies])
        outcomes[kept] = (predicted[kept] != actual[kept]).any(axis=1)
        if any(reply.shape[1] > width for reply in replies):
            outcomes[kept[np.concatenate([x[:, width:].any(axis=1) for x in replies])]] = DISCARDED
        self.fresh += np.bincount(
            outcomes[max(self._counted - self.counts.sum(), 0) :], minlength=3
        )
        self.counts += np.bincount(outcomes, minlength=3)
        return predicted, outcomes

    def standing(self, baseline: "Entrant", empty_call: float, metadata: Any) -> Standing:
        right, errors, discards = self.counts.tolist()
        ratio = Interval(1.0, 1.0, 1.0) if self is baseline else self.pairs.ratio()
        times = sorted(self.latencies)
        lesson: dict[str, Any] = {
            "unlearned": self.unlearned,
            "only_learned_wrong": self.lesson.only_it_wrong,
            "only_unlearned_wrong": self.lesson.only_baseline_wrong,
            "learned_or_not_wrong": self.lesson.both_wrong,
            "learning": self.lesson.ratio(),
        }

        def quantile(share: float, least: int) -> float | None:
            return 1e6 * times[math.ceil(share * len(times)) - 1] if len(times) >= least else None

        return Standing(
            decoder=self.name,
            shots=right + errors + discards,
            errors=errors,
            discards=discards,
            rate=binomial(errors, right + errors),
            **self.pairs._asdict(),
            ratio=ratio if self.pairs.shared_shots else UNKNOWN,
            setup_seconds=self._set_up,
            batch_us=1e6 * self._batch_seconds / self._batched if self._batched else None,
            single_calls=len(times),
            median_us=quantile(0.5, 1),
            p99_us=quantile(0.99, 100),
            worst_us=quantile(1, 1),
            empty_call_us=1e6 * empty_call,
            problem=self.problem,
            json_metadata=metadata,
            **(lesson if self.unlearned else {}),
        )

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        """A Rust decoder's panic is no `Exception`."""
        try:
            yield
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            self.problem = " ".join(f"{type(error).__name__}: {error}".split())

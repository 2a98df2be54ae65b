"""One decoder in a comparison: its clock and its score."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sinter
import stim

from sinter_ppbf._api.sampling.wrapped import Pace, Wrapped
from sinter_ppbf._tools.compare.ratio import Pairs
from sinter_ppbf._tools.fitting.points import binomial

_BATCH = 1024  # As under sinter.
_SINGLES = 10_000  # The most calls with one shot. They take at most an eighth of the shots,
_SINGLE_SHARE, _SINGLE_SECONDS = 0.25, 0.1  # and this share of the time, and so much more.
_UNTIMED = 2  # The first calls, in which a decoder may compile.
RIGHT, WRONG, DISCARDED = range(3)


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
    """It takes the shots in order, until its time is spent or it fails."""

    def __init__(self, name: str, model: stim.DetectorErrorModel) -> None:
        self.name, self._model, self._width = name, model, (model.num_observables + 7) // 8
        self.problem: str | None = None
        self.counts, self.pairs, self.spent = np.zeros(3, np.int64), Pairs(), 0.0
        self.latencies: list[float] = []
        self.replies: list[np.ndarray] = []  # To the shots in hand.
        self._pace, self._calls, self._batched, self._batch_seconds = Pace(), 0, 0, 0.0
        self._single_seconds = 0.0
        self._set_up: float | None = None

    def set_up(self, decoder: Any) -> None:
        """The first time may import and compile, so the second is the one that is timed."""
        with self._reporting():
            for _ in range(2):
                start = time.perf_counter()
                self._decoder = Wrapped(decoder, self._model)
            self._set_up = time.perf_counter() - start

    def decode(self, events: np.ndarray, seconds: float, on_call: Callable[[], None]) -> None:
        """Adds to `replies`, while it has spent under so many seconds in all."""
        done = 0
        while done < len(events) and self.spent < seconds and not self.problem:
            is_single = (
                self._calls >= _UNTIMED
                and 8 * done < len(events)
                and len(self.latencies) < min(_SINGLES, self._batched // 7 + 1)
                and self._single_seconds < _SINGLE_SHARE * self.spent + _SINGLE_SECONDS
            )
            shots = events[done : done + (1 if is_single else min(self._pace.size, _BATCH))]
            with self._reporting():
                self._call(shots.copy(), is_single)
            done += len(shots)
            if not is_single:
                on_call()

    def _call(self, shots: np.ndarray, is_single: bool) -> None:
        with contextlib.nullcontext() if is_single else self._pace.timing(len(shots)):
            start = time.perf_counter()
            reply = self._decoder.predict(shots, self._width)
            seconds = time.perf_counter() - start
        self.replies.append(reply.copy())
        self._calls += 1
        self.spent += seconds * (self._calls > 1)
        if is_single:
            self.latencies.append(seconds)
            self._single_seconds += seconds
        elif self._calls > _UNTIMED:
            self._batched, self._batch_seconds = (
                self._batched + len(shots),
                self._batch_seconds + seconds,
            )

    def score(self, actual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the shots in hand that it has decoded: its predictions, and their outcomes."""
        replies, self.replies = self.replies or [actual[:0]], []
        predicted = np.concatenate([reply[:, : self._width] for reply in replies])
        outcomes = (predicted != actual[: len(predicted)]).any(axis=1).astype(np.uint8)
        if any(reply.shape[1] > self._width for reply in replies):
            outcomes[np.concatenate([x[:, self._width :].any(axis=1) for x in replies])] = DISCARDED
        self.counts += np.bincount(outcomes, minlength=3)
        return predicted, outcomes

    def pair(self, own: np.ndarray, baselines: np.ndarray) -> None:
        size = min(len(own), len(baselines))
        kinds = np.bincount((own[:size] == WRONG) + 2 * (baselines[:size] == WRONG), minlength=4)
        self.pairs = Pairs(*np.add(self.pairs, [size, *kinds[1:]]).tolist())

    def row(self, baseline: "Entrant", empty_call: float) -> dict[str, Any]:
        """As in comparison.csv."""
        right, errors, discards = self.counts.tolist()
        rate = binomial(errors, right + errors)
        ratio = (1.0,) * 3 if self is baseline else self.pairs.ratio()
        times = sorted(self.latencies)

        def quantile(share: float, least: int) -> float | None:
            return 1e6 * times[math.ceil(share * len(times)) - 1] if len(times) >= least else None

        return {
            "decoder": self.name,
            "shots": right + errors + discards,
            "errors": errors,
            "discards": discards,
            **dict(zip(("rate", "rate_low", "rate_high"), rate, strict=True)),
            "shared_shots": self.pairs.shots,
            "only_it_wrong": self.pairs.only_it,
            "only_baseline_wrong": self.pairs.only_baseline,
            "both_wrong": self.pairs.both,
            **dict(
                zip(
                    ("ratio", "ratio_low", "ratio_high"),
                    ratio if self.pairs.shots else [None] * 3,
                    strict=True,
                )
            ),
            "setup_seconds": self._set_up,
            "batch_us": 1e6 * self._batch_seconds / self._batched if self._batched else None,
            "single_calls": len(times),
            "median_us": quantile(0.5, 1),
            "p99_us": quantile(0.99, 100),
            "worst_us": quantile(1, 1),
            "empty_call_us": 1e6 * empty_call,
            "problem": self.problem,
        }

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        """A Rust decoder's panic is no `Exception`."""
        try:
            yield
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            self.problem = " ".join(f"{type(error).__name__}: {error}".split())

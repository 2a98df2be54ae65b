"""A sweep's progress: one bar on a terminal, and a few plain lines in a log."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import sinter
import tqdm

_LOG_STEPS, _LOG_SECONDS = 5, 600
_LEAST_SECONDS = 3  # To estimate from.
_Item = TypeVar("_Item")


def task_key(decoder: str, metadata: Any) -> str:
    return json.dumps([decoder, metadata], sort_keys=True)


def counted(items: list[_Item], doing: str, is_hidden: bool) -> Iterator[_Item]:
    """With a bar on a terminal, and a few lines in a log."""
    is_terminal = sys.stderr.isatty()
    for done, item in enumerate(tqdm.tqdm(items, doing, disable=is_hidden or not is_terminal)):
        if not (is_hidden or is_terminal or done % -(-len(items) // _LOG_STEPS)):
            print(f"{doing}: {done} of {len(items)} done", file=sys.stderr, flush=True)
        yield item


class Ticker:
    """A line that is rewritten on a terminal or in a notebook, and repeated now and then in a
    log.
    """

    def __init__(self, is_shown: bool) -> None:
        is_live = sys.stderr.isatty() or "ipykernel" in sys.modules
        layout = "{elapsed} {desc}"
        self._bar = tqdm.tqdm(
            bar_format=layout, disable=not (is_shown and is_live), leave=False, miniters=1
        )
        self._is_logged, self._start, self._due = is_shown and not is_live, time.monotonic(), 2.0

    def __enter__(self) -> "Ticker":
        return self

    def __exit__(self, *_: Any) -> None:
        self._bar.close()

    def show(self, text: str) -> None:
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(1)
        if self._is_logged and (seconds := time.monotonic() - self._start) > self._due:
            print(f"{seconds:.0f} s: {text}", file=sys.stderr, flush=True)
            self._due = seconds + min(2 * seconds, _LOG_SECONDS)


class Progress:
    """Each task counts the same, and is as far along as the nearer of its limits.

    Args:
        limits: The most shots and errors, by task.
        key_func: Says which task some statistics are for.
        saved: What was collected before.
    """

    def __init__(
        self,
        limits: Mapping[str, tuple[float, float]],
        key_func: Callable[[sinter.TaskStats], str],
        saved: Iterable[sinter.TaskStats],
        is_shown: bool,
    ) -> None:
        self._limits, self._key_of, self._is_shown = limits, key_func, is_shown
        self._counts, self._done = dict.fromkeys(limits, (0, 0)), 0.0
        self._bar: Any = None
        for stat in saved:
            self._count(stat)
        self._started: set[str] = set()
        self._origin = self._logged = time.monotonic(), self._fraction

    def __enter__(self) -> "Progress":
        if self._is_shown and sys.stderr.isatty():
            layout = "{percentage:3.0f}%|{bar}| {elapsed}{desc}"
            self._bar = tqdm.tqdm(total=1, initial=self._fraction, bar_format=layout, miniters=0)
        elif self._is_shown:
            self.say(f"Collecting: {self._fraction:.0%} done")
        return self

    def __exit__(self, error_type: Any, *_: Any) -> None:
        if self._bar is not None:
            self._bar.desc = ""
            self._bar.close()
        elif self._is_shown and error_type is None:
            self.say("100% done")

    def say(self, line: str) -> None:
        tqdm.tqdm.write(line, file=sys.stderr)

    def add(self, stats: Iterable[sinter.TaskStats]) -> None:
        now = time.monotonic()
        for stat in stats:
            self._count(stat)
            # A decoder's first shots wait for its compilation, so the estimate starts afresh.
            if stat.decoder not in self._started:
                self._started.add(stat.decoder)
                self._origin = now, self._fraction
        fraction, left = self._fraction, self.seconds_left(now)
        estimate = "" if left is None else f", about {tqdm.tqdm.format_interval(round(left))} left"
        if self._bar is not None:
            self._bar.desc = estimate
            self._bar.update(fraction - self._bar.n)
        elif self._is_shown and fraction < 1 - 1e-9:
            has_stepped = int(_LOG_STEPS * fraction) > int(_LOG_STEPS * self._logged[1])
            if has_stepped or now > self._logged[0] + _LOG_SECONDS:
                self.say(f"{int(100 * fraction + 1e-6)}% done{estimate}")
                self._logged = now, fraction

    def seconds_left(self, now: float) -> float | None:
        seconds, gained = now - self._origin[0], self._fraction - self._origin[1]
        if not self._started or seconds < _LEAST_SECONDS or gained <= 0:
            return None
        return (1 - self._fraction) * seconds / gained

    @property
    def _fraction(self) -> float:
        return min(self._done / len(self._limits), 1) if self._limits else 1

    def _count(self, stat: sinter.TaskStats) -> None:
        if (key := self._key_of(stat)) in self._limits:
            self._done -= self._share(key)
            shots, errors = self._counts[key]
            self._counts[key] = shots + stat.shots, errors + stat.errors
            self._done += self._share(key)

    def _share(self, key: str) -> float:
        pairs = zip(self._counts[key], self._limits[key], strict=True)
        return max(count / limit if count < limit else 1 for count, limit in pairs)

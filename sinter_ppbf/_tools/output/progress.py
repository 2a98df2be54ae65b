"""Progress: one bar on a terminal or in a notebook, and a few plain lines in a log."""

import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import tqdm

_LOG_STEPS, _LOG_SECONDS = 5, 600
_LEAST_SECONDS = 3  # To estimate from.
_Item = TypeVar("_Item")


def say(*lines: str) -> None:
    """On stderr, above any bar."""
    for line in lines:
        tqdm.tqdm.write(f"sinter-ppbf: {line}", file=sys.stderr)


class Progress:
    """`done` is the share of the work that is, or None for work whose end is not known."""

    def __init__(self, doing: str, is_shown: bool, done: float | None = None) -> None:
        is_live = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._doing, self._done, self._is_logged = doing, done, is_shown and not is_live
        self._logged = time.monotonic()
        self._step, self._pause = -1, 2.0 if done is None else _LOG_SECONDS
        layout = "{elapsed} {desc}" if done is None else "{bar:20} {elapsed} {desc}"
        options: Any = {"disable": not (is_shown and is_live), "leave": False, "miniters": 0}
        self._bar = tqdm.tqdm(total=1, bar_format=layout, **options)
        self.estimate_afresh()

    def __enter__(self) -> "Progress":
        self.show()
        return self

    def __exit__(self, *_: Any) -> None:
        self._bar.close()

    def estimate_afresh(self) -> None:
        self._origin = time.monotonic(), self._done or 0

    def show(self, text: str = "", done: float | None = None) -> None:
        self._done = done = self._done if done is None or self._done is None else done + 1e-9
        now, parts, step = time.monotonic(), [], -1
        if done is not None:
            parts, step = [f"{int(100 * done)}% done"], int(_LOG_STEPS * done)
            seconds, gained = now - self._origin[0], done - self._origin[1]
            if seconds >= _LEAST_SECONDS and gained > 1e-8 and done < 1:
                left = tqdm.tqdm.format_interval(round((1 - done) * seconds / gained))
                parts.append(f"about {left} left")
        line = f"{self._doing}: {', '.join(filter(None, [*parts, text]))}"
        self._bar.set_description_str(line, refresh=False)
        self._bar.update(min(done or 0, 1) - self._bar.n)
        if self._is_logged and (step > self._step or now > self._logged + self._pause):
            print(line, file=sys.stderr, flush=True)
            self._step, self._logged, self._pause = step, now, min(3 * self._pause, _LOG_SECONDS)


def counted(items: Sequence[_Item], doing: str, is_shown: bool) -> Iterator[_Item]:
    with Progress(doing, is_shown and bool(items), 0) as progress:
        for number, item in enumerate(items, start=1):
            yield item
            progress.show(done=number / len(items))

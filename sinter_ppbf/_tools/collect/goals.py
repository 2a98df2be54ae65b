"""How far a sweep has come. Each task counts the same, and goes by the nearer of its limits."""

from collections.abc import Callable, Iterable, Mapping

import sinter

from sinter_ppbf._tools.output.progress import Progress


class Goals:
    """Args:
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
        self._limits, self._key_of, self._started = limits, key_func, set[str]()
        self._counts, self._shares = dict.fromkeys(limits, (0, 0)), dict.fromkeys(limits, 0.0)
        self.progress = Progress("Collecting", is_shown, self._done_with(saved))

    def add(self, stats: Iterable[sinter.TaskStats]) -> None:
        for stat in stats:
            self.progress.show(done=self._done_with([stat]))
            if stat.decoder not in self._started:  # Its first shots waited for its compilation.
                self._started.add(stat.decoder)
                self.progress.estimate_afresh()

    def _done_with(self, stats: Iterable[sinter.TaskStats]) -> float:
        for stat in stats:
            if (key := self._key_of(stat)) in self._limits:
                shots, errors = self._counts[key]
                self._counts[key] = shots + stat.shots, errors + stat.errors
                pairs = zip(self._counts[key], self._limits[key], strict=True)
                self._shares[key] = max(n / limit if n < limit else 1 for n, limit in pairs)
        return sum(self._shares.values()) / len(self._shares) if self._shares else 1

"""Cuts a batch into runs of shots, for threads to share, and so that Ctrl-C is soon heard."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from sinter_ppbf._runtime.engine import numbered

MAX_THREADS = 1024
_RUN_SECONDS = 0.1  # Python hears no signal while a kernel runs.
_CALL_SECONDS = 3e-4  # Over ten times what Python spends on one call of a kernel.
_FIRST_RUN = 16
_TRUSTED_RUN = 1024  # The shots of another batch may cost far more than those that were timed.


class Pace:
    """Learns how many shots a decoder gets through in a run. No result depends on that.

    Args:
        calls: How many kernels a run calls, however few its shots. It must last long enough to
            pay for them, or runs would shrink to one shot each.
    """

    def __init__(self, calls: int = 1) -> None:
        self.size = _FIRST_RUN
        self._seconds = max(_RUN_SECONDS, calls * _CALL_SECONDS)

    def share(self, work: Callable[[slice], Any], count: int, threads: int) -> None:
        """Calls `work` on runs of `count` shots. The earliest run's error is the one raised."""
        lock, taken = threading.Lock(), 0
        failures: dict[int, Exception] = {}

        def take_runs() -> None:
            nonlocal taken
            size = self.size
            while not failures:
                with lock:  # Shared runs shrink, so that no thread is left long with the last.
                    share = count if threads == 1 else (count - taken) // (2 * threads) + _FIRST_RUN
                    rows = slice(taken, taken := min(taken + size, taken + share, count))
                if rows.start == count:
                    return
                start = time.perf_counter()
                try:
                    with numbered(range(rows.start, rows.stop)):
                        work(rows)
                except Exception as error:
                    failures[rows.start] = error
                size = self.note(rows.stop - rows.start, time.perf_counter() - start, size)

        if threads == 1 or count <= 2 * _FIRST_RUN:
            take_runs()
        else:
            with ThreadPoolExecutor(threads) as pool:
                try:
                    for future in [pool.submit(take_runs) for _ in range(threads)]:
                        future.result()
                finally:
                    with lock:
                        taken = count
        if failures:
            raise failures[min(failures)]

    def note(self, shots: int, seconds: float, size: int) -> int:
        """The size of the next run, after one that could have had `size` shots."""
        if seconds > self._seconds or shots == size:
            size = min(int(shots * self._seconds / (seconds + 1e-9)) + 1, 8 * size)
            self.size = min(size, _TRUSTED_RUN)
        return size

"""Cuts a batch into runs of shots, which bound its memory, and which threads can share."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from sinter_ppbf._core.runtime.engine import WORKER, heed_interrupt, numbered

MAX_THREADS = 1024
_LEAST_SHARE = 16


def share(work: Callable[[slice], Any], count: int, size: int, threads: int) -> None:
    """Calls `work` on runs of at most `size` shots. The earliest run's error is the one raised."""
    lock, taken = threading.Lock(), 0
    failures: dict[int, Exception] = {}

    def take_runs() -> None:
        nonlocal taken
        while not failures:
            heed_interrupt()
            with lock:  # Shared runs shrink, so that no thread is left long with the last.
                most = count if threads == 1 else (count - taken) // (2 * threads) + _LEAST_SHARE
                rows = slice(taken, taken := min(taken + size, taken + most, count))
            if rows.start == count:
                return
            try:
                with numbered(range(rows.start, rows.stop)):
                    work(rows)
            except Exception as error:
                failures[rows.start] = error

    if threads == 1 or count <= 2 * _LEAST_SHARE:
        take_runs()
    else:
        stop = threading.Event()
        pool = ThreadPoolExecutor(threads, initializer=setattr, initargs=(WORKER, "stop", stop))
        try:
            for future in [pool.submit(take_runs) for _ in range(threads)]:
                while not wait([future], 0.5).done:  # On Windows, an endless wait hears no Ctrl-C.
                    pass
                future.result()
        finally:
            stop.set()
            pool.shutdown()
    if failures:
        raise failures[min(failures)]

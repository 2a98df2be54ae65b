"""Processes that leave Ctrl-C to their parent, and do not outlive it."""

import concurrent.futures
import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import tqdm

_MOST_WORKERS = 61 if sys.platform == "win32" else 4096  # In one pool.
_THREADS = "OMP_NUM_THREADS"


@contextlib.contextmanager
def pool_of(workers: int) -> Iterator[concurrent.futures.Executor]:
    others, context = multiprocessing.active_children(), multiprocessing.get_context("spawn")
    pool = concurrent.futures.ProcessPoolExecutor(
        min(workers, _MOST_WORKERS), context, _follow_parent
    )
    is_unset = _THREADS not in os.environ
    os.environ.setdefault(_THREADS, "1")  # Workers inherit it. Each has a core, and no more.
    try:
        yield pool
    finally:
        if is_unset:
            os.environ.pop(_THREADS, None)
        for process in set(multiprocessing.active_children()) - set(others):
            process.terminate()
        pool.shutdown(cancel_futures=True)


def in_processes(calls: Sequence[Callable[[], Any]], workers: int) -> Generator[Any, None, None]:
    """Their results, as they end. None is held longer, so memory follows the largest."""
    with pool_of(workers) as pool:
        for future in concurrent.futures.as_completed(pool.submit(call) for call in calls):
            if (error := future.exception()) is not None:
                raise ValueError(f"A worker failed; what was done is saved. {error!r}")
            yield future.result()


def _follow_parent() -> None:
    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    tqdm.tqdm.set_lock(threading.RLock())  # Its own would leak when the worker is ended.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()

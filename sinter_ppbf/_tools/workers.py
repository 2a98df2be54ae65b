"""Processes that leave Ctrl-C to their parent, and do not outlive it."""

import concurrent.futures
import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator

import tqdm

_MOST_WORKERS = 61 if sys.platform == "win32" else 4096  # In one pool.


@contextlib.contextmanager
def pool_of(workers: int) -> Iterator[concurrent.futures.Executor]:
    others, context = multiprocessing.active_children(), multiprocessing.get_context("spawn")
    pool = concurrent.futures.ProcessPoolExecutor(
        min(workers, _MOST_WORKERS), context, _follow_parent
    )
    try:
        yield pool
    finally:
        for process in set(multiprocessing.active_children()) - set(others):
            process.terminate()
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    tqdm.tqdm.set_lock(threading.RLock())  # Its own would leak when the worker is ended.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()

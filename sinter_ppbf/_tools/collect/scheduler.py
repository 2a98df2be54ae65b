"""Calls to a Dask scheduler, which end in a clear error if it has gone or has frozen."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from typing import Any

CONNECT_SECONDS = 10
ANSWER_SECONDS = 30
_FAREWELL_SECONDS = 5


def dask() -> Any:
    try:
        import distributed
    except ImportError as error:
        raise ImportError(
            "Running on a cluster needs Dask. Install sinter-ppbf with its cluster extra, or "
            "run: pip install distributed"
        ) from error
    return distributed


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A Dask client for the scheduler at an address."""
    try:
        client = dask().Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and pass the address that it prints."
        ) from error
    try:
        yield client
    finally:
        try_briefly(client.close)


def lost() -> ConnectionError:
    return ConnectionError(
        f"The Dask scheduler has gone, has cancelled the work, or has not answered for "
        f"{ANSWER_SECONDS} seconds. Start it again, and rerun with the same results file to resume."
    )


def _within(seconds: float, call: Callable[[], Any]) -> Any:
    """Dask's own calls wait for ever, so each is made in a thread that can be left behind."""
    outcome: Future = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(seconds)
    if thread.is_alive():
        raise lost()
    return outcome.result()


def ask(client: Any, call: Callable[[], Any]) -> Any:
    try:
        return _within(ANSWER_SECONDS, call)
    except Exception as error:
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise lost() from error
        raise


def result_of(client: Any, future: Any) -> Any:
    """A finished batch's result. What the batch itself raised is raised as it is."""
    if future.status != "error":
        return ask(client, future.result)
    error = ask(client, future.exception)
    if isinstance(error, dask().KilledWorker):
        raise ConnectionError(
            "One batch was running on several workers in turn as they died. Look in their logs "
            "(memory is the usual cause), and rerun with the same results file to resume."
        ) from error
    raise error.with_traceback(ask(client, future.traceback))


def try_briefly(call: Callable[[], Any]) -> None:
    """For tidying up, which must not hide an earlier error."""
    with contextlib.suppress(Exception):
        _within(_FAREWELL_SECONDS, call)

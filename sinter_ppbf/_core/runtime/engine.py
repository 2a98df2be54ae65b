"""What all engines share: running a kernel on a batch, from any thread."""

import abc
import functools
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.model.pieces import Piece
from sinter_ppbf._core.native.jit import Bound
from sinter_ppbf._core.runtime.batch import (
    DECODED,
    FULL,
    NO_SCORES,
    PAUSED,
    Batch,
    Log,
    Reader,
    Scores,
    Writer,
    new_log,
)

_Scratch = TypeVar("_Scratch")
ODD_PARITY = "is among an odd number of defects in a piece with no boundary"
_new_batch = functools.partial(tuple.__new__, Batch)  # `Batch(...)` is slow for a single shot.


class _Worker(threading.local):
    """`stop` is set once the thread's caller has been interrupted, and wants no more from it."""

    stop = threading.Event()  # Never set: a thread that works for no other keeps this one.


WORKER = _Worker()


def heed_interrupt() -> None:
    """Between kernels. Python itself interrupts only the main thread."""
    if WORKER.stop.is_set():
        raise KeyboardInterrupt


def in_background(call: Callable[..., Any], *arguments: Any) -> Any:
    """Hears Ctrl-C while a kernel runs. That is then left to reach its next pause, unheeded."""
    result: Future[Any] = Future()

    def work() -> None:
        try:
            result.set_result(call(*arguments))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not wait([result], 0.25).done:
        heed_interrupt()
    return result.result()


def borrowed(spare: list[_Scratch], make: Callable[..., _Scratch], *arguments: Any) -> _Scratch:
    """A scratch is lent to one call at a time, which appends it again. Both steps are atomic.

    One that was left in mid-shot is never handed back.
    """
    try:
        return spare.pop()
    except IndexError:
        return make(*arguments)


def batch_of(shots: np.ndarray, out: np.ndarray, scores: Scores) -> Batch:
    size, width = shots.shape
    return _new_batch((0, size, shots.ravel(), width, out.ravel(), out.shape[1], scores))


class Matches(NamedTuple):
    """One shot's matches in a piece, in the order in which they were made."""

    pairs: np.ndarray  # (matches, 2) check labels. The piece's size stands for the boundary.
    num_preliminary: int


class ImpossibleShotError(ValueError):
    """Its arguments are the shot's number, a detector, and what is wrong with that."""

    cure = (
        "Errors of probability 0 or infinite weight count as absent, so give any that can happen a "
        "small probability. Otherwise check that the shots come from this model, with its "
        "detectors in the same order."
    )

    def __str__(self) -> str:
        return "No error explains shot {}: detector D{} {}. ".format(*self.args) + self.cure

    def blame(self, model: ErrorModel) -> None:
        """Names an error of probability 0, if one is joined to the detector."""
        if (is_off := model.weights == np.inf).any():
            joins = scipy.sparse.bmat([[None, model.checks], [model.checks.T, None]])
            components = csgraph.connected_components(joins, directed=False)[1]
            is_off &= components[: len(is_off)] == components[len(is_off) + self.args[1]]
            is_on_it = is_off & (model.checks[:, [self.args[1]]].toarray()[:, 0] > 0)
            for part in np.flatnonzero(is_on_it if is_on_it.any() else is_off)[:1]:
                error = model.uses[model.uses[:, 1] == part, 0][0]
                self.cure = (
                    f"{model.name(error)} might, but its probability is 0. If it can happen, give "
                    "it a small probability. Otherwise check that the shots come from this model."
                )


class numbered:
    """While some of a batch's shots are decoded, keeps their numbers in error messages true."""

    def __init__(self, shots: Any) -> None:
        self._shots = shots

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: Any, error: BaseException | None, __: Any) -> None:
        if isinstance(error, ImpossibleShotError):
            error.args = (int(self._shots[error.args[0]]), *error.args[1:])


class Engine(abc.ABC):
    """A kernel with its tables.

    Args:
        piece: What it decodes.
        kernel: Takes the tables, a scratch, a `Reader`, a `Writer` and a `Batch`.
        tables: The kernel's constant arrays.
        names: The kernel's increasing name for each check label. By default, the label.
    """

    def __init__(
        self, piece: Piece, kernel: Any, tables: Any, names: np.ndarray | None = None
    ) -> None:
        self.piece = piece
        self.tables = tables
        self._kernel = Bound(kernel)
        self._names = np.arange(piece.size) if names is None else names
        self._reader = reader_of(piece.detectors, self._names)
        self._spare: list[Any] = []

    @abc.abstractmethod
    def new_scratch(self) -> Any:
        """The arrays that one thread's kernel works in. Its `log` is from `new_log`."""

    def enlarged(self, scratch: Any, shot: np.ndarray, number: int) -> Any:
        """A scratch with more room, for a kernel that found this one `FULL` on a shot."""
        raise NotImplementedError

    def new_log(self) -> Log:
        return new_log(self.piece.size, len(self.piece.ends))

    @property
    def is_loaded(self) -> bool:
        return self._kernel.is_loaded

    @property
    def table_bytes(self) -> int:
        return self.tables.nbytes + self._reader.nbytes

    def writer(self, faults: scipy.sparse.csr_matrix) -> Writer:
        return writer_of(faults)

    def decode(
        self,
        shots: np.ndarray,
        writer: Any,
        out: np.ndarray,
        scores: Scores,
        tables: Any = None,
    ) -> None:
        """Adds this piece's share to each row of `out`. `tables` replace the engine's own."""
        self._spare.append(self._run(shots, writer, out, scores, tables or self.tables))

    def match(self, shot: np.ndarray, writer: Writer, out: np.ndarray) -> Matches:
        """Decodes one shot, and reports its matches."""
        scratch = self._run(shot, writer, out, NO_SCORES, self.tables)
        log = scratch.log
        is_busy = np.unpackbits(shot[0], bitorder="little")[self.piece.detectors].any()
        preliminary, later = log.counts.tolist() if is_busy else (0, 0)
        matched = np.searchsorted(self._names, log.pairs[: 2 * later]).reshape(-1, 2)
        pairs = np.concatenate([self.piece.ends[log.flips[:preliminary]], matched])
        self._spare.append(scratch)
        return Matches(pairs, preliminary)

    def _kernel_for(self, scores: Scores) -> Bound:
        return self._kernel

    def _run(
        self, shots: np.ndarray, writer: Writer, out: np.ndarray, scores: Scores, tables: Any
    ) -> Any:
        scratch = borrowed(self._spare, self.new_scratch)
        batch, bound = batch_of(shots, out, scores), self._kernel_for(scores)
        while True:
            heed_interrupt()
            shot, name = bound.call(tables, scratch, self._reader, writer, batch)
            if shot == DECODED:
                return scratch
            if name == FULL:
                scratch = self.enlarged(scratch, shots[shot], shot)
            elif name != PAUSED:
                raise ImpossibleShotError(
                    shot, self.piece.detectors[np.searchsorted(self._names, name)], ODD_PARITY
                )
            batch = batch._replace(first=shot)


def writer_of(faults: scipy.sparse.csr_matrix) -> Writer:
    """The writer that flips the bits in row e of `faults` for edge e."""
    offsets, bits = np.divmod(faults.indices, 8)
    starts, quiet = faults.indptr.astype(np.uint32), np.empty(0, np.int64)
    return Writer(starts, offsets.astype(np.uint32), (1 << bits).astype(np.uint8), quiet)


def require_idle(shots: np.ndarray, idle: np.ndarray) -> None:
    """Refuses shots in which a detector that no error flips has fired."""
    if (shots & idle).any():
        shot, detector = np.argwhere(np.unpackbits(shots & idle, axis=1, bitorder="little"))[0]
        raise ImpossibleShotError(shot, detector, "has changed, yet no error can change it")


def bits_in_words(detectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 64-bit words of a shot that hold these detectors, and each one's bit among them."""
    words, word_of = np.unique(detectors // 64, return_inverse=True)
    return words, 64 * word_of + detectors % 64


def reader_of(detectors: np.ndarray, names: np.ndarray) -> Reader:
    words, bits = bits_in_words(detectors)
    is_ours, checks = np.zeros(64 * len(words), bool), np.zeros(64 * len(words) + 1, np.uint32)
    is_ours[bits], checks[bits] = True, names
    masks = np.packbits(is_ours, bitorder="little").view(np.int64)
    return Reader((8 * words).astype(np.uint32), masks, checks)

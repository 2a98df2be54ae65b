"""What all engines share: running a kernel on a batch, from any thread."""

import abc
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sinter_ppbf._kernels.batch import DECODED, Log, Reader, Writer
from sinter_ppbf._kernels.jit import Bound
from sinter_ppbf._pieces import Piece

NO_CONFIDENCE = np.empty(0)


class Matches(NamedTuple):
    """One shot's matches in a piece, in the order in which they were made."""

    pairs: np.ndarray  # (matches, 2) check labels. The piece's size stands for the boundary.
    num_preliminary: int


def impossible_syndrome(shot: int, detector: int, why: str) -> ValueError:
    return ValueError(
        f"No error explains shot {shot}: detector D{detector} {why}. Check that the shots come "
        "from this model, with its detectors in the same order."
    )


class Engine(abc.ABC):
    """A kernel with its tables.

    Args:
        piece: What it decodes.
        kernel: Has the signature of `_kernels.lattice.decode`.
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
        self._reader = _reader(piece.detectors, self._names)
        self._spare: list[tuple[Any, Log]] = []

    @abc.abstractmethod
    def new_scratch(self) -> Any:
        """The arrays that one thread's kernel works in."""

    @property
    def table_bytes(self) -> int:
        return _bytes((self.tables, self._reader))

    def writer(self, faults: scipy.sparse.csr_matrix) -> Writer:
        """The writer that flips the bits in row e of `faults` for edge e."""
        offsets, bits = np.divmod(faults.indices, 8)
        starts = faults.indptr.astype(np.uint32)
        return Writer(starts, offsets.astype(np.uint32), (1 << bits).astype(np.uint8))

    def decode(
        self, shots: np.ndarray, writer: Writer, out: np.ndarray, confidence: np.ndarray
    ) -> None:
        """Adds this piece's share to each row of `out`."""
        self._spare.append(self._run(shots, writer, out, confidence))

    def match(self, shot: np.ndarray, writer: Writer, out: np.ndarray) -> Matches:
        """Decodes one shot, and reports its matches."""
        workspace = self._run(shot, writer, out, NO_CONFIDENCE)
        log = workspace[1]
        is_busy = np.unpackbits(shot[0], bitorder="little")[self.piece.detectors].any()
        preliminary, later = log.counts.tolist() if is_busy else (0, 0)
        matched = np.searchsorted(self._names, log.pairs[: 2 * later]).reshape(-1, 2)
        pairs = np.concatenate([self.piece.ends[log.flips[:preliminary]], matched])
        self._spare.append(workspace)
        return Matches(pairs, preliminary)

    def _run(
        self, shots: np.ndarray, writer: Writer, out: np.ndarray, confidence: np.ndarray
    ) -> tuple[Any, Log]:
        # A workspace is lent to one call at a time; `pop` and `append` are atomic. One that was
        # left in mid-shot is never handed back.
        try:
            scratch, log = self._spare.pop()
        except IndexError:
            scratch = self.new_scratch()
            flips = np.empty(len(self.piece.ends) + 1, np.uint32)
            log = Log(flips, np.empty(2 * self.piece.size, np.uint32), np.zeros(2, np.int64))
        shot, name = self._kernel.call(
            self.tables, scratch, log, self._reader, writer, shots.ravel(), out, confidence
        )
        if shot != DECODED:
            raise impossible_syndrome(
                shot,
                self.piece.detectors[np.searchsorted(self._names, name)],
                "is among an odd number of defects in a piece with no boundary",
            )
        return scratch, log


def bits_in_words(detectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 64-bit words of a shot that hold these detectors, and each one's bit among them."""
    words, word_of = np.unique(detectors // 64, return_inverse=True)
    return words, 64 * word_of + detectors % 64


def _reader(detectors: np.ndarray, names: np.ndarray) -> Reader:
    words, bits = bits_in_words(detectors)
    is_ours, checks = np.zeros(64 * len(words), bool), np.zeros(64 * len(words) + 1, np.uint32)
    is_ours[bits], checks[bits] = True, names
    masks = np.packbits(is_ours, bitorder="little").view(np.int64)
    return Reader((8 * words).astype(np.uint32), masks, checks)


def _bytes(tables: Any) -> int:
    return sum(map(_bytes, tables)) if isinstance(tables, tuple) else getattr(tables, "nbytes", 0)

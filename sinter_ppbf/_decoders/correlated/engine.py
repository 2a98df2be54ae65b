"""The gate: matches each piece of a family once, and sends the shots in doubt to the jury."""

import collections
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sinter_ppbf._decoders.correlated.jury import Jury
from sinter_ppbf._decoders.exact.engine import ExactEngine
from sinter_ppbf._model.causes import Causes
from sinter_ppbf._model.pieces import NO_EXIT, Piece
from sinter_ppbf._runtime.batch import Writer, bits_of
from sinter_ppbf._runtime.changes import no_changes
from sinter_ppbf._runtime.engine import NO_SCORES, Matches

# The limit of doubt, in log odds. The better a code, the more its errors hide at large gaps, so
# the limit rises with the gap of a shot that has no defects.
_LEAST_LIMIT = 5.0
_LIMIT_SHARE = 0.22


class Writers(NamedTuple):
    jury: Writer
    gates: list[Writer]
    rest: Writer | None  # None if the pieces without observables need not be decoded.


def confidence_of(gaps: np.ndarray) -> np.ndarray:
    """From 0 to 1, rising with a shot's least gap."""
    return 1 - 1 / (1 + gaps.min(axis=1, initial=np.inf))


class Gate:
    """Matches one piece. A shot is in doubt if its least gap is below `limit`."""

    def __init__(self, piece: Piece, faults: scipy.sparse.csr_matrix, width: int) -> None:
        self.engine = engine = ExactEngine(piece, width, sums=True)
        self.question = engine.gap_question(faults)
        self.observables = np.unique(faults.indices)
        crossing, calm = np.full(1, np.inf), np.zeros((1, piece.detectors[-1] // 8 + 1), np.uint8)
        out = np.zeros((1, faults.shape[1] // 8 + 1), np.uint8)
        engine.decode(calm, engine.writer(faults), out, crossing, self.question)
        self.limit = max(_LEAST_LIMIT, _LIMIT_SHARE * crossing[0]) if crossing[0] < np.inf else 0.0


class CorrelatedEngine:
    """It stands in for an `Engine`, on a whole family. `faults` has a row for each of its edges."""

    def __init__(
        self, family: Piece, faults: scipy.sparse.csr_matrix, causes: Causes, width: int
    ) -> None:
        self.piece, self._faults, self._width = family, faults, width
        self._jury = jury = Jury(family, faults, causes, is_fixed=True)
        self._gates = [Gate(piece, faults[piece.edges], width) for piece in jury.pieces]
        self._rest: Any = None
        heralds = np.bincount(family.detectors[jury.heralds])
        self._heralds = np.packbits(heralds > 0, bitorder="little")

    def writer(self, faults: scipy.sparse.csr_matrix) -> Writers:
        gates = [gate.engine.writer(faults[gate.engine.piece.edges]) for gate in self._gates]
        rest, writer = self._jury.rest, None
        if rest.size and (faults[rest.edges].nnz or (rest.exits.distance == NO_EXIT).any()):
            self._rest = self._rest or ExactEngine(rest, self._width, sums=True)
            writer = self._rest.writer(faults[rest.edges])
        return Writers(self._jury.writer(faults), gates, writer)

    def decode(
        self, shots: np.ndarray, writers: Writers, out: np.ndarray, scores: np.ndarray
    ) -> None:
        if len(scores):
            gaps = np.full((self._faults.shape[1], len(shots)), np.inf)
            self.decode_with_gaps(shots, writers, out, self._faults, gaps)
            np.minimum(scores, confidence_of(gaps.T), out=scores)
        else:
            self._decide(shots, writers, out)

    def _decide(
        self, shots: np.ndarray, writers: Writers, out: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Returns the shots in doubt, and for those the margins, and the bits that were changed."""
        own, is_doubted = np.zeros_like(out), np.empty((len(self._gates), len(shots)), bool)
        for gate, writer, row in zip(self._gates, writers.gates, is_doubted, strict=True):
            gaps = np.full(len(shots), gate.limit)
            gate.engine.decode(shots, writer, own, gaps, gate.question)
            np.less(gaps, gate.limit, out=row)
        if writers.rest is not None:
            self._rest.decode(shots, writers.rest, own, NO_SCORES)
        if len(self._heralds):  # A herald changes the odds too much for the gap to tell.
            is_doubted |= (shots[:, : len(self._heralds)] & self._heralds).any(axis=1)
        doubted = np.flatnonzero(is_doubted.any(axis=0))
        changed, margins = own[doubted], np.empty((0, len(self._gates)))
        if len(doubted):
            margins = self._jury.decide(
                shots[doubted],
                writers.jury,
                changed,
                is_doubted.T[doubted],
                no_changes(len(doubted)),
            )
            own[doubted] ^= changed
        out ^= own
        return doubted, margins, changed

    def decode_with_gaps(
        self, shots: np.ndarray, writers: Writers, out: np.ndarray, faults: Any, gaps: np.ndarray
    ) -> None:
        """A gap is the jury's margin if it has one. If not, it is the gate's, or 0 if overruled."""
        doubted, margins, changed = self._decide(shots, writers, out)
        for gate, writer, margin in zip(self._gates, writers.gates, margins.T, strict=True):
            plain = {observable: gaps[observable].copy() for observable in gate.observables}
            gate.engine.decode_with_gaps(shots, writer, np.empty_like(out), self._faults, plain)
            for observable, own in plain.items():
                own[doubted] = revised(own[doubted], margin, bits_of(changed, observable))
                np.minimum(gaps[observable], own, out=gaps[observable])

    def match(self, shot: np.ndarray, writers: Writers, out: np.ndarray) -> Matches:
        """The jury's correction need not be a matching's, so this follows it from end to end."""
        self._decide(shot, writers, out)
        is_flipped = np.unpackbits(out[0], bitorder="little")[self.piece.edges] == 1
        return Matches(_path_ends(self.piece.ends[is_flipped], self.piece.size), 0)


def revised(gaps: np.ndarray, margins: np.ndarray, is_overruled: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(margins), np.where(is_overruled, 0, gaps), margins)


def _path_ends(ends: np.ndarray, boundary: int) -> np.ndarray:
    neighbours = collections.defaultdict(list)
    for a, b in ends.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    pairs = []
    for start in sorted(neighbours.keys() - {boundary}):
        if len(neighbours[start]) % 2:
            check = start
            while check == start or (check != boundary and len(neighbours[check]) % 2):
                before, check = check, neighbours[check].pop()
                neighbours[check].remove(before)
            pairs.append((start, check))
    return np.array(pairs, np.int64).reshape(-1, 2)

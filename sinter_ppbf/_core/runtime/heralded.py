"""Turns each shot's heralds into that shot's probabilities, for any decoder that takes those."""

from typing import Protocol

import numpy as np

from sinter_ppbf._core.model.arrays import Sets, sizes_of
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.model.graph import BOUNDARY, ends_of, path_ends, unsplit_errors
from sinter_ppbf._core.model.heralds import NO_REFERENCE, Heralds, given_herald
from sinter_ppbf._core.native.jit import Bound, kernel
from sinter_ppbf._core.read.overrides import Entries
from sinter_ppbf._core.runtime.batch import SPARE, Reader, read_defects
from sinter_ppbf._core.runtime.changes import Lists, listed, lists_of
from sinter_ppbf._core.runtime.engine import numbered, reader_of
from sinter_ppbf._core.runtime.protocol import Answers, Decoder, Given

_CHUNK_BITS = 1 << 23


class Conditioned(Protocol):
    """Decodes the model that has no heralds."""

    errors: ErrorModel

    def answer(self, shots: np.ndarray, answers: Answers, given: Given) -> None: ...


@kernel
def list_cases(
    reader: Reader, cases: Lists, shots: np.ndarray, fired: np.ndarray, found: Entries
) -> int:
    """Lists the cases of each shot's fired heralds, as far as there is room. Counts them all."""
    count, size = 0, len(found.starts) - 1
    for shot in range(size):
        for herald in fired[: read_defects(reader, shots, shot * (len(shots) // size), fired)]:
            for case in listed(cases, herald):
                found.errors[min(count, len(found.errors) - 1)] = case
                count += 1
        found.starts[shot + 1] = count
    return count


class HeraldedDecoder(Decoder):
    def __init__(self, heralds: Heralds, inner: Conditioned, *, is_graph: bool = True) -> None:
        super().__init__(heralds.model.num_detectors, heralds.model.num_observables)
        self._heralds, self._inner, count = heralds, inner, len(heralds.detectors)
        if is_graph:
            self.unsplit = unsplit_errors(inner.errors)
        self._reader = reader_of(heralds.detectors, np.arange(count))
        is_herald = np.bincount(heralds.detectors, minlength=self.num_detectors) > 0
        self._checks = np.packbits(~is_herald, bitorder="little")
        herald, case = heralds.cases.nonzero()
        is_felt = sizes_of(inner.errors.parts())[case] > 0
        self._cases = lists_of(herald[is_felt], case[is_felt], count)
        self._list_cases, self._room = Bound(list_cases), 1

    def __str__(self) -> str:
        return (
            f"{self.num_detectors} detectors, of which {len(self._heralds.detectors)} are heralds"
        )

    def answer(self, shots: np.ndarray, answers: Answers, given: Given | None) -> None:
        size = len(shots) if given else _CHUNK_BITS // len(self._heralds.owners) + 16
        for start in range(0, len(shots), size):
            rows = slice(start, start + size)
            with numbered(range(start, len(shots))):
                own = self._given(shots[rows], given)
                self._inner.answer(shots[rows] & self._checks, answers.rows(rows), own)

    def _given(self, shots: np.ndarray, given: Given | None) -> Given:
        fired = np.empty(len(self._heralds.detectors) + SPARE, np.uint32)
        starts, room, count = np.zeros(len(shots) + 1, np.int64), 0, self._room * len(shots)
        while count > room:
            found = Entries(starts, np.empty(room := count, np.int32), np.empty(0))
            count = self._list_cases.call(self._reader, self._cases, shots.ravel(), fired, found)
        self._room = 2 * count // len(shots) + 1
        cases = Entries(starts, found.errors[:count], self._heralds.fired[found.errors[:count]])
        if given is None:
            return cases, Entries(np.zeros_like(starts), cases.errors[:0], cases.values[:0])
        return self._overruled(cases, given)

    def _overruled(self, cases: Entries, given: Given) -> Given:
        """A caller's probability for a case replaces the model's, before the herald is read."""
        heralds, shape = self._heralds, (len(cases.starts) - 1, len(self._heralds.owners))
        own, erased = (Sets((e.values + 1, e.errors, e.starts), shape) for e in given)
        own = own - own.multiply(erased > 0) + erased  # Entries are p + 1, so that 0 is absent.
        shots = np.repeat(np.arange(shape[0]), np.diff(cases.starts))
        references = heralds.references[heralds.owners[cases.errors]]

        def p_of(errors: np.ndarray) -> np.ndarray:
            found = np.asarray(own[shots, errors]).ravel() if len(errors) else np.empty(0)
            return np.where(found > 0, found - 1, heralds.probabilities[errors])

        reference_p = p_of(np.where(references == NO_REFERENCE, cases.errors, references))
        values = given_herald(p_of(cases.errors), reference_p, cases.errors, references)
        merged = []
        for entries in given:
            is_kept = heralds.owners[entries.errors] < 0
            starts = np.append(0, np.cumsum(is_kept))[entries.starts]
            merged.append(Entries(starts, entries.errors[is_kept], entries.values[is_kept]))
        plain, ends = merged[0], np.repeat(merged[0].starts[1:], np.diff(cases.starts))
        errors = np.insert(plain.errors, ends, cases.errors)
        both = Entries(plain.starts + cases.starts, errors, np.insert(plain.values, ends, values))
        return both, merged[1]

    def edges(self, shot: np.ndarray) -> np.ndarray:
        """Each herald that fired has an edge of its own, to the boundary."""
        parts = self._inner.parts(shot & self._checks, self._given(shot, None))[0]  # type: ignore[attr-defined]
        ends, times = np.unique(ends_of(self._inner.errors)[parts], axis=0, return_counts=True)
        fired = np.flatnonzero(
            np.unpackbits(shot & ~self._checks, None, self.num_detectors, "little")
        )
        own = np.column_stack([fired, np.full(len(fired), BOUNDARY)])
        return np.concatenate([ends[(times % 2 == 1) & (ends[:, 0] != BOUNDARY)], own])

    def matched_detectors(self, shot: np.ndarray) -> np.ndarray:
        return path_ends(self.edges(shot), BOUNDARY)

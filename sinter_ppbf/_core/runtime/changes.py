"""Turns a shot's own probabilities for some errors into new weights for what those errors make."""

import math

import numpy as np

from sinter_ppbf._core.model.arrays import Sets
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.model.pieces import groups_of
from sinter_ppbf._core.native.jit import Bound, kernel, step
from sinter_ppbf._core.native.spans import between
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.read.overrides import Entries, Given
from sinter_ppbf._core.runtime.engine import borrowed


class Lists(Struct):
    """A list of numbers for each of some items."""

    starts: np.ndarray
    members: np.ndarray


def lists_of(items: np.ndarray, members: np.ndarray, count: int) -> Lists:
    starts = np.append(0, np.cumsum(np.bincount(items, minlength=count)))
    return Lists(starts, members[np.argsort(items, kind="stable")].astype(np.int32))


@step
def listed(lists: Lists, item: int) -> np.ndarray:
    return between(lists.members, lists.starts[item], lists.starts[item + 1])


class Changes(Struct):
    """By shot, the groups whose weights are not the model's. A weight may be negative or inf."""

    starts: np.ndarray
    groups: np.ndarray
    weights: np.ndarray

    def shots(self) -> np.ndarray:
        """The shot of each change."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def of(self, shots: np.ndarray, is_kept: np.ndarray | bool = True) -> "Changes":
        """Those of some shots, in that order. A shot that is not kept is left with none."""
        if self is NO_CHANGES:
            return self
        sizes = np.diff(self.starts)[shots] * is_kept
        starts = np.append(0, np.cumsum(sizes))
        own = np.arange(starts[-1]) + np.repeat(self.starts[shots] - starts[:-1], sizes)
        return Changes(starts, self.groups[own], self.weights[own])

    def among(self, groups: np.ndarray) -> "Changes":
        """Those of some increasing groups, numbered in that order."""
        if self is NO_CHANGES:
            return self
        places = np.searchsorted(groups, self.groups).astype(np.int32)
        is_kept = np.append(groups, -1)[places] == self.groups
        starts = np.append(0, np.cumsum(is_kept))[self.starts]
        return Changes(starts, places[is_kept], self.weights[is_kept])


NO_CHANGES = Changes(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0))


@step
def changes_in(changes: Changes, shot: int) -> range:
    if len(changes.starts):
        return range(changes.starts[shot], changes.starts[shot + 1])
    return range(0)


class Partition:
    """Shares out changes among parts, each of which numbers its own groups in the order given."""

    def __init__(self, parts: list[np.ndarray], num_groups: int) -> None:
        self._count = len(parts)
        self._owners, self._labels = np.full((2, num_groups), len(parts), np.int32)
        for index, groups in enumerate(parts):
            self._owners[groups], self._labels[groups] = index, np.arange(len(groups))
        self._is_whole = len(parts) == 1 and np.array_equal(parts[0], np.arange(num_groups))

    def split(self, changes: Changes) -> list[Changes]:
        if self._is_whole or changes is NO_CHANGES:
            return [changes] * self._count
        shots, bounds = changes.shots(), np.arange(len(changes.starts))
        return [
            Changes(
                np.searchsorted(shots[own], bounds),
                self._labels[changes.groups[own]],
                changes.weights[own],
            )
            for own in groups_of(self._owners[changes.groups], self._count + 1)[:-1]
        ]


class Grouping(Struct):
    """A *group* happens when an odd number of its errors do."""

    groups: Lists  # By error.
    errors: Lists  # By group.
    probabilities: np.ndarray  # By error, in the model.


@step
def combined_weight(errors: np.ndarray, p: np.ndarray) -> float:
    rarer, is_flipped = 0.0, False
    for error in errors:
        other = min(p[error], 1 - p[error])
        rarer, is_flipped = rarer + other * (1 - 2 * rarer), is_flipped != (p[error] > 0.5)
    weight = max(-math.log(rarer / (1 - rarer)), 0.0)
    return -weight if is_flipped else weight


@kernel
def reweigh(
    grouping: Grouping,
    given: tuple[Entries, Entries],
    p: np.ndarray,
    is_changed: np.ndarray,
    changes: Changes,
) -> None:
    """`p` holds the model's probabilities, and `is_changed` zeros, before and after."""
    count = 0
    for shot in range(len(changes.starts) - 1):
        for entries in given:
            for entry in range(entries.starts[shot], entries.starts[shot + 1]):
                p[entries.errors[entry]] = entries.values[entry]
                for group in listed(grouping.groups, entries.errors[entry]):
                    changes.groups[count], count = group, count + 1 - is_changed[group]
                    is_changed[group] = 1
        changes.starts[shot + 1] = count
        for change in range(changes.starts[shot], count):
            group = changes.groups[change]
            changes.weights[change] = combined_weight(listed(grouping.errors, group), p)
            is_changed[group] = 0
        for entries in given:
            for error in entries.errors[entries.starts[shot] : entries.starts[shot + 1]]:
                p[error] = grouping.probabilities[error]


class Reweigher:
    """`uses` has rows of an error and a group that it is in."""

    def __init__(self, uses: np.ndarray, probabilities: np.ndarray, num_groups: int) -> None:
        errors, groups = uses.T
        self._grouping = Grouping(
            lists_of(errors, groups, len(probabilities)),
            lists_of(groups, errors, num_groups),
            probabilities,
        )
        self._num_groups, self._sizes = num_groups, np.diff(self._grouping.groups.starts)
        self._spare: list[tuple[np.ndarray, np.ndarray]] = []
        self._reweigh = Bound(reweigh)

    def changes(self, *given: Entries) -> Changes:
        p, size = self._grouping.probabilities, self._num_groups
        scratch = borrowed(self._spare, lambda: (p.copy(), np.zeros(size, np.uint8)))
        starts = np.zeros(len(given[0].starts), np.int64)
        room = 1 + sum(int(self._sizes.take(entries.errors).sum()) for entries in given)
        found = Changes(starts, np.empty(room, np.int32), np.empty(room))
        self._reweigh.call(self._grouping, given, *scratch, found)
        self._spare.append(scratch)
        return Changes(starts, found.groups[: starts[-1]], found.weights[: starts[-1]])


class Signs:
    """An error that is likelier than not is taken as having happened, and may then be undone."""

    def __init__(self, model: ErrorModel) -> None:
        whole, size, self._is_likely = model.whole(), model.num_detectors, model.probabilities > 0.5
        self._flips = whole[:, :size], whole[:, size:]
        self._usual = [
            np.packbits(flips.T @ self._is_likely.view(np.uint8) & 1, None, "little")
            for flips in self._flips
        ]

    def take_as_happened(self, given: Given | None, defects: np.ndarray, out: np.ndarray) -> None:
        defects ^= self._usual[0]
        out[:, : len(self._usual[1])] ^= self._usual[1]
        if given is None or not (self._is_likely.any() or (given[0].values > 0.5).any()):
            return
        keys = [np.repeat(np.arange(len(out)), np.diff(e.starts)) << 32 | e.errors for e in given]
        places, lasts = np.unique(np.concatenate(keys)[::-1], return_index=True)
        is_likely = np.append(given[0].values, given[1].values)[::-1][lasts] > 0.5
        turned = places[is_likely != self._is_likely[places & 0xFFFFFFFF]]
        for flips, packed in zip(self._flips, (defects, out), strict=True):
            flip_rows(packed, turned >> 32, flips[turned & 0xFFFFFFFF])


def flip_rows(packed: np.ndarray, rows: np.ndarray, flips: Sets) -> None:
    """Flips each set of bits in its row."""
    found = flips.tocoo()
    np.bitwise_xor.at(
        packed, (rows[found.row], found.col >> 3), (1 << (found.col & 7)).astype(np.uint8)
    )

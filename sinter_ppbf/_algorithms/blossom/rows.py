"""For each check, a row of the checks near it, lightest pair first.

A row holds every check nearer than its `reach`. Two checks that are in each other's rows weigh
their path sum, and any others their distance. So weights are symmetric, and no pair that is missing
from a row is lighter than its reach.
"""

from typing import Any

import numpy as np
import scipy.sparse

from sinter_ppbf._algorithms.blossom.network import ENDLESS, Network
from sinter_ppbf._algorithms.blossom.search import NONE, Search, advance, begin, reach, spread
from sinter_ppbf._algorithms.blossom.sums import STEPS, bonus_of, summed
from sinter_ppbf._core.native.jit import Bound, kernel
from sinter_ppbf._core.native.structs import Struct

# Rows are read so many entries at a time, and padded with their own check.
BLOCK = 8  # `pairs.defects_in_block` is written out for this number.
ROW = np.dtype([("start", "i4"), ("end", "i4"), ("reach", "i8")], align=True)
_ENTRY = np.dtype([("weight", "i8"), ("shift", "i4"), ("parent", "i2"), ("way", "i2")], align=True)
_MOST_STEPS = (1 << 15) - 1
_CHUNK = 1 << 18
_RANKED = 2  # Ranks are kept if a row can hold one check in so many.


class Rows(Struct):
    """Entries hold differences, so a regular graph has few distinct rows. Each is stored once."""

    index: Any  # By check.
    shifts: np.ndarray  # The entry's check, less the row's.
    weights: np.ndarray
    parents: np.ndarray  # The rank of the check before it on the lightest path, or `NONE`.
    ways: np.ndarray  # Which of that check's ways the path takes.
    ranks: np.ndarray  # At size × a + b, b's rank in a's row, or `NONE`. Empty on a large graph.


def no_rows(size: int) -> Rows:
    return _rows(np.zeros(size, ROW), np.zeros(1, _ENTRY), np.empty(0, np.int16))


def _rows(index: np.ndarray, entries: np.ndarray, ranks: np.ndarray) -> Rows:
    shifts, weights, parents, ways = (
        entries[f].copy() for f in ("shift", "weight", "parent", "way")
    )
    return Rows(index, shifts, weights, parents, ways, ranks)


@kernel
def tabulate(
    network: Network,
    search: Search,
    index: Any,
    entries: Any,
    steps: np.ndarray,
    ranks: np.ndarray,
    bonuses: np.ndarray,
) -> None:
    """Fills rows of one width in order of distance. Sums paths unless `bonuses` is empty."""
    width = len(entries) // len(index)
    most_ways = width + 3  # Later ways of a hub cannot lead to anything within the row.
    for source in range(len(index)):
        begin(search, ENDLESS)
        reach(search, source, 0, source, NONE)
        rank, index[source].reach = NONE, ENDLESS
        while advance(search):
            check = search.check
            if check == network.boundary:
                continue
            mark = search.marks[check]
            if rank == width:
                index[source].reach = mark.distance
                break
            ranks[check] = rank
            if len(bonuses):
                bonuses[source] = 0.0
                bonuses[check] = bonus_of(network, search, bonuses, check, most_ways)
            if rank != NONE:
                entry, way = entries[source * width + rank], network.starts[mark.parent]
                while network.edges[way] != mark.edge:
                    way += 1
                entry.weight, entry.shift = mark.distance, check - source
                entry.parent, entry.way = ranks[mark.parent], way - network.starts[mark.parent]
                if len(bonuses):
                    steps[source * width + rank] = min(bonuses[check] * STEPS + 0.5, _MOST_STEPS)
            spread(network, search, check, most_ways)
            rank += 1


def rows_of(network: Network, search: Search, width: int, *, sums: bool) -> Rows:
    """Rows of at most `width` checks, rounded up to whole blocks."""
    size = network.boundary
    width = BLOCK * -(-min(width, size) // BLOCK)
    index, entries = np.zeros(size, ROW), np.zeros((size, width), _ENTRY)
    steps, ranks = np.zeros((size, width), np.int16), np.empty(size, np.int32)
    flat = entries.ravel(), steps.ravel()
    Bound(tabulate).call(network, search, index, *flat, ranks, np.zeros(size * sums))

    is_padding = (entries["shift"] == 0) | (entries["weight"] >= index["reach"][:, None])
    entries[is_padding], steps[is_padding] = 0, 0
    np.copyto(entries["weight"], index["reach"][:, None], where=is_padding)
    mirror = _mirror(entries, steps) if sums else None
    for chunk in np.array_split(np.arange(size), min(size, entries.size // _CHUNK + 1)):
        part = entries[chunk]
        if mirror is not None:
            back = mirror[np.repeat(chunk, width), (chunk[:, None] + part["shift"]).ravel()]
            mutual = np.minimum(steps[chunk], np.asarray(back).reshape(part.shape))
            part["weight"] = summed(part["weight"], mutual, network.sum_scale)
        entries[chunk] = _sorted(part)
    lengths = BLOCK * -(-(width - is_padding.sum(axis=1)) // BLOCK)
    return _shared(index, entries, lengths)


def _mirror(entries: np.ndarray, steps: np.ndarray) -> scipy.sparse.csr_matrix:
    """At (a, b), the bonus of a in b's row."""
    size, width = entries.shape
    checks = entries["shift"] + np.arange(size, dtype=np.int32)[:, None]
    starts = np.arange(0, checks.size + 1, width, dtype=np.int32)
    mirror = scipy.sparse.csr_matrix(
        (steps.ravel(), checks.ravel(), starts), (size, size)
    ).T.tocsr()
    mirror.sum_duplicates()
    return mirror


def _sorted(entries: np.ndarray) -> np.ndarray:
    """Among equals later checks come first, since a first pass has not yet matched them."""
    order = np.lexsort((entries["shift"].astype(np.uint32), entries["weight"]))
    ranks = np.full((len(order), order.shape[1] + 1), NONE, np.int16)
    np.put_along_axis(ranks, order, np.arange(order.shape[1], dtype=np.int16), axis=1)
    entries["parent"] = np.take_along_axis(ranks, entries["parent"], axis=1)
    return np.take_along_axis(entries, order, axis=1)


def _ranks(shifts: np.ndarray) -> np.ndarray:
    size, width = shifts.shape
    if size > _RANKED * width:
        return np.empty(0, np.int16)
    ranks = np.full((size, size), NONE, np.int16)
    np.put_along_axis(ranks, shifts + np.arange(size)[:, None], np.arange(width), axis=1)
    np.fill_diagonal(ranks, NONE)
    return ranks.ravel()


def _shared(index: np.ndarray, entries: np.ndarray, lengths: np.ndarray) -> Rows:
    known: dict[bytes, int] = {}
    starts, total = [], 0
    for row, length in zip(entries.view(np.uint8), lengths.tolist(), strict=True):
        start = known.setdefault(row[: length * _ENTRY.itemsize].tobytes(), total)
        starts.append(start)
        total += length * (start == total)
    index["start"] = starts
    index["end"] = index["start"] + lengths
    distinct = np.frombuffer(b"".join([*known, bytes(_ENTRY.itemsize)]), _ENTRY)
    return _rows(index, distinct, _ranks(entries["shift"]))

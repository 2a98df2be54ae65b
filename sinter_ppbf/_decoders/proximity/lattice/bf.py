"""Preliminary bit flipping on a lattice: the paper's Algorithm 5.

A qubit is named 2 × place + axis, after the check that it leaves upwards (axis 0) or rightwards
(axis 1). A *candidate* is a qubit that touches two defects. The influence of one qubit's checks on
another's is one table, shifted as in `lattice`, so ν is kept at the candidates and nowhere else.
"""

import numpy as np
from numpy import uint32

from sinter_ppbf._core.native.intrinsics import int64
from sinter_ppbf._core.native.jit import step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.native.vectors import (
    LANES,
    gather,
    least,
    lesser,
    load,
    select,
    splat,
    store,
)
from sinter_ppbf._core.runtime.batch import Log, Writer, flip

SPENT = 1 << 31  # This bit of ν marks a candidate that has lost a defect.
FEW = 504  # With up to this many candidates, shifted rows are kept for when they are subtracted.
RUN = 64  # So many sources at a time read few enough of the tables' lines to stay in the cache.
_TAG_SHIFT = 9
_NOT_KEPT = (1 << _TAG_SHIFT) - 1
_NO_TAG = 0xFFFFFFFF


class Tables(Struct):
    centre: int
    span: int  # The number of displacements.
    # Six tables: what a qubit of either axis, and a lone check, add to ν at a qubit of either axis.
    # Where two qubits share a check the entry also has the `SPENT` bit.
    influence: np.ndarray
    far_end: np.ndarray  # By qubit: the place of its other check.
    edges: np.ndarray  # By qubit.


class Scratch(Struct):
    is_defect: np.ndarray  # By place. All zero between shots.
    columns: np.ndarray  # Each candidate's entry in a shifted table.
    nu: np.ndarray
    tags: np.ndarray  # The qubit, and after `pair_off`, qubit << 9 | its row in `kept`.
    rows: np.ndarray  # Where each source's shifted table starts.
    kept: np.ndarray


@step
def row_of(tables: Tables, kind: int, place: int) -> int:
    """Algorithm 1: the table shifted to a source, whose kind is its axis, or 2 for a check."""
    return 2 * kind * tables.span + tables.centre - place


@step
def find_candidates(tables: Tables, scratch: Scratch, defects: np.ndarray, count: int) -> int:
    """Lists them by axis, so that neighbours in the list read the same table."""
    for i in range(count):
        scratch.is_defect[defects[i]] = 1
    above = right = 0
    for i in range(count):
        qubit = 2 * defects[i]
        scratch.tags[above], scratch.columns[right] = qubit, qubit + 1
        above += scratch.is_defect[tables.far_end[qubit]]
        right += scratch.is_defect[tables.far_end[qubit + 1]]
    for i in range(0, right, LANES):
        store(scratch.tags, above + i, load(scratch.columns, i))
    return above + right


@step
def pair_off(tables: Tables, scratch: Scratch, log: Log, found: int) -> int:
    """Takes, in any order, each candidate that still touches two defects."""
    taken = 0
    for i in range(found):
        qubit = scratch.tags[i]
        a, b = qubit >> 1, tables.far_end[qubit]
        both = scratch.is_defect[a] & scratch.is_defect[b]
        scratch.is_defect[a] ^= both
        scratch.is_defect[b] ^= both
        scratch.tags[i] = qubit << _TAG_SHIFT | (taken if both & (found <= FEW) else _NOT_KEPT)
        scratch.columns[i] = (qubit & 1) * tables.span + a
        log.flips[taken] = qubit
        taken += both
    return taken


@step
def list_sources(
    tables: Tables, scratch: Scratch, log: Log, defects: np.ndarray, count: int, taken: int
) -> int:
    """Undoes `pair_off`, and lists its pairs and the other defects as sources of influence."""
    for i in range(taken):
        scratch.rows[i] = row_of(tables, log.flips[i] & 1, log.flips[i] >> 1)
    sources = taken
    for i in range(count):
        scratch.rows[sources] = row_of(tables, 2, defects[i])
        sources += scratch.is_defect[defects[i]]
        scratch.is_defect[defects[i]] = 1
    return sources


@step
def row_width(found: int) -> int:
    return (found + LANES - 1) & -LANES


@step
def compute_nu(tables: Tables, scratch: Scratch, found: int, sources: int, taken: int) -> int:
    """Algorithm 2, at the candidates. Returns the least ν."""
    width = row_width(found)
    for first in range(0, sources, RUN):
        stride = width if found <= FEW and first < taken else 0
        for i in range(0, found, LANES):
            nu, columns = load(scratch.nu, i) & (-1 if first else 0), load(scratch.columns, i)
            at = (first * width + i) if stride else len(scratch.kept) - LANES
            for row in scratch.rows[first : min(first + RUN, sources)]:
                influence = gather(tables.influence, row, columns)
                store(scratch.kept, at, influence)
                nu, at = nu + influence, at + stride
            store(scratch.nu, i, nu & (SPENT - 1))
    store(scratch.nu, found, splat(uint32(SPENT)))
    lowest = splat(uint32(SPENT))
    for i in range(0, found, LANES):
        lowest = lesser(lowest, load(scratch.nu, i))
    return least(lowest)


@step
def first_with(scratch: Scratch, found: int, nu: int) -> int:
    """The least tag among the candidates that have this ν."""
    tags = splat(uint32(_NO_TAG))
    for i in range(0, found, LANES):
        tags = lesser(tags, select(load(scratch.nu, i) == nu, load(scratch.tags, i), _NO_TAG))
    return int64(least(tags))


@step
def shift_and_remove(tables: Tables, scratch: Scratch, found: int, tag: int) -> int:
    """Algorithm 3, for a flipped qubit. Returns the least ν."""
    lowest, qubit = splat(uint32(SPENT)), tag >> _TAG_SHIFT
    for i in range(0, found, LANES):
        if tag & _NOT_KEPT == _NOT_KEPT:
            row = row_of(tables, qubit & 1, qubit >> 1)
            influence = gather(tables.influence, row, load(scratch.columns, i))
        else:
            influence = load(scratch.kept, (tag & _NOT_KEPT) * row_width(found) + i)
        nu = load(scratch.nu, i)
        nu = (nu - influence) | (nu & SPENT)
        store(scratch.nu, i, nu)
        lowest = lesser(lowest, nu)
    return least(lowest)


@step
def drop_spent(scratch: Scratch, found: int) -> int:
    """Closes up the candidates that are left, and pads them to a whole vector."""
    left = 0
    for i in range(found):
        nu, tag = scratch.nu[i], scratch.tags[i]
        scratch.nu[left], scratch.tags[left] = nu, tag
        scratch.columns[left] = scratch.columns[i]
        left += nu < SPENT
    store(scratch.nu, left, splat(uint32(SPENT)))
    return left


@step
def flip_by_proximity(
    tables: Tables, scratch: Scratch, log: Log, found: int, sources: int, taken: int
) -> int:
    """Takes the candidate of least ν until none is left."""
    nu, flips, is_crowded = compute_nu(tables, scratch, found, sources, taken), 0, found > FEW
    while nu < SPENT:
        tag = first_with(scratch, found, nu)
        qubit = tag >> _TAG_SHIFT
        scratch.is_defect[qubit >> 1] = scratch.is_defect[tables.far_end[qubit]] = 0
        log.flips[flips] = qubit
        flips += 1
        if is_crowded and flips % LANES == 0:
            found = drop_spent(scratch, found)
        nu = shift_and_remove(tables, scratch, found, tag)
    return flips


@step
def preliminary_bf(
    tables: Tables,
    scratch: Scratch,
    log: Log,
    writer: Writer,
    out: np.ndarray,
    defects: np.ndarray,
    count: int,
) -> int:
    """Flips qubits between two defects. Leaves the other defects listed, and counts them."""
    found = find_candidates(tables, scratch, defects, count)
    flips = pair_off(tables, scratch, log, found)
    # If no two candidates share a check, all are flipped whatever their ν.
    if flips < found:
        sources = list_sources(tables, scratch, log, defects, count, flips)
        flips = flip_by_proximity(tables, scratch, log, found, sources, flips)
    for i in range(flips):
        edge = log.flips[i] = tables.edges[log.flips[i]]
        flip(writer, out, edge)
    log.counts[0], log.counts[1] = flips, 0
    if 2 * flips == count:
        return 0

    left = 0
    for i in range(count):
        place = defects[left] = defects[i]
        left += scratch.is_defect[place]
        scratch.is_defect[place] = 0
    return left

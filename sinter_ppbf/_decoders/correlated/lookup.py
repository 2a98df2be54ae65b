"""Looks for one or two causes that explain a whole shot.

Correlated decoders can lose distance: they may prefer three likely faults to two unlikely ones, or
never see the two. Fewer faults than half the distance leave no doubt about their class.
"""

import numpy as np

from sinter_ppbf._decoders.correlated.state import Index, Workspace
from sinter_ppbf._explanations.ledger import TRIAL, clear, hold
from sinter_ppbf._model.causes import Causes
from sinter_ppbf._native.jit import routine, step
from sinter_ppbf._runtime.changes import listed, lists_of

NOT_FOUND = -1


def index_of(causes: Causes, ends: np.ndarray, num_checks: int) -> Index:
    """A set of checks is known by the sum of random keys. The likeliest cause is found first."""
    edges, order = causes.parts, np.argsort(-causes.odds, kind="stable")
    keys = np.random.RandomState(0).randint(0, 1 << 62, num_checks + 1, np.int64)
    keys[num_checks] = 0
    by_edge = np.bitwise_xor.reduce(keys[ends], axis=1)
    by_cause = np.bitwise_xor.reduceat(by_edge[edges.indices], edges.indptr[:-1])
    bits = len(by_cause).bit_length()
    buckets = lists_of(by_cause[order] & (1 << bits) - 1, order, 1 << bits)
    return Index(keys, by_cause, buckets, 2 * int(np.diff(edges.indptr).max()))


@step
def cause_with(index: Index, key: int) -> int:
    for cause in listed(index.buckets, key & len(index.buckets.starts) - 2):
        if index.cause_keys[cause] == key:
            return cause
    return NOT_FOUND


@step
def pair_with(w: Workspace, key: int) -> tuple[int, int]:
    """One of the two must flip the first defect."""
    index, network, check = w.family.index, w.m.tables.network, w.defects[0]
    for edge in network.edges[network.starts[check] : network.starts[check + 1]]:
        other = cause_with(index, key ^ index.cause_keys[edge])
        if other != NOT_FOUND:
            return edge, other
        for link in listed(w.family.links_of, edge):
            other = cause_with(index, key ^ index.cause_keys[link])
            if other != NOT_FOUND:
                return link, other
    return NOT_FOUND, NOT_FOUND


@routine
def look_up(w: Workspace, piece: int) -> int:
    """Puts their edges in `TRIAL` and returns their class, or returns `NOT_FOUND`."""
    index, most, key = w.family.index, w.family.radii[piece], 0
    if not 0 < w.count <= most * index.most_checks:
        return NOT_FOUND
    for check in w.defects[: w.count]:
        key ^= index.check_keys[check]
    one, other = cause_with(index, key), NOT_FOUND
    if one == NOT_FOUND and most > 1:
        one, other = pair_with(w, key)
    if one == NOT_FOUND:
        return NOT_FOUND
    clear(w, TRIAL)
    causes, parity = (one, one if other == NOT_FOUND else other), 0
    for i in range(1 + (other != NOT_FOUND)):
        for edge in listed(w.family.parts_of, causes[i]):
            w.slots[edge] ^= 1 << TRIAL
            parity ^= w.family.ends[2 * edge + 1] == w.family.observable_nodes[piece]
    for i in range(1 + (other != NOT_FOUND)):
        for edge in listed(w.family.parts_of, causes[i]):
            hold(w, TRIAL, edge, w.slots[edge] >> TRIAL == 1)
    return parity

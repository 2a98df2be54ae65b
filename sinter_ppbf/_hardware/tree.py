"""One pipelined tree finds every least: ν among the candidates, the pivot, and the target."""

import math
from typing import NamedTuple

from amaranth import Cat, Module, Value

from sinter_ppbf._hardware.logic import one_of, register, wire


class Entry(NamedTuple):
    is_valid: Value
    key: Value
    tag: Value


def least(m: Module, entries: list[Entry], stages: int) -> Entry:
    """The first valid entry with the least key, so many cycles later."""
    for stage in range(stages):
        branches = math.ceil(len(entries) ** (1 / (stages - stage)) - 1e-9)
        groups = range(0, len(entries), branches)
        entries = [_node(m, entries[k : k + branches], f"least{stage}_{k}") for k in groups]
    return entries[0]


def _node(m: Module, entries: list[Entry], name: str) -> Entry:
    """Compares every pair at once, which is quicker than comparing the winners of comparisons."""
    count = len(entries)
    beats = {
        (j, i): wire(
            m, later.is_valid & (~first.is_valid | (later.key < first.key)), f"{name}_{j}{i}"
        )
        for j, later in enumerate(entries)
        for i, first in enumerate(entries[:j])
    }
    wins = [
        Cat(*(beats[k, i] for i in range(k)), *(~beats[j, k] for j in range(k + 1, count))).all()
        for k in range(count)
    ]
    wins = [wire(m, win, f"{name}_wins{k}") for k, win in enumerate(wins)]
    return Entry(
        register(m, Cat(entry.is_valid for entry in entries).any(), f"{name}_is_valid"),
        register(m, one_of(zip(wins, (e.key for e in entries), strict=True)), f"{name}_key"),
        register(m, one_of(zip(wins, (e.tag for e in entries), strict=True)), f"{name}_tag"),
    )

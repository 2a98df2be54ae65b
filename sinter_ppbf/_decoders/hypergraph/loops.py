"""A shot's *loops*: sets of parts that flip no detector, so that adding one to an explanation
gives another. A loop that flips an observable leads to a rival. The others are *trivial*.

Elimination finds loops among the likely parts. Each loop's *excess* is what adding it would cost,
and is kept up to date as loops are added, so a descent looks only at those that it has touched.
"""

import numpy as np

from sinter_ppbf._algorithms.explanations.rivals import TIE
from sinter_ppbf._core.native.jit import routine, step
from sinter_ppbf._core.native.spans import between
from sinter_ppbf._core.native.structs import Struct

_ROOM = 1 << 16  # For all the loops' parts.
_SCATTER = 0x9E3779B97F4A7C15 - (1 << 64)
MOST_STEPS = 256


class Loops(Struct):
    starts: np.ndarray  # By loop: its first entry. The open loop, which is being written, is last.
    classes: np.ndarray  # A hash of the observables that it flips.
    excesses: np.ndarray
    parts: np.ndarray  # By entry, from 1,
    owners: np.ndarray  # with its loop,
    nexts: np.ndarray  # and the next entry that has the same part, or 0.
    firsts: np.ndarray  # By part, likewise.
    costs: np.ndarray  # By part: of adding it, which is negative if it is there already.
    seen: np.ndarray  # Keys of loops, by their low bits.
    downhill: np.ndarray  # Trivial loops whose excess has been negative.
    trail: np.ndarray  # The loops that have been added.
    logicals: np.ndarray  # Scratch, for the cheapest that flip an observable.
    count: int = 0
    end: int = 1  # Of the open loop.
    num_downhill: int = 0
    num_steps: int = 0
    salt: int = 0  # It changes the keys, and so empties `seen`.
    total: float = 0.0  # The excess of the trail.


def new_loops(num_parts: int) -> Loops:
    room = _ROOM + num_parts
    most = room // 2 + 2
    return Loops(
        np.ones(most, np.int32),
        np.empty(most, np.int64),
        np.empty(most),
        parts=np.empty(room, np.int32),
        owners=np.empty(room, np.int32),
        nexts=np.empty(room, np.int32),
        firsts=np.zeros(num_parts, np.int32),
        costs=np.zeros(num_parts),
        seen=np.zeros(1 << 13, np.int64),
        downhill=np.empty(most, np.int32),
        trail=np.empty(MOST_STEPS, np.int32),
        logicals=np.empty(MOST_STEPS, np.int32),
    )


@step
def parts_of(loops: Loops, loop: int) -> np.ndarray:
    return between(loops.parts, loops.starts[loop], loops.starts[loop + 1])


@step
def has_room(loops: Loops, size: int) -> bool:
    return loops.end + size < len(loops.parts) and loops.count + 2 < len(loops.starts)


@step
def extend(loops: Loops, part: int) -> None:
    loops.parts[loops.end] = part
    loops.end += 1


@step
def close(loops: Loops) -> None:
    loops.count += 1
    loops.starts[loops.count] = loops.end


@step
def clear(loops: Loops) -> None:
    loops.count, loops.end = 0, 1


@step
def forget_keys(loops: Loops) -> None:
    loops.salt += 1


@step
def is_new(loops: Loops, key: int) -> bool:
    """Whether a key has not been met since `forget_keys`. It may forget one."""
    place, salted = key >> 32 & len(loops.seen) - 1, key + loops.salt
    old, loops.seen[place] = loops.seen[place], salted
    return old != salted


@step
def key_of(parts: np.ndarray) -> int:
    key = 0
    for part in parts:
        mixed = (part + 1) * _SCATTER
        key ^= (mixed ^ mixed >> 29) * _SCATTER
    return key


@routine
def sift(loops: Loops, signatures: np.ndarray, strays: np.ndarray, most: float) -> None:
    """Keeps one of each loop whose excess is under `most`, and lists them by part.

    A loop that changes what lies beyond the window is no rival, since the next window may undo it.
    """
    count, stop = loops.count, 1
    loops.firsts[:], loops.salt = 0, loops.salt + 1
    loops.count, loops.end, loops.num_downhill, loops.num_steps, loops.total = 0, 1, 0, 0, 0.0
    for old in range(count):
        parts, stop, excess = loops.parts[stop : loops.starts[old + 1]], loops.starts[old + 1], 0.0
        for part in parts:
            excess += loops.costs[part]
        if excess < most and is_new(loops, key_of(parts)):
            loop, signature, stray = loops.count, 0, 0
            for part in parts:
                signature, stray = signature ^ signatures[part], stray ^ strays[part]
                loops.owners[loops.end], loops.nexts[loops.end] = loop, loops.firsts[part]
                loops.firsts[part] = loops.end
                extend(loops, part)
            loops.classes[loop], loops.excesses[loop] = 0 if stray else signature, excess
            loops.downhill[loops.num_downhill] = loop
            loops.num_downhill += (excess < -TIE) & (loops.classes[loop] == 0)
            close(loops)


@routine
def add(loops: Loops, loop: int) -> None:
    """Adds a loop to the explanation. Adding it again undoes that."""
    count, room = loops.num_downhill, len(loops.downhill) - 1
    loops.total += loops.excesses[loop]
    for part in parts_of(loops, loop):
        cost, entry = loops.costs[part], loops.firsts[part]
        loops.costs[part] = -cost
        while entry:
            other, entry = loops.owners[entry], loops.nexts[entry]
            excess = loops.excesses[other] = loops.excesses[other] - 2 * cost
            loops.downhill[count] = other  # A branch here would often be mispredicted.
            count += (excess < -TIE) & (count < room)
    loops.num_downhill = count


@step
def take_step(loops: Loops, loop: int) -> None:
    add(loops, loop)
    loops.trail[loops.num_steps] = loop
    loops.num_steps += 1


@routine
def descend(loops: Loops, most_steps: int) -> None:
    """Adds the trivial loop that saves most, until none does."""
    while loops.num_steps < most_steps:
        best, least, count = 0, -TIE, 0
        for loop in loops.downhill[: loops.num_downhill]:
            if (loops.excesses[loop] < -TIE) & (loops.classes[loop] == 0):
                loops.downhill[count], count = loop, count + 1
                if loops.excesses[loop] < least:
                    best, least = loop, loops.excesses[loop]
        loops.num_downhill = count
        if count == 0:
            return
        take_step(loops, best)


@step
def go_back(loops: Loops, num_steps: int) -> None:
    while loops.num_steps > num_steps:
        loops.num_steps -= 1
        add(loops, loops.trail[loops.num_steps])
    loops.num_downhill = 0


@step
def cheapest_logicals(loops: Loops, most: int) -> np.ndarray:
    """Among the loops that flip an observable, in order."""
    order, count = loops.logicals, 0
    for loop in range(loops.count):
        if loops.classes[loop]:
            place = count
            while place and loops.excesses[order[place - 1]] > loops.excesses[loop]:
                order[place], place = order[place - 1], place - 1
            order[place], count = loop, min(count + 1, most, len(order) - 1)
    return order[:count]

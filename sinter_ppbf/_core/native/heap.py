"""A binary heap of items under 64-bit keys, in fixed arrays. The caller sees that there is room."""

import numpy as np

from sinter_ppbf._core.native.jit import step
from sinter_ppbf._core.native.structs import Struct


class Heap(Struct):
    keys: np.ndarray  # The least is first.
    items: np.ndarray
    size: int = 0


def new_heap(room: int) -> Heap:
    return Heap(np.empty(room, np.int64), np.empty(room, np.int32))


@step
def push(heap: Heap, key: int, item: int) -> None:
    keys, items, place = heap.keys, heap.items, heap.size
    heap.size = place + 1
    while place and keys[(place - 1) >> 1] > key:
        above = (place - 1) >> 1
        keys[place], items[place], place = keys[above], items[above], above
    keys[place], items[place] = key, item


@step
def pop(heap: Heap) -> tuple[int, int]:
    keys, items, size, place = heap.keys, heap.items, heap.size - 1, 0
    heap.size = size
    least, key, item = (keys[0], items[0]), keys[size], items[size]
    while 2 * place + 1 < size:
        below = 2 * place + 1
        below += keys[below + 1] < keys[below]
        if key <= keys[below]:
            break
        keys[place], items[place], place = keys[below], items[below], below
    keys[place], items[place] = key, item
    return least

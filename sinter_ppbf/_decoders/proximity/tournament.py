"""A tournament tree in a fixed array: the least of many keys that keep changing.

The winner is `tree[0]`, and the children of node i are 8i + 1 to 8i + 8.
"""

import numpy as np

from sinter_ppbf._core.native.jit import step

NO_KEY = (1 << 63) - 1
_WAYS = 8


def tree_size(leaves: int) -> int:
    """Room for a tree of up to so many leaves."""
    return leaves + leaves // (_WAYS - 1) + 2 * _WAYS


@step
def clear(tree: np.ndarray, leaves: int) -> int:
    """Starts a tree with no keys, and returns the index of its first leaf."""
    first = (leaves + _WAYS - 3) // (_WAYS - 1)
    for node in range(first + leaves + _WAYS):
        tree[node] = NO_KEY
    return first


@step
def lower(tree: np.ndarray, node: int, key: int) -> None:
    """Lowers a leaf to `key`, unless it is lower already."""
    tree[node] = min(tree[node], key)
    while node:
        node = (node - 1) >> 3
        tree[node] = min(tree[node], key)


@step
def lesser_of_two(tree: np.ndarray, node: int) -> int:
    return min(tree[node], tree[node + 1])


@step
def play_off(tree: np.ndarray, node: int) -> None:
    """Not a loop, which LLVM would vectorise: a vector load stalls on a key just stored."""
    child = _WAYS * node + 1
    left = min(lesser_of_two(tree, child), lesser_of_two(tree, child + 2))
    right = min(lesser_of_two(tree, child + 4), lesser_of_two(tree, child + 6))
    tree[node] = min(left, right)


@step
def play(tree: np.ndarray, first_leaf: int) -> None:
    """Finds the winner, once the leaves have been set directly."""
    for node in range(first_leaf - 1, -1, -1):
        play_off(tree, node)


@step
def replace(tree: np.ndarray, node: int, key: int) -> None:
    """Sets a leaf to any key."""
    tree[node] = key
    while node:
        node = (node - 1) >> 3
        play_off(tree, node)

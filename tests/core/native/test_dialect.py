"""Spans, structs and vectors do what NumPy would, or fail loudly."""

import dataclasses
import itertools

import numba
import numpy as np
import pytest

from sinter_ppbf._core.native import jit
from sinter_ppbf._core.native.spans import between
from sinter_ppbf._core.native.structs import Struct, kind_of
from sinter_ppbf._core.native.vectors import capped_sum, greater, lesser, load, store


def compiled(function, *arguments):
    return numba.njit(**jit._OPTIONS)(function).compile(tuple(map(kind_of, arguments)))


def run(function, *arguments):
    return compiled(function, *arguments)(*arguments)


class Inner(Struct):
    scale: float
    values: np.ndarray


class Outer(Struct):
    inner: Inner
    count: int = 0


def test_slices_are_numpys():
    def digits(a, start, stop):
        number = len(a[start:stop])
        for value in a[start:stop]:
            number = 10 * number + value
        return number

    a = np.arange(1, 6, dtype=np.uint8)
    call = compiled(digits, a, 0, 0)
    for start, stop in np.ndindex(15, 15):
        assert call(a, start - 7, stop - 7) == digits(a.tolist(), start - 7, stop - 7)


def test_between_is_a_slice_whose_bounds_are_only_checked_on_demand():
    def total(a, start, stop):
        number = 0
        for value in between(a, start, stop):
            number += value
        return number

    a = 10 ** np.arange(3)
    kinds = tuple(map(kind_of, (a, 0, 0)))
    call = numba.njit(**jit._OPTIONS, boundscheck=True)(total).compile(kinds)
    for start, stop in itertools.product(range(-1, 5), repeat=2):
        if 0 <= start <= stop <= 3:
            assert call(a, start, stop) == a[start:stop].sum()
        else:
            with pytest.raises(IndexError):
                call(a, start, stop)


def test_the_end_of_a_span():
    assert run(lambda a: a[-1] * 100 + a[-3] * 10 + len(a[:-1]), np.arange(2, 7)) == 644


def test_what_a_span_cannot_do_does_not_compile():
    def assign_at_the_end(a):
        a[-1] = 0

    for function in (assign_at_the_end, lambda a: len(a[::2]), lambda a: a[0.5], lambda a: a.sum()):
        with pytest.raises(numba.TypingError):
            run(function, np.arange(4))
    for array in (np.zeros((2, 2)), np.arange(4)[::2], [1]):
        with pytest.raises(TypeError, match="Kernels take"):
            kind_of(array)


def test_structs_share_arrays_and_keep_their_numbers():
    def work(outer):
        outer.count += 1
        outer.inner.values[:] = outer.inner.scale * outer.count
        return outer.count

    outer = Outer(Inner(np.float32(0.25), np.zeros(2, np.float32)))
    call = compiled(work, outer)
    assert [call(outer), call(outer)] == [1, 2]
    assert outer.inner.values.tolist() == [0.5, 0.5]
    with pytest.raises(AttributeError, match=r"dataclasses\.replace"):
        outer.count = 9
    assert call(dataclasses.replace(outer, count=9)) == 10


@pytest.mark.parametrize("dtype", [np.int16, np.uint16, np.uint32])
def test_integer_vectors_are_numpys(dtype):
    def work(a, b, out):
        x, y = load(a, 0), load(b, 0)
        store(out, 0, (x + y) ^ (x >> 3))
        store(out, 16, lesser(x, y))
        store(out, 32, greater(x, 7))
        store(out, 48, capped_sum(x, y))

    limits, lanes = np.iinfo(dtype), 32 // np.dtype(dtype).itemsize
    a, b = np.random.default_rng(0).integers(limits.min, limits.max, (2, lanes), dtype)
    run(work, a, b, (out := np.zeros((4, 16), dtype)).ravel())
    capped = (a.astype(int) + b).clip(limits.min, limits.max)
    expected = (a + b) ^ (a >> 3), np.minimum(a, b), np.maximum(a, 7), capped
    np.testing.assert_array_equal(out[:, :lanes], expected)


def test_float_vectors_are_numpys():
    def work(a, out):
        store(out, 0, (1 - load(a, 1)) / (1 + load(a, 0)))

    a, out = np.random.default_rng(0).random(9, np.float32), np.zeros(8, np.float32)
    run(work, a, out)
    np.testing.assert_array_equal(out, (1 - a[1:]) / (1 + a[:8]))

"""Machine operations that Numba does not offer, as portable LLVM."""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils

# These two are typed as kernels see them: an int64 is a kernel's int, and an intrinsic's first
# parameter is Numba's own.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
intrinsic: Callable[[Any], Any] = extending.intrinsic

_TIME = ctypes.cdll.msvcrt._time64 if sys.platform == "win32" else ctypes.CDLL(None).time
binding.add_symbol("sinter_ppbf_time", ctypes.cast(_TIME, ctypes.c_void_p).value)


def address(context: Any, builder: Any, span: Any, index: Any, count: int) -> Any:
    """A pointer to `count` items of a span, checked if Numba is checking bounds."""
    if context.enable_boundscheck:
        for item in (index, builder.add(index, index.type(count - 1))):
            cgutils.do_boundscheck(context, builder, item, builder.extract_value(span, 1))
    return builder.gep(builder.extract_value(span, 0), [index], inbounds=True)


@intrinsic
def trailing_zeros(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word, or 64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@intrinsic
def leading_zeros(_: Any, word: Any) -> Any:
    """The number of bits above the highest that is set."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctlz(args[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@intrinsic
def count_ones(_: Any, word: Any) -> Any:
    """The number of set bits in a word."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def clock(_: Any) -> Any:
    """The C library's `time`: whole seconds, read in a few nanoseconds."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(64)
        kind = ir.FunctionType(word, [word])
        time = cgutils.get_or_insert_function(builder.module, kind, "sinter_ppbf_time")
        return builder.call(time, [word(0)])

    return types.int64(), generate


@intrinsic
def load_word(_: Any, data: Any, offset: Any) -> Any:
    """Eight bytes from any offset, as an int64. Every machine Numba runs on is little-endian."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = address(context, builder, args[0], args[1], 8)
        return builder.load(builder.bitcast(pointer, ir.IntType(64).as_pointer()), align=1)

    return types.int64(data, types.int64), generate

"""Vectors of 16 lanes of 32 bits, for loops too short or too odd for LLVM to vectorise well.

They are generic LLVM vectors: one register with AVX-512, two with AVX2, four with SSE or NEON.
Arithmetic and comparison operators work lane by lane, and a scalar stands for 16 copies of itself.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from sinter_ppbf._kernels.intrinsics import address

LANES = 8

_INDEX = ir.IntType(32)


def aligned_zeros(size: int, dtype: type) -> np.ndarray:
    """An array of 32-bit items whose vectors do not straddle cache lines."""
    room: np.ndarray = np.zeros(size + LANES, dtype)
    start = -room.ctypes.data // 4 % LANES
    return room[start : start + size]


class _Vector(types.Type):
    def __init__(self, lane: Any) -> None:
        self.lane = lane
        super().__init__(f"vector_{lane}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        lane = manager.lookup(vector.lane).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, LANES))


def _broadcast(builder: Any, scalar: Any) -> Any:
    one = builder.insert_element(ir.VectorType(scalar.type, LANES)(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_INDEX, LANES)([0] * LANES))


def _operands(context: Any, builder: Any, kinds: Any, values: Any, lane: Any) -> list[Any]:
    return [
        value
        if isinstance(kind, _Vector)
        else _broadcast(builder, context.cast(builder, value, kind, lane))
        for kind, value in zip(kinds, values, strict=True)
    ]


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _compare(builder: Any, lane: Any, symbol: str, a: Any, b: Any) -> Any:
    if lane == types.float32:
        return builder.fcmp_ordered(symbol, a, b)
    return (builder.icmp_signed if lane.signed else builder.icmp_unsigned)(symbol, a, b)


def _define(function: Any, how: str) -> None:
    """Defines a binary function on vectors. `how` is an LLVM instruction or a comparison."""
    is_test = how in ("<", ">", "==") and function not in (lesser, greater)

    @type_callable(function)
    def result_type(_: Any) -> Any:
        def infer(a: Any, b: Any) -> Any:
            vector = next((kind for kind in (a, b) if isinstance(kind, _Vector)), None)
            return _Vector(types.boolean) if vector and is_test else vector

        return infer

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lane = next(kind.lane for kind in signature.args if isinstance(kind, _Vector))
        a, b = _operands(context, builder, signature.args, args, lane)
        if how not in ("<", ">", "=="):
            return getattr(builder, "f" + how if lane == types.float32 else how)(a, b)
        test = _compare(builder, lane, how, a, b)
        return test if is_test else builder.select(test, a, b)

    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(generate)


def lesser(a: Any, b: Any) -> Any:
    """The lesser of each pair of lanes."""


def greater(a: Any, b: Any) -> Any:
    """The greater of each pair of lanes."""


for _function, _how in {
    operator.add: "add",
    operator.sub: "sub",
    operator.mul: "mul",
    operator.truediv: "div",
    operator.and_: "and_",
    operator.or_: "or_",
    operator.xor: "xor",
    operator.lshift: "shl",
    operator.rshift: "lshr",
    operator.lt: "<",
    operator.gt: ">",
    operator.eq: "==",
    lesser: "<",
    greater: ">",
}.items():
    _define(_function, _how)


@intrinsic
def splat(_: Any, scalar: Any) -> Any:
    """16 copies of an int32, uint32 or float32."""
    return _Vector(scalar)(scalar), lambda _, builder, __, args: _broadcast(builder, args[0])


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """array[start : start + 16]"""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = address(context, builder, array, args[0], args[1], LANES)
        kind = context.get_value_type(signature.return_type)
        return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=4, typ=kind)

    return _Vector(array.dtype)(array, types.int64), generate


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """array[start : start + 16] = vector"""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = address(context, builder, array, args[0], args[1], LANES)
        builder.store(args[2], builder.bitcast(pointer, args[2].type.as_pointer()), align=4)

    return types.void(array, types.int64, _Vector(array.dtype)), generate


@intrinsic
def gather(_: Any, table: Any, row: Any, columns: Any) -> Any:
    """table[row + columns], for a vector of unsigned columns."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Plain loads: they measured faster than the processor's gather instruction.
        result = context.get_value_type(signature.return_type)(ir.Undefined)
        start = address(context, builder, table, args[0], args[1], 1)
        for lane in map(_INDEX, range(LANES)):
            column = builder.zext(builder.extract_element(args[2], lane), args[1].type)
            address(context, builder, table, args[0], builder.add(args[1], column), 1)
            result = builder.insert_element(
                result, builder.load(builder.gep(start, [column])), lane
            )
        return result

    return _Vector(table.dtype)(table, types.int64, columns), generate


@intrinsic
def select(_: Any, test: Any, a: Any, b: Any) -> Any:
    """Lane by lane, `a` where `test` holds and `b` elsewhere."""
    vector = a if isinstance(a, _Vector) else b

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(args[0], *_operands(context, builder, (a, b), args[1:], vector.lane))

    return vector(test, a, b), generate


@intrinsic
def least(_: Any, vector: Any) -> Any:
    """The least of the lanes, which are unsigned."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, f"llvm.vector.reduce.umin.v{LANES}i32", _INDEX, args[0])

    return types.uint32(vector), generate

"""Vectors of 32 bytes, for loops too short or too odd for LLVM to vectorise well.

They are generic LLVM vectors: one register with AVX2 or AVX-512, and two with SSE or NEON.
Arithmetic and comparison operators work lane by lane, and a scalar stands for itself in each.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from sinter_ppbf._core.native.intrinsics import address, intrinsic

LANES = 8  # Of uint32 or float32.
NARROW_LANES = 16  # Of uint16 or int16.

_INDEX = ir.IntType(32)


def aligned_zeros(size: int, dtype: type) -> np.ndarray:
    """An array whose vectors do not straddle cache lines."""
    room: np.ndarray = np.zeros(size + NARROW_LANES, dtype)
    start = -room.ctypes.data % 32 // room.itemsize
    return room[start : start + size]


class _Vector(types.Type):
    def __init__(self, lane: Any) -> None:
        self.lane, self.lanes = lane, NARROW_LANES if lane in (types.uint16, types.int16) else LANES
        super().__init__(f"vector_{lane}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        lane = manager.lookup(vector.lane).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.lanes))


def _broadcast(builder: Any, scalar: Any, lanes: int) -> Any:
    one = builder.insert_element(ir.VectorType(scalar.type, lanes)(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_INDEX, lanes)([0] * lanes))


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    vector = next(kind for kind in kinds if isinstance(kind, _Vector))
    return [
        value
        if isinstance(kind, _Vector)
        else _broadcast(builder, context.cast(builder, value, kind, vector.lane), vector.lanes)
        for kind, value in zip(kinds, values, strict=True)
    ]


def _define(function: Any, how: str) -> None:
    """Defines a binary function on vectors. `how` is an LLVM operation, "==", "<" or ">"."""

    @type_callable(function)
    def result_type(_: Any) -> Any:
        def infer(a: Any, b: Any) -> Any:
            vector = next((kind for kind in (a, b) if isinstance(kind, _Vector)), None)
            return _Vector(types.boolean) if vector and how == "==" else vector

        return infer

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = _operands(context, builder, signature.args, args)
        is_float = isinstance(a.type.element, ir.FloatType)
        lane = next(kind.lane for kind in signature.args if isinstance(kind, _Vector))
        is_signed = getattr(lane, "signed", False)
        if how.endswith(".sat"):
            name = f"llvm.{'us'[is_signed]}{how}.v{a.type.count}{a.type.element}"
            kind = ir.FunctionType(a.type, [a.type] * 2)
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a, b])
        if how == "shr":
            return (builder.ashr if is_signed else builder.lshr)(a, b)
        if how not in ("==", "<", ">"):
            return getattr(builder, "f" * is_float + how)(a, b)
        compare = builder.icmp_signed if is_signed else builder.icmp_unsigned
        test = (builder.fcmp_ordered if is_float else compare)(how, a, b)
        return test if how == "==" else builder.select(test, a, b)

    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(generate)


def lesser(a: Any, b: Any) -> Any:
    """The lesser of each pair of lanes, or b's if either is NaN."""


def greater(a: Any, b: Any) -> Any:
    """The greater of each pair of lanes, or b's if either is NaN."""


def capped_sum(a: Any, b: Any) -> Any:
    """a + b, or the nearest integer that a lane holds."""


def capped_difference(a: Any, b: Any) -> Any:
    """a − b, likewise."""


for _function, _how in {
    operator.add: "add",
    operator.sub: "sub",
    operator.mul: "mul",
    operator.truediv: "div",
    operator.and_: "and_",
    operator.or_: "or_",
    operator.xor: "xor",
    operator.lshift: "shl",
    operator.rshift: "shr",
    operator.eq: "==",
    lesser: "<",
    greater: ">",
    capped_sum: "add.sat",
    capped_difference: "sub.sat",
}.items():
    _define(_function, _how)


@intrinsic
def splat(_: Any, scalar: Any) -> Any:
    """The same number in every lane."""
    vector = _Vector(scalar)
    return vector(scalar), lambda _, builder, __, args: _broadcast(builder, args[0], vector.lanes)


@intrinsic
def any_bit(_: Any, vector: Any) -> Any:
    """Whether any lane is not zero."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = ir.IntType(256)
        return builder.icmp_unsigned("!=", builder.bitcast(args[0], whole), whole(0))

    return types.boolean(vector), generate


@intrinsic
def rough_power(_: Any, vector: Any, exponent: Any) -> Any:
    """Of positive floats, to within 6%. A float's bits, as an integer, are nearly its logarithm."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        floats, power = _operands(context, builder, signature.args, args)
        one = ir.VectorType(_INDEX, LANES)([0x3F800000] * LANES)
        logarithm = builder.sitofp(builder.sub(builder.bitcast(floats, one.type), one), floats.type)
        scaled = builder.fptosi(builder.fmul(logarithm, power), one.type)
        return builder.bitcast(builder.add(scaled, one), floats.type)

    return vector(vector, exponent), generate


def _on_bits(how: str) -> Any:
    def define(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            one = ir.VectorType(_INDEX, LANES)([0x3F800000] * LANES)
            first, second = (builder.bitcast(floats, one.type) for floats in args)
            bits = getattr(builder, how)(first, builder.sub(second, one))
            return builder.bitcast(bits, args[0].type)

        return a(a, b), generate

    return intrinsic(define)


# Likewise, to within 13%. Each undoes the other exactly, and neither may leave a float's range.
rough_product, rough_ratio = _on_bits("add"), _on_bits("sub")


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """The vector that begins at array[start]."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = address(context, builder, args[0], args[1], signature.return_type.lanes)
        kind = context.get_value_type(signature.return_type)
        return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=4, typ=kind)

    return _Vector(array.dtype)(array, types.int64), generate


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Writes a vector from array[start] on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = address(context, builder, args[0], args[1], args[2].type.count)
        builder.store(args[2], builder.bitcast(pointer, args[2].type.as_pointer()), align=4)

    return types.void(array, types.int64, _Vector(array.dtype)), generate


@intrinsic
def gather(_: Any, table: Any, row: Any, columns: Any) -> Any:
    """table[row + columns], for a vector of unsigned columns."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Plain loads: they measured faster than the processor's gather instruction.
        result = context.get_value_type(signature.return_type)(ir.Undefined)
        start = address(context, builder, args[0], args[1], 1)
        for lane in map(_INDEX, range(LANES)):
            column = builder.zext(builder.extract_element(args[2], lane), args[1].type)
            # Called for its bounds check alone.
            address(context, builder, args[0], builder.add(args[1], column), 1)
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
        return builder.select(args[0], *_operands(context, builder, (a, b), args[1:]))

    return vector(test, a, b), generate


@intrinsic
def least(_: Any, vector: Any) -> Any:
    """The least of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, name = ir.FunctionType(_INDEX, [args[0].type]), f"llvm.vector.reduce.umin.v{LANES}i32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return types.uint32(vector), generate

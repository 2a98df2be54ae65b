"""How a kernel sees a flat array: as a *span*, which is an address and a length.

Numba's own arrays wrap negative indices, and are slow to compile. A span can be indexed, sliced
without a step, filled by a slice, measured and iterated. Every integer is read as an int64.
A negative index counts from the end only if it is a constant, or a slice's bound.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils, errors, imputils
from numba.core.typing import templates
from numba.extending import NativeValue, lower_builtin, models, register_model, type_callable, unbox

from sinter_ppbf._core.native.intrinsics import address, intrinsic


class Span(types.IterableType):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.item = types.int64 if isinstance(dtype, types.Integer) else dtype
        super().__init__(f"span({dtype})")

    @property
    def iterator_type(self) -> "_Cursor":
        return _Cursor(self)


class _Cursor(types.SimpleIteratorType):
    def __init__(self, span: Span) -> None:
        self.span = span
        super().__init__(f"cursor({span})", span.item)


@register_model(Span)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, span: Span) -> None:
        super().__init__(
            manager, span, [("data", types.CPointer(span.dtype)), ("size", types.int64)]
        )


@register_model(_Cursor)
class _CursorModel(models.StructModel):
    def __init__(self, manager: Any, cursor: _Cursor) -> None:
        members = [("span", cursor.span), ("index", types.EphemeralPointer(types.int64))]
        super().__init__(manager, cursor, members)


def make_span(builder: Any, data: Any, size: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, [data, size])


@unbox(Span)
def _from_array(span: Span, array: Any, unboxer: Any) -> Any:
    kind = types.Array(span.dtype, 1, "C")
    native = unboxer.unbox(kind, array)
    parts = unboxer.context.make_array(kind)(unboxer.context, unboxer.builder, native.value)
    return NativeValue(make_span(unboxer.builder, parts.data, parts.nitems), native.is_error)


@type_callable(len)
def _type_len(_: Any) -> Any:
    return lambda span: types.int64 if isinstance(span, Span) else None


def _index_type(index: Any) -> Any:
    if isinstance(index, types.Integer | types.Boolean):
        return types.int64
    if isinstance(index, types.SliceType) and not index.has_step:
        return types.slice2_type
    raise errors.TypingError(f"A span takes an integer, or a slice with no step, not {index}.")


def _is_from_end(span: Any, index: Any) -> bool:
    return isinstance(span, Span) and isinstance(index, int) and index < 0


@templates.infer
class _GetFromEnd(templates.AbstractTemplate):
    key = "static_getitem"

    def generic(self, args: Any, _: Any) -> Any:
        return templates.signature(args[0].item, *args) if _is_from_end(*args) else None


@templates.infer
class _SetFromEnd(templates.AbstractTemplate):
    key = "static_setitem"

    def generic(self, args: Any, _: Any) -> Any:
        if _is_from_end(*args[:2]):
            raise errors.TypingError("To assign at the end of a span, write a[len(a) - 1].")


@lower_builtin("static_getitem", Span, types.IntegerLiteral)
def _get_from_end(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if args[1] >= 0:
        raise NotImplementedError  # Numba then takes the usual way.
    size = builder.extract_value(args[0], 1)
    return _get(context, builder, signature, (args[0], builder.add(size, size.type(args[1]))))


@type_callable(operator.getitem)
def _type_get(_: Any) -> Any:
    def infer(span: Any, index: Any) -> Any:
        if not isinstance(span, Span):
            return None
        if isinstance(index, types.SliceType):
            return span(span, _index_type(index))
        return span.item(span, _index_type(index))

    return infer


@type_callable(operator.setitem)
def _type_set(_: Any) -> Any:
    def infer(span: Any, index: Any, value: Any) -> Any:
        if not isinstance(span, Span):
            return None
        return types.none(span, _index_type(index), span.dtype)

    return infer


@lower_builtin(len, Span)
def _len(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


@lower_builtin(operator.getitem, Span, types.Integer)
def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    span = signature.args[0]
    value = context.unpack_value(
        builder, span.dtype, address(context, builder, args[0], args[1], 1)
    )
    return context.cast(builder, value, span.dtype, span.item)


@lower_builtin(operator.setitem, Span, types.Integer, types.Any)
def _set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = address(context, builder, args[0], args[1], 1)
    context.pack_value(builder, signature.args[0].dtype, args[2], pointer)
    return context.get_dummy_value()


@lower_builtin(operator.getitem, Span, types.SliceType)
def _slice(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data, size = cgutils.unpack_tuple(builder, args[0], 2)
    bounds = context.make_helper(builder, signature.args[1], args[1])

    def clipped(bound: Any, least: Any) -> Any:
        is_from_end = builder.icmp_signed("<", bound, size.type(0))
        bound = builder.select(is_from_end, builder.add(bound, size), bound)
        bound = builder.select(builder.icmp_signed("<", bound, least), least, bound)
        return builder.select(builder.icmp_signed("<", bound, size), bound, size)

    start = clipped(bounds.start, size.type(0))
    length = builder.sub(clipped(bounds.stop, start), start)
    return make_span(builder, builder.gep(data, [start]), length)


@intrinsic
def between(_: Any, span: Any, start: Any, stop: Any) -> Any:
    """span[start:stop], for bounds that are in order and within it. Clipping them takes longer
    than reading a short list.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (data, size), (start, stop) = cgutils.unpack_tuple(builder, args[0], 2), args[1:]
        if context.enable_boundscheck:
            for bound, most in (start, stop), (stop, size):
                cgutils.do_boundscheck(context, builder, bound, builder.add(most, most.type(1)))
        return make_span(builder, builder.gep(data, [start]), builder.sub(stop, start))

    return span(span, types.int64, types.int64), generate


@lower_builtin(operator.setitem, Span, types.SliceType, types.Any)
def _fill(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    part = _slice(context, builder, signature, args)
    with cgutils.for_range(builder, builder.extract_value(part, 1)) as loop:
        return _set(context, builder, signature, (part, loop.index, args[2]))


@lower_builtin("getiter", Span)
def _begin(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    index = cgutils.alloca_once_value(builder, context.get_constant(types.int64, 0))
    return cgutils.make_anonymous_struct(builder, [args[0], index])


@lower_builtin("iternext", _Cursor)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    kind, (span, cursor) = signature.args[0].span, cgutils.unpack_tuple(builder, args[0], 2)
    index = builder.load(cursor)
    is_valid = builder.icmp_signed("<", index, builder.extract_value(span, 1))
    result.set_valid(is_valid)
    with builder.if_then(is_valid):
        result.yield_(_get(context, builder, kind.item(kind, types.int64), (span, index)))
        builder.store(cgutils.increment_index(builder, index), cursor)

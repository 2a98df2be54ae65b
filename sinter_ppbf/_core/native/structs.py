"""Groups of arrays and numbers that kernels take by address.

A tuple of arrays is copied field by field into every call, which is slow to compile and to run.
"""

import dataclasses
import functools
import hashlib
from typing import TYPE_CHECKING, Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing import templates
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from sinter_ppbf._core.native.spans import Span, make_span

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform
else:

    def dataclass_transform():
        return lambda cls: cls


_WORD = ir.IntType(64)
_MARGIN = [0] * 8


@dataclass_transform()
class Struct:
    """Subclasses are dataclasses of flat arrays, numbers and other structs.

    Kernels work on a block of words that is filled when the struct is made, with a copy of each
    inner struct's. They may assign to its numbers, which Python does not see. Arrays are shared.
    Python cannot assign to a field: use `dataclasses.replace`.
    """

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(eq=False, repr=False)(cls)

    def __setattr__(self, name: str, value: Any) -> None:
        if "_kind" in vars(self):
            raise AttributeError(f"No kernel would see a new {name}. Use dataclasses.replace.")
        super().__setattr__(name, value)

    def __post_init__(self) -> None:
        self._members = dict(vars(self))
        fields, words = [], list[Any]()
        for name, value in self._members.items():
            fields.append((name, kind_of(value), len(words)))
            if isinstance(value, Struct):
                words += value._words.tolist()
            elif isinstance(value, np.ndarray):
                words += [value.ctypes.data, len(value)]
            else:
                is_float = isinstance(value, float | np.floating)
                words.append(np.float64(value).view(np.int64) if is_float else value)
        # Threads would slow each other if two blocks shared a cache line.
        self._words: np.ndarray = np.array(_MARGIN + words + _MARGIN, np.int64)[8:-8]
        self._address = self._words.ctypes.data
        self._kind = _reference(type(self).__name__, tuple(fields))

    @property
    def nbytes(self) -> int:
        """The size of its arrays."""
        return sum(getattr(value, "nbytes", 0) for value in self._members.values())


def kind_of(value: Any) -> Any:
    """The type that a kernel gives to a value from Python."""
    if isinstance(value, Struct):
        return value._kind
    if isinstance(value, np.ndarray):
        if value.ndim != 1 or not value.flags.c_contiguous:
            raise TypeError(f"Kernels take flat, contiguous arrays, not shape {value.shape}.")
        return _span(value.dtype)
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([kind_of(item) for item in value], type(value))
    if isinstance(value, float | np.floating):
        return types.float64
    if isinstance(value, int | np.integer | np.bool_):
        return types.int64
    raise TypeError(f"Kernels take arrays, numbers, structs and tuples, not {type(value)}.")


class _Reference(types.Type):
    def __init__(self, name: str, fields: tuple[tuple[str, Any, int], ...]) -> None:
        self.fields = {field: (kind, offset) for field, kind, offset in fields}
        layout = " ".join(f"{field}:{kind}" for field, kind, _ in fields)
        super().__init__(f"{name}_{hashlib.sha256(layout.encode()).hexdigest()[:12]}")


_reference = functools.cache(_Reference)


@functools.cache
def _span(dtype: np.dtype) -> Span:
    return Span(numba.from_dtype(dtype))


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, _WORD.as_pointer())


@unbox(_Reference)
def _from_struct(_: _Reference, struct: Any, unboxer: Any) -> Any:
    number = unboxer.pyapi.object_getattr_string(struct, "_address")
    pointer = unboxer.pyapi.long_as_voidptr(number)
    unboxer.pyapi.decref(number)
    return NativeValue(unboxer.builder.bitcast(pointer, _WORD.as_pointer()))


@infer_getattr
class _Fields(templates.AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return reference.fields[name][0] if name in reference.fields else None


def _word(builder: Any, block: Any, offset: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(block, [_WORD(offset)], inbounds=True), kind.as_pointer())


@lower_getattr_generic(_Reference)
def _get(context: Any, builder: Any, reference: _Reference, block: Any, name: str) -> Any:
    kind, offset = reference.fields[name]
    if isinstance(kind, _Reference):
        return _word(builder, block, offset, _WORD)
    native = context.get_value_type(kind)
    if not isinstance(kind, Span):
        return builder.load(_word(builder, block, offset, native))
    parts = [builder.load(_word(builder, block, offset + i, native.elements[i])) for i in range(2)]
    for part in parts:  # No kernel moves an array, so LLVM may keep its address in a register.
        part.set_metadata("invariant.load", builder.module.add_metadata([]))
    return make_span(builder, *parts)


@lower_setattr_generic(_Reference)
def _set(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    kind, offset = signature.args[0].fields[name]
    if not isinstance(kind, types.Number):
        raise numba.TypingError(f"A kernel can assign only to a struct's numbers, not to {name}.")
    value = context.cast(builder, args[1], signature.args[1], kind)
    builder.store(value, _word(builder, args[0], offset, value.type))

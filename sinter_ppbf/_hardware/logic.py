"""Small pieces of logic that the other modules share."""

import functools
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Signal, Value


def look_up(table: Any, index: Value) -> Value:
    """`table[index]`, for constants that are not negative. It is plain logic, and no memory."""
    values = np.zeros(1 << len(index), object)
    values[: len(table)] = [int(value) for value in table]
    bits = range(max(int(values.max()).bit_length(), 1))
    columns = (sum((value >> bit & 1) << k for k, value in enumerate(values)) for bit in bits)
    return Cat(Const(column, len(values)).bit_select(index, 1) for column in columns)


def register(m: Module, value: Any, name: str, *, resets: bool = False) -> Signal:
    """The value, a cycle later."""
    held = Signal(Value.cast(value).shape(), name=name, reset_less=not resets)
    m.d.sync += held.eq(value)
    return held


def wire(m: Module, value: Any, name: str) -> Signal:
    named = Signal(Value.cast(value).shape(), name=name)
    m.d.comb += named.eq(value)
    return named


def one_of(choices: Iterable[tuple[Value, Any]]) -> Value:
    """The value whose condition holds, or 0. At most one may."""
    masked = (
        Value.cast(value) & chosen.replicate(len(Value.cast(value))) for chosen, value in choices
    )
    return functools.reduce(operator.or_, masked, Const(0))

"""How kernels, and the steps that they call, are compiled."""

import contextlib
import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba import types

from sinter_ppbf._core.native import cache
from sinter_ppbf._core.native.intrinsics import intrinsic
from sinter_ppbf._core.native.structs import kind_of

# Without Numba's runtime a kernel cannot allocate, and pays for no reference counts.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_LOST_SHORTCUTS: set[str] = set()


@contextlib.contextmanager
def _or_without(shortcut: str) -> Iterator[None]:
    """Leaves the block if one of `lean`'s shortcuts no longer fits Numba's private classes."""
    try:
        yield
    except (ImportError, AttributeError, TypeError) as error:
        if not _LOST_SHORTCUTS:
            print(
                f"sinter-ppbf: a shortcut for {shortcut} does not fit Numba {numba.__version__} "
                f"({error!r}). Results are the same, but compiling takes longer.",
                file=sys.stderr,
            )
        _LOST_SHORTCUTS.add(shortcut)


@functools.cache
def _compiled(function: Callable[..., Any], kinds: tuple, inline: bool) -> Any:
    options = {**_OPTIONS, "forceinline": inline, "no_cpython_wrapper": True}
    with _or_without("compiling steps"):
        from sinter_ppbf._core.native import lean

        return lean.compile_step(function, kinds, options)
    dispatcher = numba.njit(**options)(function)  # type: ignore[call-overload]
    dispatcher.compile(kinds)
    return dispatcher.overloads[kinds]


def _with_callees(library: Any) -> list[Any]:
    """Each comes after one that calls it, or the linker would drop it."""
    libraries = [library]
    for known in libraries:
        libraries += [
            x for x in dict.fromkeys(getattr(known, "unlinked", ())) if x not in libraries
        ]
    return libraries


def _callable_in_kernels(function: Callable[..., Any], inline: bool) -> Any:
    def define(_: Any, *kinds: Any) -> Any:
        result = _compiled(function, tuple(map(types.unliteral, kinds)), inline)

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            context.add_linking_libs(_with_callees(result.library))
            return context.call_internal(builder, result.fndesc, signature, args)

        return result.signature, generate

    names = ("_", *inspect.signature(function).parameters)
    parameters = [inspect.Parameter(n, inspect.Parameter.POSITIONAL_OR_KEYWORD) for n in names]
    define.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    define.__name__ = function.__name__
    return intrinsic(define)


def step(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It is inlined there."""
    return _callable_in_kernels(function, inline=True)


def routine(function: Callable[..., Any]) -> Any:
    """A step that is too large, or called from too many places, to be inlined."""
    return _callable_in_kernels(function, inline=False)


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls, through `Bound`. It is cached if anywhere is writable."""
    function.__qualname__ += cache.suffix(function.__module__)  # Numba names files after this.
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)  # type: ignore[call-overload]


def branching_kernel(function: Callable[..., Any]) -> Any:
    """A large kernel that gains nothing from unrolled loops, and compiles sooner without."""
    dispatcher = kernel(function)
    dispatcher.is_branching = True
    return dispatcher


class Bound:
    """A kernel fixed to the argument types of its first call.

    Working out the types takes longer than a small code takes to decode a batch. Later calls
    through `call` skip that, so must pass the same types.
    """

    def __init__(self, dispatcher: Any) -> None:
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            raise ValueError(
                "NUMBA_DISABLE_JIT is set, but sinter-ppbf's kernels are partly written in LLVM, "
                "and cannot run as Python. Unset NUMBA_DISABLE_JIT for this process."
            )
        self._dispatcher, self.is_loaded = dispatcher, False
        self.call: Callable[..., Any] = self._first_call

    def _first_call(self, *args: Any) -> Any:
        with contextlib.ExitStack() as stack:
            if hasattr(self._dispatcher, "is_branching"):
                with _or_without("optimising kernels"):
                    from sinter_ppbf._core.native import lean

                    stack.enter_context(lean.without_unrolling())
            self.call = cache.load_or_compile(self._dispatcher, tuple(map(kind_of, args)))
        self.is_loaded = True
        return self.call(*args)

"""How kernels are compiled and cached."""

import hashlib
import pathlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core import compiler, compiler_machinery, lowering, typed_passes

# Without Numba's runtime a kernel cannot allocate, and pays for no reference counts.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _fingerprint() -> str:
    """Covers what Numba's own cache key misses: callees in other files, and bounds checking."""
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())  # type: ignore[attr-defined]
    for path in sorted(pathlib.Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


_FINGERPRINT = _fingerprint()


class _LowerSmall(lowering.Lower):
    def setup_function(self, fndesc: Any) -> None:
        super().setup_function(fndesc)
        self.function.attributes.add("optsize")


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _SmallLowering(typed_passes.NativeLowering):
    _name = f"{__name__}.small_lowering"
    lowering_class = _LowerSmall


class _StepCompiler(compiler.CompilerBase):
    """Leaves a step's loops for its kernel to unroll and vectorise.

    Numba optimises a step again inside each caller, so unrolling early slows the first run.
    """

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        swap = {typed_passes.NativeLowering: _SmallLowering}
        manager.passes = [(swap.get(kind, kind), label) for kind, label in manager.passes]
        manager.finalize()
        return [manager]


def step(function: Callable[..., Any]) -> Any:
    """Compiles a function that only kernels call, and inlines it there."""
    inlined = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": _StepCompiler}
    return numba.njit(**inlined, **_OPTIONS)(function)  # type: ignore[call-overload]


def kernel(function: Callable[..., Any]) -> Any:
    """Compiles a function that Python calls, and caches it on disk if anywhere is writable."""
    function.__qualname__ += f"_{_FINGERPRINT}"  # Numba names cache files after this.
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)  # type: ignore[call-overload]


class Bound:
    """A kernel fixed to the argument types of its first call.

    Numba's dispatcher takes longer to work out the types of our tuples of arrays than a small code
    takes to decode a batch. Later calls through `call` skip that, so must pass the same types.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self.call: Callable[..., Any] = self._first_call

    def _first_call(self, *args: Any) -> Any:
        # No kernel writes to the shots, so one compilation serves read-only ones too.
        kinds = [numba.typeof(arg) for arg in args]
        kinds = [k.copy(readonly=False) if isinstance(k, numba.types.Array) else k for k in kinds]
        self.call = self._dispatcher.compile(tuple(kinds))
        return self.call(*args)

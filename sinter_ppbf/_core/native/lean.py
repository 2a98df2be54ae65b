"""A quicker way to compile steps, through Numba's private classes. `jit` works without it.

Numba optimises each function, with all that it calls, and makes machine code of it. Only kernels
are ever called from Python, so for a step that work is thrown away. Most of its passes are for
things that the kernels' dialect does not have, such as closures and counted references.
"""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numba
from llvmlite import binding
from numba.core import (
    compiler,
    compiler_lock,
    compiler_machinery,
    registry,
    typed_passes,
    untyped_passes,
)

_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)
_SIGNATURES: dict[Any, Any] = {}


class _Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        self.state.type_annotation = None
        manager = compiler_machinery.PassManager("step")
        for step in _PASSES:
            manager.add_pass(step)
        manager.finalize()
        return [manager]


@contextlib.contextmanager
def _remembering(typing: Any) -> Iterator[None]:
    """Numba would otherwise try every overload again at each `+`, in each round of inference."""
    if "resolve_function_type" in vars(typing):
        yield
        return
    resolve = typing.resolve_function_type

    def recall(function: Any, args: Any, keywords: Any) -> Any:
        if isinstance(function, str):  # A constant index, which may have no hash.
            return resolve(function, args, keywords)
        key = function, tuple(args), tuple(dict(keywords).items())
        if _SIGNATURES.get(key) is None:
            _SIGNATURES[key] = resolve(function, args, keywords)
        return _SIGNATURES[key]

    typing.resolve_function_type = recall
    try:
        yield
    finally:
        del typing.resolve_function_type


@contextlib.contextmanager
def without_unrolling() -> Iterator[None]:
    """Optimises once, and copies no loops. That suits code whose loops are short and branch."""
    codegen = registry.cpu_target.target_context.codegen()

    def passes(cost: str = "", **_: Any) -> tuple[Any, Any]:
        options = binding.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_interleaving = options.slp_vectorization = False
        builder = binding.create_pass_builder(codegen._tm, options)
        return (
            binding.create_new_module_pass_manager() if cost else builder.getModulePassManager()
        ), builder

    with compiler_lock.global_compiler_lock:
        if numba.version_info.short >= (0, 62):  # Earlier releases have another pass manager.
            # What no longer fits must fail here, and not halfway through a compilation.
            for cost in ("cheap", ""):
                if [*map(type, codegen._module_pass_manager(cost=cost))] != [
                    *map(type, passes(cost))
                ]:
                    raise TypeError("its pass manager has another form")
            codegen._module_pass_manager = passes
        try:
            yield
        finally:
            vars(codegen).pop("_module_pass_manager", None)


def compile_step(function: Callable[..., Any], kinds: tuple, options: Mapping[str, Any]) -> Any:
    """Compiles to LLVM, and leaves the linking and optimising to the kernel."""
    target = registry.cpu_target
    flags: Any = compiler.Flags()
    target.options.parse_as_flags(flags, {**options, "nopython": True})
    flags.no_compile = True
    library = target.target_context.codegen().create_library(function.__qualname__)
    library._optimize_functions = lambda module: None
    library.finalize = lambda: setattr(library, "_finalized", True)
    library.unlinked = library._linking_libraries
    contexts = target.typing_context, target.target_context
    with _remembering(target.typing_context):
        return compiler.compile_extra(
            *contexts, function, kinds, None, flags, {}, library, pipeline_class=_Compiler
        )

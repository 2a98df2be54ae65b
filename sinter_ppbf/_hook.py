"""Adds our decoder names to sinter when sinter is imported.

Sinter has no plugin discovery. `sinter_ppbf.pth` (`sinter_ppbf.start` from Python 3.15) calls
`install` as the interpreter starts, so this module imports only what is already loaded by then.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any

OFF_SWITCH = "SINTER_PPBF_NO_HOOK"


def install() -> None:
    """Arranges for our names to be registered. Calling it twice is harmless."""
    if os.environ.get(OFF_SWITCH, "") not in ("", "0"):
        return
    if "sinter" in sys.modules:
        _register(sys.modules["sinter"])
    elif not any(isinstance(finder, _SinterFinder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _SinterFinder())


def _register(sinter: "ModuleType") -> None:
    try:
        from sinter_ppbf._api.plugin.decoder import sinter_decoders
        from sinter_ppbf._api.plugin.samplers import sinter_samplers

        for name, decoder in sinter_decoders().items():
            sinter.BUILT_IN_DECODERS.setdefault(name, decoder)
        for name, sampler in sinter_samplers().items():
            sinter.BUILT_IN_SAMPLERS.setdefault(name, sampler)
    except Exception as error:
        # Not `warnings.warn`: under `-W error` that would break `import sinter`.
        print(
            f"sinter-ppbf could not add its decoders to sinter ({error!r}). "
            f"Reinstall sinter-ppbf, or set {OFF_SWITCH}=1 to stop it trying.",
            file=sys.stderr,
        )


class _SinterFinder:
    """Lets the other finders locate sinter, and wraps the loader that they return."""

    def find_spec(self, name: str, path: "Any" = None, target: "Any" = None) -> "ModuleSpec | None":
        if name != "sinter":
            return None
        # Only later finders are asked, so another hook of this kind cannot call us back.
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = _RegisteringLoader(spec.loader)  # type: ignore[assignment]
                return spec
        return None


class _RegisteringLoader:
    def __init__(self, loader: "Any") -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._loader, name)

    def exec_module(self, module: "Any") -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module)

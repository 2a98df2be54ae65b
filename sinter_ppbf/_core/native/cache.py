"""Keeps Numba's cache of kernels true, small, and filled by one process at a time."""

import contextlib
import functools
import gc
import hashlib
import pathlib
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numba
from llvmlite import binding

_ROOT = pathlib.Path(__file__).parents[3]
_WAIT_SECONDS = 120  # For another process's compilation, which may have been suspended.
_QUIET_SECONDS = 60


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]


@functools.cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """A module's source, or a package's, and the modules of ours that it imports."""
    path = _ROOT.joinpath(*module.split("."))
    files = sorted(path.glob("*.py")) if path.is_dir() else [path.with_suffix(".py")]
    source = b"".join(file.read_bytes() for file in files)
    return source, re.findall(r"^from (sinter_ppbf\.[\w.]+) import", source.decode(), re.MULTILINE)


@functools.cache
def _machine() -> str:
    config: Any = numba.config
    features = config.CPU_FEATURES
    if features is None:
        features = ""
        with contextlib.suppress(RuntimeError):  # LLVM cannot list them on every processor.
            features = binding.get_host_cpu_features().flatten()
    facts = (config.CPU_NAME or binding.get_host_cpu_name(), features, config.ENABLE_AVX)
    return _digest([repr((*facts, config.BOUNDSCHECK, numba.__version__, sys.version)).encode()])


def suffix(module: str) -> str:
    """What a kernel's code depends on, for its files' names: imported sources, then the machine.

    Numba itself misses edits to other files, and lets different processors race for one file.
    """
    modules = [module]
    for known in modules:
        modules += sorted(set(_read(known)[1]) - set(modules))
    return f"_{_digest(_read(known)[0] for known in modules)}_{_machine()}"


def load_or_compile(dispatcher: Any, kinds: tuple) -> Callable[..., Any]:
    """The kernel's entry point for these argument types."""
    if kinds in dispatcher.overloads:
        return dispatcher.overloads[kinds].entry_point
    if dispatcher.stats.cache_path is None:
        _announce()
        return dispatcher.compile(kinds)
    folder, function = pathlib.Path(dispatcher.stats.cache_path), dispatcher.py_func
    name = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
    if not _is_intact(folder, name):
        with _turn(folder / f"{name}-.lock"):
            if not _is_intact(folder, name):
                _announce()
                _remove([*_outdated(folder, name), *folder.glob(f"{name}-*.nb?")])
                return _compile(dispatcher, kinds, folder, name)
    return _compile(dispatcher, kinds, folder, name)


def _checksum(folder: pathlib.Path, name: str) -> str:
    return _digest(path.read_bytes() for path in sorted(folder.glob(f"{name}-*.nb?")))


def _is_intact(folder: pathlib.Path, name: str) -> bool:
    """Damaged machine code would crash the process, so files are checked before they are loaded."""
    try:
        return (folder / f"{name}-.sum").read_bytes() == _checksum(folder, name).encode()
    except OSError:
        return False


def _compile(dispatcher: Any, kinds: tuple, folder: pathlib.Path, name: str) -> Any:
    """Numba loads the kernel if it can, and otherwise compiles and saves it."""
    try:
        with _no_collection():
            dispatcher.compile(kinds)
        if dispatcher.stats.cache_misses[kinds]:
            (folder / f"{name}-.sum").write_text(_checksum(folder, name))
    except OSError:  # On a full disk the kernel is compiled, and only saving it fails.
        if kinds not in dispatcher.overloads:
            raise
    return dispatcher.compile(kinds)


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and the collector would scan them again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _outdated(folder: pathlib.Path, name: str) -> Iterator[pathlib.Path]:
    """The kernel's files from other sources. Those of other machines are still good."""
    kernel, sources, _ = name.rsplit("_", 2)
    pattern = re.compile(rf"{re.escape(kernel)}_(?!{sources})[0-9a-f]{{12}}[_-].*")
    return (path for path in folder.iterdir() if pattern.fullmatch(path.name))


def _remove(paths: Iterable[pathlib.Path]) -> None:
    for path in list(paths):
        with contextlib.suppress(OSError):
            path.unlink()


@contextlib.contextmanager
def _turn(path: pathlib.Path) -> Iterator[None]:
    """Waits for any other process that is compiling. The system frees a killed one's lock."""
    import filelock

    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, NotImplementedError):  # A time-out, or no locks here.
            stack.enter_context(filelock.FileLock(path, timeout=_WAIT_SECONDS))
        yield


@functools.cache
def _announce() -> None:
    """Says that we are compiling, unless a process that shares the cache has just said so."""
    with contextlib.suppress(RuntimeError, OSError):
        probe: Any = numba.njit(cache=True)(_digest)
        folder = pathlib.Path(probe.stats.cache_path)
        with _turn(folder / "notice.lock"):
            notice = folder / "notice"
            if notice.exists() and abs(time.time() - notice.stat().st_mtime) < _QUIET_SECONDS:
                return
            notice.touch()
    print("sinter-ppbf: compiling for this machine, which takes some seconds.", file=sys.stderr)

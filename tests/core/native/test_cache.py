"""Numba's cache, as separate processes meet it. A tiny kernel stands for all."""

import os
import subprocess
import sys

import filelock
import pytest

from sinter_ppbf._core.native import jit, lean

PROGRAM = """
import stim
{before}
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._api.sampling.skipping import ErrorSampler
print(ErrorSampler(errors_of_model(stim.DetectorErrorModel("error(1) D2"))).sample(1)[0])
"""


@pytest.fixture
def start(tmp_path):
    def start(before="", **variables):
        return subprocess.Popen(
            [sys.executable, "-c", PROGRAM.format(before=before)],
            env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), **variables},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    return start


def finish(process):
    out, err = process.communicate()
    assert out == "[[4]]\n", err
    return err


@pytest.mark.long
def test_a_cache_through_its_life(start, tmp_path):
    together = [start(), start()]
    assert "".join(map(finish, together)).count("compiling") == 1
    (first,) = tmp_path.rglob("*.nbc")

    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(b"")
    finish(start())
    assert first.stat().st_size

    data = first.read_bytes()
    first.write_bytes(data[: len(data) // 4] + bytes(len(data) // 4) + data[len(data) // 2 :])
    finish(start())
    assert bytes(len(data) // 4) not in first.read_bytes()

    sources = first.name.split("_")[1]
    outdated = first.with_name(first.name.replace(sources, "0" * 12))
    outdated.touch()
    finish(start(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES=""))
    assert first.exists() and not outdated.exists()
    assert len(list(tmp_path.rglob("*.nbc"))) == 2


def test_a_killed_compiler_blocks_nobody(start, tmp_path):
    stall = (
        "import sinter_ppbf._core.native.cache as c, time\n"
        "c._compile = lambda *_: (print(flush=True), time.sleep(100))"
    )
    with start(stall) as stuck:
        stuck.stdout.readline()
        (lock,) = tmp_path.rglob("*-.lock")
        with pytest.raises(filelock.Timeout):
            filelock.FileLock(lock, timeout=0).acquire()
        stuck.kill()
    finish(start())


@pytest.mark.long
def test_decoding_where_numbas_private_classes_have_changed(start):
    decoding = (
        "import sinter_ppbf, sinter_ppbf._core.native.lean as lean; lean.compiler = None\n"
        "chain = sinter_ppbf.PPBF([[1, 1, 0], [0, 1, 1]], variant='ppbf-soft')\n"
        "assert chain.decode([1, 1]).tolist() == [0, 1, 0]"
    )
    finish(start(decoding))


def test_the_fallback_hides_no_other_fault(monkeypatch):
    monkeypatch.setattr(lean, "compile_step", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        jit._compiled(lambda: 0, (), True)


def test_disabling_the_jit_is_explained(start):
    assert "Unset NUMBA_DISABLE_JIT" in start(NUMBA_DISABLE_JIT="1").communicate()[1]

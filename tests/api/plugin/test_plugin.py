"""The start-up hook and sinter's commands, in new interpreters as users run them."""

import os
import pathlib
import shutil
import subprocess
import sys
import sysconfig

import numpy as np
import pytest
import sinter

import sinter_ppbf
from sinter_ppbf._core.table import DECODERS
from tests import models

SINTER = pathlib.Path(sysconfig.get_path("scripts")) / "sinter"
CIRCUIT = sinter_ppbf.code_capacity_circuit("toric", distance=7, p=0.03)
OFF = {"SINTER_PPBF_NO_HOOK": "1"}


def run(*command, cwd=None, **variables):
    environment = {**os.environ, **variables}
    done = subprocess.run(command, env=environment, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def python(program, **variables):
    return run(sys.executable, "-W", "error::UserWarning", "-c", program, **variables)


@pytest.mark.parametrize(
    "imports",
    [
        "import sinter",
        "import sinter_ppbf, sinter",
        "from sinter_ppbf import PPBFDecoder; import sinter",
        "from sinter_ppbf import sinter_samplers; import sinter",
        "from sinter_ppbf import collect_on_cluster; import sinter",
    ],
)
def test_names_are_added_in_any_order_of_imports(imports):
    done = python(f"{imports}; print(*sinter.BUILT_IN_DECODERS); print(*sinter.BUILT_IN_SAMPLERS)")
    decoders, samplers = (set(line.split()) for line in done.stdout.splitlines())
    assert decoders >= {*DECODERS, "pymatching"}
    assert samplers >= {*DECODERS, "classic-bf"}
    assert not done.stderr


def test_nothing_heavy_is_imported():
    heavy = {"numpy", "stim", "sinter", "numba", "matplotlib", "pymatching", "distributed"}
    assert not heavy & set(python("import sys, sinter_ppbf; print(*sys.modules)").stdout.split())
    assert "numba" not in python("import sys, sinter; print(*sys.modules)").stdout.split()


def test_the_hook_can_be_turned_off():
    assert "ppbf" not in python("import sinter; print(*sinter.BUILT_IN_SAMPLERS)", **OFF).stdout


def test_an_existing_name_is_kept():
    program = (
        "import os, sinter, sinter_ppbf._hook as hook; sinter.BUILT_IN_SAMPLERS['ppbf'] = 'mine'; "
        "del os.environ[hook.OFF_SWITCH]; hook.install(); "
        "print(sinter.BUILT_IN_SAMPLERS['ppbf'], 'ppbf-soft' in sinter.BUILT_IN_SAMPLERS)"
    )
    assert python(program, **OFF).stdout.split() == ["mine", "True"]


def test_a_broken_plugin_does_not_break_sinter():
    done = python(
        "import sys; sys.modules['sinter_ppbf._api.plugin.decoder'] = None; import sinter"
    )
    assert "could not add its decoders" in done.stderr


def test_the_start_file_names_the_hook():
    entry = (pathlib.Path(sysconfig.get_path("purelib")) / "sinter_ppbf.start").read_text().strip()
    program = (
        "import os, pkgutil; del os.environ['SINTER_PPBF_NO_HOOK']; "
        f"pkgutil.resolve_name({entry!r})(); import sinter; print(*sinter.BUILT_IN_SAMPLERS)"
    )
    assert "ppbf" in python(program, **OFF).stdout.split()


@pytest.mark.parametrize("hooked", [True, False])
def test_sinter_collect(tmp_path, hooked):
    CIRCUIT.to_file(tmp_path / "d=7.stim")
    flags = "--circuits d=7.stim --decoders ppbf pymatching --max_shots 3000 --processes 2"
    flags += " --metadata_func auto --quiet --save_resume_filepath stats.csv"
    flags += "" if hooked else " --custom_decoders_module_function sinter_ppbf:sinter_decoders"
    run(SINTER, "collect", *flags.split(), cwd=tmp_path, **({} if hooked else OFF))
    stats = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    assert {(s.decoder, s.shots) for s in stats} == {("ppbf", 3000), ("pymatching", 3000)}
    assert all(s.errors < 60 for s in stats)


def test_sinter_predict(tmp_path):
    model = models.model_of(CIRCUIT)
    model.to_file(tmp_path / "model.dem")
    shots = models.sample(model, 100)[0]
    np.savetxt(tmp_path / "shots.01", shots, fmt="%d", delimiter="")
    flags = "--dem model.dem --dets shots.01 --dets_format 01 --obs_out out --obs_out_format 01"
    run(SINTER, "predict", "--decoder", "ppbf", *flags.split(), cwd=tmp_path)
    predicted = [list(map(int, line)) for line in (tmp_path / "out").read_text().split()]
    assert predicted == sinter_ppbf.PPBF(model).decode_batch(shots).tolist()


@pytest.mark.long
def test_sinters_own_decoder_tests(tmp_path):
    suite = pathlib.Path(sinter.__file__).parent / "_decoding" / "_decoding_test.py"
    shutil.copy(suite, tmp_path / "test_sinter.py")
    custom = {"SINTER_PYTEST_CUSTOM_DECODERS": "sinter_ppbf:sinter_decoders"}
    done = run(sys.executable, "-m", "pytest", "-v", "-k", "ppbf", cwd=tmp_path, **custom)
    passed = [line for line in done.stdout.splitlines() if "PASSED" in line]
    assert all(any(f"[{name}-" in line for line in passed) for name in DECODERS)


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    """A file stands in the way of each cache directory, which stops even the superuser."""
    package = pathlib.Path(sinter_ppbf.__file__).parent
    shutil.copytree(package, tmp_path / "sinter_ppbf", ignore=shutil.ignore_patterns("__pycache__"))
    for package_file in list(tmp_path.rglob("__init__.py")):
        wall = package_file.with_name("__pycache__")
        wall.touch()
    program = (
        "import sys; del sys.modules['sinter_ppbf']; sys.path.insert(0, '.'); "
        "import sinter_ppbf; decoder = sinter_ppbf.PPBF([[1, 1, 0], [0, 1, 1]]); "
        "print(decoder.decode([1, 1]), sinter_ppbf.__file__)"
    )
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(wall))
    done = python(program, cwd=tmp_path, **places)
    assert done.stdout.startswith(f"[0 1 0] {tmp_path}")
    assert not list(tmp_path.rglob("*.nbi"))

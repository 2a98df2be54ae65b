"""What can be checked on one machine about the others that users have."""

import os
import subprocess
import sys

import pytest
import sinter

# It makes machine code for other systems from kernels with every kind of vector. None of it is run.
CROSS = """
import re, sinter_ppbf
from llvmlite import binding
from sinter_ppbf._decoders.hypergraph import stages
from sinter_ppbf._decoders.proximity.lattice import matching

circuit = sinter_ppbf.code_capacity_circuit("toric", distance=5, p=0.1)
for variant in ("ppbf", "ppbf-hypergraph"):
    sinter_ppbf.PPBF(circuit, variant=variant).decode([1, 1] + [0] * 23)
binding.initialize_all_targets()
binding.initialize_all_asmprinters()
for kernel in (matching.decode, stages.decode):
    (text,) = kernel.inspect_llvm().values()
    assert "llvm.x86" not in text
    for triple in ("arm64-apple-darwin", "x86_64-pc-windows-msvc"):
        module = binding.parse_assembly(re.sub("(?m)^target .*", "", text))
        assert binding.Target.from_triple(triple).create_target_machine().emit_object(module)
"""


@pytest.mark.long
def test_kernels_compile_for_apple_and_windows(tmp_path):
    variables = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    subprocess.run([sys.executable, "-c", CROSS], env=os.environ | variables, check=True)


@pytest.mark.long
def test_no_file_is_read_or_written_in_the_systems_own_encoding(tmp_path):
    python = [sys.executable, "-X", "warn_default_encoding", "-W", "always", "-m", "sinter_ppbf"]
    circuit = tmp_path / "code=rotated,noise=bit-flip,d=3,p=0.1.stim"
    row = sinter.TaskStats("id", "ppbf", {"d": 3, "p": 0.1}, 100, 5).to_csv_line()
    (tmp_path / "stats.csv").write_text(f"{sinter.CSV_HEADER}\n{row}\n", encoding="utf-8")
    for command in (
        f"circuits --codes rotated --distances 3 --error_rates 0.1 --out_dir {tmp_path}",
        f"inspect {circuit}",
        f"fit {tmp_path}/stats.csv --out_dir {tmp_path}",
    ):
        done = subprocess.run([*python, *command.split()], capture_output=True, check=True)
        warned = [line for line in done.stderr.splitlines() if b"EncodingWarning" in line]
        assert not [line for line in warned if b"sinter_ppbf" in line]


RENAMED = """
from sinter_ppbf._core.native import lean
lean.binding = lean.untyped_passes = lean.compiler = None
from sinter_ppbf._core.native import jit
import numpy as np

@jit.step
def double(x):
    return 2 * x

def total(values):
    return double(values[0]) + double(values[1])

for _ in range(2):
    kernel = jit.numba.njit(**jit._OPTIONS)(total)
    kernel.is_branching = True
    assert jit.Bound(kernel).call(np.array([3, 4])) == 14
"""


def test_a_numba_that_renames_what_we_patch_costs_one_warning():
    done = subprocess.run([sys.executable, "-c", RENAMED], capture_output=True, text=True)
    assert done.returncode == 0 and done.stderr.count("does not fit Numba") == 1, done.stderr

"""Python hears Ctrl-C only between kernels, so they pause, and a batch is cut into runs."""

import itertools
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from sinter_ppbf._core.runtime import runs
from sinter_ppbf._core.runtime.engine import heed_interrupt

# Its clock ticks each time that it is read, so every kernel pauses after every shot.
HURRIED = """
import ctypes, itertools, sys, llvmlite.binding, numpy as np
import sinter_ppbf._core.native.intrinsics
from sinter_ppbf import PPBF, code_capacity_circuit

ticks, pace = itertools.count(), [0]
clock = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(lambda _: pace[0] and next(ticks))
llvmlite.binding.add_symbol("sinter_ppbf_time", ctypes.cast(clock, ctypes.c_void_p).value)
circuit = code_capacity_circuit("rotated", distance=9, p=0.09, noise="depolarizing")
shots = circuit.compile_detector_sampler(seed=1).sample(600)
decoder = PPBF(circuit, variant=sys.argv[1])
steady = decoder.decode_batch(shots)
pace[0] = 1
assert (decoder.decode_batch(shots) == steady).all() and next(ticks) > 600
"""


def test_a_pause_after_every_shot_changes_nothing(variant):
    subprocess.run([sys.executable, "-c", HURRIED, variant], check=True)


@pytest.mark.parametrize("threads", [1, 3])
def test_runs_cover_the_batch(threads):
    done = []
    runs.share(lambda rows: done.append(range(rows.start, rows.stop)), 5000, 300, threads)
    assert sorted(itertools.chain(*done)) == list(range(5000)) and max(map(len, done)) == 300


@pytest.mark.parametrize("threads", [1, 3])
def test_an_interrupt_stops_every_thread_between_its_kernels(threads):
    finished = []

    def work(rows):
        if rows.start == 0:
            time.sleep(0.05)
            raise KeyboardInterrupt
        for _ in range(2000):
            time.sleep(0.01)
            heed_interrupt()
        finished.append(rows)

    with pytest.raises(KeyboardInterrupt):
        runs.share(work, 2000, 100, threads)
    assert not finished
    heed_interrupt()


def test_callers_that_each_have_threads_do_not_interrupt_each_other():
    def call(_):
        for _ in range(400):
            runs.share(lambda rows: heed_interrupt(), 200, 100, 2)

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(call, range(3))) == [None] * 3

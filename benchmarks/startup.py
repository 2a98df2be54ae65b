"""From a new process to the first decoded shot, with Numba's cache cold and then warm."""

import os
import subprocess
import sys
import tempfile
import time

from common import Targets

PROGRAM = """
import numpy, sinter_ppbf
circuit = sinter_ppbf.code_capacity_circuit("toric", distance=13, p=0.05)
decoder = sinter_ppbf.PPBF(circuit, variant={variant!r})
decoder.decode(circuit.compile_detector_sampler().sample(1)[0])
"""


def seconds(variant, cache):
    start = time.perf_counter()
    command = [sys.executable, "-c", PROGRAM.format(variant=variant)]
    subprocess.run(command, env={**os.environ, "NUMBA_CACHE_DIR": cache}, check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    with Targets() as targets:
        for variant in ("ppbf", "ppbf-soft", "ppbf-diverse"):
            with tempfile.TemporaryDirectory() as cache:
                targets.check(f"{variant}, cold, seconds", seconds(variant, cache), at_most=15)
                targets.check(f"{variant}, warm, seconds", seconds(variant, cache), at_most=2)

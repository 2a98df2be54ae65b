"""From a new process to the first decoded shots, with Numba's cache cold and then warm."""

import os
import subprocess
import sys
import tempfile
import time

from common import Targets

PROGRAM = """
import sinter_ppbf
circuit = sinter_ppbf.code_capacity_circuit("toric", distance=13, p=0.12, noise="depolarizing")
decoder = sinter_ppbf.PPBF(circuit, variant={variant!r})
decoder.decode_batch(circuit.compile_detector_sampler().sample(20))
"""


def seconds(variant, cache):
    start = time.perf_counter()
    command = [sys.executable, "-c", PROGRAM.format(variant=variant)]
    subprocess.run(command, env={**os.environ, "NUMBA_CACHE_DIR": cache}, check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    with Targets() as targets:
        for variant in ("ppbf", "ppbf-soft", "ppbf-exact", "ppbf-correlated", "ppbf-hypergraph"):
            most = 6 if variant == "ppbf" else 20
            with tempfile.TemporaryDirectory() as cache:
                targets.check(f"{variant}, cold, seconds", seconds(variant, cache), at_most=most)
                print(f"{variant}, warm, seconds: {seconds(variant, cache):.3g}")

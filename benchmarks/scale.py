"""Time and peak memory from a large model to its first shots, each in a new process.

Stim's own time to make the model is left out. Numba's cache is warm. Needs Linux.
"""

import multiprocessing
import time

from common import DECODERS, Targets, peak_gigabytes
from models import capacity, circuit_noise

MODELS = {
    "d = 25, 25 rounds": (circuit_noise, (25, 0.001, 25)),
    "d = 9, 900 rounds": (circuit_noise, (9, 0.001, 900)),
    "torus, L = 101": (capacity, ("toric", 101, 0.05)),
}
LIMITS = {"ppbf": (10, 1), "ppbf-soft": (10, 1), "ppbf-exact": (10, 1), "ppbf-correlated": (30, 2)}


def set_up(name, make, arguments):
    circuit = make(*arguments)
    model = circuit.detector_error_model(decompose_errors=True)
    shot = circuit.compile_detector_sampler().sample(16, bit_packed=True)
    start = time.perf_counter()
    decoder = DECODERS[name].compile_decoder_for_dem(dem=model)
    decoder.decode_shots_bit_packed(bit_packed_detection_event_data=shot)
    return time.perf_counter() - start, peak_gigabytes()


if __name__ == "__main__":
    with (
        Targets() as targets,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        for name, (most_seconds, most_gigabytes) in LIMITS.items():
            pool.apply(set_up, (name, circuit_noise, (5, 0.01)))
            pool.apply(set_up, (name, capacity, ("toric", 9, 0.05)))
            for label, model in MODELS.items():
                seconds, gigabytes = pool.apply(set_up, (name, *model))
                targets.check(f"{name}, {label}, seconds", seconds, at_most=most_seconds)
                targets.check(f"{name}, {label}, GB", gigabytes, at_most=most_gigabytes)

"""At a small fixed depth, time grows about linearly with the number of qubits. Half a minute."""

import time

from common import BATCH, Targets
from models import capacity

from sinter_ppbf import PPBFDecoder

SIDES, ROUNDS = (41, 129), 12

if __name__ == "__main__":
    with Targets() as targets:
        circuits = {side: capacity("toric", side, 0.05) for side in SIDES}
        decoders = {
            side: PPBFDecoder(depth=4).compile_decoder_for_dem(dem=circuit.detector_error_model())
            for side, circuit in circuits.items()
        }
        seconds = {side: [] for side in SIDES}
        for _ in range(ROUNDS + 1):
            for side, circuit in circuits.items():
                shots = circuit.compile_detector_sampler().sample(BATCH, bit_packed=True)
                start = time.perf_counter()
                decoders[side].decode_shots_bit_packed(bit_packed_detection_event_data=shots)
                seconds[side].append(time.perf_counter() - start)
        small, large = (1e6 * sum(seconds[side][1:]) / ROUNDS / BATCH for side in SIDES)
        print(f"{small:.3g} and {large:.3g} microseconds per shot at L = {SIDES}")
        targets.check("time for 9.9 times the qubits", large / small, at_most=20)

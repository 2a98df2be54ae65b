"""Shots per second under `sinter collect`, sampling included. About two minutes.

`vacuous` decodes nothing, so it shows the limit that Stim's sampling and sinter set.
"""

import sinter
from common import capacity, circuit_noise, describe_machine

from sinter_ppbf import sinter_decoders

CASES = {
    "toric, L = 13, p = 1%": (capacity("toric", 13, 0.01), 10_000_000),
    "toric, L = 13, p = 5%": (capacity("toric", 13, 0.05), 3_000_000),
    "rotated, L = 25, p = 5%": (capacity("rotated", 25, 0.05), 1_000_000),
    "circuit noise, d = 9, p = 0.1%": (circuit_noise(9, 0.001), 3_000_000),
}

if __name__ == "__main__":
    print(describe_machine())
    for label, (circuit, shots) in CASES.items():
        stats = sinter.collect(
            num_workers=1,
            tasks=[sinter.Task(circuit=circuit, json_metadata={})],
            decoders=["vacuous", "ppbf", "pymatching"],
            custom_decoders=sinter_decoders(),
            max_shots=shots,
        )
        rates = sorted((stat.decoder, stat.shots / stat.seconds) for stat in stats)
        print(label, *(f"{name} {rate:,.0f}" for name, rate in rates), sep="; ", flush=True)

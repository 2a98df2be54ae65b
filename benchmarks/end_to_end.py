"""Shots a second under `sinter collect` on one worker, with each way of sampling. Six minutes.

The time is the `seconds` that sinter records, which covers sampling, decoding and counting.
"""

import statistics

import sinter
from common import Targets, report, save_table
from models import capacity, circuit_noise

from sinter_ppbf import fast_samplers, sinter_decoders

NAMES = ["pymatching", "ppbf", "ppbf-exact"]
LOW_NOISE = {
    "toric, L = 13, p = 0.1%": (capacity("toric", 13, 0.001), 8_000_000),
    "toric, L = 13, p = 1%": (capacity("toric", 13, 0.01), 3_000_000),
    "rotated, L = 25, p = 1%": (capacity("rotated", 25, 0.01), 1_500_000),
    "circuit noise, d = 5, p = 0.1%": (circuit_noise(5, 0.001), 4_000_000),
    "circuit noise, d = 11, p = 0.1%": (circuit_noise(11, 0.001), 500_000),
}
HIGH_NOISE = {
    "toric, L = 13, p = 10%": (capacity("toric", 13, 0.1), 400_000),
    "rotated, L = 5, p = 40%": (capacity("rotated", 5, 0.4), 3_000_000),
    "circuit noise, d = 7, p = 1%": (circuit_noise(7, 0.01), 200_000),
}
TURNS = 5
LEAST = {"ppbf": 8, "ppbf-exact": 5}


def collect(circuit, shots, decoders):
    """Each decoder's totals. Its first shots, which load its kernels, are left out."""
    tasks, updates = [sinter.Task(circuit=circuit, json_metadata={})], {name: [] for name in NAMES}
    for progress in sinter.iter_collect(
        num_workers=1, tasks=tasks, decoders=NAMES, custom_decoders=decoders, max_shots=shots
    ):
        for stats in progress.new_stats:
            updates[stats.decoder].append(stats)
    return {name: sum(own[2:], own[1]) for name, own in updates.items()}


def rates(circuit, shots):
    """With Stim's sampling, and with ours. They take turns, since a machine's speed drifts."""
    turns = [
        [collect(circuit, shots // TURNS, make()) for make in (sinter_decoders, fast_samplers)]
        for _ in range(TURNS)
    ]
    return [
        {name: statistics.median(t[name].shots / t[name].seconds for t in way) for name in NAMES}
        for way in zip(*turns, strict=True)
    ]


if __name__ == "__main__":
    with Targets() as targets:
        rows = []
        for case, task in (LOW_NOISE | HIGH_NOISE).items():
            stims, ours = rates(*task)
            for name in NAMES:
                rows.append(report(case=case, decoder=name, stim=stims[name], fast=ours[name]))
                if case in LOW_NOISE and name in LEAST:
                    ratio = ours[name] / stims["pymatching"]
                    targets.check("  ÷ sinter's pymatching", ratio, at_least=LEAST[name])
        save_table("end-to-end", rows)
        least = min(row["fast"] / row["stim"] for row in rows)
        targets.check(
            "least gain over Stim's sampling, allowing for timing noise", least, at_least=0.9
        )

"""Simulated devices, whose noise is not what their circuits say, and their folders."""

import collections
import json

import numpy as np
import stim

from sinter_ppbf._tools.circuits.channels import NoisyCircuit


def device(circuit, seed=0, spread=0.8):
    """Each channel on the same qubits is off by a factor of its own."""
    rng = np.random.default_rng(seed)
    factors = collections.defaultdict(lambda: np.exp(rng.normal(0, spread)))
    noisy = NoisyCircuit(circuit)
    return noisy.rewritten(lambda x: float(min(factors[x.kind, x.qubits], 0.4 / sum(x.arguments))))


def save(folder, circuit, truth, shots, layout="lab", seed=0, **facts):
    """Writes an experiment's files. Returns its detection events and observable flips."""
    folder.mkdir(parents=True)
    measured = truth.compile_sampler(seed=seed).sample(shots, bit_packed=True)
    events, flips = circuit.compile_m2d_converter().convert(
        measurements=measured, separate_observables=True, bit_packed=True
    )
    facts |= {"shots": shots}
    if layout == "lab":
        circuit.to_file(folder / "memory.stim")
        measured.tofile(folder / "measurements.b8")
        return events, flips
    circuit.without_noise().to_file(folder / "circuit_ideal.stim")
    events.tofile(folder / "detection_events.b8")
    if layout == "willow":
        circuit.to_file(folder / "circuit_noisy_si1000.stim")
        (folder / "metadata.json").write_text(json.dumps(facts))
        flips.tofile(folder / "obs_flips_actual.b8")
        (folder / "decoding_results/theirs").mkdir(parents=True)
        (0 * flips).tofile(folder / "decoding_results/theirs/obs_flips_predicted.b8")
    else:
        circuit.to_file(folder / "circuit_noisy.stim")
        (folder / "properties.yml").write_text("".join(f"{k}: {x}\n" for k, x in facts.items()))
        for name in ("actual", "predicted_by_pymatching"):
            path = str(folder / f"obs_flips_{name}.01")
            stim.write_shot_data_file(data=flips, path=path, format="01", num_observables=1)
    return events, flips

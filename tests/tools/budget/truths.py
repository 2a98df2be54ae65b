"""Small circuits whose exact sensitivities are known."""

import numpy as np
import sinter
import stim

from sinter_ppbf import error_budget
from sinter_ppbf._core.read.model import sinters_model
from tests import models
from tests.tools.rare.truths import Flawed

KINDS = ("even", "uneven", "floor", "negative", "some postselected", "all postselected")
RATES = (0.1, 1e-2, 1e-3, 1e-4, 1e-6)
MATCHER = sinter.BUILT_IN_DECODERS["pymatching"]


def circuit_of(rates, scales):
    """Two rounds of a repetition code. `rates` are by qubit, for each tag but the last."""
    size = rates.shape[1]

    def noise(name, tag, qubits):
        own = rates["abc".index(tag)] * scales.get(tag, 1)
        return [f"{name}[{tag}]({float(own[q])!r}) {q}" for q in qubits]

    products = " ".join(f"Z{q}*Z{q + 1}" for q in range(size - 1))
    lines = noise("DEPOLARIZE1", "a", range(size))
    lines += [
        f"{x.rpartition(' ')[0]} {own}"
        for x, own in zip(noise("MPP", "b", range(size - 1)), products.split(), strict=True)
    ]
    lines += [f"DETECTOR rec[{-1 - q}]" for q in range(size - 1)]
    lines += [*noise("X_ERROR", "c", range(size)), *noise("X_ERROR", "a", [0])]
    lines += [f"M {' '.join(map(str, range(size)))}", "OBSERVABLE_INCLUDE(0) rec[-1]"]
    lines += [f"DETECTOR rec[{-1 - q}] rec[{-2 - q}] rec[{-1 - q - size}]" for q in range(size - 1)]
    return stim.Circuit("\n".join(lines))


def exact_rate(circuit, is_wrong, is_kept):
    """Those two are by the number whose bits are a shot's detectors and observable."""
    model, numbers = circuit.detector_error_model(), np.arange(len(is_wrong))
    chances = (numbers == 0).astype(float)
    for flips, line in zip(models.errors_of(model), model, strict=False):
        p, other = line.args_copy()[0], numbers ^ flips @ (1 << np.arange(len(flips)))
        chances = (1 - p) * chances + p * chances[other]
    return chances[is_wrong & is_kept].sum() / chances[is_kept].sum()


class Relying(Flawed):
    """It takes the observable to have flipped, so noise that flips it cures failures."""

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return np.ones((len(bit_packed_detection_event_data), 1), np.uint8)


def case(kind, p, seed, tolerance=0.05):
    """A budget, and the true sensitivity of each tag."""
    rng = np.random.default_rng(seed)
    size = int(rng.choice([3, 5]))
    rates = p * 10 ** rng.uniform(-2 * (kind == "uneven"), 0, (3, size))
    circuit = circuit_of(rates, {})
    model, count = sinters_model(circuit), circuit.num_detectors
    faults = rng.choice(model.num_errors, 1 + (size > 3), replace=False)
    decoder = {"floor": Flawed(model, faults), "negative": Relying(model)}.get(kind, MATCHER)
    chosen = {"some postselected": 2, "all postselected": count}.get(kind, 0)
    mask = np.packbits(np.arange(count) < chosen, bitorder="little") if chosen else None

    numbers = np.arange(2 << count)
    events = np.packbits(numbers[:, None] >> np.arange(count) & 1, 1, "little")
    compiled = decoder.compile_decoder_for_dem(dem=model)
    predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)[:, 0]
    verdicts = predicted != numbers >> count, numbers % (1 << chosen) == 0
    truth = {}
    for tag in "abc":
        low, high = (
            exact_rate(circuit_of(rates, {tag: np.exp(x)}), *verdicts) for x in (-1e-4, 1e-4)
        )
        truth[tag] = np.log(high / low) / 2e-4
    options = {"tolerance": tolerance, "postselection_mask": mask, "print_progress": False}
    return error_budget(circuit, decoder, by="tag", seed=seed, max_seconds=200, **options), truth


def held(found, truth):
    return [x["sensitivity_low"] <= truth[x["source"]] <= x["sensitivity_high"] for x in found.rows]

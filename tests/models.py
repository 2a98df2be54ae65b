"""Inputs that the tests build."""

import re

import numpy as np
import scipy.sparse
import stim

from sinter_ppbf import PPBF, PPBFDecoder, code_capacity_circuit
from sinter_ppbf._core.model.graph import graph_of
from sinter_ppbf._core.model.pieces import split
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._core.table import Ability, names_that
from sinter_ppbf._tools.circuits.memories import uniform
from tests.catalogue import erased

CODES = ("toric", "rotated", "unrotated")
PAPERS = names_that(Ability.INFLUENCE)


def capacity_model(code, distance, p=0.05, noise="bit-flip"):
    return model_of(code_capacity_circuit(code, distance=distance, p=p, noise=noise))


def model_of(circuit):
    return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)


def circuit_noise(distance, p, task="surface_code:rotated_memory_z", rounds=None):
    return uniform(task, distance, p, rounds or distance)


def model_from_edges(edges, p=0.05):
    """Each edge is a tuple of detectors. The first edge flips the observable."""
    lines = [f"error({p}) " + " ".join(f"D{d}" for d in edge) for edge in edges]
    return stim.DetectorErrorModel("\n".join([lines[0] + " L0", *lines[1:]]))


def torus_edges(width, height, twist=0):
    def node(x, y):
        return (x - y // height * twist) % width + y % height * width

    cells = [(x, y) for y in range(height) for x in range(width)]
    return [(node(x, y), node(x + a, y + 1 - a)) for x, y in cells for a in (0, 1)]


def unrotated_edges(length, breadth):
    """A patch whose shortest logical error has `length` qubits."""
    nodes = {(x, y): x * breadth + y for x in range(length - 1) for y in range(breadth)}
    across = [((x - 1, y), (x, y)) for x in range(length) for y in range(breadth)]
    along = [((x, y), (x, y + 1)) for x in range(length - 1) for y in range(breadth - 1)]
    return [tuple(nodes[end] for end in ends if end in nodes) for ends in across + along]


def rotated_edges(length, breadth, parity=0):
    cells = [(x, y) for x in range(1, length) for y in range(breadth + 1) if (x + y) % 2 == parity]
    nodes = {cell: index for index, cell in enumerate(cells)}
    return [
        tuple(nodes[x + a, y + b] for a in (0, 1) for b in (0, 1) if (x + a, y + b) in nodes)
        for x in range(length)
        for y in range(breadth)
    ]


def renumbered(model, seed):
    """The model with its detectors shuffled and no coordinates."""
    order = np.random.default_rng(seed).permutation(model.num_detectors)
    shuffled = stim.DetectorErrorModel()
    for line in model.flattened():
        if line.type == "error":
            targets = [
                stim.target_relative_detector_id(order[t.val]) if t.is_relative_detector_id() else t
                for t in line.targets_copy()
            ]
            shuffled.append("error", line.args_copy(), targets)
    return shuffled


def check_matrix(edges):
    entries = [(check, column) for column, edge in enumerate(edges) for check in edge]
    return scipy.sparse.csc_matrix((np.ones(len(entries), np.uint8), np.transpose(entries)))


def matrix_of(piece):
    return check_matrix([[c for c in ends if c != piece.size] for ends in piece.ends.tolist()])


def graph_of_model(model):
    return graph_of(errors_of_model(model))


def pieces_of(model):
    return split(graph_of_model(model))


def routes(model):
    """Each piece's kind and sides, or "general"."""
    return [
        (p.lattice.kind, *p.lattice.sides) if p.lattice else "general" for p in pieces_of(model)
    ]


def sample(model, shots, seed=1):
    """Detection events and observable flips."""
    return model.compile_sampler(seed=seed).sample(shots)[:2]


def count_errors(decoder, model, shots, seed=1):
    events, actual = sample(model, shots, seed)
    return int((decoder.decode_batch(events) != actual).any(axis=1).sum())


def predict(text, shots, variant="ppbf"):
    return PPBF(stim.DetectorErrorModel(text), variant=variant).decode_batch(shots).tolist()


def predict_packed(model, shots, variant="ppbf"):
    compiled = PPBFDecoder(variant=variant).compile_decoder_for_dem(dem=model)
    return compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)


def errors_of(model):
    """(errors, detectors + observables) bits: what each `error` instruction flips."""
    lines = [line for line in model.flattened() if line.type == "error"]
    flips = np.zeros((len(lines), model.num_detectors + model.num_observables), np.uint8)
    for row, line in zip(flips, lines, strict=True):
        for target in line.targets_copy():
            if not target.is_separator():
                row[target.val + model.num_detectors * target.is_logical_observable_id()] ^= 1
    return flips


def with_probabilities(model, probabilities):
    changed, remaining = stim.DetectorErrorModel(), iter(probabilities)
    for line in model.flattened():
        arguments = [next(remaining)] if line.type == "error" else line.args_copy()
        changed.append(line.type, arguments, line.targets_copy())
    return changed


def side_by_side(model, copies):
    """Independent copies, each with its own observables."""
    joined = stim.DetectorErrorModel()
    for copy in range(copies):
        shift = copy * model.num_observables
        text = re.sub(r"L(\d+)", lambda m, s=shift: f"L{int(m[1]) + s}", str(model.flattened()))
        joined += stim.DetectorErrorModel(f"{text}\nshift_detectors {model.num_detectors}")
    return joined


def heralded(distance, p, channel):
    return erased(circuit_noise(distance, p), channel)


def mirrored(model):
    """Each detector becomes an observable too, so a prediction shows what its correction flips."""
    shift, text = model.num_observables, str(model.flattened())
    lines = [
        re.sub(r"D(\d+)", lambda m: f"{m[0]} L{int(m[1]) + shift}", line)
        for line in text.splitlines()
        if line.startswith("error")
    ]
    last = model.num_detectors - 1
    lines += [f"detector D{last}", f"logical_observable L{last + shift}"]
    return stim.DetectorErrorModel("\n".join(lines))


def wrong_shots(decoder, model, events, actual):
    """For a sinter decoder."""
    packed = np.packbits(events, axis=1, bitorder="little")
    compiled = decoder.compile_decoder_for_dem(dem=model)
    predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
    return (predicted != np.packbits(actual, axis=1, bitorder="little")).any(axis=1)


def is_no_worse(ours, theirs):
    """Within 2.5 standard errors on the shots that just one gets wrong, and well under twice."""
    excess = int(ours.sum()) - int(theirs.sum())
    return excess <= min(2.5 * np.sqrt((ours != theirs).sum()), 0.6 * theirs.sum())

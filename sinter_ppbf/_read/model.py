"""Reads a Stim detector error model into a graph."""

import dataclasses

import numpy as np
import scipy.sparse
import stim

from sinter_ppbf._graph import BOUNDARY, Graph, graph_from_errors, require_size, starts_of_runs

# The part of an error between two `^`: two detectors, the number of its set of observables,
# and its probability.
_Component = tuple[int, int, int, float]
_ObservableSets = dict[tuple[int, ...], int]


@dataclasses.dataclass
class _Block:
    """A model or a repeat body, not yet unrolled. Sizes are Python ints, so none overflows."""

    components: list[_Component] = dataclasses.field(default_factory=list)
    repeats: list[tuple[int, int, "_Block"]] = dataclasses.field(default_factory=list)
    shift: int = 0
    num_detectors: int = 0
    num_components: int = 0


def model_of_circuit(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The circuit's decomposed model. An oversized circuit is refused before it is analysed."""
    if not isinstance(circuit, stim.Circuit):
        raise ValueError(f"Expected a stim.Circuit, but found {type(circuit).__name__}.")
    require_size("detectors", circuit.num_detectors)
    require_size("observables", circuit.num_observables)
    try:
        return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    except ValueError as error:
        cause = " ".join(str(error).split("\n\n")[0].split())
        raise ValueError(
            f"Stim cannot make a matchable model of the circuit with decompose_errors=True: "
            f"{cause} PPBF needs deterministic detectors, and errors that split into parts on "
            "at most two of them."
        ) from error


def graph_of_model(model: stim.DetectorErrorModel) -> Graph:
    """The model's graph, which does not depend on the order of its lines."""
    if not isinstance(model, stim.DetectorErrorModel):
        raise ValueError(f"Expected a stim.DetectorErrorModel, but found {type(model).__name__}.")
    observable_sets: _ObservableSets = {}
    block = _parse(model, observable_sets)
    require_size("detectors", block.num_detectors)
    require_size("observables", model.num_observables)
    require_size("error components", block.num_components)
    rows, probabilities = _unroll(block)

    ordered = sorted(observable_sets)
    rank = np.argsort([observable_sets[observables] for observables in ordered])
    rows[:, 2] = rank[rows[:, 2]]
    rows, weights = _combine_repeated(rows, probabilities)
    faults = _indicator_rows(ordered, model.num_observables)[rows[:, 2]]
    return graph_from_errors(block.num_detectors, rows[:, :2], weights, faults)


def _parse(model: stim.DetectorErrorModel, observable_sets: _ObservableSets) -> _Block:
    block = _Block()
    for instruction in model:
        if isinstance(instruction, stim.DemRepeatBlock):
            body, count = _parse(instruction.body_copy(), observable_sets), instruction.repeat_count
            if count and body.num_detectors:
                reach = block.shift + (count - 1) * body.shift + body.num_detectors
                block.num_detectors = max(block.num_detectors, reach)
            if count and body.num_components:
                block.repeats.append((block.shift, count, body))
            block.num_components += count * body.num_components
            block.shift += count * body.shift
        elif instruction.type == "shift_detectors":
            block.shift += sum(instruction.targets_copy())
        elif instruction.type == "detector":
            for target in instruction.targets_copy():
                block.num_detectors = max(block.num_detectors, block.shift + target.val + 1)
        elif instruction.type == "error":
            _add_error(block, instruction, observable_sets)
    return block


def _add_error(block: _Block, error: stim.DemInstruction, observable_sets: _ObservableSets) -> None:
    probability = error.args_copy()[0]
    for group in error.target_groups():
        detectors: set[int] = set()
        observables: set[int] = set()
        for target in group:
            if target.is_relative_detector_id():
                detector = block.shift + target.val
                block.num_detectors = max(block.num_detectors, detector + 1)
                detectors ^= {detector}
            else:
                observables ^= {target.val}
        if probability == 0:
            continue
        if len(detectors) > 2:
            raise ValueError(
                f"The error `{error}` flips {len(detectors)} detectors at once, and PPBF matches "
                "errors on at most two. Make the model with decompose_errors=True. If Stim cannot "
                "decompose it (colour and bicycle codes), the code needs a hypergraph decoder."
            )
        first, second, *_ = *sorted(detectors), BOUNDARY, BOUNDARY
        number = observable_sets.setdefault(tuple(sorted(observables)), len(observable_sets))
        block.components.append((first, second, number, probability))
        block.num_components += 1


def _unroll(block: _Block) -> tuple[np.ndarray, np.ndarray]:
    """Every component as a row (detector, detector, observable set), and its probability."""
    rows = [np.array([c[:3] for c in block.components], dtype=np.int32).reshape(-1, 3)]
    probabilities = [np.array([c[3] for c in block.components], dtype=np.float64)]
    for start, count, body in block.repeats:
        body_rows, body_probabilities = _unroll(body)
        copies = np.tile(body_rows, (count, 1, 1))
        is_detector = body_rows[:, :2] != BOUNDARY
        if is_detector.any():
            step = body.shift if count > 1 else 0
            shifts = (start + step * np.arange(count)).astype(np.int32)
            copies[:, :, :2] += shifts[:, None, None] * is_detector
        rows.append(copies.reshape(-1, 3))
        probabilities.append(np.tile(body_probabilities, count))
    return np.concatenate(rows), np.concatenate(probabilities)


def _combine_repeated(rows: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Merges equal rows as independent errors, whose biases 1 − 2p multiply; gives weights."""
    # Sorting by probability too fixes the order of the sums, and so their rounding.
    order = np.lexsort((p, rows[:, 2], rows[:, 1], rows[:, 0]))
    rows, p = rows[order], p[order]
    starts = starts_of_runs(rows)
    with np.errstate(divide="ignore"):
        log_bias = np.add.reduceat(np.log1p(-2 * np.minimum(p, 1 - p)), starts)
        rarer = np.abs(np.expm1(log_bias)) / 2
        weights = np.maximum(np.log1p(-rarer) - np.log(rarer), 0)
    return rows[starts], np.where(np.logical_xor.reduceat(p > 0.5, starts), -weights, weights)


def _indicator_rows(sets: list[tuple[int, ...]], width: int) -> scipy.sparse.csr_matrix:
    columns = np.array([member for members in sets for member in members], dtype=np.int64)
    starts = np.cumsum([0, *map(len, sets)])
    ones = np.ones(len(columns), dtype=np.uint8)
    return scipy.sparse.csr_matrix((ones, columns, starts), shape=(len(sets), width))

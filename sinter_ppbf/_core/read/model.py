"""Reads a Stim detector error model."""

import dataclasses
import itertools
import math
import re
from typing import Any

import numpy as np
import stim

from sinter_ppbf._core.model.arrays import sets_of, sizes_of
from sinter_ppbf._core.model.error_model import ErrorModel, require_size, shared_parts

_REPEATS = re.compile(r"repeat(?:\[.*?\])? (\d+)")
_THREE_DETECTORS = re.compile(r"D\d+ (?:L\d+ )*D\d+ (?:L\d+ )*D")


@dataclasses.dataclass
class _Block:
    """A model or a repeat body, not yet unrolled. Sizes are Python ints, so none overflows.

    A *component* is what lies between two `^`: the number of its detectors, that of its set of
    observables, and that of its error.
    """

    components: list[tuple[int, int, int]] = dataclasses.field(default_factory=list)
    detectors: list[int] = dataclasses.field(default_factory=list)  # Of each component in turn.
    errors: list[tuple[int, float]] = dataclasses.field(default_factory=list)  # With their p.
    # Each has its first detector, its first error and its count.
    repeats: list[tuple[int, int, int, "_Block"]] = dataclasses.field(default_factory=list)
    shift: int = 0
    num_detectors: int = 0
    num_errors: int = 0
    num_components: int = 0


def as_stim(source: Any) -> Any:
    """A circuit or model from a fork of Stim, such as deltakit-stim, becomes Stim's own model."""
    kind = type(source)
    if "stim" not in kind.__module__ or isinstance(source, stim.Circuit | stim.DetectorErrorModel):
        return source
    if kind.__name__ == "Circuit":
        source = _decomposed(source, split=True)
    return stim.DetectorErrorModel(str(source)) if hasattr(source, "num_errors") else source


def require_fit(source: stim.Circuit | stim.DetectorErrorModel, text: str = "") -> None:
    """Refuses what is oversized, before anything is unrolled. Give its text, if that is at hand."""
    require_size("detectors", source.num_detectors)
    require_size("observables", source.num_observables)
    if hasattr(source, "num_errors"):
        require_size("error components", source.num_errors)
        if math.prod(map(int, _REPEATS.findall(text or str(source)))) >> 32:
            _checked(source, {})  # Stim's own counts may have overflowed.


def require_stim(source: Any) -> None:
    if not isinstance(source, stim.Circuit | stim.DetectorErrorModel):
        raise ValueError(
            f"Expected a stim.Circuit or stim.DetectorErrorModel, but found {type(source)}."
        )
    require_fit(source)


def model_of_circuit(
    circuit: stim.Circuit, *, split: bool = False, or_whole: bool = False
) -> stim.DetectorErrorModel:
    """The circuit's decomposed model. An oversized circuit is refused before it is analysed.

    With `split`, errors that Stim cannot decompose are left whole. With `or_whole` all are, if
    any is, as under sinter.
    """
    if not isinstance(circuit, stim.Circuit):
        raise ValueError(f"Expected a stim.Circuit, but found {type(circuit).__name__}.")
    if or_whole:
        require_fit(circuit)
        try:
            return _decomposed(circuit, False)
        except ValueError:
            return circuit.detector_error_model(approximate_disjoint_errors=True)
    return _decomposed(circuit, split)


def sinters_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The model is part of a task's `strong_id`, so these are sinter's attempts, in its order."""
    for attempt in ({"decompose_errors": True}, {}):
        try:
            return circuit.detector_error_model(approximate_disjoint_errors=True, **attempt)
        except ValueError:
            continue
    return circuit.detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)


def require_edges(model: stim.DetectorErrorModel, postselected: Any, who: str) -> None:
    """For a matcher that would drop hyperedges. One on a postselected detector does not matter."""
    if not _THREE_DETECTORS.search(str(model)):
        return
    errors = errors_of_model(model)
    is_dropped = (sizes_of(errors.checks) > 2) & (errors.weights < np.inf)
    if postselected is not None:
        bits = np.unpackbits(postselected, None, errors.num_detectors, "little")
        is_dropped &= errors.checks @ bits.astype(int) == 0
    for error in errors.uses[is_dropped[errors.uses[:, 1]], 0][:1]:
        raise ValueError(
            f"{errors.quote(error)}, so {who} would leave it out, and give wrong rates. Use "
            "ppbf-hypergraph, or a model whose errors are split into edges."
        )


def _decomposed(circuit: Any, split: bool) -> Any:
    require_fit(circuit)
    try:
        return circuit.detector_error_model(
            decompose_errors=True,
            approximate_disjoint_errors=True,
            ignore_decomposition_failures=split,
        )
    except ValueError as error:
        cause = " ".join(str(error).split("\n\n")[0].split())
        raise ValueError(
            f"Stim cannot make a matchable model of the circuit with decompose_errors=True: "
            f"{cause} Detectors must be deterministic. If errors do not split into parts on at "
            "most two of them, use ppbf-hypergraph."
        ) from error


def errors_of_model(model: stim.DetectorErrorModel) -> ErrorModel:
    """Its parts do not depend on the order of the model's lines."""
    if not isinstance(model, stim.DetectorErrorModel):
        raise ValueError(f"Expected a stim.DetectorErrorModel, but found {type(model).__name__}.")
    sets: dict[tuple[int, ...], int] = {}
    block = _checked(model, sets)
    components, detectors, probabilities = _unroll(block)
    sizes, flips, errors = components.T
    ordered = sorted(sets)
    ranks = np.argsort([sets[members] for members in ordered]).astype(np.int32)
    faults = sets_of([*itertools.chain(*ordered)], [*map(len, ordered)], model.num_observables)
    checks = sets_of(detectors, sizes, block.num_detectors)
    return shared_parts(checks, ranks[flips], faults, errors, probabilities)


def _checked(model: stim.DetectorErrorModel, sets: dict[tuple[int, ...], int]) -> _Block:
    block = _parse(model, sets)
    require_size("detectors", block.num_detectors)
    require_size("observables", model.num_observables)
    require_size("error components", block.num_components)
    return block


def _parse(model: stim.DetectorErrorModel, sets: dict[tuple[int, ...], int]) -> _Block:
    """`sets` numbers the distinct sets of observables."""
    block = _Block()
    for instruction in model:
        if isinstance(instruction, stim.DemRepeatBlock):
            body, count = _parse(instruction.body_copy(), sets), instruction.repeat_count
            if count and body.num_detectors:
                reach = block.shift + (count - 1) * body.shift + body.num_detectors
                block.num_detectors = max(block.num_detectors, reach)
            if count and body.num_errors:
                block.repeats.append((block.shift, block.num_errors, count, body))
            block.num_errors += count * body.num_errors
            block.num_components += count * body.num_components
            block.shift += count * body.shift
        elif instruction.type == "shift_detectors":
            block.shift += sum(instruction.targets_copy())
        elif instruction.type == "detector":
            for target in instruction.targets_copy():
                block.num_detectors = max(block.num_detectors, block.shift + target.val + 1)
        elif instruction.type == "error":
            _add_error(block, instruction, sets)
    return block


def _add_error(block: _Block, error: stim.DemInstruction, sets: dict[tuple[int, ...], int]) -> None:
    for group in error.target_groups() or [[]]:
        detectors: set[int] = set()
        observables: set[int] = set()
        for target in group:
            if target.is_relative_detector_id():
                detector = block.shift + target.val
                block.num_detectors = max(block.num_detectors, detector + 1)
                detectors ^= {detector}
            else:
                observables ^= {target.val}
        flips = sets.setdefault(tuple(sorted(observables)), len(sets))
        block.components.append((len(detectors), flips, block.num_errors))
        block.detectors += sorted(detectors)
        block.num_components += max(len(detectors) // 2, 1)
    block.errors.append((block.num_errors, error.args_copy()[0]))
    block.num_errors += 1


def _unroll(block: _Block) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every component as a row, their detectors, and every error's probability."""
    rows = [np.array(block.components, np.int32).reshape(-1, 3)]
    detectors, probabilities = [np.array(block.detectors, np.int32)], np.empty(block.num_errors)
    probabilities[[number for number, _ in block.errors]] = [p for _, p in block.errors]
    for start, first, count, body in block.repeats:
        body_rows, body_detectors, body_probabilities = _unroll(body)
        copies, turns = np.tile(body_rows, (count, 1, 1)), np.arange(count, dtype=np.int32)[:, None]
        copies[:, :, 2] += first + body.num_errors * turns
        rows.append(copies.reshape(-1, 3))
        if len(body_detectors):
            detectors.append((body_detectors + start + body.shift * (count > 1) * turns).ravel())
        probabilities[first : first + count * body.num_errors] = np.tile(body_probabilities, count)
    return np.concatenate(rows), np.concatenate(detectors), probabilities

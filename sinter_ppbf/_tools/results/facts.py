"""`tasks.csv`: what sinter's CSV does not say about each task's circuit, by `strong_id`."""

import dataclasses
import pathlib
from collections.abc import Iterator, Mapping
from typing import Any

import stim

from sinter_ppbf import __version__
from sinter_ppbf._tools.circuits.memories import bare_rate
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.experiment.metadata import is_number
from sinter_ppbf._tools.output.records import Record


@dataclasses.dataclass(frozen=True, kw_only=True)
class Facts(Record):
    FILE = "tasks.csv"

    strong_id: str = dataclasses.field(compare=False)
    circuit: str  # A digest. Tasks that share it, their metadata and their decoder are one.
    observables: int
    qubits: int
    counted: str  # "all" qubits, or only "data", where checks are measured directly.
    version: str = dataclasses.field(default=__version__, compare=False)
    name: str = ""  # Of a code's files, unless that is all in the metadata.
    distance: str = ""  # "bound", if it is that of the lightest logical operator found.
    logical_qubits: int | None = None
    bare_rate: float | None = None  # Of one qubit in a round, under the same noise.
    fewest_faults: int | None = None  # That a search has found to flip an observable unseen.

    def __post_init__(self) -> None:
        if self.counted.lower() not in ("all", "data"):
            raise ValueError(f"counted must be data or all, but is {self.counted!r}")


def shortfall(faults: int | None, d: Any) -> str | None:
    """What to say, if fewer faults than the stated distance make a logical error."""
    if not (faults and is_number(d) and faults < d):
        return None
    some = "1 fault flips" if faults == 1 else f"{faults} faults flip"
    return f"{some} an observable unseen, so the distance is at most {faults}, and not {d:g}."


def facts_of(experiment: Experiment, known: Mapping[str, Facts] | None = None) -> Facts:
    """A qubit that only `MPP` touches is a noiseless partner, and is not counted.

    It lets a logical qubit have an observable in each basis. What is `known` is not sought again.
    """
    qubits, measured, has_gates, code = set[int](), set[int](), False, experiment.code
    for line in _instructions(experiment.source):
        if line.name not in ("MPAD", "QUBIT_COORDS", "OBSERVABLE_INCLUDE", "DETECTOR"):
            own = (target.qubit_value for target in line.targets_copy())
            (measured if line.name == "MPP" else qubits).update({*own} - {None})
            gate = stim.gate_data(line.name)
            has_gates |= gate.is_two_qubit_gate and gate.is_unitary
    digest, count = f"x{experiment.digest[:15]}", experiment.source.num_observables
    fewest = next((x.fewest_faults for x in (known or {}).values() if x.circuit == digest), None)
    keys = experiment.metadata
    is_checked = is_number(keys.get("d")) and not experiment.recording
    if is_checked and not fewest and not (code and "matrices" not in code.keys):
        fewest = experiment.fewest_faults()
    return Facts(
        strong_id="",
        circuit=digest,  # No spreadsheet's number.
        observables=count,
        qubits=len(qubits),
        counted="all" if has_gates else "data",
        name=code.name if code else "",
        distance="bound" if code and code.is_distance_a_bound else "",
        logical_qubits=count // 2 if count == 2 * len(measured - qubits) else count,
        bare_rate=bare_rate(keys["noise"], keys["p"]) if code and "scale" not in keys else None,
        fewest_faults=fewest,
    )


def _instructions(circuit: Any) -> Iterator[Any]:
    for line in circuit if isinstance(circuit, stim.Circuit) else ():
        is_block = isinstance(line, stim.CircuitRepeatBlock)
        yield from _instructions(line.body_copy()) if is_block else [line]  # type: ignore[union-attr]


def read_facts(folder: pathlib.Path) -> dict[str, Facts]:
    """A folder from before 0.2.0 has none, and may have another file of that name."""
    path = folder / Facts.FILE
    return {own.strong_id: own for own in Facts.read(path)} if Facts.is_in(path) else {}


def record_facts(folder: pathlib.Path, facts: Mapping[str, Facts]) -> None:
    known = read_facts(folder)
    if rows := [dataclasses.replace(x, strong_id=k) for k, x in facts.items() if known.get(k) != x]:
        Facts.append(folder, rows)

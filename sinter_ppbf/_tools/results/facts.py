"""`tasks.csv`: what sinter's CSV does not say about each task's circuit, by `strong_id`."""

import hashlib
import pathlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import stim

from sinter_ppbf import __version__
from sinter_ppbf._core.read.numbers import require_integer
from sinter_ppbf._tools.output.tables import append_rows, is_table, read_table

FILE = "tasks.csv"
_COLUMNS = ("strong_id", "circuit", "observables", "qubits", "counted", "version")
_COUNTED = {"data": False, "all": True}


class Facts(NamedTuple):
    circuit: str  # A digest. Tasks that share it, their metadata and their decoder are one.
    observables: int
    qubits: int
    has_ancillas: bool  # Whether those are counted. Checks that are measured directly have none.
    name: str = ""  # Of a code's files, unless that is all in the metadata.
    is_distance_a_bound: bool = False  # Then it is that of the lightest logical operator found.


def facts_of(circuit: stim.Circuit, postselected: Any = None) -> Facts:
    """A qubit that only `MPP` touches is a noiseless partner, and is not counted."""
    qubits, has_gates = set[int](), False
    for line in _instructions(circuit):
        if line.name not in ("MPP", "MPAD", "QUBIT_COORDS", "OBSERVABLE_INCLUDE"):
            qubits.update(target.qubit_value for target in line.targets_copy())
            gate = stim.gate_data(line.name)
            has_gates |= gate.is_two_qubit_gate and gate.is_unitary
    data = str(circuit).encode() + (b"" if postselected is None else postselected.tobytes())
    digest = "x" + hashlib.sha256(data).hexdigest()[:15]  # No spreadsheet's number.
    return Facts(digest, circuit.num_observables, len(qubits - {None}), has_gates)


def _instructions(circuit: stim.Circuit) -> Iterator[Any]:
    for line in circuit:
        is_block = isinstance(line, stim.CircuitRepeatBlock)
        yield from _instructions(line.body_copy()) if is_block else [line]  # type: ignore[union-attr]


def read_facts(folder: pathlib.Path) -> dict[str, Facts]:
    """A folder from before 0.2.0 has none, and may have another file of that name."""
    path = folder / FILE
    return dict(read_table(path, _COLUMNS, _parse)) if is_table(path, _COLUMNS[:1]) else {}


def _parse(cells: dict[str, str]) -> tuple[str, Facts]:
    if cells["counted"].lower() not in _COUNTED:
        raise ValueError(f"counted must be data or all, but is {cells['counted']!r}")
    observables, qubits = (
        require_integer(
            name, int(cells[name]) if cells[name].isdecimal() else cells[name], 0, 10**9
        )
        for name in ("observables", "qubits")
    )
    has_ancillas = _COUNTED[cells["counted"].lower()]
    of_code = cells.get("name", ""), cells.get("distance", "").lower() == "bound"
    return cells["strong_id"], Facts(cells["circuit"], observables, qubits, has_ancillas, *of_code)


def record_facts(folder: pathlib.Path, facts: Mapping[str, Facts]) -> None:
    known = read_facts(folder)
    rows = [
        dict(zip(_COLUMNS, (strong_id, *own[:3], counted, __version__), strict=True))
        | {"name": own.name, "distance": "bound" if own.is_distance_a_bound else ""}
        for strong_id, own in facts.items()
        for counted in ["all" if own.has_ancillas else "data"]
        if known.get(strong_id) != own
    ]
    if rows:
        append_rows(folder / FILE, _COLUMNS, rows)

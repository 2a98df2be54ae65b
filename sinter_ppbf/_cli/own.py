"""The user's own circuits and codes, in files whose names give their metadata."""

import hashlib
import pathlib
import sys
from collections.abc import Iterable, Iterator
from typing import Any

import sinter
import stim

from sinter_ppbf._analysis.rows import is_number
from sinter_ppbf._circuits.code_capacity import lighter_logical
from sinter_ppbf._circuits.codes import Layout, layout_of_checks
from sinter_ppbf._collect.progress import task_key
from sinter_ppbf._read.codes import read_code_file
from sinter_ppbf._read.files import read_circuit_file

Point = dict[str, Any]  # A task's metadata.
_SET_HERE = ("noise", "p", "r", "rounds", "basis", "matrices")


def own_circuits(paths: list[pathlib.Path]) -> Iterator[tuple[Point, stim.Circuit]]:
    for path, point in _named(paths, "dp", "distance and error rate", "d=5,p=0.001.stim"):
        if not (circuit := read_circuit_file(path)).num_observables:
            raise ValueError(f"{path} has no OBSERVABLE_INCLUDE, so no shot can fail. Add one.")
        yield point, circuit


def own_codes(paths: list[pathlib.Path], bases: str) -> Iterator[tuple[Point, Layout]]:
    """The metadata has a digest of the matrices, so an edited file is another code."""
    for path, point in _named(paths, "d", "distance", "d=5.npz"):
        if taken := [key for key in _SET_HERE if key in point]:
            raise ValueError(
                f"The name of {path} has {taken[0]}=, which the sweep sets. Rename it."
            )
        hx, hz = read_code_file(path)
        try:
            layout = layout_of_checks(hx, hz)
            warning = lighter_logical(layout, point["d"], bases)
        except ValueError as error:
            raise ValueError(f"Cannot use {path} as a code. {error}") from error
        if warning:
            print(f"sinter-ppbf: warning for {path}. {warning}", file=sys.stderr)
        content = [(own.shape, own.indptr.tolist(), own.indices.tolist()) for own in (hx, hz)]
        digest = "x" + hashlib.sha256(repr(content).encode()).hexdigest()[:12]
        sizes = {"n": len(layout.qubits), "k": len(layout.logicals["Z"]), "matrices": digest}
        yield {"code": "css"} | point | sizes, layout


def _named(
    paths: Iterable[pathlib.Path], keys: str, meaning: str, example: str
) -> Iterator[tuple[pathlib.Path, Point]]:
    named: dict[str, pathlib.Path] = {}
    for path in {path.resolve(): path for path in paths}.values():
        try:
            point = sinter.comma_separated_key_values(str(path))
        except ValueError:
            point = {}
        if not all(is_number(point.get(key)) for key in keys):
            raise ValueError(
                f"The name of {path} does not give its {meaning}. Rename it to key=value pairs "
                f"that include {' and '.join(keys)}, like {example}."
            )
        if (other := named.setdefault(task_key("", point), path)) != path:
            raise ValueError(f"{other} and {path} name the same point. Add a key, like style=b.")
        yield path, point

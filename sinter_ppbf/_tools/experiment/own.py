"""The user's own circuits and codes, in files whose names give their metadata."""

import hashlib
import math
import pathlib
import re
from typing import Any

import sinter

from sinter_ppbf._core.model.arrays import Sets
from sinter_ppbf._core.read.files import read_circuit_file, read_dem_file
from sinter_ppbf._core.read.matrix_files import SUFFIXES, files_with
from sinter_ppbf._tools.circuits.code_capacity import (
    GAUGE_QUBITS,
    lighter_logical,
    lightest_logical,
)
from sinter_ppbf._tools.circuits.codes import layout_of_checks
from sinter_ppbf._tools.experiment.experiment import Code, Experiment, Metadata, with_shots
from sinter_ppbf._tools.experiment.metadata import OF_MATRICES, is_number, task_key
from sinter_ppbf._tools.output.progress import say

_SET_HERE = ("noise", "p", "r", "rounds", "basis", "matrices")


def own_circuits(paths: list[pathlib.Path]) -> list[Experiment]:
    """A name that is not key=value pairs is the value of the key `circuit`."""
    named: dict[str, pathlib.Path] = {}
    experiments = []
    for path in {path.resolve(): path for path in paths}.values():
        keys = keys_in(_stem(path)) or {"circuit": _stem(path)}
        if (other := named.setdefault(task_key("", keys), path)) != path:
            raise ValueError(f"{other} and {path} name the same point. Add a key, like style=b.")
        experiments.append(Experiment(read_circuit_file(path), keys))
    return experiments


def experiment_in(path: pathlib.Path, is_model: bool, shots: dict[str, Any]) -> Experiment:
    """`shots` are as for `with_shots`."""
    source = read_dem_file(path) if is_model else read_circuit_file(path)
    return with_shots(Experiment(source, keys_in(_stem(path))), **shots)


def model_in(path: pathlib.Path) -> Experiment:
    if path.suffix.lower() not in (".stim", ".dem"):
        raise ValueError(f"Cannot tell what {path} holds. Give a file ending in .stim or .dem.")
    return experiment_in(path, path.suffix.lower() == ".dem", {})


def _stem(path: pathlib.Path) -> str:
    return path.stem if path.suffix[1:2].isalpha() else path.name


def own_codes(paths: list[pathlib.Path], bases: str) -> list[Code]:
    """The metadata has a digest of the matrices, so an edited file is another code."""
    inside = (sorted(path.rglob("*")) if path.is_dir() else [] for path in paths)
    files = [x for own in inside for x in own if x.suffix.lower() in SUFFIXES]
    sources = {path: files_with(path) for path in [*(x for x in paths if not x.is_dir()), *files]}
    if paths and not any(sources.values()):
        raise ValueError(
            f"{paths[0]} holds no checks. Give the files of hx and hz, or their folder."
        )
    for path in [path for path, own in sources.items() if own is None]:
        say(f"{path} is named for logical operators, and is passed over. We find our own.")
    codes: dict[str, Code] = {}
    for own in dict.fromkeys(filter(None, sources.values())):
        checks, path = own.read(), own.paths[0]
        try:
            code, warning = _code(checks, own.name, bases)
        except ValueError as error:
            raise ValueError(f"Cannot use {path} as a code. {error}") from error
        if warning:
            say(f"warning for {path}. {warning}")
        if codes.setdefault(task_key("", code.keys), code) is not code:
            say(f"{path} holds the same code as an earlier file, and it is run once.")
    names = [
        code.name or task_key("", code.keys | dict.fromkeys(OF_MATRICES)) for code in codes.values()
    ]
    if len(set(names)) < len(names):
        raise ValueError("Two different codes have the same name. Add a key to one, like style=b.")
    return list(codes.values())


def _code(checks: tuple[Sets, Sets], name: str, bases: str) -> tuple[Code, str | None]:
    layout, keys = layout_of_checks(*checks), keys_in(name)
    n, k = len(layout.qubits), len(layout.logicals["Z"])
    content = [(own.shape, own.indptr.tolist(), own.indices.tolist()) for own in checks]
    digest = "x" + hashlib.sha256(repr(content).encode()).hexdigest()[:12]
    sizes = dict(zip(OF_MATRICES, (n, k, digest), strict=True))
    if taken := [key for key in _SET_HERE if key in keys and "d" in keys]:
        raise ValueError(f"Its name has {taken[0]}=, which the sweep sets. Rename it.")
    if is_number(keys.get("d")):
        code = Code({"code": "css"} | keys | sizes, layout)
    elif distance := _distance_in(name, n, k):
        code = Code({"code": "css", "d": distance} | sizes, layout, name)
    elif (least := lightest_logical(layout)[0]) < math.inf:
        return Code({"code": "css", "d": least} | sizes, layout, name, True), (
            f"Its name gives no distance, so we take it as [[{n},{k},{least}]], from the lightest "
            "logical operator that we found. That distance is an upper bound."
        ) + f" {GAUGE_QUBITS}" * (k > 1)
    else:
        raise ValueError("It has no checks. Give a code with some.")
    return code, lighter_logical(layout, code.keys["d"], bases)


def _distance_in(name: str, n: int, k: int) -> int | None:
    """From [[n,k,d]], from n_k_d, or from d=5 among other words."""
    if (found := re.search(r"\[\[ *(\d+)\D+(\d+)", name)) and (n, k) != (
        int(found[1]),
        int(found[2]),
    ):
        raise ValueError(
            f"Its name says n = {found[1]} and k = {found[2]}, but its matrices give n = {n} and "
            f"k = {k}. Rename it, or check the files. {GAUGE_QUBITS * (k > int(found[2]))}"
        )
    found = re.search(rf"(?:(?<!\d){n}[-_, ]+{k}[-_, ]+|(?<![A-Za-z])d=)(\d+)", name)
    return found and int(found[1])  # type: ignore[return-value]


def keys_in(name: str) -> Metadata:
    """None, unless the name is all key=value pairs."""
    try:
        return sinter.comma_separated_key_values(f"{name}.stim")
    except ValueError:
        return {}

"""A device's folders: Google's two layouts, and any others of their shape."""

import collections
import json
import os
import pathlib
import re
from typing import Any, NamedTuple

import numpy as np
import stim

from sinter_ppbf._core.read.files import read_circuit_file, text_of
from sinter_ppbf._core.read.shot_files import FORMATS, Shots
from sinter_ppbf._tools.experiment.experiment import Experiment, Metadata
from sinter_ppbf._tools.experiment.metadata import task_key
from sinter_ppbf._tools.experiment.own import keys_in
from sinter_ppbf._tools.experiment.shots import Recording

_MARKS = r"(detection_events|measurements|obs_flips_actual)\.\w+|circuit.*\.stim|properties\.yml"
_KEYS = {"distance": "d", "rounds": "r", "basis": "basis"}
_IN_PATH = {  # As in surface_code_bZ_d5_r05_center_5_5, and d5_at_q4_7/X/r10.
    "d": r"d(\d+)",
    "r": r"r(\d+)",
    "basis": r"b?([XZ])",
    "patch": r"(?:center_|at_)(q?\d+_\d+)",
}


class Folder(NamedTuple):
    """Of one experiment. Its shots are not read until they are wanted."""

    path: pathlib.Path
    metadata: Metadata
    shots: int | None = None  # As it says itself.
    problem: str | None = None

    def __str__(self) -> str:
        return str(self.path)

    def experiment(self) -> Experiment:
        if self.problem:
            raise ValueError(self.problem)
        ideal = self._one("circuit_ideal.stim")
        noisy = self._one("circuit_noisy.stim") or self._one("circuit_noisy*.stim")
        if not (path := noisy or ideal or self._one("*.stim")):
            raise ValueError("It has no circuit. Add a circuit.stim.")
        circuit, files = (
            read_circuit_file(path),
            self._files("detection_events", "obs_flips_actual"),
        )
        given = files if all(files) else self._converted(read_circuit_file(ideal or path))
        recording = Recording(circuit, *given)
        if self.shots not in (None, recording.count):
            raise ValueError(
                f"It says {self.shots} shots, and has {recording.count}. Copy it again."
            )
        stored = {
            x.stem.partition("_by_")[2]: x for x in self.path.glob("obs_flips_predicted_by_*")
        }
        stored |= {
            x.parent.name: x for x in self.path.glob("decoding_results/*/obs_flips_predicted.*")
        }
        recording.predictions = {name: (x, x.suffix[1:]) for name, x in sorted(stored.items())}
        return Experiment(circuit, self.metadata | {"recorded": True}, recording=recording)

    def _one(self, pattern: str) -> pathlib.Path | None:
        if len(found := sorted(self.path.glob(pattern))) > 1:
            raise ValueError(
                f"It has {found[0].name} and {found[1].name}. Name one circuit_noisy.stim."
            )
        return found[0] if found else None

    def _files(self, *stems: str) -> list[Any]:
        """Each with its format, or None."""
        paths = ([(self.path / f"{stem}.{form}", form) for form in FORMATS] for stem in stems)
        return [next((file for file in own if file[0].exists()), None) for own in paths]

    def _converted(self, circuit: stim.Circuit) -> list[Any]:
        measurements, *sweeps = self._files("measurements", "sweep", "sweep_bits")
        if not measurements:
            raise ValueError(
                "It has no shots. Add measurements.b8, or detection_events.b8 and "
                "obs_flips_actual.b8, in any of Stim's formats."
            )
        if circuit.num_sweep_bits and not any(sweeps):
            raise ValueError("Its circuit has sweep bits, and it has no sweep.b8. Add that.")
        bits = {"measurements": _whole(measurements, circuit.num_measurements)}
        if circuit.num_sweep_bits:
            bits["sweep_bits"] = _whole(sweeps[0] or sweeps[1], circuit.num_sweep_bits)
        options: Any = {"separate_observables": True, "bit_packed": True, **bits}
        return [(own, "b8") for own in circuit.compile_m2d_converter().convert(**options)]


def _whole(file: tuple[pathlib.Path, str], bits: int) -> np.ndarray:
    batches = [rows for rows, _ in Shots(*file, bits, 0).batches(8192)]
    return np.concatenate([np.zeros((0, (bits + 7) // 8), np.uint8), *batches])


def folders_under(roots: list[pathlib.Path]) -> list[Folder]:
    """Two with the same metadata are told apart by the folders above them, as the key `set`."""
    paths: dict[pathlib.Path, pathlib.Path] = {}
    for root in roots:
        walk = sorted(os.walk(root, followlinks=True))
        found = [
            pathlib.Path(x) for x, _, names in walk if any(re.fullmatch(_MARKS, n) for n in names)
        ]
        if not found:
            raise ValueError(
                f"{root} is no folder, or has no experiment under it. Give each a folder named "
                "like d=3,r=10, with its circuit.stim and measurements.b8."
            )
        paths |= {path.resolve(): path for path in found}
    folders, seen = [_described(path) for path in paths.values()], dict[str, pathlib.Path]()
    counts = collections.Counter(task_key("", own.metadata) for own in folders)
    for place, own in enumerate(folders):
        if max(counts.values()) > 1:
            above = (x.name for x in own.path.absolute().parents if not _keys_in_name(x.name))
            own = own._replace(metadata=own.metadata | {"set": next(above)})
        if (other := seen.setdefault(task_key("", own.metadata), own.path)) != own.path:
            own = own._replace(problem=f"It is named as {other} is. Add a key, like run=2.")
        folders[place] = own
    return folders


def _keys_in_name(name: str) -> Metadata:
    found = {key: re.search(rf"(?:^|_){own}(?:$|_)", name) for key, own in _IN_PATH.items()}
    return keys_in(name) or {k: int(x[1]) if k in "dr" else x[1] for k, x in found.items() if x}


def _described(path: pathlib.Path) -> Folder:
    """From its name, those of the two above it while they have keys, and then its file of facts."""
    keys: Metadata = {}
    for name in path.absolute().parts[:-4:-1]:
        if not (own := _keys_in_name(name)) or own.keys() & keys:
            break
        keys |= own
    try:
        facts = _facts_in(path)
        keys |= {_KEYS[k]: x if k == "basis" else int(x) for k, x in facts.items() if k in _KEYS}
        if "type" in facts:
            keys["code"] = facts["type"].removesuffix("_memory_experiment")
        if "center_data_qubit_row" in facts:
            keys["patch"] = "{center_data_qubit_row}_{center_data_qubit_col}".format(**facts)
        return Folder(
            path, keys or {"folder": path.absolute().name}, int(facts.get("shots", 0)) or None
        )
    except (ValueError, TypeError, AttributeError, KeyError, OSError) as error:
        return Folder(path, {"folder": str(path)}, None, f"Mend its file of facts ({error!r}).")


def _facts_in(path: pathlib.Path) -> dict[str, Any]:
    if (file := path / "metadata.json").exists():
        return json.loads(text_of(file.read_bytes()))  # type: ignore[no-any-return]
    text = text_of(file.read_bytes()) if (file := path / "properties.yml").exists() else ""
    return dict(re.findall(r"""(?m)^(\w+) *: *["']?([\w.-]+)""", text))

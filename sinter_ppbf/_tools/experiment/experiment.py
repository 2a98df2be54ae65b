"""An experiment: a circuit or a model, its metadata, its mask, and where its shots come from."""

import dataclasses
import functools
import hashlib
import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import sinter
import stim

from sinter_ppbf._api.plugin.samplers import abilities_of, drops_hyperedges
from sinter_ppbf._core.model.arrays import sizes_of
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.model.noise import Noise
from sinter_ppbf._core.read.model import errors_of_model, require_edges, require_stim, sinters_model
from sinter_ppbf._core.table import Ability
from sinter_ppbf._tools.circuits.codes import SURFACE_CODES, Layout
from sinter_ppbf._tools.circuits.independent import with_independent_errors
from sinter_ppbf._tools.experiment.shots import Recording, Stream, sampled

Metadata = dict[str, Any]


class Code(NamedTuple):
    keys: Metadata
    layout: Layout
    name: str = ""  # Of its files, unless that is all in the keys.
    is_distance_a_bound: bool = False

    @property
    def is_surface_code(self) -> bool:
        return self.keys["code"] in SURFACE_CODES and "matrices" not in self.keys


@dataclasses.dataclass(frozen=True, eq=False)
class Experiment:
    source: Any  # A Stim circuit or model.
    metadata: Metadata = dataclasses.field(default_factory=dict)
    mask: np.ndarray | None = None  # Bit-packed: the detectors that discard a shot.
    recording: Recording | None = None  # With none, shots are sampled.
    code: Code | None = None  # If we have made the circuit.

    def __post_init__(self) -> None:
        require_stim(self.source)
        mask, shape = self.mask, ((self.source.num_detectors + 7) // 8,)
        if mask is not None and (getattr(mask, "dtype", 0) != np.uint8 or mask.shape != shape):
            raise ValueError(
                f"postselection_mask must be a uint8 array of shape {shape}. Pack a bit for each "
                "detector with numpy.packbits(..., bitorder='little')."
            )

    def __str__(self) -> str:
        return ",".join(f"{key}={value}" for key, value in self.metadata.items())

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, str]]:
        """Models go as text, since Stim's pickles round them."""
        models = {k: str(x) for k, x in vars(self).items() if type(x) is stim.DetectorErrorModel}
        return {k: x for k, x in vars(self).items() if k not in models}, models

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, str]]) -> None:
        vars(self).update(state[0], **{k: stim.DetectorErrorModel(x) for k, x in state[1].items()})

    @property
    def is_circuit(self) -> bool:
        return isinstance(self.source, stim.Circuit)

    @functools.cached_property
    def model(self) -> stim.DetectorErrorModel:
        """What a decoder is given, as under sinter."""
        return sinters_model(self.source) if self.is_circuit else self.source

    @property
    def independent(self) -> stim.Circuit:
        """The circuit, in independent errors. A ValueError says if none have its distribution."""
        return with_independent_errors(self.source)

    @functools.cached_property
    def errors(self) -> ErrorModel:
        """Independent errors with just the source's distribution."""
        whole = self.independent.detector_error_model() if self.is_circuit else self.source
        return errors_of_model(whole)

    @functools.cached_property
    def digest(self) -> str:
        data = str(self.source).encode() + (b"" if self.mask is None else self.mask.tobytes())
        return hashlib.sha256(data + (self.recording.digest if self.recording else b"")).hexdigest()

    def fewest_faults(self) -> int | None:
        """An upper bound on its distance. Sources that differ only in rates share a search."""

        def even(found: re.Match) -> str:
            return (
                f"{found[1]}({', '.join(x if x == '0' else '0.001' for x in found[2].split(', '))})"
            )

        rates = r"(?m)^( *(?!OBSERVABLE)\w+)(?:\[.*?\])?\((.*?)\)"
        return _fewest_faults(re.sub(rates, even, str(self.source)), self.is_circuit)

    def task(self, decoder: str | None = None) -> sinter.Task:
        options = {"json_metadata": self.metadata, "postselection_mask": self.mask}
        return sinter.Task(circuit=self.source, decoder=decoder, **options)

    def seed(self, seed: int | None) -> int | None:
        """Experiments that differ in their metadata get independent seeds from one."""
        if seed is None or not self.metadata:
            return seed
        text = json.dumps([seed, self.metadata], sort_keys=True)
        return int(hashlib.sha256(text.encode()).hexdigest()[:15], 16)

    def shots(self, seed: int | None) -> Stream:
        return self.recording.batches() if self.recording else sampled(self.source, self.seed(seed))

    def check(self, decoders: Mapping[str, Any]) -> None:
        """Refuses a decoder that would be wrong here in silence, whatever it is named."""
        if not self.source.num_observables:
            whose = f"{self} has" if self.metadata else "There is"
            raise ValueError(
                f"{whose} no observable, so no shot can fail. Add an OBSERVABLE_INCLUDE."
            )
        matchers = [name for name, own in decoders.items() if Ability.PAIRS in abilities_of(own)]
        if not matchers or (self.code and self.code.is_surface_code):
            return
        if self.code and "matrices" in self.code.keys and not self._has_graph():
            raise ValueError(
                f"In the code {self}, a qubit is in more than two checks of one basis, so they "
                f"are no graph for {matchers[0]} to match on. Use --decoders ppbf-hypergraph."
            )
        for name in [name for name in matchers if drops_hyperedges(decoders[name])][:1]:
            require_edges(self.model, self.mask, f"{name} on {self}" if self.metadata else name)

    def _has_graph(self) -> bool:
        """Stim can split a code's hyperedges by force, so this asks of each X or Z error alone."""
        apart = re.sub(r"DEPOLARIZE1(.*)", r"X_ERROR\1\nZ_ERROR\1", str(self.source))
        model = errors_of_model(stim.Circuit(apart).detector_error_model())
        return bool(sizes_of(model.checks).max(initial=0) <= 2)


@functools.lru_cache(64)
def _fewest_faults(text: str, is_circuit: bool) -> int | None:
    from sinter_ppbf._algorithms.logicals.finder import fewest_faults  # It loads Numba.

    model = (
        stim.Circuit(text).detector_error_model(approximate_disjoint_errors=True)
        if is_circuit
        else stim.DetectorErrorModel(text)
    )
    return fewest_faults(Noise(errors_of_model(model)))


def with_shots(
    experiment: Experiment,
    dets: Any = None,
    dets_format: str | None = None,
    obs_in: Any = None,
    obs_in_format: str | None = None,
) -> Experiment:
    """With recorded shots, if any are given. Its metadata then keeps its rows from sampled ones."""
    if dets is obs_in is None:
        return experiment
    if dets is None or obs_in is None:
        raise ValueError(
            "Recorded shots need both dets and obs_in. If the observables are appended to the "
            "detection events, give that file as both."
        )
    recording = Recording(experiment.source, (dets, dets_format), (obs_in, obs_in_format))
    metadata = experiment.metadata and experiment.metadata | {"recorded": True}
    return dataclasses.replace(experiment, recording=recording, metadata=metadata)

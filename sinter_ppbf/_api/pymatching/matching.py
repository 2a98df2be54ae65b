"""PyMatching's class, with our decoders behind its `decode` methods."""

import inspect
import os
from collections.abc import Callable
from typing import Any

import networkx
import numpy as np
import pymatching
import stim

from sinter_ppbf._api.pymatching.compiled import CompiledMatching
from sinter_ppbf._api.pymatching.graph import refuse_hyperedges
from sinter_ppbf._core.model.error_model import require_size
from sinter_ppbf._core.read.model import as_stim, require_fit
from sinter_ppbf._core.read.shots import unpacked_prediction
from sinter_ppbf._core.runtime.engine import ImpossibleShotError

_EDITS = ("add_edge", "add_boundary_edge", "set_boundary", "set_min_num_observables")


class _WatchedGraph:
    """PyMatching's C++ graph, which every edit must pass, with what we know about it."""

    def __init__(self, graph: Any) -> None:
        self._graph = graph
        self.compiled: dict[bool, CompiledMatching] = {}  # With correlations, and without.
        # If it was loaded from a model: that model, or None if correlations were not enabled.
        self.loaded: tuple[stim.DetectorErrorModel | None, ...] = ()

    def __getattr__(self, name: str) -> Any:
        if name in _EDITS:
            self.compiled = {}
        return getattr(self._graph, name)


class Matching(pymatching.Matching):
    """`pymatching.Matching`, decoded by this package's exact matcher on plain weights.

    Arguments and results are PyMatching's. Solutions weigh the same, though ties may be broken
    differently. `enable_correlations=True` uses "ppbf-correlated". It pickles, threads can share
    it, and it refuses hyperedges.
    """

    __module__ = "sinter_ppbf"

    def __init__(self, graph: Any = None, *args: Any, **kwargs: Any) -> None:
        if isinstance(graph := as_stim(graph), stim.Circuit):
            require_fit(graph)
        super().__init__(graph, *args, **kwargs)

    @property
    def _matching_graph(self) -> _WatchedGraph:
        return self._watched

    @_matching_graph.setter
    def _matching_graph(self, graph: Any) -> None:
        self._watched = _WatchedGraph(graph)

    @classmethod
    def _empty(cls) -> "Matching":
        """A subclass's `__init__` is run only if it needs no arguments."""
        try:
            inspect.signature(cls).bind()
        except TypeError:
            Matching.__init__(matching := cls.__new__(cls))
            return matching
        return cls()

    def load_from_check_matrix(self, check_matrix: Any = None, *args: Any, **kwargs: Any) -> None:
        rounds = args[2] if len(args) > 2 else kwargs.get("repetitions")
        if isinstance(rounds, int | np.integer) and check_matrix is not None:
            require_size("detectors", np.shape(check_matrix)[0] * int(rounds))
        super().load_from_check_matrix(check_matrix, *args, **kwargs)

    @classmethod
    def from_check_matrix(cls, check_matrix: Any, *args: Any, **kwargs: Any) -> "Matching":
        matching = cls._empty()
        matching.load_from_check_matrix(check_matrix, *args, **kwargs)
        return matching

    @classmethod
    def from_networkx(cls, graph: Any, *, min_num_fault_ids: int | None = None) -> "Matching":
        matching = cls._empty()
        matching.load_from_networkx(graph, min_num_fault_ids=min_num_fault_ids)
        return matching

    @classmethod
    def from_detector_error_model(
        cls, model: stim.DetectorErrorModel, *, enable_correlations: bool = False
    ) -> "Matching":
        matching = cls._empty()
        matching._load_from_detector_error_model(model, enable_correlations=enable_correlations)
        return matching

    @classmethod
    def from_detector_error_model_file(
        cls, dem_path: str | os.PathLike[str], *, enable_correlations: bool = False
    ) -> "Matching":
        model = stim.DetectorErrorModel.from_file(os.fspath(dem_path))
        return cls.from_detector_error_model(model, enable_correlations=enable_correlations)

    @classmethod
    def from_stim_circuit(
        cls, circuit: stim.Circuit, *, enable_correlations: bool = False
    ) -> "Matching":
        if not hasattr(circuit, "detector_error_model"):
            raise TypeError(f"circuit must be a stim.Circuit, but is a {type(circuit)}.")
        require_fit(circuit)
        model = circuit.detector_error_model(decompose_errors=True)
        return cls.from_detector_error_model(model, enable_correlations=enable_correlations)

    @classmethod
    def from_stim_circuit_file(
        cls, stim_circuit_path: str | os.PathLike[str], *, enable_correlations: bool = False
    ) -> "Matching":
        circuit = stim.Circuit.from_file(os.fspath(stim_circuit_path))
        return cls.from_stim_circuit(circuit, enable_correlations=enable_correlations)

    def _load_from_detector_error_model(
        self, model: stim.DetectorErrorModel, *, enable_correlations: bool = False
    ) -> None:
        if isinstance(model := as_stim(model), stim.DetectorErrorModel):
            require_fit(model, text := str(model))
            refuse_hyperedges(text)
        super()._load_from_detector_error_model(model, enable_correlations=enable_correlations)
        self._watched.loaded = (model.copy() if enable_correlations else None,)

    def _compiled(self, correlations: bool) -> CompiledMatching:
        graph = self._watched
        if correlations not in graph.compiled:
            if correlations and graph.loaded and graph.loaded[0] is None:
                raise ValueError(
                    "Decoding with enable_correlations=True needs the model's correlations. "
                    "Load it with enable_correlations=True too."
                )
            model = graph.loaded[0] if correlations and graph.loaded else None
            graph.compiled[correlations] = CompiledMatching(self, model)
        return graph.compiled[correlations]

    def decode(
        self, z: Any, *, return_weight: bool = False, enable_correlations: bool = False, **rest: Any
    ) -> Any:
        """The fault ids that one syndrome's solution flips, and its weight if asked."""
        if rest and any(rest.get(name) is not None for name in ("erasures", "error_probabilities")):
            raise ValueError(
                "Matching merges errors into edges, so takes no erasures or error_probabilities "
                "by shot. Pass them to PPBF(model, variant='ppbf-exact').decode."
            )
        compiled = self._compiled(enable_correlations)
        shot, count = compiled.shot(z), compiled.num_fault_ids
        try:
            if not return_weight:
                return unpacked_prediction(compiled.decoder.predict(shot), count)
            found: Any = compiled.decoder.answer_batch(shot, weights=True)
        except ImpossibleShotError as error:
            raise compiled.refusal(error) from None
        return unpacked_prediction(found.predictions, count), float(found.weights[0])

    def decode_batch(
        self,
        shots: Any,
        *,
        return_weights: bool = False,
        bit_packed_shots: bool = False,
        bit_packed_predictions: bool = False,
        enable_correlations: bool = False,
        threads: int = 1,
    ) -> Any:
        """As `decode`, for a row of each shot. The results do not depend on `threads`."""
        compiled = self._compiled(enable_correlations)
        packed, count = compiled.shots(shots, bit_packed_shots), compiled.num_fault_ids
        try:
            found = compiled.decoder.answer_batch(packed, weights=return_weights, threads=threads)
        except ImpossibleShotError as error:
            raise compiled.refusal(error) from None
        predictions = found.predicted(count, bit_packed_predictions)
        return (predictions, found.weights) if return_weights else predictions

    def decode_to_edges_array(
        self, syndrome: Any, *, enable_correlations: bool = False
    ) -> np.ndarray:
        """The solution's edges, as pairs of nodes. −1 is the boundary."""
        compiled = self._compiled(enable_correlations)
        return _pairs(compiled, compiled.decoder.edges, syndrome)

    def decode_to_matched_dets_array(self, syndrome: Any) -> np.ndarray:
        """The pairs of detection events that were matched. −1 is the boundary."""
        compiled = self._compiled(False)
        return _pairs(compiled, compiled.decoder.matched_detectors, syndrome)

    def decode_to_matched_dets_dict(self, syndrome: Any) -> dict[int, int | None]:
        """What each detection event was matched to. None is the boundary."""
        mates: dict[int, int | None] = {}
        for a, b in self.decode_to_matched_dets_array(syndrome).tolist():
            mates.update({a: None} if b < 0 else {a: b, b: a})
        return mates

    def __getstate__(self) -> dict[str, Any]:
        return {
            "sizes": (self.num_nodes, self.num_fault_ids),
            "boundary": self.boundary,
            "edges": self.edges(),
            "loaded": self._watched.loaded,
            "attributes": {k: v for k, v in vars(self).items() if k != "_watched"},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        num_nodes, num_fault_ids = state["sizes"]
        self.load_from_networkx(networkx.empty_graph(num_nodes), min_num_fault_ids=num_fault_ids)
        for a, b, data in state["edges"]:
            add, nodes = (self.add_boundary_edge, (a,)) if b is None else (self.add_edge, (a, b))
            if max(data["fault_ids"], default=-1) >= num_fault_ids:
                add(*nodes)  # Replacing an edge, unlike adding one, leaves `num_fault_ids` alone.
            add(*nodes, **data, merge_strategy="replace")
        self.set_boundary_nodes(state["boundary"])
        self._watched.loaded = state["loaded"]
        self.__dict__.update(state["attributes"])


def _pairs(
    compiled: CompiledMatching, find: Callable[[np.ndarray], np.ndarray], syndrome: Any
) -> np.ndarray:
    try:
        return compiled.nodes[find(compiled.shot(syndrome))]
    except ImpossibleShotError as error:
        raise compiled.refusal(error) from None

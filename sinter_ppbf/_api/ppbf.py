"""The decoder for direct use, with the interface of `pymatching.Matching`."""

import dataclasses
import functools
from typing import TYPE_CHECKING, Any

import numpy as np
import stim

from sinter_ppbf._api.pickles import upgraded
from sinter_ppbf._core.model.error_model import ErrorModel
from sinter_ppbf._core.options import MAX_PRECISION, Options
from sinter_ppbf._core.read.matrix import errors_of_check_matrix
from sinter_ppbf._core.read.model import as_stim, errors_of_model, model_of_circuit
from sinter_ppbf._core.read.overrides import Overrides
from sinter_ppbf._core.read.shots import packed_shots, packed_syndrome, unpacked_prediction
from sinter_ppbf._core.runtime.engine import ImpossibleShotError
from sinter_ppbf._core.runtime.protocol import Decoder
from sinter_ppbf._core.table import Ability
from sinter_ppbf._decoders import decoder_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RECENT_BYTES = 1 << 22  # `decode` remembers its first syndromes: the commonest soon come again.


class PPBF:
    """A Progressive-Proximity Bit-Flipping decoder for one model.

    It pickles, and threads can share it. Input that it cannot decode raises a ValueError.

    Args:
        graph: A check matrix (dense or sparse), a `stim.DetectorErrorModel` or a `stim.Circuit`.
        weights: One weight, or one per column. By default log((1 − p) / p) from
            `error_probabilities`, or else 1. Alone they may be in any unit: only ratios count.
        error_probabilities: One probability, or one per column.
        repetitions: The number of rounds in which the checks are measured.
        timelike_weights: As `weights`, for measurement errors: one, or one per check.
        measurement_error_probabilities: As `error_probabilities`, likewise.
        faults_matrix: (observables, columns). Results are this matrix times the correction,
            modulo 2. By default they are the correction itself.
        variant: A name from `sinter_decoders()`. "ppbf" and "ppbf-literal" use weights only to
            choose among parallel edges, and to take negative ones as having happened.
        depth: The influence depth D. By default a lattice's longer side, and 2 off the lattice.
        precision: The influence table sums to 2^precision. From 1 to 29.
    """

    __module__ = "sinter_ppbf"

    def __init__(
        self,
        graph: Any,
        weights: Any = None,
        error_probabilities: Any = None,
        repetitions: int | None = None,
        timelike_weights: Any = None,
        measurement_error_probabilities: Any = None,
        *,
        faults_matrix: Any = None,
        variant: str = "ppbf",
        depth: int | None = None,
        precision: int = MAX_PRECISION,
    ) -> None:
        options = Options(variant, depth, precision)
        columns = (
            weights,
            error_probabilities,
            repetitions,
            timelike_weights,
            measurement_error_probabilities,
            faults_matrix,
        )
        graph = as_stim(graph)
        if not isinstance(graph, stim.Circuit | stim.DetectorErrorModel):
            model = errors_of_check_matrix(graph, *columns)
        elif all(argument is None for argument in columns):
            if isinstance(graph, stim.Circuit):
                split, whole = options.can(Ability.UNDECOMPOSED), options.can(Ability.HYPEREDGES)
                graph = model_of_circuit(graph, split=split, or_whole=whole)
            model = errors_of_model(graph)
        else:
            raise ValueError(
                "A Stim model has its own probabilities, rounds and observables. Leave out the "
                "arguments that describe a check matrix."
            )
        self._set_up(model, options, repetitions or 1, True)

    @classmethod
    def from_detector_error_model(cls, model: stim.DetectorErrorModel, **options: Any) -> "PPBF":
        """From a model. Takes variant, depth and precision.

        The variants that match need one made with `decompose_errors=True`.
        """
        if not isinstance(model := as_stim(model), stim.DetectorErrorModel):
            raise ValueError(f"Expected a stim.DetectorErrorModel, but found {type(model)}.")
        return cls(model, **options)

    @classmethod
    def from_stim_circuit(cls, circuit: stim.Circuit, **options: Any) -> "PPBF":
        """From a circuit's model. Takes variant, depth and precision."""
        if not hasattr(circuit, "detector_error_model"):
            raise ValueError(f"Expected a stim.Circuit, but found {type(circuit).__name__}.")
        return cls(circuit, **options)

    @classmethod
    def from_check_matrix(cls, check_matrix: Any, *args: Any, **options: Any) -> "PPBF":
        """From a check matrix. Takes the constructor's other arguments."""
        return cls(check_matrix, *args, **options)

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, Any], int, bool]:
        """Plain fields, so that a pickle names no private class."""
        return vars(self._model), vars(self._options), self._rounds, self._knows_errors

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._set_up(*upgraded(state))

    def _set_up(self, model: ErrorModel, options: Options, rounds: int, knows_errors: bool) -> None:
        self._model, self._options = model, options
        self._rounds, self._knows_errors = rounds, knows_errors
        self._decoder = decoder_for(self._model, self._options)
        self._recent: dict[tuple[np.dtype, bytes], np.ndarray] = {}
        self._room = _RECENT_BYTES // (8 * self.num_detectors + self.num_fault_ids + 256)

    @functools.cached_property
    def _decoder_of_odds(self) -> Decoder:
        """Beside a shot's own probabilities, weights can only be meant as log odds."""
        return decoder_for(dataclasses.replace(self._model, has_odds=True), self._options)

    def __repr__(self) -> str:
        return f"<sinter_ppbf.PPBF {self._options.variant!r}: {self._decoder}>"

    @property
    def num_detectors(self) -> int:
        """The length of a syndrome."""
        return self._decoder.num_detectors

    @property
    def num_fault_ids(self) -> int:
        """The length of a prediction: observables, or the check matrix's columns."""
        return self._decoder.num_observables

    def decode(
        self,
        syndrome: Any,
        *,
        return_weight: bool = False,
        error_probabilities: Any = None,
        erasures: Any = None,
    ) -> Any:
        """Decodes one shot.

        Args:
            syndrome: 0s and 1s, of shape (detectors,), or (checks, repetitions).
            return_weight: Also return the total weight of the edges flipped.
            error_probabilities: As in `decode_batch`, of shape (errors,).
            erasures: Likewise.

        Returns:
            A uint8 array of shape (num_fault_ids,), or a tuple of it and the weight.
        """
        if not return_weight and error_probabilities is None and erasures is None:
            key, decoder = None, self._decoder
            if type(syndrome) is np.ndarray and syndrome.ndim == 1:
                known = self._recent.get(key := (syndrome.dtype, syndrome.tobytes()))
                if known is not None:
                    return known.copy()
            try:
                packed = decoder.predict(self._shot(syndrome))
            except ImpossibleShotError as error:
                error.blame(self._model)
                raise
            prediction = unpacked_prediction(packed, decoder.num_observables)
            if len(self._recent) < self._room and key and not key[0].hasobject:
                self._recent[key] = prediction.copy()
            return prediction
        result = self.decode_batch(
            self._shot(syndrome),
            return_weights=return_weight,
            bit_packed_shots=True,
            error_probabilities=error_probabilities,
            erasures=erasures,
        )
        return (result[0][0], float(result[1][0])) if return_weight else result[0]

    def decode_batch(
        self,
        shots: Any,
        *,
        return_weights: bool = False,
        bit_packed_shots: bool = False,
        bit_packed_predictions: bool = False,
        return_confidence: bool = False,
        return_gaps: bool = False,
        error_probabilities: Any = None,
        erasures: Any = None,
        threads: int = 1,
    ) -> Any:
        """Decodes many shots.

        Not every variant takes every argument. An *error* is a column of the check matrix, or an
        `error` instruction of the flattened model.

        Args:
            shots: 0s and 1s, of shape (shots, detectors).
            return_weights: Also return each correction's weight, as float64.
            bit_packed_shots: Shots have eight detectors to a byte, little-endian.
            bit_packed_predictions: Pack the predictions likewise.
            return_confidence: Also return each shot's confidence, as float64 from 0 to 1. It
                ranks shots, and is no probability. Not for "ppbf" or "ppbf-literal".
            return_gaps: Also return, for each shot and observable, how much less likely the
                opposite prediction is, in natural log odds.
            error_probabilities: (shots, errors), dense or SciPy sparse: each shot's own
                probabilities. An absent or masked entry keeps the model's value. Shape (errors,)
                serves every shot.
            erasures: Likewise, true where the error has probability 1/2 in that shot.
            threads: How many threads share the shots. The results do not depend on it.

        Returns:
            A uint8 array of shape (shots, num_fault_ids), or a tuple of it and what else was
            asked for: weights, then confidence, then gaps.
        """
        decoder, options, overrides = self._decoder, self._options, None
        packed = packed_shots(
            shots, self.num_detectors, bit_packed=bit_packed_shots, spare=self._model.is_matrix
        )
        if return_confidence:
            options.require(Ability.PROBABILITIES, "return_confidence")
        if return_gaps:
            self._require_errors(Ability.GAPS, "return_gaps")
            if self._model.is_bare and options.can(Ability.HYPEREDGES):
                raise ValueError(
                    "A gap belongs to an observable, and a check matrix alone does not say which "
                    "corrections are alike. Give faults_matrix: the logical operators, or for a "
                    "classical code the rows that read its message bits."
                )
        if error_probabilities is not None or erasures is not None:
            self._require_errors(Ability.PER_SHOT, "error_probabilities or erasures by shot")
            if error_probabilities is not None and not self._model.has_odds:
                decoder = self._decoder_of_odds
            shape = len(packed), len(self._model.probabilities)
            overrides = Overrides(shape, decoder.unsplit, error_probabilities, erasures)
        try:
            answers = decoder.answer_batch(
                packed,
                weights=return_weights,
                confidence=return_confidence,
                gap_limit=np.inf if return_gaps else None,
                overrides=overrides,
                threads=threads,
            )
        except ImpossibleShotError as error:
            error.blame(self._model)
            raise
        predictions = answers.predicted(self.num_fault_ids, bit_packed_predictions)
        extras = [array for array in answers[1:] if array is not None]
        return (predictions, *extras) if extras else predictions

    def decode_to_edges_array(self, syndrome: Any) -> np.ndarray:
        """The correction as int64 pairs of detectors, one row per edge. −1 is the boundary."""
        self._options.require(Ability.PAIRS, "decode_to_edges_array")
        return self._decoder.edges(self._shot(syndrome))

    def decode_to_matched_dets_array(self, syndrome: Any) -> np.ndarray:
        """The matched defects as int64 pairs, one row per match. −1 is the boundary."""
        self._options.require(Ability.PAIRS, "decode_to_matched_dets_array")
        return self._decoder.matched_detectors(self._shot(syndrome))

    def draw(self, syndrome: Any) -> "Figure":
        """Draws one shot on each lattice: the proximity field, and the matches in order."""
        self._options.require(Ability.PICTURES, "draw, which shows the paper's two stages")
        return self._decoder.draw(self._shot(syndrome))

    def _shot(self, syndrome: Any) -> np.ndarray:
        size, spare = self._decoder.num_detectors, self._model.is_matrix
        return packed_syndrome(syndrome, size, self._rounds, spare=spare)

    def _require_errors(self, ability: Ability, feature: str) -> None:
        self._options.require(ability, feature)
        if not self._knows_errors:
            raise ValueError(
                "This decoder was pickled by a release that kept only the model's graph, so it "
                "has no gaps, and takes no probabilities by shot. Make it again from the model."
            )

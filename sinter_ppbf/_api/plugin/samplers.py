"""Our `sinter.Sampler`s, which both sample and decode."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import sinter

from sinter_ppbf._api.plugin.decoder import PPBFDecoder, sinter_decoders
from sinter_ppbf._core.table import DECODERS, Ability

# By how their names begin: other people's decoders, with what to install and the function to name.
PEERS = {
    "tesseract": ("tesseract-decoder", "tesseract_decoder:make_tesseract_sinter_decoders_dict"),
    "bposd": ("stimbposd", "stimbposd:sinter_decoders"),
    "relay": (
        "--only-binary :all: relay-bp && pip install ldpc && pip install --no-deps beliefmatching",
        "relay_bp.stim:sinter_decoders",
    ),
}


class FastSampler(sinter.Sampler):
    """A decoder, on shots that are drawn from the model's errors where that is exact and faster."""

    __module__ = "sinter_ppbf"

    def __init__(self, decoder: sinter.Decoder) -> None:
        self._decoder = decoder

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        from sinter_ppbf._api.sampling.task import CompiledTask

        return CompiledTask(task, self._decoder)


class ClassicBitFlipping(sinter.Sampler):
    """The paper's baseline. It can leave checks unsatisfied, which only a sampler can count."""

    __module__ = "sinter_ppbf"

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        if task.postselection_mask is not None or task.postselected_observables_mask is not None:
            raise ValueError("classic-bf does not support postselection. Run it without.")
        return _CompiledClassic(task)


class _CompiledClassic(sinter.CompiledSampler):
    def __init__(self, task: sinter.Task) -> None:
        # Imported here to keep Numba out of `import sinter`.
        from sinter_ppbf._core.model.graph import graph_of
        from sinter_ppbf._core.read.model import errors_of_model, model_of_circuit
        from sinter_ppbf._decoders.classic import ClassicDecoder

        model = task.detector_error_model
        model = model_of_circuit(task.circuit) if model is None else model
        self._decoder = ClassicDecoder(graph_of(errors_of_model(model)))
        self._sampler = task.circuit.compile_detector_sampler()

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start = time.monotonic()
        shots, actual = self._sampler.sample(
            suggested_shots, separate_observables=True, bit_packed=True
        )
        predicted, is_unsolved = self._decoder.decode(shots)
        errors = np.count_nonzero(is_unsolved | (predicted != actual).any(axis=1))
        return sinter.AnonTaskStats(
            shots=suggested_shots, errors=int(errors), seconds=time.monotonic() - start
        )


def sinter_samplers() -> dict[str, sinter.Decoder | sinter.Sampler]:
    """`sinter_decoders()` and the baseline `classic-bf`, which only `sinter.collect` can run."""
    return {**sinter_decoders(), "classic-bf": ClassicBitFlipping()}


def fast_samplers(
    decoders: Mapping[str, sinter.Decoder] | None = None,
) -> dict[str, sinter.Sampler]:
    """Samplers for sinter's `custom_decoders`, which skip to the errors that happen.

    Shots have exactly the circuit's distribution, and `strong_id`s are unchanged.

    Args:
        decoders: The decoders to sample for, by name. By default all of ours, with "pymatching"
            and "pymatching-correlated".
    """
    if decoders is None:
        peers = sinter.BUILT_IN_DECODERS.keys() & {"pymatching", "pymatching-correlated"}
        decoders = {**sinter_decoders(), **{n: sinter.BUILT_IN_DECODERS[n] for n in sorted(peers)}}
    for name, decoder in decoders.items():
        if not _is_decoder(decoder):
            raise ValueError(f"{name} must be a sinter.Decoder, but is {decoder!r}.")
    return {name: FastSampler(decoder) for name, decoder in decoders.items()}


def sampler_named(name: str, custom: Mapping[str, Any] | None) -> Any:
    """The `sinter.Decoder` or `sinter.Sampler` that a name stands for."""
    known = {**sinter_samplers(), **sinter.BUILT_IN_SAMPLERS, **(custom or {})}
    if name not in known:
        cure = f"Choose from {', '.join(sorted(known))}."
        for start, (package, function) in PEERS.items():
            if "".join(filter(str.isalpha, name.lower())).startswith(start):
                cure += f" Or run `pip install {package}`, and add "
                cure += f"--custom_decoders_module_function {function}"
        raise ValueError(f"There is no decoder {name!r}. {cure}")
    return known[name]


def decoder_in(decoder: Any, custom: Mapping[str, Any] | None = None) -> sinter.Decoder:
    """The decoder that a name or a sampler stands for."""
    found = _unwrapped(sampler_named(decoder, custom) if isinstance(decoder, str) else decoder)
    if not _is_decoder(found):
        kind = (
            "a sampler, which draws its own shots"
            if isinstance(found, sinter.Sampler)
            else "no decoder"
        )
        raise ValueError(
            f"{decoder!r} is {kind}, so it cannot be given chosen shots. Give a "
            "sinter.Decoder or its name, such as ppbf or pymatching."
        )
    return found


def drops_hyperedges(decoder: Any) -> bool:
    """Sinter's matchers leave out each error on over two detectors, and say nothing."""
    matchers = (type(sinter.BUILT_IN_DECODERS[name]) for name in ("pymatching", "fusion_blossom"))
    return isinstance(_unwrapped(decoder), tuple(matchers))


def abilities_of(decoder: Any) -> Ability:
    """As far as they are known."""
    if isinstance(own := _unwrapped(decoder), PPBFDecoder):
        return DECODERS[own._options.variant].abilities
    is_matcher = drops_hyperedges(own) or isinstance(own, ClassicBitFlipping)
    return Ability.PAIRS if is_matcher else Ability(0)


def _unwrapped(decoder: Any) -> Any:
    return decoder._decoder if isinstance(decoder, FastSampler) else decoder


def _is_decoder(thing: Any) -> bool:
    return hasattr(thing, "compile_decoder_for_dem") or hasattr(thing, "decode_via_files")

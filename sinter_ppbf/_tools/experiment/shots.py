"""Streams of shots: each item is some bit-packed detection events, and their observable flips."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import stim

from sinter_ppbf._core.read.shot_files import ShotFile
from sinter_ppbf._core.read.shots import packed_shots

Stream = Iterator[tuple[np.ndarray, np.ndarray]]


def _size(source: Any) -> int:
    """Of an item. In several batches at a turn, a quick decoder keeps its tables in the cache."""
    return int(np.clip(2**25 // max(source.num_detectors, 1) // 64 * 64, 64, 8192))


def sampled(source: stim.Circuit | stim.DetectorErrorModel, seed: int | None) -> Stream:
    """The first items are small, so that few shots are taken past a limit on errors."""
    is_circuit = isinstance(source, stim.Circuit)
    sampler: Any = getattr(source, "compile_detector_sampler" if is_circuit else "compile_sampler")(
        seed=seed
    )
    options, total = {"separate_observables": True} if is_circuit else {}, 0
    while True:
        total += (size := min(max(total // 1024 * 256, 256), _size(source)))
        yield sampler.sample(size, bit_packed=True, **options)[:2]


def recorded(model: stim.DetectorErrorModel, *given: tuple[Any, Any]) -> tuple[Stream, int]:
    """From the events and the flips, each an array, or a path with its format. And their number."""
    streams, counts, size = list[Any](), [], _size(model)
    for (shots, form), are_flips in zip(given, (False, True), strict=True):
        if isinstance(shots, str | os.PathLike):
            streams.append((file := ShotFile(shots, form, model, are_flips)).batches(size))
            counts.append(file.count)
        else:
            bits = model.num_observables if are_flips else model.num_detectors
            is_packed = form == "b8" or np.shape(shots)[1:] != (bits,)
            rows = packed_shots(
                shots, bits, bit_packed=is_packed and getattr(shots, "dtype", 0) == np.uint8
            )
            streams.append(np.split(rows, range(size, len(rows), size)))
            counts.append(len(rows))
    if counts[0] != counts[1] or not counts[0]:
        raise ValueError(
            f"For this model there are {counts[0]:,} shots of detection events, and {counts[1]:,} "
            "of observables. Give as many of each, and some. Check the formats, and the model."
        )
    return zip(*streams, strict=True), counts[0]

"""Streams of shots: each item is some bit-packed detection events, and their observable flips."""

import hashlib
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import stim

from sinter_ppbf._core.read.shot_files import Shots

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


class Recording:
    """Shots that are checked, all of them, as it is made.

    The events and the flips are each an array, or a path, with its format. One that is given as
    both has the observables appended.
    """

    def __init__(self, source: Any, dets: tuple[Any, Any], obs_in: tuple[Any, Any]) -> None:
        detectors, observables = source.num_detectors, source.num_observables
        are_paths = all(isinstance(own[0], str | os.PathLike) for own in (dets, obs_in))
        is_one = os.path.realpath(dets[0]) == os.path.realpath(obs_in[0]) if are_paths else False
        is_one |= dets[0] is obs_in[0]
        self._size = _size(source)
        self.predictions: dict[str, tuple[Any, str]] = {}  # Stored ones, by their decoder.
        self._events = Shots(*dets, detectors, observables * (is_one or dets[1] == "dets"))
        self._flips = Shots(*obs_in, detectors * (is_one or obs_in[1] == "dets"), observables)
        digest, counts, are_set = hashlib.sha256(), [0, 0], np.zeros((2, 2), bool)
        for side, shots in enumerate((self._events, self._flips)):
            for both in shots.batches(self._size):
                digest.update(both[side].tobytes())
                counts[side] += len(both[side])
                are_set[side] |= [own.any() for own in both]
        if counts[0] != counts[1] or not counts[0]:
            raise ValueError(
                f"For this model there are {counts[0]:,} shots of detection events, and "
                f"{counts[1]:,} of observables. Give as many of each, and some. Check the formats, "
                "and the model."
            )
        self.count, self.digest = counts[0], digest.digest()
        if obs_in[1] == "dets" and are_set[1, 0] and not are_set[1, 1]:
            # That format names only what is set, so it cannot show that observables were left out.
            expected = next(sampled(source, 0))[1].any(axis=1).mean() * self.count
            if expected > 10 or not are_set[0, 0]:
                raise ValueError(
                    f"{obs_in[0]} names detectors, and no observable. See that the two files are "
                    "not swapped, and that they were written with their observables."
                )

    def batches(self) -> Stream:
        both = zip(self._events.batches(self._size), self._flips.batches(self._size), strict=True)
        return ((events[0], flips[1]) for events, flips in both)

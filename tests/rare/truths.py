"""Models whose logical error rates are known."""

import itertools
import re

import numpy as np
import scipy.stats
import stim

from tests import models


def chain(length, p):
    """A repetition code."""
    return stim.DetectorErrorModel(
        "\n".join(
            f"error({p}) "
            + " ".join([f"D{x}" for x in (i - 1, i) if 0 <= x < length - 1] + ["L0"] * (i == 0))
            for i in range(length)
        )
    )


def tail(length, p):
    return scipy.stats.binom.sf(length // 2, length, p)


def side_by_side(parts, *, shared=False):
    """With observables of their own, unless they are shared."""
    joined = stim.DetectorErrorModel()
    for part in parts:
        shift = 0 if shared else joined.num_observables
        text = re.sub(r"L(\d+)", lambda m, s=shift: f"L{int(m[1]) + s}", str(part.flattened()))
        joined += stim.DetectorErrorModel(f"{text}\nshift_detectors {part.num_detectors}")
    return joined


def enumerated(model, decoder, most=None, postselected=()):
    """The rate among the shots kept, over every set of errors, or those of up to so many."""
    flips, size = models.errors_of(model), model.num_detectors
    p = np.array([line.args_copy()[0] for line in model.flattened() if line.type == "error"])
    compiled, wrong, kept = decoder.compile_decoder_for_dem(dem=model), 0.0, 0.0
    for count in range((most or len(p)) + 1):
        sets = np.array(list(itertools.combinations(range(len(p)), count)), int)
        rows = np.bitwise_xor.reduce(flips[sets], axis=1)
        events, actual = (np.packbits(x, 1, "little") for x in np.hsplit(rows, [size]))
        reply = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        predicted, discards = np.hsplit(reply, [actual.shape[1]])
        chances = np.prod(1 - p) * np.prod((p / (1 - p))[sets], axis=1)
        chances *= ~(discards.any(axis=1) | rows[:, list(postselected)].any(axis=1))
        wrong, kept = wrong + chances @ (predicted != actual).any(axis=1), kept + chances.sum()
    return wrong / kept

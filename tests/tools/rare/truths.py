"""Models whose logical error rates are known."""

import itertools
import re

import numpy as np
import scipy.stats
import sinter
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


class Flawed(sinter.Decoder, sinter.CompiledDecoder):
    """Matching, but for the shot that some faults make, as with a bad entry in a table."""

    def __init__(self, model, faults=()):
        flips = models.errors_of(model)[list(faults), : model.num_detectors]
        self.shot = np.packbits(np.bitwise_xor.reduce(flips), bitorder="little")
        self.is_flawed = self.shot.any()

    def compile_decoder_for_dem(self, *, dem):
        self.inner = sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem)
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        shots = bit_packed_detection_event_data
        predicted = self.inner.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
        predicted[:, 0] ^= (shots == self.shot).all(axis=1) & self.is_flawed
        return predicted


def uneven_chain(rates):
    lines = str(chain(len(rates), 0.5)).splitlines()
    return stim.DetectorErrorModel(
        "\n".join(x.replace("0.5", f"{p}") for x, p in zip(lines, rates, strict=True))
    )


FLOORS = ("burst", "bad entry", "weak patch", "five decades")


def planted(kind, rng):
    """A random model with a floor, a decoder, and the true rate.

    Its patches are independent, and matching decodes each alone. So the rate follows from
    enumerating each, even where the whole has far too many sets of faults.
    """
    p, length = 10 ** rng.uniform(-4, -2), int(rng.choice([9, 11, 13]))
    strong = [uneven_chain(p * 2 ** rng.uniform(-1, 1, length)) for _ in range(rng.integers(1, 12))]
    plain, weak = sinter.BUILT_IN_DECODERS["pymatching"], strong.pop()
    rate, faults = sum(enumerated(own, plain) for own in strong), ()
    floor = enumerated(weak, plain) * 10 ** rng.uniform(1, 5)
    if kind == "burst":  # It flips most of the chain, and looks like the rest of it.
        stop = rng.integers(length - 3, length)
        weak += stim.DetectorErrorModel(f"error({min(floor, p**3 / 10)}) L0 D{stop - 1}")
    elif kind == "weak patch":
        size = int(rng.choice([3, 5, 7, 9]))
        weak = uneven_chain(np.full(size, min((floor / 2**size) ** (1 / (size // 2 + 1)), 0.05)))
    elif kind == "five decades":
        weak = uneven_chain(10 ** rng.uniform(-6, -1, length))
    else:
        faults = rng.choice(length, rng.integers(1, 4), replace=False)
    own = enumerated(weak, plain)
    if len(faults):  # The bad entry is for a shot in which the other patches are quiet.
        odds = [x.args_copy()[0] for patch in strong for x in patch]
        clean = np.prod(1 - np.array(odds))
        own += clean * (enumerated(weak, Flawed(weak, faults)) - own)
    model = side_by_side([weak, *strong])
    return model, Flawed(model, faults), own + rate

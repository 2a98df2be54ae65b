"""Other people's decoders, as far as they are installed, and a race that slow ones can join.

They are `pip install tesseract-decoder relay-bp stimbposd chromobius beliefmatching`.
"""

import contextlib
import time
import types
from typing import NamedTuple

import numpy as np
import scipy.sparse
from models import model_of, sampler_of

from sinter_ppbf._model.arrays import sizes_of
from sinter_ppbf._model.bases import in_bases
from sinter_ppbf._read.model import errors_of_model


class Unpacked:
    """A sinter decoder, from a function that makes a function of unpacked shots."""

    def __init__(self, make):
        self.make = make

    def compile_decoder_for_dem(self, dem):
        decode_batch = self.make(dem)

        def decode(bit_packed_detection_event_data):
            bits = np.unpackbits(bit_packed_detection_event_data, 1, dem.num_detectors, "little")
            return np.packbits(decode_batch(bits), 1, "little")

        return types.SimpleNamespace(decode_shots_bit_packed=decode)


def relay(dem):
    """With its authors' settings, on the observed basis alone, to its first solution."""
    import relay_bp

    errors, bases = in_bases(errors_of_model(dem))
    is_seen = sizes_of(errors.checks) > 0
    flipping = errors.checks[is_seen & (sizes_of(errors.faults) > 0)]
    detectors = np.flatnonzero(np.isin(bases, bases[flipping.indices]))
    parts = sizes_of(errors.checks[:, detectors]) > 0
    checks, faults = errors.checks[parts][:, detectors].T, errors.faults[parts].T
    decoder = relay_bp.RelayDecoderF32(
        scipy.sparse.csr_matrix(checks),
        error_priors=1 / (1 + np.exp(errors.weights[parts])),
        gamma0=0.125,
        pre_iter=80,
        num_sets=300,
        set_max_iter=60,
        gamma_dist_interval=(-0.24, 0.66),
        stop_nconv=1,
    )
    return lambda bits: decoder.decode_batch(bits[:, detectors].copy()) @ faults.T & 1


def installed():
    peers = {}
    with contextlib.suppress(ImportError):
        import tesseract_decoder

        presets = tesseract_decoder.make_tesseract_sinter_decoders_dict()
        peers["tesseract"] = presets["tesseract-short-beam"]
    with contextlib.suppress(ImportError):
        import relay_bp  # noqa: F401

        peers["relay-bp"] = Unpacked(relay)
    with contextlib.suppress(ImportError):
        import stimbposd

        peers["bp-osd"] = stimbposd.SinterDecoder_BPOSD(osd_order=7)
    with contextlib.suppress(ImportError):
        import chromobius

        peers |= chromobius.sinter_decoders()
    with contextlib.suppress(ImportError):
        import beliefmatching

        peers["beliefmatching"] = Unpacked(lambda m: beliefmatching.BeliefMatching(m).decode_batch)
    return peers


class Run(NamedTuple):
    microseconds: float  # Per shot.
    is_wrong: np.ndarray  # By shot.


def for_a_while(source, decoders, seconds, most_shots=5_000_000, *, peer_seconds=None):
    """Each decoder takes as many of the same fresh shots as it can in so many seconds."""
    model, sample = model_of(source), sampler_of(source)
    (events, actual), runs = sample(1024), {}
    for name, decoder in decoders.items():
        decode = decoder.compile_decoder_for_dem(dem=model).decode_shots_bit_packed
        if name.startswith("ppbf"):  # Loads its kernels.
            decode(bit_packed_detection_event_data=sample(64)[0])
        spent, done, size, wrong = 0.0, 0, 1, []
        budget = seconds if name.startswith("ppbf") else peer_seconds or seconds
        while spent < budget and done < most_shots:
            if done + size > len(events):
                more = sample(len(events) // 2 + size)
                events, actual = map(np.concatenate, zip((events, actual), more, strict=True))
            start = time.perf_counter()
            predicted = decode(bit_packed_detection_event_data=events[done : done + size])
            spent += (last := time.perf_counter() - start)
            wrong.append((predicted != actual[done : done + size]).any(axis=1))
            done, size = done + size, min(2 * size, 1024) if last < budget / 20 else size
        runs[name] = Run(1e6 * spent / done, np.concatenate(wrong))
    return runs


def on_shared_shots(theirs, ours):
    """A row's cells for two runs, with the errors in the shots that both took."""
    shots = min(len(theirs.is_wrong), len(ours.is_wrong))
    return {
        "speedup": theirs.microseconds / ours.microseconds,
        "our_us": ours.microseconds,
        "shots": shots,
        "our_errors": int(ours.is_wrong[:shots].sum()),
        "their_errors": int(theirs.is_wrong[:shots].sum()),
    }

"""Other people's decoders, as far as they are installed, each at its fastest usual setting.

docs/compare.md says how to install them.
"""

import contextlib
import types

import numpy as np
import scipy.special
import stim

from sinter_ppbf._core.model.arrays import sizes_of
from sinter_ppbf._core.model.bases import in_bases
from sinter_ppbf._core.read.model import errors_of_model

RELAY = {
    "gamma0": 0.125,
    "pre_iter": 80,
    "num_sets": 300,
    "stop_nconv": 1,
}  # Its authors', to one solution.
BP_OSD = {"bp_method": "minimum_sum", "ms_scaling_factor": 0.75}


class OnObservedBasis:
    """Gives a decoder only the basis that flips observables, as those who use BP do."""

    def __init__(self, decoder):
        self.decoder = decoder

    def compile_decoder_for_dem(self, dem):
        errors, bases = in_bases(errors_of_model(dem))
        flipping = errors.checks[sizes_of(errors.faults) > 0]
        detectors = np.flatnonzero(np.isin(bases, bases[flipping.indices]))
        checks = errors.checks[:, detectors]
        lines = [
            f"error({p}) " + " ".join([*(f"D{d}" for d in own), *(f"L{k}" for k in flips)])
            for p, own, flips in zip(
                scipy.special.expit(-errors.weights),
                checks.tolil().rows,
                errors.faults.tolil().rows,
                strict=True,
            )
            if own
        ]
        # Relay-BP's wrapper never converges unless the detectors fill their last byte.
        lines.append(f"detector D{(len(detectors) - 1) | 7}")
        inner = self.decoder.compile_decoder_for_dem(dem=stim.DetectorErrorModel("\n".join(lines)))

        def decode(bit_packed_detection_event_data):
            bits = np.unpackbits(bit_packed_detection_event_data, 1, dem.num_detectors, "little")
            shots = np.ascontiguousarray(np.packbits(bits[:, detectors], 1, "little"))
            return inner.decode_shots_bit_packed(bit_packed_detection_event_data=shots)

        return types.SimpleNamespace(decode_shots_bit_packed=decode)


def installed():
    peers = {}
    with contextlib.suppress(ImportError):
        import tesseract_decoder

        presets = tesseract_decoder.make_tesseract_sinter_decoders_dict()
        peers["tesseract"] = presets["tesseract-short-beam-sparsify-color-code-like"]
    with contextlib.suppress(ImportError):
        import relay_bp.stim

        peers["relay-bp"] = OnObservedBasis(relay_bp.stim.SinterDecoder_RelayBP(**RELAY))
    with contextlib.suppress(ImportError):
        import stimbposd

        peers["bp-osd"] = OnObservedBasis(stimbposd.SinterDecoder_BPOSD(50, osd_order=7, **BP_OSD))
    return peers

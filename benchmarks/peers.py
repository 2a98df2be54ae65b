"""Other people's decoders, as far as they are installed, at their quick and careful settings.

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

# Relay-BP's authors tune its memory strengths for each graph (arXiv:2506.01779). These are their
# values for bicycle codes, and for planar ones.
GAMMAS = {
    True: {"gamma0": 0.125, "gamma_dist_interval": (-0.24, 0.66)},
    False: {"gamma0": 0.35, "gamma_dist_interval": (-0.254, 0.985)},
}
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


class MultiPass:
    """Tesseract on each basis. It is told the bases, which most circuits do not mark."""

    def __init__(self, passes):
        self.passes = passes

    def compile_decoder_for_dem(self, dem):
        from multi_pass_sinter_decoders import MultiPassSinterDecoder

        bases = in_bases(errors_of_model(dem))[1]
        decoder = MultiPassSinterDecoder(self.passes, lambda index, *_: "XZ"[bases[index]])
        return decoder.compile_decoder_for_dem(dem=dem)


def installed(is_bicycle):
    peers = {}
    with contextlib.suppress(ImportError):
        import multi_pass_sinter_decoders  # noqa: F401  # It comes with the wheel for Python 3.12.
        import tesseract_decoder

        presets = tesseract_decoder.make_tesseract_sinter_decoders_dict()
        sparsified = {"sparsify_errors": True, "sparsify_base_degree": 3}
        peers["Tesseract, one pass"], peers["Tesseract, two passes"] = MultiPass(1), MultiPass(2)
        peers["Tesseract, sparsified"] = tesseract_decoder.TesseractSinterDecoder(**sparsified)
        peers["Tesseract, 16 orders"] = presets["tesseract-short-beam-sparsify-color-code-like"]
    with contextlib.suppress(ImportError):
        import relay_bp.stim

        for name, count in ("first solution", 1), ("five solutions", 5):
            options = {"pre_iter": 80, "num_sets": 300, "stop_nconv": count, **GAMMAS[is_bicycle]}
            peers[f"Relay-BP, {name}"] = OnObservedBasis(
                relay_bp.stim.SinterDecoder_RelayBP(**options)
            )
    with contextlib.suppress(ImportError):
        import stimbposd

        for order, method in (0, "osd0"), (7, "osd_cs"):
            decoder = stimbposd.SinterDecoder_BPOSD(
                50, osd_order=order, osd_method=method, **BP_OSD
            )
            peers[f"BP-OSD, order {order}"] = OnObservedBasis(decoder)
    return peers

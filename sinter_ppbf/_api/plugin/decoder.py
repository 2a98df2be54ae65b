"""PPBF as a `sinter.Decoder`."""

import pathlib
from typing import Any

import numpy as np
import sinter
import stim

from sinter_ppbf._core.options import MAX_PRECISION, Options
from sinter_ppbf._core.table import DECODERS

_FILE_CHUNK_BYTES = 1 << 22


class PPBFDecoder(sinter.Decoder):
    """A PPBF decoder for `sinter.collect` and `sinter.predict_observables`.

    Sinter tells results apart by the decoder's name alone, so give each setting its own name.

    Args:
        depth: The influence depth D. By default a lattice's longer side, and 2 off the lattice.
        precision: The influence table sums to 2^precision. From 1 to 29.
        variant: A name from `sinter_decoders()`. Only "ppbf" and "ppbf-literal" take `depth` and
            `precision`.
        min_gap: `sinter.collect` discards the shots whose least gap is below this, in natural log
            odds. For the variants that have gaps. `sinter predict` cannot discard.
    """

    __module__ = "sinter_ppbf"

    def __init__(
        self,
        *,
        depth: int | None = None,
        precision: int = MAX_PRECISION,
        variant: str = "ppbf",
        min_gap: float | None = None,
    ) -> None:
        self._options = Options(variant, depth, precision, min_gap)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_options": vars(self._options)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Up to 0.3.0, it held the `Options` themselves."""
        fields = state["_options"]
        self.__dict__.update(state, _options=Options(**getattr(fields, "__dict__", fields)))

    def __repr__(self) -> str:
        options = self._options
        gap = "" if options.min_gap is None else f", min_gap={options.min_gap!r}"
        return (
            f"sinter_ppbf.PPBFDecoder(depth={options.depth}, precision={options.precision}, "
            f"variant={options.variant!r}{gap})"
        )

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """Builds the tables and kernels for a model, or raises a ValueError that says why not."""
        from sinter_ppbf._api.plugin.compiled import CompiledPPBF  # `import sinter` loads no Numba.

        return CompiledPPBF(dem, self._options)

    def decode_via_files(
        self,
        *,
        num_shots: int,
        num_dets: int,
        num_obs: int,
        dem_path: pathlib.Path,
        dets_b8_in_path: pathlib.Path,
        obs_predictions_b8_out_path: pathlib.Path,
        tmp_dir: pathlib.Path,
    ) -> None:
        """Decodes shots in Stim's b8 format. Either file may be a named pipe."""
        if self._options.min_gap is not None:
            raise ValueError(
                "A file of predictions cannot mark discards, so `sinter predict` takes no min_gap. "
                "Leave it out, or use PPBF.decode_batch(return_gaps=True)."
            )
        dem = stim.DetectorErrorModel.from_file(dem_path)
        if (num_dets, num_obs) != (dem.num_detectors, dem.num_observables):
            raise ValueError(
                f"Expected {num_dets} detectors and {num_obs} observables, but found "
                f"{dem.num_detectors} and {dem.num_observables} in {dem_path}. "
                "Pass the model that the shots were sampled from."
            )
        compiled = self.compile_decoder_for_dem(dem=dem)
        width = (num_dets + 7) // 8
        data = bytearray()
        with open(dets_b8_in_path, "rb") as source:
            while missing := num_shots * width - len(data):
                chunk = source.read(min(missing, _FILE_CHUNK_BYTES))
                if not chunk:
                    raise ValueError(
                        f"Expected {num_shots * width} bytes ({num_shots} shots of {width}), but "
                        f"found {len(data)} in {dets_b8_in_path}. Check that it is whole, and in "
                        "the b8 format."
                    )
                data += chunk
        shots = np.frombuffer(data, np.uint8).reshape(num_shots, width)
        predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
        # Opened last, so that a refused input leaves earlier predictions alone.
        pathlib.Path(obs_predictions_b8_out_path).write_bytes(predictions.tobytes())


def sinter_decoders() -> dict[str, sinter.Decoder]:
    """Every PPBF decoder by its sinter name, for sinter's `custom_decoders`."""
    return {variant: PPBFDecoder(variant=variant) for variant in DECODERS}

"""Runs any of sinter's decoders as sinter does: through files if need be, and checking replies."""

import contextlib
import math
import pathlib
import tempfile
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import sinter
import stim

_CALL_SECONDS = 0.25  # A decoder may not hear Ctrl-C, so no call to it should take much longer.


class Pace:
    """How many shots to give a decoder at once. Only the time that grows with them counts, since
    some set themselves up in every call.
    """

    def __init__(self) -> None:
        self.size, self._fixed = 1, math.inf

    @contextlib.contextmanager
    def timing(self, shots: int) -> Iterator[None]:
        start = time.perf_counter()
        yield
        seconds = time.perf_counter() - start
        self._fixed = min(self._fixed, seconds)
        in_time = shots * max(_CALL_SECONDS, self._fixed) / (seconds - self._fixed + 1e-9)
        self.size = int(min(max(8 * shots, self.size), max(in_time, 1)))


class Wrapped:
    def __init__(self, decoder: sinter.Decoder, model: stim.DetectorErrorModel) -> None:
        self._decoder, self._model, self._compiled = decoder, model, None
        try:
            if hasattr(decoder, "compile_decoder_for_dem"):
                self._compiled = decoder.compile_decoder_for_dem(dem=model)
        except NotImplementedError:  # Sinter's sign that it has only `decode_via_files`.
            pass

    def predict(self, events: np.ndarray, width: int) -> np.ndarray:
        """`width` bytes for each shot, and perhaps one more that marks discards."""
        reply: Any
        if self._compiled is None:
            reply = self._via_files(events, width)
        else:
            reply = self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        shapes = (len(events), width), (len(events), width + 1)
        if (
            not isinstance(reply, np.ndarray)
            or reply.dtype != np.uint8
            or reply.shape not in shapes
        ):
            raise ValueError(
                f"{self._decoder!r} must return bit-packed predictions, as a uint8 array of shape "
                f"{shapes[0]}, but gave {getattr(reply, 'dtype', type(reply))} of shape "
                f"{getattr(reply, 'shape', None)}. Pack them with numpy.packbits, little-endian."
            )
        return reply

    def _via_files(self, events: np.ndarray, width: int) -> np.ndarray:
        with tempfile.TemporaryDirectory() as name:
            model, shots, out, own = (pathlib.Path(name, f) for f in ("dem", "in", "out", "own"))
            self._model.to_file(model)
            events.tofile(shots)
            own.mkdir()
            self._decoder.decode_via_files(
                num_shots=len(events),
                num_dets=self._model.num_detectors,
                num_obs=self._model.num_observables,
                dem_path=model,
                dets_b8_in_path=shots,
                obs_predictions_b8_out_path=out,
                tmp_dir=own,
            )
            reply = np.fromfile(out, np.uint8)[: len(events) * width]  # Sinter ignores the rest.
        return reply.reshape(len(events), width) if len(reply) == len(events) * width else reply

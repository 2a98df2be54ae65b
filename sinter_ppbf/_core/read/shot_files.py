"""Reads a file of shots in any of Stim's formats, a few at a time."""

import codecs
import itertools
import pathlib
import tempfile
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import stim

FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")


class ShotFile:
    """Of detection events, or of observable flips. Stim parses each stretch that is cut from it.

    Attributes:
        count: Of its shots. A file that holds no whole number of them is refused at once.
    """

    def __init__(
        self, path: Any, form: Any, model: stim.DetectorErrorModel, are_flips: bool
    ) -> None:
        self.path, self._form, self._model, self._are_flips = (
            pathlib.Path(path),
            form,
            model,
            are_flips,
        )
        self._bits = model.num_observables if are_flips else model.num_detectors
        if form not in FORMATS:
            raise ValueError(f"Give the format of {path}, as one of {', '.join(FORMATS)}.")
        if not self.path.is_file():
            raise ValueError(f"{path} is no file. Check its name, and save a pipe's shots first.")
        self.count = sum(count for count, _ in self._stretches(1 << 12))

    def batches(self, size: int) -> Iterator[np.ndarray]:
        """Bit-packed. `size` is a multiple of 64."""
        sizes = {"num_detectors": self._bits}
        if self._form == "dets":  # It may hold both.
            sizes = {
                name: getattr(self._model, name) for name in ("num_detectors", "num_observables")
            }
        with tempfile.TemporaryDirectory() as folder:
            for count, data in self._stretches(size):
                (path := pathlib.Path(folder, "shots")).write_bytes(data)
                try:
                    both = stim.read_shot_data_file(
                        path=str(path),
                        format=self._form,
                        bit_packed=True,
                        separate_observables=True,
                        **sizes,
                    )
                except (ValueError, IndexError) as error:
                    raise self._misfit(str(error).rstrip(".")) from error
                if (
                    self._form == "b8"
                    and self._bits % 8
                    and max(data[len(data) // count - 1 :: len(data) // count]) >> self._bits % 8
                ):
                    raise self._misfit("a shot has more bits than that")
                yield both[self._form == "dets" and self._are_flips]

    def _stretches(self, size: int) -> Iterator[tuple[int, bytes]]:
        """Each has so many shots, but for the last."""
        with self.path.open("rb") as file:
            if self._form in ("b8", "ptb64"):
                group, width = (
                    (1, (self._bits + 7) // 8) if self._form == "b8" else (64, 8 * self._bits)
                )
                if not width or (total := self.path.stat().st_size) % width:
                    raise self._misfit(f"its size is no multiple of {width} bytes")
                for _ in range(0, total, size // group * width):
                    yield len(data := file.read(size // group * width)) // width * group, data
                return
            records = self._runs(file) if self._form == "r8" else self._lines(file)
            while stretch := list(itertools.islice(records, size)):
                yield len(stretch), b"".join(stretch)

    def _lines(self, file: BinaryIO) -> Iterator[bytes]:
        for number, line in enumerate(file, start=1):
            line = line.removeprefix(codecs.BOM_UTF8).strip()
            if line and self._form == "01" and len(line) != self._bits:
                raise self._misfit(f"line {number} has {len(line)} characters")
            if line or self._form == "hits":
                yield line + b"\n"

    def _runs(self, file: BinaryIO) -> Iterator[bytes]:
        """A byte is a run of 0s and, under 255, a 1. Each shot ends in a 1 past its last bit."""
        data = b""
        while more := file.read(1 << 16):
            runs = np.frombuffer(data := data + more, np.uint8).astype(np.int64)
            is_end = (np.cumsum(runs + (runs < 255)) % (self._bits + 1) == 0) & (runs < 255)
            ends = [0, *(np.flatnonzero(is_end) + 1).tolist()]
            yield from (data[start:stop] for start, stop in itertools.pairwise(ends))
            data = data[ends[-1] :]
        if data:
            raise self._misfit("it ends in mid-shot")

    def _misfit(self, cause: str) -> ValueError:
        kind = "observables" if self._are_flips else "detectors"
        return ValueError(
            f"{self.path} does not fit the model's {self._bits} {kind} in the {self._form} format: "
            f"{cause}. Check the format, the model, and that the file is whole."
        )

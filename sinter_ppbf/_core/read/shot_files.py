"""Reads shots a few at a time, from an array or from a file in any of Stim's formats."""

import codecs
import itertools
import os
import pathlib
import tempfile
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import stim

from sinter_ppbf._core.read.shots import packed_shots

FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")


class Shots:
    """Each has so many detectors, and then so many observables. Either may be none."""

    def __init__(self, given: Any, form: Any, detectors: int, observables: int) -> None:
        self._given, self._form, self._bits = given, form, detectors + observables
        self._sizes = {"num_detectors": detectors, "num_observables": observables}
        self._is_file = isinstance(given, str | os.PathLike)
        if self._is_file and form not in FORMATS:
            raise ValueError(f"Give the format of {given}, as one of {', '.join(FORMATS)}.")
        if self._is_file and not os.path.isfile(given):
            raise ValueError(f"{given} is no file. Check its name, and save a pipe's shots first.")

    def batches(self, size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Events and flips, bit-packed. `size` is a multiple of 64."""
        split, flips = self._sizes.values()
        for rows in self._in_file(size) if self._is_file else self._in_array(size):
            if self._bits % 8 and (rows[:, -1] >> self._bits % 8).any():
                raise self._misfit("a shot has more bits than that, or is not little-endian")
            if split and flips:
                bits = np.unpackbits(rows, 1, self._bits, "little")
                yield tuple(np.packbits(own, 1, "little") for own in np.hsplit(bits, [split]))  # type: ignore[misc]
            else:
                yield (rows, rows[:, :0]) if split else (rows[:, :0], rows)

    def _in_array(self, size: int) -> list[np.ndarray]:
        is_packed = self._form == "b8" or np.shape(self._given)[1:] != (self._bits,)
        is_packed &= getattr(self._given, "dtype", 0) == np.uint8
        rows = packed_shots(self._given, self._bits, bit_packed=bool(is_packed))
        return np.split(rows, range(size, len(rows), size))

    def _in_file(self, size: int) -> Iterator[np.ndarray]:
        """Stim parses each stretch that is cut from it. It would drop a b8 file's padding."""
        with tempfile.TemporaryDirectory() as folder, open(self._given, "rb") as file:
            for data in self._stretches(file, size):
                if self._form == "b8":
                    yield np.frombuffer(data, np.uint8).reshape(-1, (self._bits + 7) // 8)
                    continue
                (path := pathlib.Path(folder, "shots")).write_bytes(data)
                options: Any = {"format": self._form, "bit_packed": True, **self._sizes}
                try:
                    yield stim.read_shot_data_file(path=str(path), **options)  # type: ignore[misc]
                except (ValueError, IndexError) as error:
                    raise self._misfit(str(error).rstrip(".")) from error

    def _stretches(self, file: BinaryIO, size: int) -> Iterator[bytes]:
        """Each has so many shots, but for the last."""
        if self._form in ("b8", "ptb64"):
            group, width = (
                (1, (self._bits + 7) // 8) if self._form == "b8" else (64, 8 * self._bits)
            )
            if not width or os.path.getsize(self._given) % width:
                raise self._misfit(f"its size is no multiple of {width} bytes")
            yield from iter(lambda: file.read(size // group * width), b"")
        else:
            records = self._runs(file) if self._form == "r8" else self._lines(file)
            yield from iter(lambda: b"".join(itertools.islice(records, size)), b"")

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
        sizes = " and ".join(f"{n} {name[4:]}" for name, n in self._sizes.items() if n)
        name = f"{self._given}, as {self._form}," if self._is_file else "The array"
        return ValueError(
            f"{name} does not fit the model's {sizes}: {cause}. Check the format, the model, and "
            "that the shots are whole."
        )

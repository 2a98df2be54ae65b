"""Reads a circuit or model file."""

import codecs
import pathlib
from typing import Any

import stim


def read_dem_file(path: pathlib.Path) -> stim.DetectorErrorModel:
    return _parsed(path, stim.DetectorErrorModel, "detector error model")


def read_circuit_file(path: pathlib.Path) -> stim.Circuit:
    return _parsed(path, stim.Circuit, "circuit")


def _parsed(path: pathlib.Path, parse: Any, kind: str) -> Any:
    data = path.read_bytes()
    try:
        return parse(text_of(data))
    except (ValueError, IndexError) as error:
        raise ValueError(f"{path} is not a Stim {kind}: {error}") from error


def text_of(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data[:2].count(0) == 1:  # UTF-16 with no byte-order mark: Stim files begin in ASCII.
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    text = data.decode(encoding)
    if "\0" in text:  # Stim would stop reading there, and say nothing.
        raise ValueError("it holds a NUL character. Save it again as plain text.")
    # The final newline keeps Stim from reading on for ever in an unclosed tag.
    return text.replace("\r\n", "\n").replace("\r", "\n") + "\n"

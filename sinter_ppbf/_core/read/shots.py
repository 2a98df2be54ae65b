"""Checks shots, and packs them as the kernels expect. The kernels check no bounds."""

from typing import Any

import numpy as np

_BYTE, _BOOL = np.dtype(np.uint8), np.dtype(bool)
_WHOLE = frozenset(map(np.dtype, ("u1", "i1", "<i4", "<u4", "<i8", "<u8")))
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
_BITS_BY_COUNT = [list(_BITS[:, :count]) for count in range(9)]


def packed_shots(
    shots: Any, num_detectors: int, *, bit_packed: bool, spare: bool = False
) -> np.ndarray:
    """A contiguous uint8 array of shape (shots, ceil(detectors / 8)), little-endian.

    With `spare`, shots may have one more entry, which is ignored: PyMatching's boundary node.
    """
    width = (num_detectors + 7) // 8 if bit_packed else num_detectors
    is_ready = bit_packed and type(shots) is np.ndarray and shots.dtype is _BYTE
    if is_ready and shots.ndim == 2 and shots.shape[1] == width and shots.flags.c_contiguous:
        return shots
    array = _array(shots)
    if array.shape == (0,):
        array = array.reshape(0, width)
    wider = (num_detectors + spare + 7) // 8 if bit_packed else num_detectors + spare
    if array.ndim != 2 or not width <= array.shape[1] <= wider:
        unit = "byte per 8 detectors" if bit_packed else "column per detector"
        raise ValueError(
            f"Expected shots of shape (shots, {width}), one {unit}, but found {array.shape}. "
            f"Check that they come from this model ({num_detectors} detectors), and that they "
            f"are {'' if bit_packed else 'not '}bit-packed."
        )
    if not bit_packed:
        _require_values(array, 1, "biuf")
        bits = (
            array[:, :width].astype(np.uint8, copy=False)
            if array.dtype != bool
            else array[:, :width]
        )
        return np.ascontiguousarray(np.packbits(bits, axis=1, bitorder="little"))
    if array.dtype != np.uint8:
        _require_values(array, 255, "iu")
    return np.ascontiguousarray(array[:, :width], dtype=np.uint8)


def packed_syndrome(syndrome: Any, num_detectors: int, rounds: int, *, spare: bool) -> np.ndarray:
    """One syndrome as a batch of one. A (checks, rounds) array has a column for each round."""
    array = _array(syndrome)
    if array.shape == (num_detectors,):  # The usual case is worth every call saved.
        kind = array.dtype
        if kind is _BOOL or (kind in _WHOLE and _are_bits(array.tobytes(), kind.itemsize)):
            return np.packbits(array, None, "little")[None]
    shapes = (num_detectors // rounds, rounds), (1, num_detectors), (num_detectors, 1)
    if array.shape not in ((num_detectors,), (num_detectors + spare,), *shapes):
        by_round = f" or {(num_detectors // rounds, rounds)}" if rounds > 1 else ""
        raise ValueError(
            f"Expected a syndrome of shape ({num_detectors},){by_round}, but found {array.shape}. "
            "Use decode_batch for several shots."
        )
    return packed_shots(
        array.T.reshape(1, array.size), num_detectors, bit_packed=False, spare=spare
    )


def _are_bits(data: bytes, size: int) -> bool:
    """Whether each little-endian integer of so many bytes is 0 or 1."""
    if size == 1:
        return not data.translate(None, b"\0\1")
    return data[::size].count(1) + data.count(0) == len(data)


def unpacked_prediction(packed: np.ndarray, count: int) -> np.ndarray:
    """From a batch of one. A table saves a tenth of a small code's `decode`."""
    if 0 < count <= 8:
        return _BITS_BY_COUNT[count][packed.item()].copy()
    return np.unpackbits(packed, None, count, "little")


def _array(values: Any) -> np.ndarray:
    try:
        return np.asarray(values)
    except ValueError as error:
        raise ValueError("Expected shots of one length, but found rows that differ.") from error


def _require_values(array: np.ndarray, highest: int, kinds: str) -> None:
    if array.size == 0:
        return
    if array.dtype.kind not in kinds:
        raise ValueError(
            f"Expected shots of integers from 0 to {highest}, but found dtype {array.dtype}. "
            "Convert them with .astype(numpy.uint8), or numpy.packbits if bit-packed."
        )
    if array.dtype.kind == "b":
        return
    if array.min() < 0 or array.max() > highest or (array.dtype.kind == "f" and (array % 1).any()):
        shot, column = np.argwhere((array < 0) | (array > highest) | (array % 1 != 0))[0]
        raise ValueError(
            f"Expected whole values from 0 to {highest}, but found {array[shot, column]} in shot "
            f"{shot}, column {column}." + (" Reduce the syndrome modulo 2." if highest == 1 else "")
        )

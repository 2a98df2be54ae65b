"""A fixed table of recent syndromes and their predictions, for the smallest codes.

A syndrome's low bits choose its slot, and its high bits are its tag. An entry is
(tag + 1) << 8 | prediction, or zero. It is written in one store, so threads can share the table.
"""

import numpy as np
from numpy import uintp

from sinter_ppbf._kernels.batch import read_word
from sinter_ppbf._kernels.intrinsics import int64
from sinter_ppbf._kernels.jit import kernel, step

SLOT_BITS = 21
MAX_DETECTORS = SLOT_BITS + 7
MAX_OBSERVABLES = 8


@step
def slot_and_tag(syndrome: int) -> tuple[np.uintp, int]:
    """The tag is mixed in, so that the commonest syndromes do not share slots."""
    tag = syndrome >> SLOT_BITS
    return uintp((syndrome ^ tag * 0x9E3779B1) & ((1 << SLOT_BITS) - 1)), (tag + 1) << 8


@kernel
def recall(
    table: np.ndarray, mask: int, shots: np.ndarray, out: np.ndarray, missed: np.ndarray
) -> int:
    """Fills in the predictions that the table knows. Lists the other shots, and counts them."""
    width, predictions, count = len(shots) // len(out), out[:, 0], 0
    for shot in range(len(out)):
        slot, tag = slot_and_tag(read_word(shots, shot * width) & mask)
        prediction = predictions[shot] = table[slot] ^ tag
        if prediction > 255:
            missed[uintp(count)] = shot
            count += 1
    return count


@kernel
def remember(
    table: np.ndarray,
    mask: int,
    shots: np.ndarray,
    out: np.ndarray,
    missed: np.ndarray,
    decoded: np.ndarray,
) -> None:
    """Enters the predictions for the missed shots in `out` and in the table."""
    width = len(shots) // len(out)
    for i in range(len(decoded)):
        slot, tag = slot_and_tag(read_word(shots, missed[i] * width) & mask)
        out[missed[i], 0], table[slot] = decoded[i, 0], tag | int64(decoded[i, 0])

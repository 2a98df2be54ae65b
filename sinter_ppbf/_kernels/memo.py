"""A fixed table of recent syndromes and their predictions, for the smallest codes.

An entry is prediction << 32 | syndrome, written in one store, so threads can share the table. A
zeroed table is already true: no defects, no flips.
"""

import numpy as np
from numpy import int64, uintp

from sinter_ppbf._kernels.batch import read_word
from sinter_ppbf._kernels.jit import kernel, step

MAX_DETECTORS = 32
MAX_OBSERVABLES = 8
SIZE = 1 << 17


@step
def slot(syndrome: int) -> np.uintp:
    """Fibonacci hashing."""
    return uintp((syndrome ^ (syndrome >> 17) * 0x9E3779B1 >> 9) & (SIZE - 1))


@kernel
def recall(
    table: np.ndarray, mask: int, shots: np.ndarray, out: np.ndarray, missed: np.ndarray
) -> int:
    """Fills in the predictions that the table knows. Lists the other shots, and counts them."""
    width, count = len(shots) // len(out), 0
    for shot in range(len(out)):
        syndrome = read_word(shots, shot * width) & mask
        entry = table[slot(syndrome)]
        out[shot, 0] = entry >> 32
        missed[uintp(count)] = shot
        count += entry & mask != syndrome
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
        syndrome = read_word(shots, missed[i] * width) & mask
        out[missed[i], 0] = decoded[i, 0]
        table[slot(syndrome)] = int64(decoded[i, 0]) << 32 | syndrome

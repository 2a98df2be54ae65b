"""The likelihood of what a few detectors show, exactly, for errors of any size.

Add up the errors' strikes by the pattern that each leaves on a *patch* of eight detectors. That
table's Walsh-Hadamard transform, less its first entry, is the logarithm of the transform of the
patterns' distribution. So two transforms give the likelihood, and two more its gradient.
"""

import collections

import numpy as np
import scipy.linalg
import scipy.sparse

from sinter_ppbf._core.model.arrays import Sets

SIZE = 8
_HALF = scipy.linalg.hadamard(16).astype(float)
_RAREST = 1e-10  # Added to each pattern's chance, which the transforms give only to rounding.


def _transform(tables: np.ndarray) -> np.ndarray:
    return (_HALF @ tables.reshape(-1, 16, 16) @ _HALF).reshape(-1, 256)


def _grown(checks: Sets, strikes: np.ndarray) -> np.ndarray:
    """One from each detector, by the strongest coupling, and one from each error that none holds.

    A patch that runs out of neighbours is filled with a detector past the last, which never fires.
    """
    size, patches = checks.shape[1], list[list[int]]()
    coupling = (checks.T @ scipy.sparse.diags(strikes) @ checks).tolil()
    neighbours = [
        dict(zip(*own, strict=True)) for own in zip(coupling.rows, coupling.data, strict=True)
    ]
    holders: list[set[int]] = [set() for _ in range(size)]
    errors = checks[np.argsort(-strikes, kind="stable")].tolil().rows
    for number, seed in enumerate([*([detector] for detector in range(size)), *errors]):
        if number >= size and (
            not 0 < len(seed) <= SIZE or set.intersection(*(holders[d] for d in seed))
        ):
            continue
        patch, pull = list(seed), collections.Counter[int]()
        for place, member in enumerate(patch):  # The list grows.
            pull.update(neighbours[member])
            if place + 1 == len(patch) < SIZE and (near := pull.keys() - patch):
                patch.append(max(near, key=pull.__getitem__))
            holders[member].add(len(patches))
        patches.append(patch + [size] * (SIZE - len(patch)))
    return np.array(patches)


class Patches:
    """Attributes:
    detectors: A row for each patch. The first rows begin with each detector and its closest.
    """

    def __init__(self, checks: Sets, strikes: np.ndarray) -> None:
        self.detectors, self._size = _grown(checks, strikes), checks.shape[1]
        count, is_real = len(self.detectors), self.detectors < self._size
        rows, places = is_real.nonzero()
        bits = Sets((1 << places, (rows, self.detectors[is_real])), (count, self._size))
        patterns = (bits @ checks.T).tocoo()
        entries = (
            np.ones(patterns.nnz),
            (256 * patterns.row.astype(int) + patterns.data, patterns.col),
        )
        self._tables = Sets(entries, (256 * count, len(strikes)))
        self._overlap = is_real.sum() / self._size  # So many patches count each detector.

    def count(self, events: np.ndarray) -> np.ndarray:
        """By patch and pattern, among some bit-packed shots."""
        bits = np.zeros((self._size + 1, len(events)), np.uint8)
        bits[:-1] = np.unpackbits(np.ascontiguousarray(events.T), 0, self._size, "little")
        patterns = np.zeros((len(self.detectors), len(events)), np.uint8)
        for column in self.detectors.T[::-1]:
            patterns += patterns
            patterns += bits[column]
        return np.array([np.bincount(own, minlength=256) for own in patterns])

    def chances(self, strikes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By patch and pattern, and their transform."""
        logs = _transform(self._tables @ strikes)
        biases = np.exp(logs - logs[:, :1])
        return _transform(biases).clip(min=0) / 256 + _RAREST, biases

    def log_likelihood(self, strikes: np.ndarray, counts: np.ndarray) -> tuple[float, np.ndarray]:
        """With its gradient."""
        chances, biases = self.chances(strikes)
        by_log = biases * _transform(counts / chances) / 256
        by_table = _transform(by_log) - by_log.sum(axis=1, keepdims=True)
        value = (counts * np.log(chances)).sum()
        return value / self._overlap, self._tables.T @ by_table.ravel() / self._overlap

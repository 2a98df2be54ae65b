"""How far ahead a window must look: past every path that weighs less than a logical error.

The open end of a window explains any defect for nothing. A lighter path to it could mislead what
the window commits more easily than the code itself fails.
"""

import numpy as np

from sinter_ppbf._core.native.jit import Bound, kernel, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.changes import Changes, Lists, changes_in, listed, lists_of
from sinter_ppbf._decoders.hypergraph.engine import Problem


class Paths(Struct):
    checks_of: Lists  # By part,
    weights: np.ndarray  # and likewise.
    parts_of: Lists  # By cause.
    parts_in: Lists  # By layer: the wanted parts that have a check in it.
    layers: np.ndarray  # By check.
    limit: float


@step
def farthest(paths: Paths, weights: np.ndarray, lengths: np.ndarray, commit: int) -> int:
    """The last layer within the limit of those before `commit`, by Bellman-Ford relaxation."""
    last, has_changed, parts_in = commit - 1, True, paths.parts_in
    while has_changed:
        layer, has_changed = commit - 1, False
        while layer <= last:
            for part in listed(parts_in, layer):
                length = np.inf
                for check in listed(paths.checks_of, part):
                    length = min(length, lengths[check] if paths.layers[check] >= commit else 0.0)
                length += weights[part]
                for check in listed(paths.checks_of, part):
                    if paths.layers[check] >= commit and length < min(lengths[check], paths.limit):
                        lengths[check], has_changed = length, True
                        last = max(last, paths.layers[check])
            layer += 1
    for part in parts_in.members[parts_in.starts[commit - 1] : parts_in.starts[last + 1]]:
        for check in listed(paths.checks_of, part):
            lengths[check] = np.inf
    return last


@kernel
def find_reaches(
    paths: Paths, scratch: tuple, commits: np.ndarray, changes: Changes, shot: int, out: np.ndarray
) -> None:
    """A part weighs no less than the lightest of its causes that the shot has changed."""
    weights, lengths = scratch
    for change in changes_in(changes, shot):
        for part in listed(paths.parts_of, changes.groups[change]):
            weights[part] = min(weights[part], abs(changes.weights[change]))
    for window in range(len(commits)):
        out[window] = farthest(paths, weights, lengths, commits[window])
    for change in changes_in(changes, shot):
        for part in listed(paths.parts_of, changes.groups[change]):
            weights[part] = paths.weights[part]


class Reach:
    def __init__(
        self, problem: Problem, is_wanted: np.ndarray, layers: np.ndarray, limit: float
    ) -> None:
        (part, check), count = problem.checks.nonzero(), len(is_wanted)
        layer, wanted = np.divmod(np.unique((layers[check] * count + part)[is_wanted[part]]), count)
        cause, member = problem.causes.parts.nonzero()
        self._paths = Paths(
            lists_of(part, check, count),
            problem.part_weights,
            lists_of(cause, member, len(problem.causes.weights)),
            lists_of(layer, wanted, layers.max() + 1),
            layers,
            float(limit),
        )
        self._find = Bound(find_reaches)

    def of(self, commits: np.ndarray, changes: Changes, shots: int) -> np.ndarray:
        """By shot and window, the last layer that it must hold. It commits those before its own."""
        scratch = self._paths.weights.copy(), np.full(len(self._paths.layers), np.inf)
        reaches = np.empty((shots, len(commits)), np.int64)
        for shot in range(shots):
            self._find.call(self._paths, scratch, commits, changes, shot, reaches[shot])
        return reaches

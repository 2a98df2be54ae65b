"""The paper's worked examples, and its thresholds."""

import numpy as np
import pytest

from sinter_ppbf import PPBF
from sinter_ppbf._core.lattice.geometry import ROTATED, Lattice
from sinter_ppbf._core.lattice.influence import LatticeInfluence
from tests import models
from tests.decoders.proximity.reference import Reference

ROTATED_5 = [
    {1, 2}, {3, 4}, {0, 1, 5, 6}, {2, 3, 7, 8}, {6, 7, 11, 12}, {8, 9, 13, 14},
    {10, 11, 15, 16}, {12, 13, 17, 18}, {16, 17, 21, 22}, {18, 19, 23, 24}, {20, 21}, {22, 23},
]  # fmt: skip


def test_shift_figure():
    """The figure's larger lattice has six checks to a row. It shifts γ(c8) to c15."""
    label = np.arange(30)
    points = np.column_stack([label % 6, label // 6])
    lattice = Lattice(ROTATED, (3, 3), points)
    influence = LatticeInfluence(lattice, depth=1, precision=3)
    table = influence(lattice.displacements)

    def shifted_to(check):
        return table[len(table) // 2 + lattice.places - lattice.places[check]]

    assert np.flatnonzero(shifted_to(8)).tolist() == [2, 7, 8, 9, 14]
    assert np.flatnonzero(shifted_to(15)).tolist() == [9, 14, 15, 16, 21]
    assert shifted_to(15)[[8, 14, 15, 21]].tolist() == [0, 1, 4, 1]  # The code's own checks.


def test_degenerate_path():
    """Defects c3 and c7 are joined by qubits 7 and 12, or by 8 and 13."""
    edges = [[c for c, support in enumerate(ROTATED_5) if qubit in support] for qubit in range(25)]
    (piece,) = models.pieces_of(models.model_from_edges(edges))
    assert piece.lattice.sides == (5, 5)
    reference = Reference(piece)
    c3, c7 = (list(piece.detectors).index(check) for check in (3, 7))
    assert reference.distance(reference.alpha[c7], c3) == 2
    on_a_path = piece.ends[reference.alpha[c3] + reference.alpha[c7] == 3]
    found = sorted(sorted(ends) for ends in piece.detectors[on_a_path].tolist())
    assert found == sorted(edges[qubit] for qubit in (7, 8, 12, 13))

    correction = PPBF(models.check_matrix(edges)).decode(np.isin(np.arange(12), [3, 7]))
    assert np.flatnonzero(correction).tolist() in ([7, 12], [8, 13])


@pytest.mark.parametrize("distance", [3, 4, 5, 8])
@pytest.mark.parametrize("code", models.CODES)
def test_every_single_error_is_corrected(code, distance, variant):
    model = models.capacity_model(code, distance)
    every_error = np.identity(model.num_errors, bool)
    events, actual, _ = model.compile_sampler().sample(
        model.num_errors, recorded_errors_to_replay=every_error
    )
    np.testing.assert_array_equal(PPBF(model, variant=variant).decode_batch(events), actual)


@pytest.mark.parametrize(("code", "threshold"), [("toric", 0.075), ("rotated", 0.07)])
def test_curves_cross_near_the_published_threshold(code, threshold):
    def gain_from_size(p):
        small, large = (models.renumbered(models.capacity_model(code, d, p), 0) for d in (9, 17))
        return np.subtract(*(models.count_errors(PPBF(m), m, 30_000) for m in (small, large)))

    assert gain_from_size(threshold - 0.008) > 0 > gain_from_size(threshold + 0.008)


def test_the_printed_pivot_rule_is_worse():
    model = models.capacity_model("toric", 13)
    nearest_first, literal = (
        models.count_errors(PPBF(model, variant=v), model, 20_000) for v in ("ppbf", "ppbf-literal")
    )
    assert literal > 1.2 * nearest_first

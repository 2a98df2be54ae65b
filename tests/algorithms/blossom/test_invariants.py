import numpy as np
from hypothesis import given

from sinter_ppbf._algorithms.matching.engine import MatchingEngine
from sinter_ppbf._core.model.graph import graph_of
from sinter_ppbf._core.model.pieces import split
from sinter_ppbf._core.read.matrix import errors_of_check_matrix
from tests import models
from tests.algorithms.blossom.invariants import broken_rules
from tests.strategies import seeds, weighted_graphs


def matcher_and_defects(h, weights, seed):
    pieces = split(graph_of(errors_of_check_matrix(h, weights)), lattices=False)
    piece = max(pieces, key=lambda piece: piece.size)
    flipped = piece.ends[np.random.default_rng(seed).random(len(piece.ends)) < 0.3]
    fired = np.bincount(flipped.ravel(), minlength=piece.size + 1)[:-1] % 2
    return MatchingEngine(piece, 16).new_scratch(), np.flatnonzero(fired)


@given(graph=weighted_graphs(), seed=seeds)
def test_every_matching_is_proved_lightest_by_its_duals(graph, seed):
    assert broken_rules(*matcher_and_defects(*graph, seed)) == []


def test_a_wrong_dual_is_caught():
    h = models.check_matrix(models.torus_edges(8, 8))
    for nudge, rule in ((-2, "not tight"), (2, "weighs less than its duals")):
        assert rule in " ".join(broken_rules(*matcher_and_defects(h, 1, 0), nudge))

"""`ppbf-soft`, and what it has in common with `ppbf-exact`."""

import pickle
import subprocess
import sys

import numpy as np
import pymatching
import pytest
import scipy.sparse

from sinter_ppbf import PPBF
from sinter_ppbf._core.model.graph import graph_of
from sinter_ppbf._core.model.pieces import split
from sinter_ppbf._core.read.matrix import errors_of_check_matrix
from sinter_ppbf._core.runtime.batch import scores_of
from sinter_ppbf._decoders.soft import engine as soft
from tests import models
from tests.decoders.soft.reference import Soft

SOFT = ("ppbf-soft", "ppbf-exact")


def uneven(edges, low, high):
    p = np.exp(np.random.default_rng(0).uniform(np.log(low), np.log(high), len(edges)))
    return split(graph_of(errors_of_check_matrix(models.check_matrix(edges), None, p)))[0]


PIECES = {
    "toric": models.pieces_of(models.capacity_model("toric", 9))[0],
    "rotated": models.pieces_of(models.capacity_model("rotated", 13))[0],
    "circuit-noise": models.pieces_of(models.model_of(models.circuit_noise(5, 0.005)))[0],
    "uneven-torus": uneven(models.torus_edges(12, 11), 0.01, 0.5),
    "uneven-patch": uneven(models.unrotated_edges(12, 9), 1e-9, 1e-2),
    "long-line": uneven([(0,), *((i, i + 1) for i in range(150))], 1e-9, 1e-8),
}


@pytest.mark.parametrize("model_size", [1, 1 << 20], ids=["whole-rows", "short-rows"])
@pytest.mark.parametrize("name", PIECES)
def test_agrees_with_the_reference(name, model_size, monkeypatch):
    monkeypatch.setattr(soft, "_LEAST_WIDTH", 14)
    piece = PIECES[name]
    reference = Soft(piece, soft.row_width(piece.size, model_size))
    rates = np.repeat([0.01, 0.05, 0.1, 0.3], 20)
    errors = np.random.default_rng(1).random((len(piece.edges), len(rates))) < rates
    shots = np.zeros((len(rates), piece.detectors.max() + 1), np.uint8)
    shots[:, piece.detectors] = (models.matrix_of(piece) @ errors % 2).T

    out = np.zeros((len(shots), len(piece.edges) // 8 + 1), np.uint8)
    confidence = np.ones(len(shots))
    engine = soft.SoftEngine(piece, model_size)
    writer = engine.writer(scipy.sparse.identity(len(piece.edges), format="csr"))
    packed = np.packbits(shots, axis=1, bitorder="little")
    engine.decode(packed, writer, out, scores_of(confidences=confidence))

    labels = dict(zip(piece.detectors, range(piece.size), strict=True))
    for shot, correction, sureness in zip(shots, out, confidence, strict=True):
        edges, expected = reference.decode([labels[d] for d in np.flatnonzero(shot)])
        flipped = np.flatnonzero(np.unpackbits(correction, bitorder="little"))
        assert flipped.tolist() == np.flatnonzero(np.bincount(edges) % 2).tolist()
        assert sureness == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("name", SOFT)
@pytest.mark.parametrize("p", [1e-9, 1e-3, 0.3])
def test_a_long_likely_path_beats_a_short_unlikely_one(name, p):
    ring = models.check_matrix([(i, (i + 1) % 5) for i in range(5)])
    weights = np.log((1 - p) / p) * np.array([5, 1, 1, 1, 1])
    for argument in ({"weights": weights}, {"error_probabilities": 1 / (1 + np.exp(weights))}):
        correction = PPBF(ring, variant=name, **argument).decode([1, 1, 0, 0, 0])
        assert correction.tolist() == [0, 1, 1, 1, 1]


@pytest.mark.parametrize("name", SOFT)
@pytest.mark.parametrize("p", [1e-300, 1e-9, 0.5])
def test_far_defects_do_not_underflow(name, p):
    line = models.check_matrix([(0,), *((i, i + 1) for i in range(999)), (999,)])
    decoder = PPBF(line, error_probabilities=p, variant=name)
    for defects, weight in [([499], 500), ([500], 500), ([300, 700], 400), ([200, 800], 401)]:
        syndrome = np.isin(np.arange(1000), defects)
        corrections, confidence = decoder.decode_batch([syndrome], return_confidence=True)
        assert corrections.sum() == weight
        assert 0 <= confidence[0] <= 1


@pytest.mark.parametrize(
    "model",
    [
        models.capacity_model("toric", 9, p=0.07),
        models.capacity_model("rotated", 9, p=0.06),
        models.model_of(models.circuit_noise(5, 0.007)),
    ],
    ids=["toric", "rotated", "circuit-noise"],
)
def test_each_variant_is_more_accurate_than_the_last(model):
    hard, gentle, exact = (
        models.count_errors(PPBF(model, variant=name), model, 20_000) for name in ("ppbf", *SOFT)
    )
    assert gentle < 0.8 * hard
    assert exact < 0.8 * gentle
    assert exact < 1.1 * models.count_errors(pymatching.Matching(model), model, 20_000)


@pytest.mark.parametrize("name", SOFT)
def test_the_least_confident_shots_hold_most_errors(name):
    model = models.capacity_model("rotated", 9, p=0.04)
    events, actual = models.sample(model, 20_000)
    predicted, confidence = PPBF(model, variant=name).decode_batch(events, return_confidence=True)
    is_wrong = (predicted != actual).any(axis=1)[np.argsort(confidence, kind="stable")]
    assert is_wrong[:4000].sum() > 0.6 * is_wrong.sum() > 30


def test_another_process_gives_the_same_results():
    model = models.capacity_model("rotated", 15, p=0.09)
    events = models.sample(model, 500)[0]
    decoders = [PPBF(model, variant=name) for name in SOFT]
    program = (
        "import pickle, sys; decoders, events = pickle.load(sys.stdin.buffer); "
        "print([decoder.decode_batch(events).tolist() for decoder in decoders])"
    )
    there = subprocess.check_output(
        [sys.executable, "-c", program], input=pickle.dumps((decoders, events))
    )
    assert there.decode().strip() == str([d.decode_batch(events).tolist() for d in decoders])

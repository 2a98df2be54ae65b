"""The kernels give the reference decoder's correction, shot for shot."""

import numpy as np
import pytest
import scipy.sparse

from sinter_ppbf._core.options import Options
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._core.runtime.batch import NO_SCORES
from sinter_ppbf._decoders import decoder_for
from sinter_ppbf._decoders.proximity.lattice.engine import LatticeEngine
from sinter_ppbf._decoders.proximity.local.engine import LocalEngine
from tests import models
from tests.decoders.proximity.reference import Reference
from tests.models import PAPERS

MODELS = {
    **{f"{c}-{d}": models.capacity_model(c, d) for c in models.CODES for d in (3, 5, 6, 9)},
    "rotated-13": models.capacity_model("rotated", 13),
    "twisted-torus": models.model_from_edges(models.torus_edges(18, 3, twist=5)),
    "rectangle": models.model_from_edges(models.rotated_edges(5, 10)),
    "renumbered": models.renumbered(models.capacity_model("toric", 7), seed=0),
    "dead-qubit": models.model_from_edges(models.torus_edges(6, 6)[1:]),
    "repetition": models.model_of(models.circuit_noise(5, 0.01, "repetition_code:memory")),
    "circuit-noise": models.model_of(models.circuit_noise(3, 0.01)),
}


def compare(model, options, rates, repeats):
    compiled = decoder_for(errors_of_model(model), options)
    rng = np.random.default_rng(0)
    for piece in models.pieces_of(model):
        reference = Reference(
            piece,
            nearest_first=options.variant == "ppbf",
            depth=options.depth,
            precision=options.precision,
        )
        errors = np.repeat(rates, repeats) > rng.random((len(rates) * repeats, len(piece.edges))).T
        syndromes = (reference.h @ errors % 2).T
        expected = np.array([reference.decode(syndrome) for syndrome in syndromes])
        shots = np.zeros((len(syndromes), model.num_detectors), np.uint8)
        shots[:, piece.detectors] = syndromes
        packed = np.packbits(shots, axis=1, bitorder="little")

        np.testing.assert_array_equal(compiled.corrections(packed)[:, piece.edges], expected)
        faults = compiled.graph.faults[piece.edges]
        flips = np.packbits(expected @ faults % 2, axis=1, bitorder="little")
        for _ in range(2):  # The second time, a small code answers from memory.
            np.testing.assert_array_equal(compiled.predict(packed), flips)


@pytest.mark.parametrize("rule", PAPERS)
@pytest.mark.parametrize("name", MODELS)
def test_default_options(name, rule):
    compare(MODELS[name], Options(rule), rates=[0.02, 0.05, 0.1, 0.3], repeats=25)


@pytest.mark.parametrize(("depth", "precision"), [(1, 29), (3, 29), (4, 8), (25, 29), (5, 1)])
@pytest.mark.parametrize("name", ["toric-6", "rotated-9", "dead-qubit"])
def test_depth_and_precision(name, depth, precision):
    compare(MODELS[name], Options("ppbf", depth, precision), rates=[0.05, 0.15], repeats=25)


@pytest.mark.parametrize("code", ["toric", "rotated"])
def test_shots_with_hundreds_of_candidates(code):
    model = models.capacity_model(code, 17 if code == "toric" else 23)
    compare(model, Options(depth=2), rates=[0.05, 0.12, 0.5], repeats=3)


@pytest.mark.parametrize("rule", PAPERS)
@pytest.mark.parametrize("code", models.CODES)
@pytest.mark.parametrize(("distance", "p"), [(31, 0.07), (51, 0.3)], ids=["sparse", "crowded"])
def test_both_kernels_agree_on_a_large_lattice(code, rule, distance, p):
    """Crowded shots have more candidates than `bf.FEW`."""
    model = models.capacity_model(code, distance, p)
    (piece,) = models.pieces_of(model)
    shots = np.packbits(models.sample(model, 200)[0], axis=1, bitorder="little")
    identity = scipy.sparse.identity(len(piece.edges), format="csr")
    results = np.zeros((2, len(shots), len(piece.edges) // 8 + 1), np.uint8)
    for kind, out in zip((LatticeEngine, LocalEngine), results, strict=True):
        engine = kind(piece, Options(rule, depth=4))
        engine.decode(shots, engine.writer(identity), out, NO_SCORES)
    assert results[0].any()
    np.testing.assert_array_equal(*results)

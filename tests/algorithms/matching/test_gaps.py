"""Gaps, and discarding by them."""

import numpy as np
import pymatching
import pytest
import scipy.sparse
import sinter
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from sinter_ppbf import PPBF, PPBFDecoder
from sinter_ppbf._algorithms.matching.decoder import MatchingDecoder
from sinter_ppbf._core.read.matrix import errors_of_check_matrix
from tests import models
from tests.strategies import seeds, weighted_graphs

MATCHERS = ["ppbf-exact", "ppbf-correlated"]
CIRCUIT = models.circuit_noise(5, 0.008)


def forced_gap(h, near, weights, shot):
    matching = pymatching.Matching(scipy.sparse.vstack([h, near[None]]), weights)
    totals = []
    for parity in (0, 1):
        try:
            totals.append(matching.decode([*shot, parity]) @ weights)
        except ValueError:
            totals.append(np.inf)
    return abs(totals[0] - totals[1])


@settings(max_examples=100)
@given(graph=weighted_graphs(negative=True), width=st.sampled_from([8, 1024]), seed=seeds)
def test_gaps_are_the_difference_of_two_forced_matchings(graph, width, seed):
    (h, weights), rng = graph, np.random.default_rng(seed)
    near = ((np.diff(h.indptr) == 1) & (rng.random(h.shape[1]) < 0.5)).astype(np.uint8)
    moved = (near + h.T @ (rng.random(h.shape[0]) < 0.3)) % 2
    shots = (h @ (rng.random((h.shape[1], 8)) < rng.random(8) / 3) % 2).T.astype(np.uint8)
    expected = [[forced_gap(h, near, weights, shot)] for shot in shots]

    errors = errors_of_check_matrix(h, weights, faults_matrix=[moved])
    tabled, packed = (
        MatchingDecoder(errors, sums=False, width=width),
        np.packbits(shots, 1, "little"),
    )
    for limit in (np.inf, 2.5):
        gaps = tabled.predict_with_gaps(np.ascontiguousarray(packed), limit)[1]
        np.testing.assert_allclose(gaps, np.minimum(expected, limit), atol=1e-3)
    own = np.tile(1 / (1 + np.exp(weights)), (8, 1))
    decoder = PPBF(h, faults_matrix=[moved], variant="ppbf-exact")
    gaps = decoder.decode_batch(shots, error_probabilities=own, return_gaps=True)[1]
    np.testing.assert_allclose(gaps, expected, atol=1e-3)


@pytest.mark.parametrize("name", MATCHERS)
@pytest.mark.parametrize(
    ("text", "shot", "odds"),
    [
        ("error(0.1) D0 L0", [1], [np.inf]),
        ("error(0.1) D0\nlogical_observable L0", [0], [np.inf]),
        ("error(0.1) D0 L0\nerror(0.2) L0", [1], [4]),
        ("error(0.2) L1", [], [np.inf, 4]),
        ("error(0.1) D0 L0\nerror(0.2) D0", [1], [9 / 4]),
        ("error(0.1) D0 L0\nerror(0.2) D0", [0], [36]),
        ("error(0.1) D0 D1 L0\nerror(0.2) D0 D1", [0, 0], [36]),
        ("error(0.1) D0 L0 L1\nerror(0.2) D0 D1 L1\nerror(0.9) D1", [0, 1], [324, np.inf]),
    ],
)
def test_small_models(name, text, shot, odds):
    decoder = PPBF(stim.DetectorErrorModel(text), variant=name)
    unchanged = scipy.sparse.csr_matrix((1, text.count("error")))
    for erasures in (None, unchanged):
        gaps = decoder.decode_batch([shot], return_gaps=True, erasures=erasures)[1]
        np.testing.assert_allclose(gaps, np.log([odds]), atol=1e-5)


def test_a_torus_gets_the_shortest_loop_left():
    h = models.check_matrix(models.torus_edges(9, 7))
    cut = [np.arange(126) % 18 == 1, (np.arange(126) < 18) & (np.arange(126) % 2 == 0)]
    decoder = PPBF(h, np.full(126, 0.5), faults_matrix=np.array(cut), variant="ppbf-exact")
    shots = [np.zeros(63), np.isin(np.arange(63), [2, 4])]
    gaps = decoder.decode_batch(np.array(shots, bool), return_gaps=True)[1]
    np.testing.assert_allclose(gaps[0], [4.5, 3.5])
    assert gaps[1, 0] == pytest.approx(2.5)


def test_path_sums_do_not_inflate_the_gaps_of_a_torus():
    model = models.capacity_model("toric", 13, 0.08)
    events, actual = models.sample(model, 5000)
    decoder = PPBF(model, variant="ppbf-exact")
    predictions, gaps = decoder.decode_batch(events, return_gaps=True)
    np.testing.assert_array_equal(predictions, decoder.decode_batch(events))
    middling = (gaps > 2) & (gaps < 6)
    seen, promised = (predictions != actual)[middling], 1 / (1 + np.exp(gaps[middling]))
    assert 0.5 < seen.sum() / promised.sum() < 2.5


@pytest.mark.parametrize("name", MATCHERS)
def test_gaps_are_calibrated(name):
    model = models.model_of(CIRCUIT)
    events, actual = models.sample(model, 30_000)
    predictions, gaps = PPBF(model, variant=name).decode_batch(events, return_gaps=True)
    bins = np.minimum(gaps[:, 0] // 2, 3).astype(int)
    seen = np.bincount(bins, (predictions != actual)[:, 0])
    ratios = (seen / np.bincount(bins, 1 / (1 + np.exp(gaps[:, 0]))))[:3]
    assert (ratios > 1 / 3).all() and (ratios < 3).all()


@pytest.mark.parametrize("name", MATCHERS)
@pytest.mark.parametrize(
    "model", [models.model_of(CIRCUIT), models.capacity_model("toric", 7, 0.08, "depolarizing")]
)
@pytest.mark.parametrize("least", [2.0, 7.0])
def test_min_gap_discards_what_whole_gaps_would(name, model, least):
    events = np.packbits(models.sample(model, 1000)[0], axis=1, bitorder="little")
    compiled = PPBFDecoder(variant=name, min_gap=least).compile_decoder_for_dem(dem=model)
    found = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    predictions, gaps = PPBF(model, variant=name).decode_batch(
        events, bit_packed_shots=True, bit_packed_predictions=True, return_gaps=True
    )
    np.testing.assert_array_equal(found, np.column_stack([predictions, gaps.min(axis=1) < least]))
    assert 0 < found[:, -1].mean() < 1


def test_sinter_collects_discards_and_cannot_predict_them():
    decoders = {"picky": PPBFDecoder(variant="ppbf-exact", min_gap=4)}
    (stats,) = sinter.collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=CIRCUIT)],
        decoders=["picky"],
        custom_decoders=decoders,
        max_shots=2000,
    )
    assert 200 < stats.discards < 1500 and stats.errors < 20
    with pytest.raises(ValueError, match="cannot mark discards"):
        sinter.predict_observables(
            dem=models.model_of(CIRCUIT),
            dets=np.zeros((1, 120), bool),
            decoder="picky",
            custom_decoders=decoders,
        )


@pytest.mark.parametrize("least", [-1, np.nan, "3", True])
def test_bad_min_gap(least):
    with pytest.raises(ValueError, match="from 0 up"):
        PPBFDecoder(variant="ppbf-exact", min_gap=least)

"""Unusual models and shots that have a right answer."""

import os
import threading

import numpy as np
import pymatching
import pytest
import stim

from sinter_ppbf import PPBF, PPBFDecoder
from tests import models
from tests.models import predict, predict_packed


@pytest.mark.parametrize("shots", [0, 3])
@pytest.mark.parametrize(
    "text",
    ["", "detector D8", "logical_observable L8", "error(0.1) D0 D1", "error(0.1) D0 L7"],
)
def test_empty_things_give_zeros_of_the_exact_shape(text, shots, variant):
    model = stim.DetectorErrorModel(text)
    events = np.zeros((shots, (model.num_detectors + 7) // 8), np.uint8)
    result = predict_packed(model, events, variant)
    assert (result.shape, result.dtype) == ((shots, (model.num_observables + 7) // 8), np.uint8)
    assert not result.any()


@pytest.mark.parametrize("count", [12, 40, 200])
def test_many_observables(count, variant):
    model = stim.DetectorErrorModel("\n".join(f"error(0.2) D{k} L{k}" for k in range(count)))
    events, actual, _ = model.compile_sampler(seed=1).sample(50, bit_packed=True)
    np.testing.assert_array_equal(predict_packed(model, events, variant), actual)


@pytest.mark.parametrize(
    ("text", "shot", "expected"),
    [
        ("error(0.1) L0\nerror(0.1) D0", [1], [0]),
        ("error(0.1) D0 D1 D1 D2 L0 L1 L1", [1, 0, 1], [1, 0]),
        ("error(0.1) D0 L0\nerror(0.1) D0 L0\nerror(0.15) D0", [1], [1]),
        ("error(0.1) D0 L0\nerror(0.1) D0 L0\nerror(0.19) D0", [1], [0]),
        ("error(0.1) D0\nerror(0.2) D0 L0", [1], [1]),
        ("error(0.2) D0 L0\nerror(0.1) D0", [1], [1]),
        ("error(0) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1", [1, 0], [0]),
        ("error(0) D0 D1 D2\nerror(0.1) D0 L0", [1, 0, 0], [1]),
        ("error(1) D0 L0\nerror(0.1) D0", [1], [1]),
        ("error(1) D0 L0\nerror(0.1) D0", [0], [1]),
        ("error(0.9) D0 L0", [0], [0]),
        ("error(0.9) L0\nerror(0.1) D0", [0], [1]),
        ("error(0.5) D0 L0", [1], [1]),
        ("repeat 3 {\nerror(0.1) D0 D1\nshift_detectors 1\n}\nerror(0.1) D0 L0", [1, 0, 0, 0], [1]),
    ],
)
def test_model_semantics(text, shot, expected, variant):
    assert predict(text, [shot], variant) == [expected]


def test_a_part_is_an_edge_by_itself(matcher):
    assert predict("error(0.1) D0 L0 ^ D1 L1", [[0, 1]], matcher) == [[0, 1]]


def test_likely_errors_are_handled_as_pymatching_does(variant):
    model = stim.DetectorErrorModel("error(0.9) D0 L0\nerror(0.1) D0 D1\nerror(0.9) D1")
    shots = np.array([[0, 0], [0, 1], [1, 0], [1, 1]], np.uint8)
    ours = PPBF(model, variant=variant).decode_batch(shots, return_weights=True)
    theirs = pymatching.Matching(model).decode_batch(shots, return_weights=True)
    np.testing.assert_array_equal(ours[0], theirs[0])
    np.testing.assert_allclose(ours[1], theirs[1], atol=1e-4)


@pytest.mark.parametrize(
    "model",
    [models.capacity_model("toric", 6, 0.1), models.model_of(models.circuit_noise(3, 0.02))],
    ids=["lattice", "general"],
)
def test_the_order_of_lines_does_not_matter(model, variant):
    lines = str(model.flattened()).splitlines()
    np.random.default_rng(0).shuffle(lines)
    events = models.sample(model, 500)[0]
    assert predict("\n".join(lines), events, variant) == predict(str(model), events, variant)


@pytest.mark.parametrize("distance", [5, 7])
def test_awkward_arrays(distance, variant):
    model = models.capacity_model("toric", distance)
    decoder = PPBF(model, variant=variant)
    events = models.sample(model, 100)[0]
    expected = decoder.decode_batch(events.astype(np.uint8))
    frozen = events.copy()
    frozen.flags.writeable = False
    strided = np.repeat(events, 2, axis=1)[:, ::2]
    for shots in (frozen, strided, events.tolist(), np.asfortranarray(events), events.astype(int)):
        np.testing.assert_array_equal(decoder.decode_batch(shots), expected)
    packed = np.packbits(events, axis=1, bitorder="little")
    stray = packed.copy()
    stray[:, -1] |= 0xFE
    for shots in (stray, packed.tolist(), np.asfortranarray(packed), packed[::-1].copy()[::-1]):
        np.testing.assert_array_equal(decoder.decode_batch(shots, bit_packed_shots=True), expected)
    assert packed.flags.writeable


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_named_pipe(tmp_path, variant):
    model = models.capacity_model("toric", 9)
    model.to_file(tmp_path / "model.dem")
    events = model.compile_sampler(seed=1).sample(10_000, bit_packed=True)[0]
    os.mkfifo(tmp_path / "in")
    feeder = threading.Thread(target=(tmp_path / "in").write_bytes, args=[events.tobytes()])
    feeder.start()
    PPBFDecoder(variant=variant).decode_via_files(
        num_shots=len(events),
        num_dets=81,
        num_obs=2,
        dem_path=tmp_path / "model.dem",
        dets_b8_in_path=tmp_path / "in",
        obs_predictions_b8_out_path=tmp_path / "out",
        tmp_dir=tmp_path,
    )
    feeder.join()
    assert (tmp_path / "out").read_bytes() == predict_packed(model, events, variant).tobytes()


def test_a_fork_of_stim_is_taken():
    fork = pytest.importorskip("deltakit_stim")
    circuit = models.circuit_noise(3, 0.01)
    events = models.sample(models.model_of(circuit), 50)[0]
    theirs = fork.Circuit(str(circuit))
    for source in (theirs, theirs.detector_error_model(decompose_errors=True)):
        np.testing.assert_array_equal(*(PPBF(x).decode_batch(events) for x in (source, circuit)))

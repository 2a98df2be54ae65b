"""Input with no right answer raises a ValueError that names the cause and the cure."""

import subprocess
import sys

import numpy as np
import pytest
import stim

from sinter_ppbf import PPBF, PPBFDecoder
from tests import models
from tests.models import predict, predict_packed


def test_hyperedge(matcher):
    with pytest.raises(ValueError, match=r"D0 D1 D2 L0.*decompose_errors=True.*Sinter has tried"):
        predict_packed(stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0"), [[0]], matcher)


def test_circuit_that_does_not_decompose():
    circuit = stim.Circuit("X_ERROR(0.1) 0\nM 0" + "\nDETECTOR rec[-1]" * 3)
    with pytest.raises(ValueError, match="decompose_errors=True"):
        PPBF.from_stim_circuit(circuit)


@pytest.mark.parametrize("distance", [3, 5, 9])
def test_odd_parity_on_a_torus(distance, variant):
    model = models.capacity_model("toric", distance)
    decoder = PPBF(model, variant=variant)
    events = models.sample(model, 50)[0]
    expected = decoder.decode_batch(events)
    spoilt = events.copy()
    spoilt[7] = np.arange(distance**2) == 4
    with pytest.raises(ValueError, match="shot 7: detector D4 "):
        decoder.decode_batch(spoilt)
    np.testing.assert_array_equal(decoder.decode_batch(events), expected)


def test_idle_detector(variant):
    with pytest.raises(ValueError, match="shot 1: detector D1 "):
        predict("error(0.1) D0 L0\ndetector D1", [[1, 0], [0, 1]], variant)


@pytest.mark.parametrize(
    ("shots", "packed", "message"),
    [
        ([[0, 1, 0, 0]], False, r"\(shots, 2\).*found \(1, 4\)"),
        ([0, 1], False, r"\(shots, 2\).*found \(2,\)"),
        ([[0, 1]], True, r"\(shots, 1\).*found \(1, 2\)"),
        ([[0, 2]], False, "0 to 1, but found 2 in shot 0"),
        ([[0, -1]], False, "0 to 1, but found -1"),
        ([[256]], True, "0 to 255, but found 256"),
        ([[0.5, 0]], False, "found 0.5 in shot 0"),
        ([[0, np.nan]], False, "found nan in shot 0"),
        ([["0", "1"]], False, "dtype <U1"),
        ([[True]], True, "dtype bool"),
        ([[0, 1], [0]], False, "rows that differ"),
        (None, False, r"found \(\)"),
    ],
)
def test_bad_shots(shots, packed, message):
    with pytest.raises(ValueError, match=message):
        PPBF([[1, 1, 0], [0, 1, 1]]).decode_batch(shots, bit_packed_shots=packed)


def test_short_file_leaves_the_output_alone(tmp_path):
    (tmp_path / "model.dem").write_text("error(0.1) D0 L0")
    (tmp_path / "in").write_bytes(bytes(3))
    (tmp_path / "out").write_text("earlier")
    with pytest.raises(ValueError, match=r"Expected 5 bytes.*found 3"):
        PPBFDecoder().decode_via_files(
            num_shots=5,
            num_dets=1,
            num_obs=1,
            dem_path=tmp_path / "model.dem",
            dets_b8_in_path=tmp_path / "in",
            obs_predictions_b8_out_path=tmp_path / "out",
            tmp_dir=tmp_path,
        )
    assert (tmp_path / "out").read_text() == "earlier"


@pytest.mark.parametrize(
    ("matrix", "arguments", "message"),
    [
        ([[1, 1], [0, 1], [0, 1]], {}, "Column 1 .* 3 ones"),
        ([[1, 2]], {}, "column 1 holds 2"),
        ([1, 1], {}, "two-dimensional"),
        ([[1, 1]], {"weights": [1, 2, 3]}, "one number or 2 numbers"),
        ([[1, 1]], {"weights": np.nan}, "NaN"),
        ([[1, 1]], {"error_probabilities": 1.5}, "from 0 to 1"),
        ([[1, 1]], {"faults_matrix": [[1]]}, "must have 2 columns"),
        ([[1, 1]], {"repetitions": 0}, "from 1 to"),
        (stim.DetectorErrorModel(), {"weights": 1}, "Leave out"),
    ],
)
def test_bad_check_matrix(matrix, arguments, message):
    with pytest.raises(ValueError, match=message):
        PPBF.from_check_matrix(matrix, **arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": 0}, "from 1 to 4096"),
        ({"depth": 2.5}, "from 1 to 4096"),
        ({"precision": 30}, "from 1 to 29"),
        ({"precision": True}, "from 1 to 29"),
        ({"variant": "soft"}, "ppbf-soft"),
        ({"variant": "ppbf-soft", "depth": 3}, "Leave them out"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        PPBFDecoder(**options)


HUGE = r"""
import resource, stim
from sinter_ppbf import PPBF
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**27, in_use + 2**27))
for model in [
    stim.DetectorErrorModel("error(0.1) D4000000000"),
    stim.DetectorErrorModel("error(0.1) D0 L4000000000"),
    stim.DetectorErrorModel("repeat 1000000000000 {\nerror(0.1) D0 D1\nshift_detectors 1\n}"),
    stim.DetectorErrorModel("repeat 4294967296 {\nrepeat 4294967296 {\nerror(0.1) D0\n}\n}"),
    stim.Circuit("REPEAT 1000000000000 {\nM(0.1) 0\nDETECTOR rec[-1]\n}"),
]:
    try:
        PPBF(model)
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory the Linux way")
def test_huge_models_are_refused_under_a_memory_cap():
    run = subprocess.run([sys.executable, "-c", HUGE], capture_output=True, text=True, check=True)
    assert run.stdout.count("and the limit is") == 5
    assert "4,000,000,001 detectors, and the limit is 1,000,000" in run.stdout

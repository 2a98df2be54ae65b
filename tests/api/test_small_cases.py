"""Answers that can be worked out on paper."""

from sinter_ppbf import PPBF, code_capacity_circuit, fit_threshold

CHAIN = [[1, 1, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 1, 1, 0], [0, 0, 0, 1, 1]]
SHOT = [0, 1, 0, 0]


def test_a_chain():
    assert PPBF(CHAIN).decode_to_edges_array(SHOT).tolist() == [[0, -1], [0, 1]]
    assert PPBF(CHAIN).decode_to_matched_dets_array(SHOT).tolist() == [[1, -1]]
    assert PPBF(CHAIN, faults_matrix=[[1, 0, 0, 0, 0]]).decode(SHOT).tolist() == [1]
    soft = PPBF(CHAIN, weights=[9, 9, 1, 1, 1], variant="ppbf-soft")
    corrections, confidence = soft.decode_batch([SHOT], return_confidence=True)
    assert (corrections.tolist(), confidence.round(2).tolist()) == ([[0, 0, 1, 1, 1]], [1.0])


def test_circuits_and_a_picture():
    both = code_capacity_circuit("rotated", distance=5, p=0.1, noise="depolarizing")
    assert (both.num_detectors, both.num_observables) == (24, 2)
    assert code_capacity_circuit(([[1, 1, 1, 1]], [[1, 1, 1, 1]]), p=0.1).num_observables == 2
    figure = PPBF(code_capacity_circuit("toric", distance=9, p=0.03)).draw([1, 1] + [0] * 79)
    assert figure.axes[0].get_title() == "toric code, 9 by 9"


def test_no_rows_have_no_threshold():
    fit = fit_threshold([])
    assert (fit.threshold, fit.problem) == (None, "it takes at least two distances")

import collections

import numpy as np
import pytest

from sinter_ppbf import code_capacity_circuit
from sinter_ppbf._tools.circuits.codes import layout_of
from sinter_ppbf._tools.circuits.memories import NOISES, memory_circuit
from tests import models


@pytest.mark.parametrize("noise", ["bit-flip", "depolarizing"])
@pytest.mark.parametrize("distance", [2, 3, 4, 7])
@pytest.mark.parametrize("code", models.CODES)
def test_circuits_have_their_distance_observables_and_coordinates(code, distance, noise):
    circuit = code_capacity_circuit(code, distance=distance, p=0.01, noise=noise)
    assert len(circuit.shortest_graphlike_error()) == distance
    assert circuit.num_observables == (1 + (code == "toric")) * (1 + (noise == "depolarizing"))
    coordinates = {tuple(point) for point in circuit.get_detector_coordinates().values()}
    assert len(coordinates) == circuit.num_detectors


@pytest.mark.parametrize(
    ("code", "distance", "n", "k"),
    [
        ("color", 3, 7, 1),
        ("color", 9, 61, 1),
        ("bicycle", 6, 72, 12),
        ("bicycle", 10, 90, 8),
        ("bicycle", 12, 144, 12),
        ("bicycle", 18, 288, 12),
    ],
)
def test_published_codes_have_their_qubits_and_conjugate_logicals(code, distance, n, k):
    layout = layout_of(code, distance)
    overlaps = [[len({*z} & {*x}) % 2 for x in layout.logicals["X"]] for z in layout.logicals["Z"]]
    np.testing.assert_array_equal(overlaps, np.eye(k))
    assert len(layout.qubits) == n
    circuit = code_capacity_circuit(code, distance=distance, p=0.01, noise="depolarizing")
    assert circuit.detector_error_model().num_errors == 3 * n  # Stim checks that all commute.


@pytest.mark.parametrize(("code", "distance"), [("color", 5), ("color", 7), ("bicycle", 6)])
def test_hypergraph_codes_have_their_distance(code, distance):
    found = code_capacity_circuit(
        code, distance=distance, p=0.01
    ).search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=6,
        dont_explore_edges_with_degree_above=3,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    assert len(found) == distance


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("code", ["rotated", "unrotated"])
@pytest.mark.parametrize("basis", "XZ")
def test_memories_keep_their_distance(code, noise, basis):
    circuit = memory_circuit(code, distance=5, p=0.001, noise=noise, rounds=3, basis=basis)
    assert len(circuit.shortest_graphlike_error()) == 5


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(("code", "distance"), [("color", 3), ("color", 5), ("toric", 4)])
@pytest.mark.parametrize("basis", "XZ")
def test_other_memories_keep_their_distance(code, distance, noise, basis):
    if code == "color" or noise == "phenomenological":
        circuit = memory_circuit(
            code, distance=distance, p=0.001, noise=noise, rounds=3, basis=basis
        )
        found = circuit.search_for_undetectable_logical_errors(
            dont_explore_detection_event_sets_with_size_above=4,
            dont_explore_edges_with_degree_above=4,
            dont_explore_edges_increasing_symptom_degree=False,
        )
        assert len(found) == distance
    else:
        with pytest.raises(ValueError, match="no syndrome circuit"):
            memory_circuit(code, distance=distance, p=0.001, noise=noise)


@pytest.mark.parametrize("code", ["rotated", "color"])
@pytest.mark.parametrize("basis", "XZ")
def test_si1000_is_as_published(code, basis):
    """Gidney et al., arXiv:2108.10457, in units of p. Each qubit is followed through each layer."""
    published = {
        (("CZ",), ("DEPOLARIZE2", 1)),
        (("gate",), ("DEPOLARIZE1", 0.1)),
        (("R",), ("X_ERROR", 2)),
        (("M", 5), ("DEPOLARIZE1", 1)),
    }
    circuit = memory_circuit(code, distance=3, p=0.001, noise="si1000", basis=basis)
    layer, seen = collections.defaultdict(list), set()
    for line in circuit.flattened():
        if line.name == "TICK":
            is_long = any(own[0][0] in "MR" for own in layer.values())
            idling = (("DEPOLARIZE1", 0.1), ("DEPOLARIZE1", 2))[: 1 + is_long]
            assert layer.keys() == circuit.get_final_qubit_coordinates().keys()
            seen |= {tuple(own) for own in layer.values()} - {idling}
            layer.clear()
        elif line.name not in ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS"):
            name = "gate" if line.name == "H" else line.name
            for target in line.targets_copy():
                layer[target.value].append(
                    (name, *(round(p * 1e3, 6) for p in line.gate_args_copy()))
                )
    assert seen == published


def test_the_si1000_colour_circuit_has_its_authors_schedule():
    """Their published d = 7 circuit at p = 0.2% has so many errors, and so many faults a shot."""
    circuit = memory_circuit("color", distance=7, p=0.002, noise="si1000")
    errors = [line for line in circuit.detector_error_model() if line.type == "error"]
    assert circuit.num_ticks == 7 * 15 and len(errors) == 9143
    assert sum(line.args_copy()[0] for line in errors) == pytest.approx(9.441985)

"""Lattices are recognised from structure alone, and nothing else passes for one."""

import pytest
import stim

from sinter_ppbf import PPBF
from sinter_ppbf._core.lattice.geometry import ROTATED, TORIC, UNROTATED
from tests import models
from tests.models import model_from_edges, model_of, renumbered, routes

KINDS = {"toric": TORIC, "rotated": ROTATED, "unrotated": UNROTATED}


def assert_useful(model, variant="ppbf"):
    """Decoding makes under half the errors of predicting no flip."""
    flipped = models.sample(model, 4000)[1].any(axis=1).sum()
    assert models.count_errors(PPBF(model, variant=variant), model, 4000) < flipped / 2


@pytest.mark.parametrize("distance", [5, 6, 7, 12])
@pytest.mark.parametrize("code", KINDS)
def test_any_detector_order_without_coordinates(code, distance):
    for seed in range(6):
        model = renumbered(models.capacity_model(code, distance), seed)
        assert routes(model) == [(KINDS[code], distance, distance)]


@pytest.mark.parametrize("rounds", [1, 3])
@pytest.mark.parametrize("basis", "xz")
@pytest.mark.parametrize("code", ["rotated", "unrotated"])
def test_generated_circuits_with_data_noise(code, basis, rounds, variant):
    task = f"surface_code:{code}_memory_{basis}"
    model = model_of(
        stim.Circuit.generated(
            task, distance=5, rounds=rounds, before_round_data_depolarization=0.03
        )
    )
    assert routes(model) == [(KINDS[code], 5, 5)] * (2 * rounds - 1)
    assert_useful(model, variant)


@pytest.mark.parametrize("code", KINDS)
def test_both_bases_with_tags_and_odd_coordinates(code, variant):
    text = str(models.capacity_model(code, 6, noise="depolarizing"))
    model = stim.DetectorErrorModel(
        text.replace("error(", "error[a tag](").replace("detector(", "detector(-0.5, ")
    )
    assert model.num_observables == (4 if code == "toric" else 2)
    assert routes(model) == [(KINDS[code], 6, 6)] * 2
    assert_useful(model, variant)


@pytest.mark.parametrize("sides", [(4, 4), (4, 9), (9, 4), (5, 8), (8, 5), (6, 7), (7, 6)])
def test_rectangular_patches(sides):
    for seed in range(6):
        rotated = model_from_edges(models.rotated_edges(*sides, parity=seed % 2))
        assert routes(renumbered(rotated, seed)) == [(ROTATED, *sorted(sides))]
        unrotated = model_from_edges(models.unrotated_edges(*sides))
        assert routes(renumbered(unrotated, seed)) == [(UNROTATED, *sorted(sides))]


@pytest.mark.parametrize(
    ("periods", "sides"),
    [((5, 8, 0), (5, 8)), ((9, 6, 0), (6, 9)), ((6, 3, 3), (6, 6)), ((10, 5, 5), (10, 10))],
    ids=["tall", "wide", "rotated-6", "rotated-10"],
)
def test_rectangular_and_rotated_tori_with_one_observable(periods, sides):
    model = model_from_edges(models.torus_edges(*periods), p=0.02)
    for seed in range(6):
        assert routes(renumbered(model, seed)) == [(TORIC, *sides)]
    assert_useful(model)


def test_xzzx_code():
    circuit = stim.Circuit()
    for line in models.code_capacity_circuit("rotated", distance=5, p=0.03, noise="depolarizing"):
        if line.name == "DEPOLARIZE1":
            turn = "H " + " ".join(map(str, range(0, 25, 2)))
            circuit += stim.Circuit(f"{turn}\n{line}\n{turn}")
        else:
            circuit.append(line)
    assert routes(model_of(circuit)) == [(ROTATED, 5, 5)] * 2
    assert_useful(model_of(circuit))


def separate_paulis():
    text = str(models.code_capacity_circuit("rotated", distance=5, p=0.03, noise="depolarizing"))
    (line,) = (line for line in text.splitlines() if line.startswith("DEPOLARIZE1"))
    errors = [line.replace("DEPOLARIZE1(0.03)", f"{pauli}_ERROR(0.01)") for pauli in "XYZ"]
    return model_of(stim.Circuit(text.replace(line, "\n".join(errors))))


TORUS = models.torus_edges(6, 6)
GENERAL = {
    "dead qubit": model_from_edges(TORUS[:-1], 0.02),
    "merged checks": model_from_edges(
        [[min(d, 34) for d in edge] for edge in TORUS if min(edge) < 34], 0.02
    ),
    "an extra edge": model_from_edges([*TORUS, (0, 14)], 0.02),
    "crossed edges": model_from_edges([*TORUS[:-4], (34, 5), (35, 4), TORUS[-3], TORUS[-1]], 0.02),
    "a torus with a boundary": model_from_edges([*TORUS, (3,)], 0.02),
    "a missing boundary edge": model_from_edges(models.unrotated_edges(5, 5)[1:], 0.02),
    "repetition code": model_from_edges([(0,), (0, 1), (1, 2), (2, 3), (3,)]),
    "circuit noise": model_of(models.circuit_noise(5, 0.001)),
    "phenomenological noise": model_of(
        stim.Circuit.generated(
            "surface_code:rotated_memory_x",
            distance=5,
            rounds=5,
            before_round_data_depolarization=0.01,
            before_measure_flip_probability=0.01,
        )
    ),
    "separate Paulis": separate_paulis(),
}


@pytest.mark.parametrize("name", GENERAL)
def test_general_graphs(name, variant):
    assert set(routes(GENERAL[name])) == {"general"}
    assert_useful(GENERAL[name], variant)

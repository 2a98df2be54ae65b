"""`error_budget`, `sinter-ppbf budget` and `--scale`."""

import collections
import json
import pathlib

import pytest
import sinter
import stim

from sinter_ppbf import error_budget
from sinter_ppbf._cli import main
from sinter_ppbf._tools.budget import folder
from sinter_ppbf._tools.circuits.channels import NoisyCircuit
from sinter_ppbf._tools.circuits.memories import memory_circuit
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.experiment.scaling import scaled
from sinter_ppbf._tools.rare import census
from tests import models
from tests.tools.budget import truths
from tests.tools.compare.test_compare import table

NOISES = {
    "after_clifford_depolarization": {"two-qubit gates", "one-qubit gates"},
    "before_round_data_depolarization": {"idling"},
    "before_measure_flip_probability": {"measurement"},
    "after_reset_flip_probability": {"reset"},
}


@pytest.mark.parametrize(
    ("kind", "p"),
    [
        *((kind, 0.1) for kind in truths.KINDS),
        ("uneven", 1e-3),
        ("floor", 1e-3),
        ("some postselected", 1e-2),
        ("all postselected", 1e-6),
        pytest.param("even", 1e-6, marks=pytest.mark.long),
    ],
)
def test_sensitivities_are_the_exact_derivatives(monkeypatch, kind, p):
    monkeypatch.setattr(census, "_SETS_A_SECOND", 1)  # So that splitting has a share.
    found, truth = truths.case(kind, p, 1)
    assert not found.problem and all(truths.held(found, truth))
    assert max(row["sensitivity_high"] - row["sensitivity"] for row in found.rows) < 0.08
    assert (kind == "negative") == (found.rows[-1]["sensitivity_high"] < 0)


def test_a_probability_is_scaled_and_not_a_rate():
    model = stim.DetectorErrorModel("error[a](0.3) L0\nerror[b](0.1) L0\nerror(0.2) D0")
    found = error_budget(model, "vacuous", by="tag", seed=0, tolerance=0.01)
    truth = {"a": 0.3 * 0.8 / 0.34, "b": 0.1 * 0.4 / 0.34, "untagged": 0}
    assert {row["source"]: row["sensitivity"] for row in found.rows} == pytest.approx(
        truth, abs=0.015
    )


def kinds_of(circuit):
    kinds = collections.defaultdict(set)
    for channel in NoisyCircuit(circuit).channels():
        kinds[channel.name, channel.arguments[0]].add(channel.kind)
    return kinds


@pytest.mark.parametrize(
    "task",
    ["surface_code:rotated_memory_x", "surface_code:unrotated_memory_z", "color_code:memory_xyz"],
)
def test_each_of_stims_noises_is_of_its_kind_with_or_without_the_others(task):
    rates = {name: place / 100 for place, name in enumerate(NOISES, start=1)}
    for given in [rates, *({name: p} for name, p in rates.items())]:
        circuit = stim.Circuit.generated(task, distance=3, rounds=3, **given)
        kinds = kinds_of(circuit)
        for name, p in given.items():
            assert set().union(*(kinds[key] for key in kinds if key[1] == p)) == NOISES[name]
        assert NoisyCircuit(circuit).rewritten(lambda _: 1) == circuit.flattened()


def test_kinds_in_our_circuits_and_in_a_devices():
    def ours(code, noise):
        return kinds_of(memory_circuit(code, distance=3, p=0.01, noise=noise))

    assert (
        ours("rotated", "si1000")
        == ours("color", "si1000")
        == {
            ("DEPOLARIZE2", 0.01): {"two-qubit gates"},
            ("DEPOLARIZE1", 0.001): {"one-qubit gates", "idling"},
            ("DEPOLARIZE1", 0.02): {"idling"},
            ("DEPOLARIZE1", 0.01): {"measurement"},
            ("M", 0.05): {"measurement"},
            ("X_ERROR", 0.02): {"reset"},
        }
    )
    assert [*ours("toric", "phenomenological").values()] == [{"idling"}, {"measurement"}]
    text = """R 0 1 2|TICK|X_ERROR(0.1) 0 1 2|CX sweep[0] 0|H 1|I 2|TICK|DEPOLARIZE1(0.2) 0 1
        DEPOLARIZE1(0.3) 2|CZ 0 1|TICK|DEPOLARIZE2(0.4) 0 1|TICK|X_ERROR(0.5) 0|TICK|M 0"""
    kinds = ["reset", "one-qubit gates", "idling", "two-qubit gates", "measurement"]
    assert [*kinds_of(stim.Circuit(text.replace("|", "\n"))).values()] == [{own} for own in kinds]


def test_scaling_is_as_if_the_circuit_had_been_made_so():
    def made(idle):
        rates = dict.fromkeys(NOISES, 0.01) | {"before_round_data_depolarization": idle}
        return stim.Circuit.generated("repetition_code:memory", distance=3, rounds=4, **rates)

    found = scaled(Experiment(made(0.01), {"d": 3}), ["idling=0.5", "two-qubit_gates=1"])
    assert found.source.approx_equals(made(0.005).flattened(), atol=1e-12)
    assert found.metadata == {"d": 3, "scale": "idling_x0.5+two-qubit-gates_x1"}
    assert sinter.comma_separated_key_values(f"{found}.stim") == found.metadata
    text = "X_ERROR[a](0.1) 0 1\nM(0.1) 0 !1\nDEPOLARIZE2(0.1) 0 1"
    found = scaled(Experiment(stim.Circuit(text)), ["a=2", "q1=0.5", "q0-q1=0"])
    assert found.source == stim.Circuit(
        "X_ERROR[a](0.2) 0\nX_ERROR[a](0.1) 1\nM(0.1) 0\nM(0.05) !1\nDEPOLARIZE2(0) 0 1"
    )


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    drawn = {}
    monkeypatch.setattr(folder, "save_figure", lambda x, stem, _: drawn.update({stem.name: x}))
    fixed = "budget --out_dir . --seed 0 --processes 1 --quiet --decoders pymatching"
    return lambda flags: main(f"{fixed} {flags}".split()) or drawn


def test_a_family_gives_the_shares_of_its_factor(run, capsys):
    drawn = run("--noise uniform --distances 3 5 --error_rates 0.008 --rounds 1 --tolerance 0.05")
    rows = table(pathlib.Path("budget.csv"))
    sizes = {
        (x["source"], json.loads(x["json_metadata"])["d"]): float(x["sensitivity"]) for x in rows
    }
    for row in rows:
        gain = sizes[row["source"], 5] - sizes[row["source"], 3]
        assert float(row["lambda_slope"]) == pytest.approx(gain, abs=1e-4)
    for column, total in ("share", 2), ("lambda_share", 2):
        assert sum(float(row[column]) for row in rows) == pytest.approx(total, abs=1e-4)
    assert capsys.readouterr().out.startswith("1/Λ of pymatching: two-qubit gates")
    assert len(drawn["budget"].axes) == 3


def test_qubits_add_up_to_the_kinds_and_get_a_map(run):
    flags = "--noise uniform --distances 3 --error_rates 0.01 --tolerance 0.03"
    assert "budget-map" not in run(flags) and "budget-map" in run(f"{flags} --by qubit")
    kinds, qubits = (table(pathlib.Path(f"budget{x}.csv")) for x in ("-earlier-1", ""))
    assert len(qubits) == 17 + 24
    pairs = sum(float(row["sensitivity"]) for row in qubits if "-" in row["source"])
    assert pairs == pytest.approx(float(kinds[0]["sensitivity"]), abs=0.07)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--dem m.dem", "A model has no gates"),
        ("--dem m.dem --by tag --scale a=2", "a model has none"),
        ("--circuits heralds.stim", "HERALDED_ERASE"),
        ("--distances 3 --error_rates 0", "needs some noise"),
        ("--distances 3 --error_rates 0.1 --scale idle=2", "It has: idling, untagged, q0"),
        ("--distances 3 --error_rates 0.1 --scale idling=20", "past 1"),
        ("--distances 3 --error_rates 0.1 --scale idling=-1", "SOURCE=FACTOR"),
    ],
)
def test_refusals(run, capsys, flags, cause):
    pathlib.Path("m.dem").write_text("error[a](0.1) L0")
    models.heralded(3, 0.01, "HERALDED_ERASE(0.1)").to_file("heralds.stim")
    assert run(flags) == 1 and cause in capsys.readouterr().err
    assert not [*pathlib.Path().glob("budget*")]

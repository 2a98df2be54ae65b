"""`sinter-ppbf compare --recorded`, on simulated devices."""

import itertools
import json
import pathlib

import numpy as np
import pytest
import sinter
import stim

from sinter_ppbf import PPBF, learn_noise
from sinter_ppbf._cli import main
from sinter_ppbf._tools.circuits.memories import memory_circuit
from sinter_ppbf._tools.compare import folder, job
from sinter_ppbf._tools.report import report
from tests.devices import device, save
from tests.tools.compare.test_compare import table

NAMES = {
    "lab": "d={d},r={r}",
    "sycamore": "surface_code_bZ_d{d}_r{r:02}_center_3_5",
    "willow": "d{d}_at_q4_7/Z/r{r}",
}


@pytest.fixture(autouse=True)
def no_figures(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(report, "_FORMATS", ())
    monkeypatch.setattr(folder, "save_figure", lambda *_: None)


def record(layout, distances=(3,), rounds=(3, 6, 12), shots=1500, spread=0.8):
    """By distance and rounds, the circuit and its shots."""
    made = {}
    for d, r in itertools.product(distances, rounds):
        circuit = memory_circuit("rotated", distance=d, p=0.003, noise="uniform", rounds=r)
        path, facts = (
            pathlib.Path("data", NAMES[layout].format(d=d, r=r)),
            {"distance": d, "rounds": r},
        )
        made[d, r] = (
            circuit,
            *save(path, circuit, device(circuit, 0, spread), shots, layout, r, **facts),
        )
    return made


def compare(flags="", processes=1):
    fixed = f"compare --recorded data --out_dir out --quiet --processes {processes} --decoders"
    return main([*fixed.split(), "ppbf-exact", *flags.split()])


def errors():
    rows = table(pathlib.Path("out/comparison.csv"))
    keys = (json.loads(row["json_metadata"]) for row in rows)
    return {
        (x["decoder"], k["d"], k["r"]): int(x["errors"]) for x, k in zip(rows, keys, strict=True)
    }


def wrong(model, events, flips):
    options = {"bit_packed_shots": True, "bit_packed_predictions": True}
    return (PPBF(model, variant="ppbf-exact").decode_batch(events, **options) != flips).sum()


@pytest.mark.parametrize("layout", NAMES)
def test_each_layout_gives_the_errors_of_a_loop_by_hand(layout):
    made = record(layout)
    before = {
        path: path.is_file() and path.read_bytes() for path in pathlib.Path("data").rglob("*")
    }
    assert compare("pymatching") == 0
    for key, (circuit, events, flips) in made.items():
        assert errors()[("ppbf-exact", *key)] == wrong(circuit, events, flips)
        assert layout != "willow" or errors()[("theirs", *key)] == flips.sum()
        assert layout != "sycamore" or errors()[("stored-pymatching", *key)] == 0
    assert before == {path: path.is_file() and path.read_bytes() for path in before}
    assert len([*pathlib.Path("data").rglob("*")]) == len(before)
    assert len(table(pathlib.Path("out/decays.csv"))) == len(errors()) // 3


@pytest.mark.long
def test_a_device_gives_its_factor_on_two_cores(capsys):
    record("willow", (3, 5), (3, 6, 9, 15), 6000)
    assert compare(processes=2) == 0 and "suppression factor" in capsys.readouterr().out
    rates = [float(x["per_round"]) for x in table(pathlib.Path("out/decays.csv"))[:2]]
    factor = float(table(pathlib.Path("out/fits.csv"))[0]["lambda"])
    assert factor == pytest.approx(rates[0] / rates[1], rel=0.01)


def test_sweep_bits_are_applied_and_a_circuit_with_no_noise_gets_some(capsys):
    (path := pathlib.Path("data/d=2,r=1")).mkdir(parents=True)
    text = "R 0 1\nCX sweep[0] 0\nM 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-2]"
    (path / "circuit_ideal.stim").write_text(text)
    (path / "measurements.01").write_text("10\n00\n11\n01\n")
    assert compare() == 1 and "no sweep.b8" in capsys.readouterr().err
    (path / "sweep.01").write_text("1\n0\n0\n1\n")
    assert compare() == 0 and errors() == {("ppbf-exact", 2, 1): 2}
    assert "has no noise" in capsys.readouterr().err


def test_a_bad_folder_is_named_and_a_second_run_goes_on(monkeypatch, capsys):
    record("sycamore")
    whole = (path := next(pathlib.Path("data").rglob("*r06*/detection_events.b8"))).read_bytes()
    path.write_bytes(whole[:-6])
    assert compare() == 1 and len(errors()) == 4
    assert "r06_center_3_5 is left out" in capsys.readouterr().err
    path.write_bytes(whole)
    races, race = [], job.Race
    monkeypatch.setattr(job, "Race", lambda own, *rest: races.append(own) or race(own, *rest))
    assert compare() == 0 and [own.metadata["r"] for own in races] == [6] and len(errors()) == 6
    assert [own.shots for own in sinter.read_stats_from_csv_files("out/stats.csv")] == [1500] * 6


def test_each_half_is_decoded_by_what_the_other_taught(capsys):
    ((circuit, events, flips),) = record("lab", (5,), (5,), 20_001, 1.5).values()
    assert compare("--learn") == 0
    halves = [
        wrong(learn_noise(circuit, events[1 - n :: 2]), events[n::2], flips[n::2]) for n in (0, 1)
    ]
    assert errors()["ppbf-exact-learned", 5, 5] == sum(halves)
    out = capsys.readouterr().out
    assert (
        "Learning helped ppbf-exact" in out
        and 75 < int(out.split("explain ")[1].split("%")[0]) < 125
    )
    (saved,) = map(stim.DetectorErrorModel.from_file, pathlib.Path("out/learned").iterdir())
    assert saved.approx_equals(learn_noise(circuit, np.asarray(events)), atol=1e-9)

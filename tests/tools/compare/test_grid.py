"""`sinter-ppbf compare` on many experiments, and the results that it shares with sweeps."""

import json
import pathlib

import pytest
import sinter

from sinter_ppbf import code_capacity_circuit
from sinter_ppbf._cli import main
from sinter_ppbf._tools.compare import folder
from sinter_ppbf._tools.report import report
from tests.tools.compare.test_compare import Spy, table

GRID = "--codes rotated --distances 3 5 --error_rates 0.04 0.06 --decoders ppbf pymatching --quiet"


@pytest.fixture(autouse=True)
def figures(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(report, "_FORMATS", ())
    drawn = []
    monkeypatch.setattr(folder, "save_figure", lambda figure, *_: drawn.append(figure))
    return drawn


def run(command, flags):
    return main([*command.split(), "--out_dir", ".", *flags.split()])


def totals():
    stats = sinter.read_stats_from_csv_files("stats.csv")
    return {(x.decoder, *x.json_metadata.values()): (x.shots, x.errors, x.discards) for x in stats}


def compared():
    return {
        (row["decoder"], *(x for _, x in sorted(json.loads(row["json_metadata"]).items()))): tuple(
            int(row[name]) for name in ("shots", "errors", "discards")
        )
        for row in table(pathlib.Path("comparison.csv"))
    }


def test_a_grid_gives_rows_a_figure_and_statistics_that_count_no_shot_twice(figures):
    for shots in (700, 700, 300, 1500):
        assert run("compare", f"{GRID} --seed 1 --max_shots {shots}") == 0
        assert {own[0] for own in totals().values()} == {max(shots, 700)}
    assert totals() == compared() and len(totals()) == 8
    assert [ax.get_xlabel() for ax in figures[0].axes[2:]] == ["distance", "physical error rate"]
    assert all(len({line.get_color() for line in ax.lines} - {"k"}) == 2 for ax in figures[0].axes)
    assert run("compare", f"{GRID} --max_shots 100") == run("fit stats.csv", "") == 0
    assert {row["shots"] for row in table(pathlib.Path("rates.csv"))} == {"1600"}


def test_a_sweep_in_the_folder_is_added_to_and_never_harmed(capsys):
    assert run("threshold", f"{GRID} --max_shots 200 --processes 1") == 0
    before = pathlib.Path("stats.csv").read_bytes()
    code_capacity_circuit("toric", distance=3, p=0.1).to_file("c.stim")
    assert run("compare", "--circuit c.stim --max_shots 50") == 0
    masked = f"{GRID} --max_shots 300 --postselected_detectors_predicate index==0"
    assert run("compare", masked) == 0 and "has other shots of ppbf" in capsys.readouterr().err
    assert all(10 < discards < 150 for *_, discards in compared().values())
    assert pathlib.Path("stats.csv").read_bytes() == before
    assert run("compare", f"{GRID} --max_shots 300") == 0
    assert pathlib.Path("stats.csv").read_bytes().startswith(before)
    assert [own[0] for own in totals().values()] == [500] * 8


def interrupting():
    def interrupt(spy, _):
        if len(spy.seen) > 1100:
            raise KeyboardInterrupt

    return {"spy": Spy(interrupt)}


def test_ctrl_c_keeps_what_is_done():
    custom = f"--custom_decoders_module_function {__name__}:interrupting --decoders spy"
    assert run("compare", f"{GRID} {custom} --max_shots 500") == 130
    shots = [own[0] for own in compared().values()]
    assert totals() == compared() and shots[:2] == [500, 500] and 0 < shots[2] < 500


def test_many_circuits_need_no_keys_and_depths_have_names():
    for name, d in ("a.stim", 3), ("b.stim", 5):
        code_capacity_circuit("toric", distance=d, p=0.1).to_file(name)
    assert (
        run("compare", "--circuits a.stim b.stim --decoders ppbf --depth 2 3 --max_shots 50") == 0
    )
    assert [*compared()] == [(f"ppbf-depth-{depth}", name) for name in "ab" for depth in (2, 3)]

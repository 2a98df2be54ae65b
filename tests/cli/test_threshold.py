"""`sinter-ppbf threshold`: what it writes, and that a kill loses nothing."""

import collections
import os
import re
import signal
import subprocess
import sys
import time

import pytest
import sinter

from sinter_ppbf import code_capacity_circuit
from sinter_ppbf._cli import main
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.experiment.postselection import postselected
from sinter_ppbf._tools.report import report
from sinter_ppbf._tools.results.stats_file import resume

GRID = "--codes rotated --distances 3 5 --error_rates 0.02 0.2 --processes 1 --quiet"
LINE = sinter.TaskStats("id", "ppbf", {"d": 3, "p": 0.1}, shots=1234, errors=56).to_csv_line()


def sweep(directory, flags):
    return ["threshold", "--out_dir", str(directory), *f"{GRID} {flags}".split()]


@pytest.mark.usefixtures("every_format")
def test_it_writes_files_that_sinter_reads(tmp_path, capsys):
    assert main(sweep(tmp_path, "--max_shots 500 --decoders pymatching classic-bf")) == 0
    table = (tmp_path / "thresholds.txt").read_text()
    said = " ".join(capsys.readouterr().out.split())
    assert all(" ".join(line.split()[2:]) in said for line in table.splitlines()[1:3])
    assert [line.split()[2] for line in table.splitlines()[1:3]] == ["classic-bf", "pymatching"]
    assert (tmp_path / "thresholds.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (tmp_path / "thresholds.svg").read_text()

    from sinter._command._main import main as sinter_main

    path, plot = str(tmp_path / "stats.csv"), tmp_path / "plot.png"
    sinter_main(command_line_args=["combine", path])
    assert len(capsys.readouterr().out.splitlines()) == 1 + 8
    sinter_main(command_line_args=["plot", "--in", path, "--x_func", "m.p", "--out", str(plot)])
    assert plot.exists()


@pytest.mark.skipif(os.name != "posix", reason="kills a process group")
@pytest.mark.long
def test_a_killed_sweep_resumes(tmp_path):
    shots, path = 4_000_000, tmp_path / "stats.csv"
    arguments = sweep(tmp_path, f"--max_shots {shots} --max_errors {shots} --decoders ppbf")
    process = subprocess.Popen(
        [sys.executable, "-m", "sinter_ppbf", *arguments], start_new_session=True
    )
    while process.poll() is None and (not path.exists() or path.read_text().count("\n") < 2):
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    saved = path.read_text()
    assert 0 < sum(stat.shots for stat in sinter.read_stats_from_csv_files(path)) < 4 * shots
    path.write_text(saved + saved.splitlines()[-1][:40])

    assert main(arguments) == 0
    assert path.read_text().startswith(saved)
    assert [stat.shots for stat in sinter.read_stats_from_csv_files(path)] == [shots] * 4


def test_a_file_cut_anywhere_keeps_its_whole_lines(tmp_path):
    path, whole = tmp_path / "stats.csv", f"{sinter.CSV_HEADER}\n{LINE}\n{LINE}\n"
    for length in range(len(whole) + 1):
        path.write_text(whole[:length])
        rows = whole[:length].count(LINE)
        assert sum(stat.shots for stat in resume(path)) == 1234 * rows
        assert path.read_text() == f"{sinter.CSV_HEADER}\n" + f"{LINE}\n" * rows


def test_a_row_cut_just_before_its_counts_is_taken_again(tmp_path):
    counts = collections.Counter(seen=7)
    line = sinter.TaskStats("id", "ppbf", {"d": 3}, shots=10, custom_counts=counts).to_csv_line()
    path = tmp_path / "stats.csv"
    for length in range(len(line)):
        path.write_text(f"{sinter.CSV_HEADER}\n{line}\n{line[:length]}")
        assert [(stat.shots, stat.custom_counts) for stat in resume(path)] == [(10, counts)]


@pytest.mark.parametrize("text", ["my notes", "a,b\n1,2\n", f"{sinter.CSV_HEADER}\n12,3\n{LINE}\n"])
def test_a_foreign_file_is_left_alone(tmp_path, capsys, text):
    (tmp_path / "stats.csv").write_text(text)
    assert main(sweep(tmp_path, "")) == 1
    assert "not a readable sinter CSV" in capsys.readouterr().err
    assert (tmp_path / "stats.csv").read_text() == text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--decoders pbpf", "no decoder 'pbpf'"),
        ("--max_shots 0", "--max_shots must be"),
        ("--error_rates 5", "p must be from 0 to 1"),
        ("--distances 1", "distance must be"),
        ("--custom_decoders_module_function os:nothing", "module:function"),
        ("--rare --decoders classic-bf", "is a sampler"),
        ("--rare --rare_precision 1", "--rare_precision must be"),
        ("--postselected_detectors_predicate coords[7]", "Write a condition"),
        ("--postselected_detectors_predicate index.real", "may only compare"),
        ("--seed 1", "Add --rare"),
        ("--target 2", "--target must be"),
        ("--width 0.1", "width must be"),
        ("--noise uniform --rounds twice", "like 10, 3d"),
        ("--noise depolarizing --basis X", "both bases"),
        ("--rounds 3", "has no rounds"),
        ("--per_round", "gives no rounds"),
        ("--noise uniform --rounds 0", "rounds must be"),
        ("--noise si1000 --codes toric --error_rates 0.001", "no syndrome circuit"),
        ("--depth 4 --decoders pymatching", "are for ppbf"),
        ("--precision 40", "precision must be"),
        ("--codes color --distances 5 --decoders pymatching", "ppbf-hypergraph"),
        ("--circuits d=3,p=0.1.stim", "for our own circuits"),
    ],
)
def test_bad_flags_are_refused_before_any_work(tmp_path, capsys, flags, cause):
    assert main(sweep(tmp_path / "out", flags)) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_rounds_settings_and_plain_progress(tmp_path, capsys):
    flags = (
        "--noise uniform --distances 3 5 --error_rates 0.001 --rounds 4 --per_round --processes 1 "
        "--decoders ppbf pymatching --depth paper 3 --precision 12 --max_shots 60000"
    )
    assert main(["threshold", "--out_dir", str(tmp_path), *flags.split()]) == 0
    out, err = capsys.readouterr()
    stats = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    names = {"ppbf-precision-12", "ppbf-depth-3-precision-12", "pymatching"}
    assert {(stat.decoder, stat.json_metadata["r"]) for stat in stats} == {(n, 4) for n in names}
    assert re.search(r"pymatching +0.1% +[\d.]+ per round \(95% interval", out)
    assert "logical error rate per round" in (tmp_path / "thresholds.svg").read_text()
    assert 2 <= len(err.splitlines()) <= 8 and not set(err) & {"\r", "\x1b"}


def own(directory, *names):
    paths = [str(directory / name) for name in names]
    flags = "--decoders pymatching --max_shots 400 --processes 1 --quiet"
    return main(["threshold", "--out_dir", str(directory), *flags.split(), "--circuits", *paths])


def test_an_edited_circuit_is_not_mixed_with_its_old_rows(tmp_path, monkeypatch):
    reported = []
    monkeypatch.setattr(report, "report", lambda families, *_: reported.extend(families.values()))
    for p in (0.3, 0):
        code_capacity_circuit("rotated", distance=3, p=p).to_file(tmp_path / "d=3,p=0.3,b=Z.stim")
        assert own(tmp_path, "d=3,p=0.3,b=Z.stim") == 0
    (old,), (new,) = ([row.stat for row in rows] for rows in reported)
    assert new.json_metadata == {"d": 3, "p": 0.3, "b": "Z"}
    assert old.errors > 50 and (new.errors, new.shots) == (0, 400)
    assert len(sinter.read_stats_from_csv_files(tmp_path / "stats.csv")) == 2


def test_two_names_for_one_point_are_refused(tmp_path, capsys):
    for name in (names := ["d=3,p=0.1.stim", "p=0.1,d=3.stim"]):
        code_capacity_circuit("rotated", distance=3, p=0.1).to_file(tmp_path / name)
    assert own(tmp_path, *names) == 1
    assert "name the same point" in capsys.readouterr().err
    assert not (tmp_path / "stats.csv").exists()


def test_a_rate_needs_no_keys_and_a_distance_that_is_given_is_checked(tmp_path, capsys):
    for name, d in (names := {"memory.stim": 3, "d=7.stim": 5, "d=three.stim": 3}).items():
        code_capacity_circuit("rotated", distance=d, p=0.1).to_file(tmp_path / name)
    assert own(tmp_path, *names) == 0
    said = "".join(capsys.readouterr())
    assert said.count("pymatching") == 3 and said.count("flip an observable unseen") == 1
    assert main(["inspect", str(tmp_path / "d=7.stim")]) == 0
    for text in (said, capsys.readouterr().out, (tmp_path / "thresholds.txt").read_text("utf-8")):
        assert "5 faults flip an observable unseen, so the distance is at most 5" in text


@pytest.mark.parametrize(
    ("predicate", "chosen"),
    [
        ("max(abs(x - 3) for x in coords) > metadata.get('edge', 1)", 2),
        ("any(index == n for n in (0, 1, 2))", 3),
        ("len(coords) > 3", 0),
    ],
)
def test_predicates_are_as_in_sinter(predicate, chosen):
    mask = postselected(
        Experiment(code_capacity_circuit("rotated", distance=3, p=0.1)), predicate
    ).mask
    assert (0 if mask is None else mask.item().bit_count()) == chosen


def test_a_name_with_no_suffix_keeps_its_last_digits(tmp_path):
    code_capacity_circuit("rotated", distance=3, p=0.1).to_file(tmp_path / "d=3,p=0.125")
    assert own(tmp_path, "d=3,p=0.125") == 0
    assert resume(tmp_path / "stats.csv")[0].json_metadata == {"d": 3, "p": 0.125}


def test_a_matcher_is_refused_whatever_stim_says_of_a_hyperedge(tmp_path, capsys):
    text = "X_ERROR(0.1) 0\nDEPOLARIZE2(0.1) 0 1\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
    (tmp_path / "d=1,p=0.1.stim").write_text(text + "DETECTOR rec[-1]\n" * 20)
    assert own(tmp_path, "d=1,p=0.1.stim") == 1
    assert "flips 20 detectors at once, so pymatching" in capsys.readouterr().err


def test_a_users_decoder_gets_the_sampler_that_ours_do(tmp_path, monkeypatch):
    def note(_, arguments, *__, **___):
        raise KeyboardInterrupt(kinds.extend(map(type, arguments["custom_decoders"].values())))

    kinds, custom = [], "--custom_decoders_module_function sinter_ppbf:sinter_decoders"
    monkeypatch.setattr("sinter_ppbf._tools.collect.sweep.collect_here", note)
    for flags in ("", "--stim_sampling"):
        main(sweep(tmp_path, f"--decoders ppbf-exact vacuous {custom} {flags}"))
    assert [kind.__name__ == "FastSampler" for kind in kinds] == [True, True, False, False]

"""What surrounds the decoders gives no wrong or misleading figure."""

import csv
import subprocess
import sys

import pytest
import sinter

from sinter_ppbf import __version__, fit_threshold
from sinter_ppbf._cli import main
from tests.cli.test_fit_shapes import family, fit


def test_fit_prints_what_threshold_printed(tmp_path, capsys):
    flags = "--codes toric --noise phenomenological --distances 3 5 --error_rates 0.02 0.03"
    flags += " --decoders pymatching --max_shots 4000 --processes 1 --quiet"
    assert main(["threshold", "--out_dir", str(tmp_path), *flags.split()]) == 0
    table = (tmp_path / "thresholds.txt").read_text("utf-8")
    assert "per round" in table and __version__ in table

    def refitted(*flags):
        out = tmp_path / "again"
        assert main(["fit", str(tmp_path / "stats.csv"), "--out_dir", str(out), *flags]) == 0
        return (out / "thresholds.txt").read_text("utf-8")

    assert refitted() == refitted("--observables", "2") == table
    with open(tmp_path / "tasks.csv", encoding="utf-8") as file:
        facts = {(r["observables"], r["qubits"], r["counted"]) for r in csv.DictReader(file)}
    assert facts == {("2", "18", "data"), ("2", "50", "data")}
    assert refitted("--observables", "1") != table
    (tmp_path / "tasks.csv").unlink()
    assert "pass --observables" in refitted()


def test_a_fit_says_that_its_rows_are_postselected(tmp_path):
    stats = [stat.with_edits(shots=4 * stat.shots, discards=3 * stat.shots) for stat in family()]
    (row,) = fit(tmp_path, [stats])
    assert float(row["discarded"]) == 0.75 and row["version"] == __version__
    assert "75% of shots discarded" in str(fit_threshold(stats))
    for suffix in ("txt", "html", "svg"):
        text = (tmp_path / f"thresholds.{suffix}").read_text("utf-8")
        assert "postselected" in text and __version__ in text


@pytest.mark.parametrize(
    ("errors", "said"),
    [((9000, 3000, 1000), ""), ((9000, 3000, 2000), "d=3,5: 3.00; d=5,7: 1.50")],
)
def test_a_fit_says_when_one_factor_does_not_describe_the_distances(tmp_path, errors, said):
    stats = [
        sinter.TaskStats(str(d), "a", {"d": d, "p": 0.001}, 10**7, count)
        for d, count in zip((3, 5, 7), errors, strict=True)
    ]
    (row,) = fit(tmp_path, [stats])
    assert said in row["lambda_problem"] and bool(said) == bool(row["lambda_problem"])
    assert said in (tmp_path / "thresholds.txt").read_text("utf-8")


OWN = """
import sinter
class Own(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        assert dem is None
def get():
    return {"own": Own()}
"""


def test_a_module_in_the_working_folder_loads_and_its_silent_failure_is_named(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    flags = "threshold --out_dir out --codes toric --distances 3 --error_rates 0.1 --processes 1"
    flags += " --decoders own --custom_decoders_module_function own:get"
    command = [sys.executable, "-I", "-m", "sinter_ppbf", *flags.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and "In own.py, line 5: AssertionError" in done.stderr

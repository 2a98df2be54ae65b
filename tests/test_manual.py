"""Runs docs/your-code.md as it is written, on smaller codes and with fewer shots."""

import csv
import pathlib
import re
import shlex

import pytest

from sinter_ppbf._cli import main

PAGE = pathlib.Path(__file__).parents[1] / "docs" / "your-code.md"
WORKED, WITH_CIRCUITS = PAGE.read_text(encoding="utf-8").split("## With circuit noise")


def run(text, sizes, flags):
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block.replace("(5, 7, 9)", sizes), {})
            continue
        words = []
        for word in shlex.split(block)[1:]:
            words += sorted(map(str, pathlib.Path().glob(word))) if "*" in word else [word]
        main(words + (flags.split() if words[0] == "threshold" else []))


def rows_of(path):
    return list(csv.DictReader(pathlib.Path(path).read_text(encoding="utf-8-sig").splitlines()))


@pytest.mark.long
def test_from_matrices_to_a_threshold_a_rare_rate_and_a_footprint(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sampling, rest = WORKED.split("## 3.")
    # Sinter's sampling takes no seed. With so many shots, the crossing is plain in every run.
    run(sampling, "(3, 5, 7)", "--max_shots 80000 --max_errors 80000 --quiet")
    assert 0.08 < float(rows_of("out/fits.csv")[0]["threshold"]) < 0.13
    rest = rest.replace("0.01 0.003 0.0005 --rare", "0.0001 --rare --seed 1")
    run(rest, "", "--max_shots 10000 --quiet")
    least = min(rows_of("out/estimates.csv"), key=lambda row: float(row["rate"]))
    assert not least["problem"]
    assert 1e-13 < float(least["rate"]) < 2.5e-13  # PyMatching fails on 1,763 sets of four.
    footprint = rows_of("out/paper/footprints.csv")[0]
    assert (footprint["distance"], footprint["qubits"]) == ("7", "85")
    assert pathlib.Path("out/paper/footprints.pdf").stat().st_size


def test_circuit_noise_from_qldpc(tmp_path, monkeypatch):
    pytest.importorskip("qldpc")
    monkeypatch.chdir(tmp_path)
    run(WORKED.split("## 2.")[0] + WITH_CIRCUITS, "(3,)", "--max_shots 3000 --processes 1 --quiet")
    rows = [{k.strip(): v for k, v in row.items()} for row in rows_of("noisy/stats.csv")]
    errors, shots = (sum(int(row[key]) for row in rows) for key in ("errors", "shots"))
    assert 0 < errors < shots / 5

"""`threshold --rare`, and what `fit` makes of estimates."""

import csv

import pytest
import sinter

from sinter_ppbf import __version__
from sinter_ppbf._cli import main
from sinter_ppbf._tools.fitting.points import Status, checked, points_of
from sinter_ppbf._tools.fitting.rows import rows_of
from sinter_ppbf._tools.results.estimates import Estimate, read_estimates

FLAGS = (
    "--codes rotated --distances 3 5 --error_rates 0.002 0.1 --decoders ppbf-exact --rare --quiet"
)


def sweep(folder, more):
    return main(
        ["threshold", "--out_dir", str(folder), *f"{FLAGS} --max_shots 3000 {more}".split()]
    )


@pytest.mark.long
def test_it_estimates_what_sampling_misses_and_resumes(tmp_path):
    assert sweep(tmp_path, "--processes 1 --rare_seconds 1e-6") == 0
    assert "enters no fit" in (tmp_path / "thresholds.txt").read_text("utf-8")
    assert sweep(tmp_path, "--processes 1 --seed 1 --target 1e-9") == 0
    saved = (tmp_path / "estimates.csv").read_bytes()
    stats = {own.strong_id: own for own in sinter.read_stats_from_csv_files(tmp_path / "stats.csv")}
    assert [own.shots for own in stats.values()] == [3000] * 4
    found = read_estimates(tmp_path / "estimates.csv")
    for strong_id, own in found.items():
        assert own.json_metadata == stats[strong_id].json_metadata and own.version == __version__
        leading = {3: 18 * 0.002**2, 5: 292 * 0.002**3}[own.json_metadata["d"]]
        assert own.low < leading < own.high and own.precision <= 2
    assert len(found) == 2 and saved.count(b"\n") == 5
    assert "estimated" in (tmp_path / "thresholds.svg").read_text("utf-8")

    table = (tmp_path / "thresholds.txt").read_text("utf-8")
    assert (
        sweep(tmp_path, "--processes 1") == 0 and (tmp_path / "estimates.csv").read_bytes() == saved
    )
    files = [str(tmp_path / name) for name in ("stats.csv", "estimates.csv")]
    for given in (files, files[:1]):
        assert main(["fit", *given, "--out_dir", str(tmp_path / "x"), "--target", "1e-9"]) == 0
        assert (tmp_path / "x" / "thresholds.txt").read_text("utf-8") == table


@pytest.mark.long
def test_it_estimates_on_a_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with distributed.LocalCluster(processes=False, **options) as cluster:
        assert sweep(tmp_path, f"--distances 3 --scheduler {cluster.scheduler_address}") == 0
    (own,) = read_estimates(tmp_path / "estimates.csv").values()
    assert own.rate == pytest.approx(18 * 0.002**2, rel=0.5)


@pytest.mark.long
def test_a_mask_and_a_tighter_precision(tmp_path):
    flags = "--distances 5 --error_rates 0.002 --processes 1 --seed 1"
    for precision in (2, 1.3):
        more = f"--postselected_detectors_predicate True --rare_precision {precision}"
        assert sweep(tmp_path, f"{flags} {more}") == 0
        (own,) = read_estimates(tmp_path / "estimates.csv").values()
        assert own.precision <= precision and own.low < 52 * 0.002**5 < own.high
    assert own.kept == pytest.approx(0.998**25, abs=0.005) and own.every_set_up_to >= 4
    assert own.failing_sets.startswith("5:") and sweep(tmp_path, flags) == 0
    assert "postselected" not in (tmp_path / "thresholds.txt").read_text("utf-8")


def estimate(rate, problem="", point=None, strong_id="id", width=1.2):
    ends = {"low": rate / width, "high": rate * width}
    names = {"decoder": "a", "strong_id": strong_id, "json_metadata": point or {"d": 3, "p": 0.1}}
    return Estimate(rate=rate, kept=1, problem=problem, **ends, **names)


@pytest.mark.parametrize(
    ("errors", "own", "is_estimate"),
    [
        (10, estimate(1.1e-5), True),
        (10_000, estimate(1e-2), False),
        (10, estimate(1.1e-5, "too short"), False),
        (10, estimate(1e-9), False),
    ],
)
def test_a_point_in_both_files_counts_once(errors, own, is_estimate):
    stat = sinter.TaskStats("id", "a", own.json_metadata, 10**6, errors)
    (point,) = points_of(checked(rows_of([stat], [own], "d", "p")))
    assert point.status is (Status.ESTIMATED if is_estimate else Status.SAMPLED)
    assert point.errors / point.shots == pytest.approx(own.rate if is_estimate else errors / 1e6)


def test_the_file_keeps_a_users_columns_and_a_damaged_one_is_left_alone(tmp_path):
    path = tmp_path / "estimates.csv"
    Estimate.append(tmp_path, [estimate(1e-9)])
    header, row = path.read_text().splitlines()
    path.write_text(f"{header},note\n{row},mine\n")
    Estimate.append(tmp_path, [estimate(2e-9)])
    with open(path, encoding="utf-8") as file:
        assert [row["note"] for row in csv.DictReader(file)] == ["mine", ""]
    assert read_estimates(path)["id"].rate == 2e-9
    path.write_text(damaged := path.read_text().replace("\n2e-09", "\ntwo"))
    with pytest.raises(ValueError, match="line 3, rate must be"):
        read_estimates(path)
    assert sweep(tmp_path, "") == 1
    assert path.read_text() == damaged

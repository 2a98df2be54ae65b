"""The table of rates."""

import csv

import numpy as np
import pytest
import scipy.stats
import sinter

from sinter_ppbf._tools.intervals import binomial
from sinter_ppbf._tools.report import report
from tests.cli.test_fit_shapes import fit


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(report, "_FORMATS", ())


def rates(folder, stats, *flags):
    fit(folder, [stats], *flags)
    return list(csv.DictReader((folder / "rates.csv").read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize("tries", [3, 40, 5000, 10**18])
def test_an_interval_holds_the_truth_19_times_in_20(tries):
    for mean in np.geomspace(0.1, min(0.99 * tries, 3000), 25):
        hits = np.arange(min(tries, 4000) + 1)
        law = scipy.stats.poisson(mean) if tries > 1e9 else scipy.stats.binom(tries, mean / tries)
        hits = hits[law.pmf(hits) > 1e-6]
        holds = [x.low <= mean / tries <= x.high for x in (binomial(int(k), tries) for k in hits)]
        assert 0.95 <= law.pmf(hits) @ holds <= (0.97 if 500 < mean < tries / 4 else 1.001)


def test_each_unit_and_status(tmp_path, capsys):
    flips = (1 - (1 - 2e-3) ** 9) / 2  # Of each of four qubits, at 1e-3 a round.
    counts = {"a": round(8e5 * (1 - (1 - flips) ** 4)), "b": 0, "c": 749_000}
    point = {"d": 3, "p": 0.01, "r": 9, "n": 20, "k": 4}
    stats = [sinter.TaskStats(x, x, point, 10**6, n, 200_000, 3.5) for x, n in counts.items()]
    sampled, bound, saturated = rates(tmp_path, stats, "--observables", "4", "--target", "1e-4")
    assert float(sampled["per_qubit"]) == pytest.approx(flips, rel=1e-3)
    assert float(sampled["per_qubit_round"]) == pytest.approx(1e-3, rel=1e-3)
    assert (sampled["kept"], sampled["seconds_per_shot"]) == ("0.8", "3.5e-06")
    assert (bound["status"], bound["rate"], bound["reaches_target"]) == ("bound", "", "yes")
    assert float(bound["rate_high"]) == pytest.approx(3.69 / 8e5, rel=0.01)
    assert saturated["rate"] and not saturated["per_round"] and "saturated" in saturated["remark"]
    assert "[[20,4,3]]  1%  bound    under 4.6e-06" in capsys.readouterr().out


def test_a_pseudo_threshold_is_where_a_code_is_as_good_as_bare_qubits(tmp_path):
    rng, held = np.random.default_rng(0), 0
    for seed in range(10):
        stats = [
            sinter.TaskStats(f"{p}", "a", {"d": 3, "p": p, "n": 15, "k": 7}, 10**6, int(errors))
            for p in (0.001, 0.003, 0.01, 0.02)
            for errors in [rng.binomial(10**6, (1 - (1 - p) ** 7) * p / 0.005)]
        ]
        row = rates(tmp_path, stats if seed else stats[:2])[0]
        if not seed:
            assert not row["pseudo_threshold"]
            continue
        held += float(row["pseudo_threshold_low"]) < 0.005 < float(row["pseudo_threshold_high"])
    assert held >= 8

"""The table of rates."""

import csv
import dataclasses

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
import sinter

from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.experiment.grid import Grid
from sinter_ppbf._tools.fitting.points import points_of
from sinter_ppbf._tools.fitting.pseudo_threshold import pseudo_threshold
from sinter_ppbf._tools.fitting.rows import row_of
from sinter_ppbf._tools.intervals import binomial
from sinter_ppbf._tools.report import report
from sinter_ppbf._tools.results.facts import Facts, facts_of
from tests.cli.test_fit_shapes import fit

FACTS = Facts(strong_id="", circuit="", observables=1, qubits=3, counted="data")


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


def pseudo_coverage(total):
    """On the exact curves of repetition codes, which cross a bare rate of `share` × p."""
    rng, held = np.random.default_rng(0), []
    for _ in range(total):
        d, share, shots = rng.choice([3, 5, 9]), rng.uniform(0.05, 0.7), 10 ** rng.integers(3, 8)

        def excess(p, d=d, share=share):
            return scipy.stats.binom.sf(d // 2, d, p) - share * p

        truth, rows = scipy.optimize.brentq(excess, 1e-4, 0.5), []
        for p in 0.5 * rng.choice([1.2, 2, 10]) ** -np.arange(rng.random(), 12):
            errors = int(rng.binomial(shots, max(excess(p) + share * p, 0)))
            row = row_of(sinter.TaskStats("", "a", {"d": 3, "p": p}, int(shots), errors), "d", "p")
            rows.append(row._replace(facts=dataclasses.replace(FACTS, bare_rate=share * p)))
        found = pseudo_threshold(points_of(rows))
        held += [found.low < truth < found.high] if found.best else []
    return len(held) / total, np.mean(held)


def test_a_pseudo_threshold_holds_the_truth_however_far_apart_the_points_are():
    answered, held = pseudo_coverage(300)
    assert answered > 0.5 and held >= 0.97


def test_a_pseudo_threshold_is_exact_for_a_power_law():
    """A rate of 50 p² meets p at 2%."""
    stats = [
        sinter.TaskStats("", "a", {"d": 3, "p": p}, 10**8, round(50e8 * p**2))
        for p in (0.002, 0.03)
    ]
    rows = [row_of(stat, "d", "p") for stat in stats]
    rows = [row._replace(facts=dataclasses.replace(FACTS, bare_rate=row.p)) for row in rows]
    assert pseudo_threshold(points_of(rows)).best == pytest.approx(0.02, rel=1e-3)


@pytest.mark.parametrize(
    ("noise", "qubits", "bare"),
    [("bit-flip", 2, 0.03), ("depolarizing", 2, 0.03), ("phenomenological", 2, 0.02)],
)
def test_facts_come_from_the_circuit(noise, qubits, bare):
    grid = Grid(
        codes=["toric"], noise=noise, error_rates=[0.03], usual_distances=[3], distances=[3]
    )
    (ours,) = grid.experiments()
    assert (facts_of(ours).logical_qubits, facts_of(ours).bare_rate) == (qubits, bare)
    theirs = facts_of(Experiment(ours.source, {"d": 5, "p": 0.03, "noise": "depolarizing"}))
    assert (theirs.logical_qubits, theirs.bare_rate, theirs.fewest_faults) == (qubits, None, 3)

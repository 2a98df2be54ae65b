"""The error per round, from sweeps over rounds whose truth is known."""

import itertools

import numpy as np
import pytest
import sinter

from sinter_ppbf._tools.fitting.decays import decays_of, slope_rows
from sinter_ppbf._tools.fitting.rows import rows_of
from sinter_ppbf._tools.report import report
from tests.cli.test_fit_shapes import fit
from tests.tools.compare.test_compare import table

KINDS = {"steady": (0, 1), "drifting": (0.06, 1), "several observables": (0.02, 12)}


def coverage(kind, total):
    """The shares that have a slope, and of those that hold the truth. One round is far off."""
    rng, (drift, k), held = np.random.default_rng(0), KINDS[kind], []
    for _ in range(total):
        rounds = [[1, 3, 5, 7, 9, 11], [1, 10, 30, 50, 90, 130, 250], [2, 5, 10, 20]][
            rng.integers(3)
        ]
        rate, shots = 10 ** rng.uniform(-2, -0.4) / rounds[-1] / k, 10 ** rng.integers(4, 6)
        stats, first = [], rng.uniform(-1, 3)
        for r in rounds:
            flip = (
                1 - (1 - 2 * rate * np.exp(rng.normal(0, drift))) ** (r + first if r > 2 else 0.2)
            ) / 2
            errors = int(rng.binomial(shots, 1 - (1 - flip) ** k))
            stats.append(sinter.TaskStats(str(r), "a", {"r": r}, int(shots), errors))
        (found,) = decays_of([x._replace(observables=k) for x in rows_of(stats, [], "d", "p")])
        best, low, high = found.per_round
        held += [low <= 1 - (1 - rate) ** k <= high] if best else []
    return len(held) / total, np.mean(held)


@pytest.mark.parametrize("kind", KINDS)
def test_the_interval_holds_the_truth(kind):
    answered, held = coverage(kind, 50)
    assert answered > 0.75 and held >= 0.9


def test_the_mean_of_four_like_patches_has_half_the_margin_of_one():
    stats = [
        sinter.TaskStats(f"{x}{r}", "a", {"r": r, "patch": x}, 10**5, round(5e4 * (1 - 0.98**r)))
        for x, r in itertools.product("abcd", (3, 9, 20))
    ]
    decays = decays_of(rows_of(stats, [], "d", "p"))
    (mean,), one = slope_rows(decays, []), decays[0].per_round
    assert mean.slope.best == pytest.approx(0.01, rel=1e-3)
    assert mean.slope.high - mean.slope.low == pytest.approx((one.high - one.low) / 2)


@pytest.mark.parametrize("p", [{}, {"p": 0.001}])
def test_slopes_give_one_factor_and_one_footprint(tmp_path, monkeypatch, p):
    monkeypatch.setattr(report, "_FORMATS", ())
    stats = [
        sinter.TaskStats(
            repr(keys), "a", keys | p, 10**9, round(5e8 * (1 - (1 - 2 * rate) ** (r - 0.8)))
        )
        for d, r, (basis, factor) in itertools.product(
            (3, 5, 7), (1, 3, 9, 20), [("X", 0.5), ("Z", 1.5)]
        )
        for keys, rate in [({"d": d, "r": r, "basis": basis}, 0.01 * factor / 4 ** ((d - 3) / 2))]
    ]
    (row,) = fit(tmp_path, [stats], "--target", "1e-6")
    assert (float(row["lambda"]), row["lambda_per"]) == (pytest.approx(4, rel=0.01), "round")
    (footprint,) = table(tmp_path / "footprints.csv")
    assert (footprint["distance"], footprint["per"]) == ("17", "round")
    decays = [(x["series"], float(x["per_round"])) for x in table(tmp_path / "decays.csv")[:3]]
    assert dict(decays) == pytest.approx({"basis=X": 0.005, "basis=Z": 0.015, "mean": 0.01}, 1e-3)
    assert len(table(tmp_path / "rates.csv")) == 24
    assert len(fit(tmp_path, [stats], "--group_by", "r", "basis")) == 8
    assert not (tmp_path / "decays.csv").exists()

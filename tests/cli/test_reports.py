"""The terminal gives the answer first, and every number has its unit."""

import itertools
import re

import pytest
import sinter

from sinter_ppbf import fit_threshold, plot_thresholds
from sinter_ppbf._tools.report import report
from tests.cli.test_fit_shapes import family, fit


@pytest.fixture(autouse=True)
def figures(monkeypatch):
    drawn = {}
    monkeypatch.setattr(report, "save_figure", lambda x, stem, _: drawn.update({stem.name: x}))
    return drawn


def test_a_large_sweep_fits_a_screen(tmp_path, capsys):
    rates = [p / 1000 for p in range(1, 14)]
    stats = [family(name, (3, 5), rates, r=3, c=c) for name in ("one", "two") for c in "wxyz"]
    fit(tmp_path, stats, "--target", "1e-12", "--quiet")
    lines, notes = (own.splitlines() for own in capsys.readouterr())
    assert len(lines + notes) <= 40 and max(map(len, lines[:-1])) <= 120
    assert "distance for 1e-12 per shot" in lines[0] and "rates.csv" in "".join(lines)


def test_codes_at_one_p_are_ranked_by_their_rate_for_each_logical_qubit(tmp_path, capsys, figures):
    codes = {"a": (1, 300), "b": (12, 1200), "c": (4, 800), "d": (1, 0)}
    stats = [
        sinter.TaskStats(name, "x", {"code": name, "p": 0.01, "n": 50, "k": k, "d": 4}, 10**5, n)
        for name, (k, n) in codes.items()
    ]
    fit(tmp_path, [stats])
    out = capsys.readouterr().out
    assert re.findall(r"(?m)^\d +(\w)", out) == [*"dbca"] and "no threshold" not in out
    ((ax,),) = (figure.axes for figure in figures.values())
    assert [label.get_text()[0] for label in ax.get_yticklabels()] == [*"dbca"]


@pytest.mark.parametrize("law", [lambda d: 2 * d, lambda d: "2d"])
def test_a_threshold_per_round_is_where_the_curves_per_round_cross(tmp_path, capsys, figures, law):
    stats = [
        sinter.TaskStats(f"{d} {p}", "a", {"d": d, "p": p / 1000, "r": law(d)}, 10**7, errors)
        for d, p in itertools.product((5, 7, 9), range(6, 14))
        for errors in [round(5e6 * (1 - (1 - 0.004 * (p / 10) ** ((d + 1) / 2)) ** (2 * d)))]
    ]
    (row,) = fit(tmp_path, [stats], "--per_round")
    assert (float(row["threshold"]), row["threshold_per"]) == (pytest.approx(0.01, 0.01), "round")
    assert "threshold per round" in capsys.readouterr().out
    title = figures["thresholds"].axes[0].get_title()
    value, margin = re.search(r"per round \d\.(\d+)% ± 0\.(\d+)%", title).groups()
    assert len(value) == len(margin) and fit_threshold(stats).crossings[5, 7] < 0.008


def test_overlaid_decoders_have_a_colour_each():
    (ax,) = plot_thresholds(itertools.chain(*map(family, "abcd")), overlay=True).axes
    assert len({tuple(line.get_color()) for line in ax.lines}) == 4


def test_the_row_that_clashes_is_named(tmp_path, capsys):
    same = [list(family(b="X"))] * 3
    fit(tmp_path, [*same, family(b="Z")], "--group_by", "d", status=1)
    assert '"b": "Z"' in capsys.readouterr().err


def test_few_shots_kept_are_not_none():
    stats = [own.with_edits(shots=10**12, discards=10**12 - 10**6) for own in family()]
    assert "99.9999% of shots" in str(fit_threshold(stats))

"""Footprints, and the figures that a paper needs."""

import csv
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sinter

from sinter_ppbf import plot_thresholds
from sinter_ppbf._tools.report import report
from sinter_ppbf._tools.results.estimates import Estimate
from tests.cli.test_fit_shapes import family, fit
from tests.cli.test_rare import estimate


def memory(distances=(3, 5, 7), more=lambda d: {"q": 2 * d * d - 1}, shots=10**9):
    """A round fails at 0.03 × 10^(−(d + 1) / 2), so d = 21 is the first to reach 1e-12."""
    for d in distances:
        mean = shots * (1 - (1 - 0.06 * 10 ** (-(d + 1) / 2)) ** d) / 2
        yield sinter.TaskStats(
            str(d), "a", {"d": d, "r": d, "p": 0.001} | more(d), shots, round(mean)
        )


def footprint(folder, stats, target="1e-12"):
    fit(folder, [stats], "--per_round", "--target", target)
    with open(folder / "footprints.csv", encoding="utf-8-sig", newline="") as file:
        (row,) = csv.DictReader(file)
    return row


@pytest.mark.usefixtures("every_format")
def test_one_error_rate_gives_plots_against_size_and_a_footprint(tmp_path):
    row = footprint(tmp_path, memory(), "2e-12")
    assert (row["distance"], row["qubits"], row["counted"]) == (
        "21",
        "881",
        "qubits, with ancillas",
    )
    assert row["status"] == "extrapolated" and "by 6.2 decades, if errors go on" in row["remark"]
    assert "widen" not in (tmp_path / "thresholds.txt").read_text("utf-8")
    for stem, label in [
        ("thresholds", "distance"),
        ("qubits", "qubits, with"),
        ("footprints", "2e-12"),
        ("footprints", "extrapolated"),
    ]:
        assert label in (tmp_path / f"{stem}.svg").read_text("utf-8")
        assert (tmp_path / f"{stem}.pdf").read_bytes().startswith(b"%PDF")


def test_the_two_counts_of_qubits_are_never_mixed(tmp_path):
    row = footprint(tmp_path, memory(more=lambda d: {"n": d * d} | ({"q": 17} if d == 3 else {})))
    assert (row["qubits"], row["counted"]) == ("441", "data qubits")


def test_estimates_are_used_and_a_floor_in_them_gives_no_footprint(tmp_path):
    for d, rate in (9, 9 * 3e-7), (11, 11 * 1.5e-7):
        point = {"d": d, "r": d, "p": 0.001, "q": 2 * d * d - 1}
        Estimate.append(tmp_path, [estimate(rate, "", point, f"id{d}", 1.1)])
    fit(tmp_path, [memory()], str(tmp_path / "estimates.csv"), "--per_round", "--target", "1e-12")
    text = (tmp_path / "footprints.csv").read_text("utf-8")
    assert ",round,,,,,,," in text and "as at a floor" in text and "unknown" in text


def test_small_codes_that_spoil_a_threshold_are_pointed_out(tmp_path):
    small = [s.with_edits(errors=s.errors // 2) for s in family(distances=[3])]
    (row,) = fit(tmp_path, [small, family(distances=range(5, 21, 2))])
    assert "--where 'd>=5' gives 1.00%" in row["hint"] or "--where 'd>=5' gives 0.99" in row["hint"]
    title = plot_thresholds([*small, *family(distances=range(5, 21, 2))]).axes[0].get_title()
    assert max(map(len, title.splitlines())) < 45
    plt.close("all")


def test_decoders_named_for_the_distance_are_joined_and_nested_settings_part_families(tmp_path):
    stats = [
        family(f"bp5_window_d{d}", [d], params={"alpha": alpha, "size": d})
        for d, alpha in itertools.product((3, 5, 7), (0.5, 1.5))
    ]
    stats = [list(own) for own in stats]
    for flags in ([], ["--group_by", "params.alpha"]):
        rows = fit(tmp_path, stats, *flags)
        assert [(r["family"], r["decoder"]) for r in rows] == [
            (f"params.alpha={alpha}", "bp5_window_d{d}") for alpha in (0.5, 1.5)
        ]
        assert all(row["threshold"] for row in rows)


@pytest.mark.usefixtures("every_format")
def test_a_users_figure_is_not_overwritten(tmp_path):
    (tmp_path / "distances.pdf").write_text("mine")
    fit(tmp_path, [family()], status=1)
    assert (tmp_path / "distances.pdf").read_text() == "mine"


def wide_sweep(folder):
    """Many sampled p near the threshold, a bound with a doubtful estimate, and sound ones."""
    for d, p in itertools.product((3, 5, 7), (1e-5, 3e-5, 1e-4)):
        rate, problem = 0.02 * (100 * p) ** ((d + 1) / 2), "Too short." * (d == 7 and p == 1e-5)
        Estimate.append(folder, [estimate(rate, problem, {"d": d, "p": p}, f"{d} {p}", 1.3)])
    bound = sinter.TaskStats("7 1e-05", "a", {"d": 7, "p": 1e-5}, 1000)
    return [family(rates=np.linspace(0.006, 0.014, 17).round(5).tolist()), [bound]]


def test_a_wide_sweep_keeps_its_estimates_and_its_crossing(tmp_path, monkeypatch):
    figures = {}
    monkeypatch.setattr(
        report, "save_figure", lambda own, stem, _: figures.update({stem.name: own})
    )
    fit(tmp_path, wide_sweep(tmp_path), str(tmp_path / "estimates.csv"))
    keys = [text.get_text() for text in figures["distances"].legends[0].get_texts()]
    assert {"p = 0.001%", "p = 0.003%", "p = 0.01%", "95% interval"} <= set(keys)
    assert "of 20 error rates" in figures["distances"].axes[0].get_title()
    (ax,) = figures["thresholds"].axes
    (bound,) = (line for line in ax.lines if line.get_marker() == "v")
    assert bound.get_markerfacecolor() == "none" and ax.get_ylim()[0] > 1e-13
    assert 0.007 < ax.child_axes[0].get_xlim()[0] < 0.01 < ax.child_axes[0].get_xlim()[1] < 0.014


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("font", ["STIXGeneral", "cmr10"])
def test_a_serif_font_lacks_no_letter_and_no_label_is_clipped(font):
    stats = family(distances=[9], rates=(0.002, 0.003))
    with plt.rc_context({"font.family": font, "axes.formatter.use_mathtext": True}):
        for own in ([s.with_edits(shots=10**18, errors=s.errors + 9) for s in stats], family()):
            figure = plot_thresholds(own, width=2.5)
            figure.canvas.draw()
            box = figure.axes[0].yaxis.label.get_window_extent()
            assert box.x0 >= 0 and box.y0 >= 0 and "no threshold" not in figure.axes[0].get_title()
    plt.close("all")

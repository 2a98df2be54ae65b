"""Footprints, and the figures that a paper needs."""

import csv
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sinter

from sinter_ppbf import plot_thresholds
from sinter_ppbf._analysis.fit import fit_family
from sinter_ppbf._analysis.footprints import footprints
from sinter_ppbf._analysis.qubits import Qubits, distances_after, qubits_at
from sinter_ppbf._analysis.rows import rows_of
from sinter_ppbf._collect.estimates import Estimate, record_estimate
from tests.cli.test_fit_shapes import family, fit


def memory(distances=(3, 5, 7), more=lambda d: {"q": 2 * d * d - 1}, rng=None, shots=10**9):
    """A round fails at 0.03 × 10^(−(d + 1) / 2), so d = 21 is the first to reach 1e-12."""
    for d in distances:
        mean = shots * (1 - (1 - 0.06 * 10 ** (-(d + 1) / 2)) ** d) / 2
        errors = int(rng.poisson(mean)) if rng else round(mean)
        yield sinter.TaskStats(str(d), "a", {"d": d, "r": d, "p": 0.001} | more(d), shots, errors)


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
    assert row["remark"] == "extrapolated from d=7, by 6.2 decades"
    assert "widen" not in (tmp_path / "thresholds.txt").read_text("utf-8")
    for stem, label in [
        ("thresholds", "distance"),
        ("qubits", "qubits, with"),
        ("footprints", "2e-12"),
    ]:
        assert label in (tmp_path / f"{stem}.svg").read_text("utf-8")
        assert (tmp_path / f"{stem}.pdf").read_bytes().startswith(b"%PDF")


def test_a_footprints_interval_holds_the_truth():
    rng, found = np.random.default_rng(0), []
    for _ in range(60):
        fitted = fit_family("", "a", rows_of(memory(rng=rng, shots=300_000), [], "d", "p"))
        found += [own.distances for own in footprints(fitted, 1e-12, True)]
    assert sum(low <= 21 <= high for _, low, high in found) >= 55 and len(set(found)) > 1


def test_the_two_counts_of_qubits_are_never_mixed(tmp_path):
    row = footprint(tmp_path, memory(more=lambda d: {"n": d * d} | ({"q": 17} if d == 3 else {})))
    assert (row["qubits"], row["counted"]) == ("441", "data qubits")


def test_estimates_are_used_and_a_floor_is_warned_of(tmp_path):
    for d, rate in (9, 9 * 3e-7), (11, 11 * 1.5e-7):
        point, numbers = {"d": d, "r": d, "p": 0.001, "q": 2 * d * d - 1}, (rate / 1.1, rate * 1.1)
        own = Estimate(rate, *numbers, 1, 4, 1, 9, "0", "0.2.0", "a", f"id{d}", "", point)
        record_estimate(tmp_path / "estimates.csv", own)
    fit(tmp_path, [memory()], str(tmp_path / "estimates.csv"), "--per_round", "--target", "1e-12")
    text = (tmp_path / "footprints.csv").read_text("utf-8")
    assert "5 times it at d=11" in text and "from d=9 up" in text and ",round,47," in text


@pytest.mark.parametrize(
    ("counts", "next_two", "qubits"),
    [
        ({3: 13, 5: 37, 7: 73}, [9, 11], (181, True)),
        ({5: 25, 9: 81, 13: 169}, [17, 21], (441, True)),
        ({4: 32, 8: 128, 16: 512}, [32, 64], (8192, True)),
        ({3: 5, 5: 9, 9: 17}, [11, 13], (25, True)),
        ({2: 24, 3: 81, 4: 192, 5: 375, 6: 648}, [7, 8], (1536, True)),
        ({6: 72, 10: 90, 12: 144}, [14, 16], (163, False)),
    ],
)
def test_a_familys_own_pattern_is_followed(counts, next_two, qubits):
    later = [d for d in distances_after(list(counts)) if d > max(counts)][:2]
    assert later == next_two and qubits_at(Qubits(counts, ""), later[1]) == qubits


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

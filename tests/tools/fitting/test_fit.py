"""Threshold fits and plots, on statistics whose answer is known."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sinter

from sinter_ppbf import fit_threshold, plot_thresholds

RATES = np.linspace(0.06, 0.11, 11)


def synthetic(rate, distances=(9, 13, 17, 21), rates=RATES, shots=50_000, seed=0, decoder="a"):
    rng = np.random.default_rng(seed)
    return [
        sinter.TaskStats(
            strong_id=f"{decoder},{d},{p}",
            decoder=decoder,
            json_metadata={"d": d, "p": float(p)},
            shots=shots,
            errors=int(rng.binomial(shots, rate(d, p))),
        )
        for d in distances
        for p in rates
    ]


def scaling(d, p, threshold=0.083):
    """A curve that is no quadratic in the log odds, so the fit cannot be exact."""
    return 0.25 * (1 + np.tanh(5 * (p - threshold) * d ** (1 / 1.5) - 0.4))


def test_a_known_threshold_is_recovered_with_honest_intervals():
    fits = [fit_threshold(synthetic(scaling, seed=seed)) for seed in range(40)]
    assert all(abs(fit.threshold - 0.083) < 0.001 for fit in fits)
    assert sum(fit.interval[0] < 0.083 < fit.interval[1] for fit in fits) >= 34
    assert all(fit.interval[1] - fit.interval[0] < 0.002 for fit in fits)


@pytest.mark.parametrize(
    ("stats", "problem"),
    [
        ([], "two distances"),
        (synthetic(scaling, distances=[9]), "two distances"),
        (synthetic(scaling, rates=RATES[:4]), "not seen to cross"),
        (synthetic(scaling, rates=RATES[:1]), "several error rates"),
        (synthetic(lambda d, p: 0), "not seen to cross"),
        (synthetic(lambda d, p: p), "not seen to cross"),
        (synthetic(lambda d, p: scaling(d, p) * (1 + (d - 9) ** 2 / 300)), "drift"),
    ],
)
def test_no_number_is_given_without_one_crossing(stats, problem):
    fit = fit_threshold(stats)
    assert (fit.threshold, fit.interval) == (None, None)
    assert problem in fit.problem
    assert str(fit).startswith("no threshold")


def test_two_curves_too_close_to_tell_apart_do_not_block_the_fit():
    fit = fit_threshold(synthetic(scaling, distances=(9, 17, 17.01)))
    assert fit.crossings[17, 17.01] is None
    assert fit.threshold == pytest.approx(0.083, abs=0.001)


def test_drifting_crossings_are_listed():
    offsets = {9: 0, 13: 0.09, 17: 0.16}  # The lines meet at 9%, and then at 7%.
    fit = fit_threshold(
        synthetic(lambda d, p: np.exp(25 * (p * d / 4 - offsets[d]) - 9), offsets, RATES[:8], 10**9)
    )
    assert fit.threshold is None
    assert fit.crossings == pytest.approx({(9, 13): 0.09, (13, 17): 0.07}, abs=0.002)
    assert "d=13,17: " in str(fit)


def test_crossings_are_not_biased_by_the_bend_of_the_curves():
    fit = fit_threshold(synthetic(scaling, shots=10**10, rates=np.linspace(0.06, 0.11, 13)))
    assert list(fit.crossings.values()) == pytest.approx([0.083] * 3, abs=0.0002)


def test_two_small_distances_give_only_a_crossing():
    small, large = (fit_threshold(synthetic(scaling, own)) for own in ((5, 9), (17, 25)))
    assert small.threshold is None and "larger codes may cross elsewhere" in str(small)
    assert [small.crossings[5, 9], large.threshold] == pytest.approx([0.083] * 2, abs=0.002)


def test_other_metadata_needs_its_functions():
    stats = [s.with_edits(json_metadata=list(s.json_metadata.values())) for s in synthetic(scaling)]
    with pytest.raises(ValueError, match="distance_func"):
        fit_threshold(stats)
    fit = fit_threshold(
        stats, distance_func=lambda s: s.json_metadata[0], p_func=lambda s: s.json_metadata[1]
    )
    assert fit == fit_threshold(synthetic(scaling))


def test_mixed_statistics_are_refused():
    stats = synthetic(scaling)
    with pytest.raises(ValueError, match="mix the decoders"):
        fit_threshold(stats + synthetic(scaling, decoder="b"))
    with pytest.raises(ValueError, match="same distance and p"):
        fit_threshold([*stats, stats[0].with_edits(json_metadata={"d": 9, "p": 0.06, "r": 2})])


def test_the_plot_has_a_panel_per_decoder_and_a_colour_per_distance():
    figure = plot_thresholds(synthetic(scaling) + synthetic(lambda d, p: 0, [13, 17], decoder="b"))
    left, right = figure.axes
    assert "threshold 8.3" in left.get_title()
    assert "no crossing" in right.get_title()
    nine, thirteen, again = (tuple(x.get_color()) for x in (*left.lines[:4:2], right.lines[0]))
    assert again == thirteen != nine
    plt.close(figure)

"""Footprints of sampled families whose truth is known."""

import itertools
import math

import numpy as np
import pytest
import sinter

from sinter_ppbf._tools.circuits.code_capacity import code_capacity_circuit
from sinter_ppbf._tools.circuits.codes import ALL_QUBITS, BICYCLE_SIZES, DATA_QUBITS, layout_of
from sinter_ppbf._tools.circuits.memories import memory_circuit
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.fitting.fit import fit_family
from sinter_ppbf._tools.fitting.footprints import Target, footprints
from sinter_ppbf._tools.fitting.points import Status
from sinter_ppbf._tools.fitting.qubits import qubits_of
from sinter_ppbf._tools.fitting.rows import rows_of
from sinter_ppbf._tools.fitting.suppression import suppressions
from sinter_ppbf._tools.results.facts import facts_of

TARGET = 1e-12
COUNTS = [
    lambda d: 2 * d * d - 1,
    lambda d: (5 * d * d - 2 * d - 1) // 2,
    lambda d: d * d + 10 * d + 30,
    lambda d: 3 * d**3,
    lambda d: d**3 + 2 * d * (d - 1) ** 2,
]


def rows_with(points):
    """Each is its metadata, its shots and its errors."""
    stats = [sinter.TaskStats(repr(x), "a", {"p": 0.001} | x, *counts) for x, *counts in points]
    return rows_of(stats, [], "d", "p")


def footprint(points, unit="shot"):
    return list(footprints(fit_family("", "a", rows_with(points)), Target(TARGET, unit)))[-1]


def family(kind, rng):
    """Its footprint, the true distance, and the true count of qubits by distance."""
    least = rng.choice([3, 5]).item()
    size = rng.integers(2 if kind in ("plain", "sparse") else 5, 9).item()
    distances, count = range(least, least + 2 * size, 2), COUNTS[rng.integers(len(COUNTS))]
    first, fall, power = 10 ** rng.uniform(-4, -2), np.log(rng.uniform(2.5, 12)), rng.normal(0, 0.3)
    has_rounds, knee = rng.random() < 0.5, distances[rng.integers(1, max(size - 2, 2))]
    unit = rng.choice(["shot", "round"]) if has_rounds else "shot"
    ratio = rng.choice([rng.uniform(0.4, 0.8), rng.uniform(1.2, 1.6)])

    is_kinked = rng.random() < 0.5  # Or else it curves steadily.

    def straight(d):
        return first * math.exp(-fall * (d - least) / 2) * (d / least) ** power

    def per_shot(d):
        rate = straight(d) * (d / least if has_rounds else 1)
        if kind == "bent" and is_kinked:
            rate *= math.exp(fall * (1 - ratio) * max(d - knee, 0) / 2)
        elif kind == "bent":
            rate *= math.exp(fall * (1 - ratio) * (d - least) ** 2 / (8 * size * 2))
        return rate + (kind == "floor") * 2 * straight(distances[-2]) * (knee if has_rounds else 1)

    wanted = 10 ** rng.uniform(2, 4)
    shots = [round(wanted / per_shot(d)) for d in distances]
    if kind == "sparse":
        shots = [min(own, round(rng.uniform(1, 6) / per_shot(distances[-1]))) for own in shots]
    points = [
        ({"d": d, "q": count(d)} | ({"r": d} if has_rounds else {}), n, errors)
        for d, n in zip(distances, shots, strict=True)
        for errors in [int(rng.poisson(n * per_shot(d)))]
    ]
    reaching = (
        d for d in range(least, 200, 2) if per_shot(d) / (d if unit == "round" else 1) <= TARGET
    )
    return footprint(points, unit), next(reaching, math.inf), count


@pytest.mark.parametrize(
    ("kind", "answers"),
    [
        ("plain", (0.9, 1)),
        ("sparse", (0.7, 1)),
        ("bent", (0.3, 1)),
        ("floor", (0, 0.01)),
    ],
)
def test_a_distance_that_is_given_holds_the_truth(kind, answers):
    rng, total = np.random.default_rng(0), 150
    given = [own for own in (family(kind, rng) for _ in range(total)) if own[0].distance.best]
    assert answers[0] <= len(given) / total <= answers[1]
    held = [
        (x.distance.low or 0) <= truth <= (x.distance.high or math.inf) for x, truth, _ in given
    ]
    assert sum(held) >= 0.9 * len(given)
    for found, _, count in given:
        for d, qubits in zip(found.distance, found.qubits, strict=True):
            assert qubits is None or qubits == pytest.approx(count(d), rel=0.15)
    if kind == "plain":
        assert np.median([(x.distance.high or 999) / x.distance.best for x, *_ in given]) < 1.15
        assert sum(bool(found.qubits.best) for found, *_ in given) > total / 2


def tenfold(sizes, first=1e-3):
    return [
        ({"d": d} | own, 10**15, round(1e15 * first / 10 ** (d / 2))) for d, own in sizes.items()
    ]


@pytest.mark.parametrize(
    "codes",
    [
        [(72, 12, 6), (144, 12, 12)],
        [(72, 12, 6), (144, 12, 12), (288, 12, 18)],
        [(400, 16, 6), (625, 25, 8), (900, 36, 10)],
        [(7, 1, 3), (23, 1, 7)],
    ],
)
def test_separate_codes_are_compared_and_never_extrapolated(codes):
    sizes = {d: {"n": n, "k": k} for n, k, d in codes}
    found, (n, k, d) = footprint(tenfold(sizes, 1)), codes[-1]
    assert found.distance.best is found.qubits.best is None and "no code here" in found.remark
    found = footprint(tenfold(sizes, 10 ** (d / 2 - 12.5)))
    assert (found.status, found.distance.best, found.qubits.best) == (Status.MEASURED, d, n)
    assert found.remark == f"reached by [[{n},{k},{d}]]"


def test_two_distances_give_qubits_only_for_our_own_codes():
    for code, qubits in ("rotated", 361), ("mine", None):
        found = footprint(tenfold({d: {"code": code, "n": d * d, "k": 1} for d in (5, 7)}))
        assert (found.distance.best, found.qubits.best) == (19, qubits)
    assert qubits_of(rows_with(tenfold({5: {"code": "rotated", "q": 60}}))).at(7) is None


def test_our_laws_are_those_of_our_circuits():
    for code, d in itertools.product(DATA_QUBITS, (3, 9)):
        circuit = code_capacity_circuit(code, distance=d, p=0.1, noise="depolarizing")
        assert facts_of(Experiment(circuit)).qubits == DATA_QUBITS[code](d)
        for noise in ("uniform", "si1000") if code in ALL_QUBITS else ():
            circuit = memory_circuit(code, distance=d, p=0.01, noise=noise, rounds=2)
            assert facts_of(Experiment(circuit)).qubits == ALL_QUBITS[code](d)
    for d, size in BICYCLE_SIZES.items():
        layout = layout_of("bicycle", d)
        assert (len(layout.qubits), len(layout.logicals["Z"])) == size


def test_a_target_that_the_smallest_code_meets_has_no_low_end():
    found = footprint(tenfold({d: {} for d in (7, 9)}, 1e-10))
    assert (found.status, found.distance) == (Status.MEASURED, (7, None, 7))


def test_a_few_errors_widen_an_interval_and_erase_nothing():
    sparse = footprint([({"d": 5}, 10**6, 900), ({"d": 7}, 10**5, 3)]).distance
    assert sparse.high > 1.4 * sparse.low
    counts = zip(range(3, 15, 2), (9000, 1500, 250, 41, 0, 2), strict=True)
    assert footprint([({"d": d}, 10**7, errors) for d, errors in counts]).distance.best in (
        25,
        27,
        29,
    )


def test_there_is_no_footprint_past_a_crossing():
    errors = {(3, 0.01): 2000, (5, 0.01): 500, (3, 0.02): 9000, (5, 0.02): 20_000}
    errors |= {(3, 0.03): 90_000, (5, 0.03): 85_000}
    found = footprint([({"d": d, "p": p}, 10**6, count) for (d, p), count in errors.items()])
    assert found.status is Status.UNKNOWN and "cross at" in found.remark


GRIDS = {
    "steps of 4": [(3, 7, 11), (5, 9, 13), (5, 9, 13, 17)],
    "uneven steps": [(3, 5, 9), (5, 7, 13, 15), (4, 8, 16), (4, 6, 12)],
    "odd and even": [(3, 4, 5, 6), (4, 5, 6, 7, 8, 9), (5, 10, 20), (3, 5, 6, 7)],
    "saturated": [(3, 5, 7, 9, 11), (3, 7, 11, 15)],
}


def on_a_grid(kind, rng):
    """The fit of a family, a target, the true Λ, and the least distance to reach the target."""
    distances, factor = GRIDS[kind][rng.integers(len(GRIDS[kind]))], rng.uniform(2, 8)
    first, offset = 10 ** rng.uniform(-4, -2.5), factor ** rng.uniform(0, 0.6)
    rounds = round(3 / first) if kind == "saturated" else 1

    def per_round(d):
        return first * factor ** ((distances[0] - d) / 2) * (1 if d % 2 else offset)

    chances = [-math.expm1(rounds * math.log1p(-2 * per_round(d))) / 2 for d in distances]
    shots = [round(10 ** rng.uniform(2.5, 3.5) / chance) for chance in chances]
    points = [
        ({"d": d, "r": rounds}, n, int(rng.binomial(n, chance)))
        for d, n, chance in zip(distances, shots, chances, strict=True)
    ]
    target = rng.choice([TARGET, per_round(rng.uniform(distances[1], distances[-1]) // 1) * 1.3])
    family = (d for d in range(distances[0], 300) if d % 2 in {x % 2 for x in distances})
    truth = next(d for d in family if per_round(d) <= target)
    return fit_family("", "a", rows_with(points), "round"), Target(target, "round"), factor, truth


def coverage(kind, total):
    """The shares that have a footprint, that hold the truth of those, and likewise for Λ."""
    rng, sizes, factors = np.random.default_rng(0), [], []
    for fitted, target, factor, truth in (on_a_grid(kind, rng) for _ in range(total)):
        (found,) = (own.distance for own in footprints(fitted, target))
        sizes += [(found.low or 0) <= truth <= (found.high or math.inf)] * bool(found.best)
        factors += [
            x.factor.low <= factor <= x.factor.high for x in suppressions(fitted.points, None)
        ]
    return len(sizes) / total, np.mean(sizes), len(factors) / total, np.mean(factors)


@pytest.mark.parametrize("kind", GRIDS)
def test_footprints_and_factors_do_not_depend_on_the_grid(kind):
    assert min(coverage(kind, 60)) >= 0.9


@pytest.mark.parametrize("grid", [(5, 7, 9), (5, 9, 13), (5, 13, 29), (5, 10, 20)])
def test_one_law_has_one_footprint(grid):
    points = [({"d": d}, 10**18, round(1e18 * 3e-3 / 10 ** ((d - 3) / 2))) for d in grid]
    assert footprint(points).distance.best == (22 if 10 in grid else 23)


def test_points_exactly_on_a_line_never_bend():
    for factor in np.linspace(3, 9, 40):
        points = [({"d": d}, 10**18, round(3e15 / factor ** (d / 2))) for d in (3, 5, 7)]
        assert footprint(points).status == Status.EXTRAPOLATED


def test_errors_that_rise_to_saturation_give_no_factor_and_ask_for_a_lower_p():
    counts = {3: 200, 5: 300, 7: 600, 9: 1500, 11: 2480, 13: 2530, 15: 2440}
    points = [({"d": d, "r": 5 * d}, 5000, errors) for d, errors in counts.items()]
    assert not [*suppressions(fit_family("", "a", rows_with(points)).points, None)]
    assert footprint(points, "round").remark.endswith("lower p")


def test_the_interval_of_separate_codes_reaches_down_to_one_that_is_undecided():
    rng, codes, held = np.random.default_rng(0), [(72, 12, 6), (90, 8, 10), (144, 12, 12)], []
    for _ in range(100):
        rates = TARGET * 10 ** np.append(rng.uniform(-2, 2, 2), -3)
        shots = np.append(10 ** rng.uniform(10, 14, 2), 1e14).astype(int).tolist()
        points = [
            ({"n": n, "k": k, "d": d}, count, int(rng.poisson(count * rate)))
            for (n, k, d), count, rate in zip(codes, shots, rates, strict=True)
        ]
        found = footprint(points).qubits
        held.append(found.low <= codes[np.argmax(rates <= TARGET)][0] <= found.high)
    assert np.mean(held) >= 0.95

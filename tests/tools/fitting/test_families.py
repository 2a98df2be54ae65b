"""Sweeps of known families come back as those families, whatever keys coincide."""

import itertools

import pytest
import sinter
from hypothesis import given, settings
from hypothesis import strategies as st

from sinter_ppbf._tools.fitting.families import families_of
from sinter_ppbf._tools.fitting.rows import row_of
from sinter_ppbf._tools.fitting.where import chosen

LAWS = [(0, 3), (0, 5), (0, 25), (1, 0), (3, 0), (1, 1), (2, 1)]
LABELS = [[3, 5, 7], [True, False], [True, 1, "1"], [2**53, 2**53 + 1, 10**400], ["X", "Z"], [0]]
FOLLOWERS = {
    "q": lambda d, r, p: 2 * d * d - 1,
    "t": lambda d, r, p: (d - 1) // 2,
    "rounds_again": lambda d, r, p: r,
    "detectors": lambda d, r, p: r * (d * d - 1),
    "readout": lambda d, r, p: 5 * p,
    "flag": lambda d, r, p: True,
}


def rows_of(metadata):
    texts = {repr(own): own for own in metadata}
    return [row_of(sinter.TaskStats(text, "a", own, 9, 1), "d", "p") for text, own in texts.items()]


def found_in(metadata):
    families, notes = families_of(rows_of(metadata))
    assert not notes
    return {name: sorted(row.stat.strong_id for row in own) for (name, _), own in families.items()}


@settings(max_examples=300)
@given(st.data())
@pytest.mark.long
def test_known_families_come_back(data):
    draw = data.draw
    distances = draw(st.sampled_from([(3, 5, 7), (5, 7, 9, 11), (4, 6, 8, 12, 25)]))
    rates = draw(st.sampled_from([(0.001,), (0.001, 0.002, 0.005)]))
    followers = draw(st.lists(st.sampled_from(list(FOLLOWERS)), unique=True))
    keys = draw(st.permutations(["d", "p", "r", "w", *followers]))
    truth = [
        [
            {"d": d, "p": p, "r": (r := slope * d + offset), "w": w}
            | {key: FOLLOWERS[key](d, r, p) for key in followers}
            for d, p in itertools.product(distances, rates)
        ]
        for w in draw(st.sampled_from(LABELS))
        for slope, offset in draw(
            st.lists(st.sampled_from(LAWS), min_size=1, max_size=3, unique=True)
        )
    ]
    truth = [[{key: own[key] for key in keys} for own in family] for family in truth]
    found = found_in(itertools.chain(*truth))
    assert sorted(found.values()) == sorted(sorted(map(repr, family)) for family in truth)


@pytest.mark.parametrize(
    ("laws", "names"),
    [
        ([lambda d: d, lambda d: 25], {"r=1d", "r=25"}),
        ([lambda d: d + 1, lambda d: 2 * d + 1], {"r=d+1", "r=2d+1"}),
        ([lambda d, r=r: r for r in (3, 5, 7)], {"r=3", "r=5", "r=7"}),
        ([lambda d: d * d], {""}),
        ([lambda d: max(d, 5)], {""}),
    ],
)
def test_rounds_are_named_by_their_law(laws, names):
    points = itertools.product(laws, (3, 5, 7), (0.01, 0.02))
    assert found_in({"d": d, "p": p, "r": law(d)} for law, d, p in points).keys() == names


@pytest.mark.parametrize(
    ("values", "condition", "kept"),
    [
        ([True, False], "w!=True", [False]),
        ([True, False, None], "w=FALSE,None", [False, None]),
        ([2**53, 2**53 + 1], f"w={2**53 + 1}", [2**53 + 1]),
        ([2**53, 2**53 + 1], f"w>{2**53}", [2**53 + 1]),
        ([0.001, 0.1 + 0.2, 0.3], "w<=3e-1", [0.001, 0.3]),
        ([1, True, 2], "w=1.0", [1]),
        ([{"a": 1.0}, {"a": 2.0}], "w.a=1", [{"a": 1.0}]),
    ],
)
def test_conditions_are_exact(values, condition, kept):
    rows = chosen(rows_of({"w": value} for value in values), [condition])
    assert repr([row.metadata["w"] for row in rows]) == repr(kept)


def test_p_never_names_a_family():
    sizes = [{"d": d, "p": 0.002, "r": d} for d in (5, 7, 9, 11)] + [{"d": 7, "p": 0.004, "r": 7}]
    found = found_in(sizes + [{"d": 7, "p": 0.002, "r": r} for r in (1, 2, 3, 20)])
    assert len(found["r=1d"]) == 5 and all(name.startswith("r=") for name in found)

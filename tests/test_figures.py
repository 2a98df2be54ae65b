"""The README's headline figures are those of the data files, and those are this version's."""

import csv
import pathlib
import re
import statistics

import pytest

from sinter_ppbf import __version__

ROOT = pathlib.Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")
APART = ("hardware", "thresholds", "pivot-rules", "depth-4", "distance-13")


def table(name):
    with open(ROOT / "docs" / "data" / f"{name}.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file, skipinitialspace=True))


def speeds(name, column="speed", **chosen):
    return [float(row[column]) for row in table(name) if chosen.items() <= row.items()]


def over_two_passes(ours):
    theirs = "Tesseract, two passes"
    rows = {(row["case"], row["decoder"]): row["speed"] for row in table("front")}
    return [
        float(rows[case, ours]) / float(x) for (case, name), x in rows.items() if name == theirs
    ]


@pytest.mark.parametrize(
    ("start", "figures"),
    [
        ("bit flips", lambda: speeds("matchers", decoder="ppbf", group="lattices")),
        ("anything that I give", lambda: speeds("matchers", decoder="ppbf-exact")),
        ("surface codes with", lambda: speeds("correlated", decoder="ppbf-correlated")),
        ("colour codes", lambda: over_two_passes("ppbf-hypergraph")),
        ("the same, in less", lambda: over_two_passes("ppbf-hypergraph-fast")),
        ("a check matrix", lambda: speeds("matrices", "batch")),
        ("many codes", lambda: speeds("matrices", "fast")),
    ],
)
def test_a_headline_gives_the_mean_and_the_worst_case(start, figures):
    (line,) = (line for line in README.splitlines() if line.startswith(f"| {start}"))
    stated = map(float, re.search(r"([\d.]+) times [^|]*\(at worst ([\d.]+)\)", line).groups())
    measured = statistics.geometric_mean(own := figures()), min(own)
    assert [*stated] == [float(f"{x:.2g}") for x in measured]


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "docs" / "data").iterdir()))
def test_each_data_file_says_which_version_made_it(name):
    (version,) = {row["version"] for row in table(name)}
    assert version == __version__ or name.startswith(APART)

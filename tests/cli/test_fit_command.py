"""`sinter-ppbf fit`, on results that were made from a known law, as spreadsheets save them."""

import csv
import io
import itertools
import re

import numpy as np
import pytest
import sinter

from sinter_ppbf._cli import main
from sinter_ppbf._core.read.results import read_results
from sinter_ppbf._tools.fitting.suppression import fit_suppression


def results(**more):
    """Errors a round are 0.03 (p / 1%)^((d + 1) / 2), so Λ is 1% ÷ p."""
    for d, p in itertools.product((3, 5, 7), (0.002, 0.005, 0.009, 0.01, 0.011, 0.012)):
        rate = (1 - (1 - 0.06 * (100 * p) ** ((d + 1) / 2)) ** 4) / 2
        metadata = {"L": d, "rate": p, "rounds": 4, "q": 2 * d * d - 1, **more}
        yield sinter.TaskStats(
            str(metadata), "theirs", metadata, 1_234_000, round(1_234_000 * rate), seconds=1.5
        )


STATS = list(results())
TEXT = "\n".join([sinter.CSV_HEADER, *(stat.to_csv_line() for stat in STATS), ""])
ROWS = [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(TEXT))]


def saved(rows, delimiter=";", **options):
    csv.writer(text := io.StringIO(), delimiter=delimiter, **options).writerows(rows)
    return text.getvalue()


def with_counts(style):
    return [
        ROWS[0],
        *([*map(style, map(int, r[:3])), r[3].replace(".", ","), *r[4:]] for r in ROWS[1:]),
    ]


@pytest.mark.usefixtures("every_format")
def test_thresholds_and_suppression_for_each_family(tmp_path, capsys):
    for basis in "XZ":
        lines = [sinter.CSV_HEADER, *(stat.to_csv_line() for stat in results(basis=basis))]
        (tmp_path / f"{basis}.csv").write_text("\n".join(lines))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    command = ["fit", *map(str, before), "--out_dir", str(tmp_path / "out")]
    assert main(command) == 1
    assert "--error_rate_key" in capsys.readouterr().err
    assert main([*command, "--distance_key", "L", "--error_rate_key", "rate", "--per_round"]) == 0
    table = (tmp_path / "out" / "thresholds.txt").read_text()
    for basis in "XZ":
        assert re.search(rf"basis={basis} +theirs +(1\.00|0\.99\d)% \(95%", table)
        assert re.search(rf"basis={basis} +theirs +0.5% +2.0\d per round", table)
    assert not re.search(r"1.1% +[\d.]+ per round", table)
    assert before == {path: path.read_bytes() for path in before}


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        (TEXT + TEXT.splitlines()[0] + "\n").encode("utf-8-sig"),
        saved([["Résultats"], [], *with_counts(str), [""] * 8]).encode("cp1252"),
        saved([["sep=;"], *with_counts("{:,}".format)], quoting=csv.QUOTE_ALL).encode(),
        saved(with_counts(lambda n: f"{n:,}".replace(",", ".")), "\t").encode("utf-16"),
        saved(with_counts(lambda n: f"{n},00"), ",", lineterminator="\r").encode(),
        saved([["", "note", *row[::-1]] for row in ROWS]).encode(),
        saved([[line, ""] for line in TEXT.splitlines()]).encode(),
        (TEXT + TEXT.splitlines()[1][:70]).encode(),
    ],
    ids=range(9),
)
def test_what_a_spreadsheet_saves(tmp_path, data):
    (tmp_path / "stats.csv").write_bytes(data)
    found = read_results(tmp_path / "stats.csv")
    assert found == STATS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (saved([ROWS[0], ["50,000", "7", *ROWS[1][2:]]]), "thousands or decimals"),
        (saved([ROWS[0], ["1E+06", *ROWS[1][1:]]]), "may be rounded"),
        (saved([ROWS[0], ["5", *ROWS[1][1:]]]), "more errors and discards than shots"),
        (saved([ROWS[0], ["", *ROWS[1][1:]]]), "line 2, there is no shots"),
        (TEXT.replace("1.50", "1,50"), "decimal comma"),
        (saved(ROWS[1:]), "no row names the columns"),
        ("PK\x03\x04", "Save the sheet as CSV"),
    ],
)
def test_what_is_ambiguous_is_named(tmp_path, text, cause):
    (tmp_path / "stats.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_results(tmp_path / "stats.csv")


def test_the_interval_of_the_suppression_factor_covers_the_truth():
    rng, d, shots = np.random.default_rng(0), np.array([3.0, 5, 7, 9]), np.full(4, 20_000.0)
    rate = (1 - (1 - 0.004 * 6 ** ((3 - d) / 2)) ** d) / 2
    errors = rng.binomial(20_000, rate, (30, 4)).astype(float)
    fits = [fit_suppression(d, d, np.ones(4), own, shots) for own in errors]
    _, lows, highs, _ = np.transpose(fits)
    assert (errors == 0).any() and ((lows < 6) & (highs > 6)).sum() >= 26
    assert np.median(highs / lows) < 2

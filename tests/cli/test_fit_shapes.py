"""`sinter-ppbf fit` and `plot_thresholds`, on results files of the shapes that papers have."""

import csv
import itertools
import os
import re
import subprocess
import sys
import xml.etree.ElementTree

import matplotlib.pyplot as plt
import pytest
import sinter

from sinter_ppbf import plot_thresholds
from sinter_ppbf._cli import main
from sinter_ppbf._tools.fitting.families import families_of
from sinter_ppbf._tools.fitting.rows import row_of

RATES = (0.002, 0.005, 0.008, 0.009, 0.01, 0.011, 0.012)


def family(decoder="a", distances=(3, 5, 7), rates=RATES, more=lambda d: {}, **keys):
    """Its curves cross at 1%, and Λ is 1% ÷ p."""
    for d, p in itertools.product(distances, rates):
        odds = 0.02 * (100 * p) ** (((d or 5) + 1) / 2)
        metadata = {"d": d, "p": p, **keys, **more(d)}
        metadata = {key: value for key, value in metadata.items() if value is not None}
        name = f"{hash((decoder, repr(metadata))):x}"
        yield sinter.TaskStats(name, decoder, metadata, 10**6, round(10**6 * odds / (1 + odds)))


def fit(folder, families, *flags, status=0):
    lines = [sinter.CSV_HEADER, *(stat.to_csv_line() for own in families for stat in own), ""]
    (folder / "in.csv").write_text("\n".join(lines), encoding="utf-8")
    assert main(["fit", "--out_dir", str(folder), str(folder / "in.csv"), *flags]) == status
    if status == 0:
        with open(folder / "fits.csv", encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))


def names(*families):
    found, notes = families_of(row_of(stat, "d", "p") for own in families for stat in own)
    assert not notes
    return {name for name, _ in found}


@pytest.mark.usefixtures("every_format")
@pytest.mark.long
def test_many_families_get_pages_an_index_and_a_row_each(tmp_path):
    rows = fit(tmp_path, [family(name, c=f"style{i}") for i in range(7) for name in "ab"])
    assert len(rows) == 14
    for row in rows:
        assert float(row["threshold"]) == pytest.approx(0.01, rel=0.01)
        assert float(row["lambda_low"]) < 0.01 / float(row["lambda_p"]) < float(row["lambda_high"])
    pages = set(re.findall('src="(.*?)"', (tmp_path / "thresholds.html").read_text("utf-8")))
    assert {row["page"] for row in rows} == {"thresholds.png", "thresholds-2.png"}
    assert pages == {path.name for path in tmp_path.glob("*.png")} and len(pages) == 4
    fit(tmp_path, [family()])
    assert {path.stem for path in tmp_path.glob("*.p??")} == {"thresholds", "distances"}


def test_keys_that_follow_the_distance_part_no_family():
    sizes = {"wide": lambda d: {"q": 10 * d}, "narrow": lambda d: {"q": 10 * d - 20}}
    assert names(*(family(c=c, more=q) for c, q in sizes.items())) == {"c=wide", "c=narrow"}
    assert names(*(family(more=lambda d, k=k: {"r": k * d}) for k in (1, 3))) == {"r=1d", "r=3d"}
    assert names(family(code="color"), family(code="color", circuit="superdense")) == {
        "color",
        "color, superdense",
    }


def test_rows_are_chosen_by_their_metadata(tmp_path, capsys):
    every = [list(family(name, basis=basis)) for name in "ab" for basis in "XYZ"]
    rows = fit(tmp_path, every, "--where", "basis=X,Z", "decoder!=a", "d>=5", "p<=1.1e-2")
    assert [(r["family"], r["decoder"], r["distances"]) for r in rows] == [
        ("basis=X", "b", "5 7"),
        ("basis=Z", "b", "5 7"),
    ]
    assert not rows[0]["threshold"] and float(rows[0]["crossing"]) == pytest.approx(0.01, rel=0.01)
    for condition, listed in [
        ("basis=X,W", "X, Y, Z"),
        ("d>9", "3, 5, 7"),
        ("noise=x", "basis, d, decoder, p"),
        ("__import__('os')", "KEY=VALUE"),
    ]:
        fit(tmp_path, every, "--where", condition, status=1)
        assert listed in capsys.readouterr().err


def test_odd_rows_are_named_and_do_not_sink_the_rest(tmp_path, capsys):
    good = list(family(c="good"))
    twin, keyless = good[0].with_edits(strong_id="other"), good[1].with_edits(json_metadata=[1])
    others = family(distances=[None], c="no d"), family(distances=[12], c="one code")
    rows = {row["family"]: row for row in fit(tmp_path, [good, [twin, keyless], *others])}
    assert rows["c=good"]["threshold"] and "no distance" in rows["c=no d"]["reason"]
    assert "two distances" in rows["c=one code"]["reason"]
    for text in (capsys.readouterr().err, (tmp_path / "thresholds.txt").read_text("utf-8")):
        assert (
            re.search(r'"d": 3, "p": 0.002} has 2 strong_ids', text) and "a at [1] has no" in text
        )
    fit(tmp_path, [good, [twin]], "--add_up")
    assert "strong_ids" not in capsys.readouterr().err
    fit(tmp_path, [family(b="X"), family(b="Z")], "--group_by", "d", status=1)
    assert "same point of one family" in capsys.readouterr().err


@pytest.mark.long
def test_users_text_stays_text(tmp_path):
    (row,) = fit(tmp_path, [family("=1+1 $_^$ 码", code="<b>\\no/../$\\such$\x01")])
    assert row["decoder"].startswith("'=1+1")
    assert "<b>" not in (tmp_path / "thresholds.html").read_text("utf-8")
    xml.etree.ElementTree.parse(tmp_path / "thresholds.svg")
    command = [
        sys.executable,
        "-m",
        "sinter_ppbf",
        "fit",
        tmp_path / "in.csv",
        "--out_dir",
        tmp_path,
    ]
    subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, check=True)


def test_another_file_named_fits_is_left_alone(tmp_path):
    (tmp_path / "fits.csv").write_text("mine")
    fit(tmp_path, [family()], status=1)
    assert (tmp_path / "fits.csv").read_text() == "mine"


@pytest.mark.parametrize(("overlay", "width"), [(False, None), (True, None), (True, 3.4)])
def test_panels_are_full_share_their_axes_and_do_not_collide(overlay, width):
    wide, long = (1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.02), "A LONG NAME " * 9
    families = family("a", c="x"), family("b", (5, 7), c="x"), family("b", rates=wide, c=long)
    many = (family(f"_decoder {i}", [12], c="one code") for i in range(8))
    figure = plot_thresholds(itertools.chain(*families, *many), overlay=overlay, width=width)
    assert len(figure.axes) == 4 - overlay and all(ax.lines for ax in figure.axes)
    first, logarithmic, last = figure.axes[0], figure.axes[-2], figure.axes[-1]
    assert (first.get_xscale(), logarithmic.get_xscale()) == ("linear", "log")
    assert first.get_shared_y_axes().joined(first, last if overlay else figure.axes[1])
    (legend,) = figure.legends
    keys = dict(
        zip((text.get_text() for text in legend.get_texts()), legend.get_lines(), strict=True)
    )
    coloured = ("a", "b", "_d") if overlay else ("d ", "_d")
    colours = [tuple(line.get_color()) for key, line in keys.items() if key[:2] in coloured]
    assert "no errors: upper bound" in keys and len(set(colours)) == len(colours) == 11 - overlay
    assert all(ax.get_title().count("\n") < 3 for ax in figure.axes)
    assert figure.get_figwidth() == pytest.approx(width or figure.get_figwidth())
    figure.canvas.draw()
    boxes = [legend.get_window_extent()]
    for ax in figure.axes:
        low, high = ax.get_xlim()
        ticks = [text for text in ax.get_xticklabels() if low <= text.get_position()[0] <= high]
        texts = ax.title, ax.xaxis.label, ax.yaxis.label, *ticks, *ax.get_yticklabels()
        boxes += [text.get_window_extent() for text in texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(figure.bbox.containsx(box.x1) and figure.bbox.containsy(box.y1) for box in boxes)
    plt.close(figure)

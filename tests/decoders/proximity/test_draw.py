"""`PPBF.draw`."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from sinter_ppbf import PPBF
from sinter_ppbf._decoders.proximity.draw import _Panel
from tests import models


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("code", models.CODES)
def test_matches_are_numbered_and_no_line_crosses_the_picture(code):
    model = models.capacity_model(code, 9, p=0.12)
    decoder, shot = PPBF(model), models.sample(model, 1)[0][0]
    ax = decoder.draw(shot).axes[0]
    count = len(decoder.decode_to_matched_dets_array(shot))
    assert [text.get_text() for text in ax.texts] == [str(n + 1) for n in range(count)]
    paths = [lines for lines in ax.collections if not lines.get_label().startswith("_")]
    stages = [lines.get_label() for lines in paths]
    assert list(dict.fromkeys(stages)) == ["preliminary BF", "iterative matching"]
    assert max(np.ptp(s, axis=0).max() for lines in paths for s in lines.get_segments()) <= 1


@pytest.mark.parametrize("code", models.CODES)
def test_the_paths_drawn_are_the_paths_flipped(code):
    model = models.capacity_model(code, 8, p=0.1)
    decoder = PPBF(model)
    (piece,) = decoder._decoder.pieces
    panel, detectors = _Panel(plt.gca(), piece), np.append(piece.detectors, -1)
    for shot in models.sample(model, 50)[0]:
        drawn = set()
        for pivot, target in decoder._decoder.matches(decoder._shot(shot))[0].pairs:
            for check, direction in panel.path(pivot, target):
                drawn ^= {frozenset(detectors[[check, piece.lattice.steps[check, direction]]])}
        assert drawn == set(map(frozenset, decoder.decode_to_edges_array(shot)))


def test_an_empty_shot_is_drawn():
    ax = PPBF(models.capacity_model("toric", 5)).draw(np.zeros(25, int)).axes[0]
    assert ax.get_title() == "toric code, 5 by 5"
    assert not ax.texts


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(ValueError, match="all lattices"):
        PPBF([[1, 1, 0], [0, 1, 1]]).draw([1, 1])
    with pytest.raises(ValueError, match="variant='ppbf'"):
        PPBF(models.capacity_model("toric", 5), variant="ppbf-soft").draw(np.zeros(25, int))

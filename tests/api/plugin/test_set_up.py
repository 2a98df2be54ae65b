"""Sinter times every batch, so no batch may wait for a kernel."""

import numpy as np
import pytest
import stim

from sinter_ppbf import PPBF, PPBFDecoder
from sinter_ppbf._core.native import cache
from sinter_ppbf._core.table import DECODERS, Ability
from tests import catalogue, models

KINDS = ("memory", "hundreds of rounds", "torus", "lattice surgery", "erasure and Pauli noise")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("min_gap", [None, 3.0])
def test_every_kernel_is_loaded_before_the_first_batch(variant, min_gap, kind, monkeypatch):
    if min_gap and Ability.GAPS not in DECODERS[variant].abilities:
        pytest.skip("it has no gaps")
    loaded, load = set(), cache.load_or_compile
    monkeypatch.setattr(cache, "load_or_compile", lambda *key: loaded.add(key) or load(*key))
    model = catalogue.experiment(kind, 3).model()
    compiled = PPBFDecoder(variant=variant, min_gap=min_gap).compile_decoder_for_dem(dem=model)
    ahead = set(loaded)
    shots = model.compile_sampler(seed=1).sample(
        10 if "hundreds" in kind else 300, bit_packed=True
    )[0]
    compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
    assert ahead and loaded == ahead


def test_a_shot_that_needs_an_impossible_error_names_it(variant):
    model = stim.DetectorErrorModel("error(0.1) D0 D1 L0\nerror(0) D1 D2\nerror(0) D3")
    with pytest.raises(ValueError, match=r"`error\(0\) D1 D2` might, but its probability is 0"):
        models.predict_packed(model, np.array([[0b110]], np.uint8), variant)
    decoder = PPBF([[1, 0], [0, 1]], error_probabilities=[0.1, 0], variant=variant)
    for decode in (decoder.decode, lambda shot: decoder.decode_batch([shot])):
        with pytest.raises(ValueError, match="Column 1 of check_matrix might"):
            decode([0, 1])

"""The `classic-bf` baseline."""

import numpy as np
import pytest
import sinter
import stim

from sinter_ppbf import sinter_samplers
from sinter_ppbf._decoders.classic import ClassicDecoder
from tests import models
from tests.models import graph_of_model


@pytest.mark.parametrize("code", models.CODES)
def test_it_flips_every_qubit_between_two_defects(code):
    model = models.capacity_model(code, 5, p=0.06)
    graph, shots = graph_of_model(model), models.sample(model, 300)[0]
    h = models.check_matrix([ends[ends >= 0] for ends in graph.ends]).toarray().astype(int)
    syndromes, estimates = shots.astype(int), 0
    for _ in range(100):
        flips = syndromes @ h == 2
        syndromes, estimates = (syndromes + flips @ h.T) % 2, estimates ^ flips

    predicted, is_unsolved = ClassicDecoder(graph).decode(np.packbits(shots, 1, "little"))
    assert 0 < is_unsolved.sum() < len(shots)
    np.testing.assert_array_equal(is_unsolved, syndromes.any(axis=1))
    np.testing.assert_array_equal(predicted, np.packbits(estimates @ graph.faults % 2, 1, "little"))


@pytest.mark.parametrize(("qubit", "errors"), [(1, 0), (2, 100)])
def test_a_shot_left_with_a_syndrome_is_an_error(qubit, errors):
    """Qubit 2 touches one check and no observable, so only its syndrome can make it an error."""
    layout = (
        "M 0 1 2\nDETECTOR rec[-3] rec[-2]\nDETECTOR rec[-2] rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-3]"
    )
    task = sinter.Task(
        circuit=stim.Circuit(f"X_ERROR(1) {qubit}\n{layout}"),
        detector_error_model=stim.Circuit(f"X_ERROR(0.1) 0 1 2\n{layout}").detector_error_model(),
    )
    stats = sinter_samplers()["classic-bf"].compiled_sampler_for_task(task).sample(100)
    assert (stats.shots, stats.errors, stats.discards) == (100, errors, 0)

import subprocess
import sys
import warnings

import pytest

from sinter_ppbf import PPBF
from sinter_ppbf._core.model.bases import in_bases
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._tools.circuits.memories import memory_circuit
from tests import models
from tests.catalogue import experiment


def test_a_small_colour_code_decodes_with_a_warning_that_sinter_shows(tmp_path):
    experiment("colour code, circuit noise", 3).circuit.to_file(tmp_path / "c.stim")
    flags = "collect --circuits c.stim --decoders ppbf-correlated --max_shots 50 --processes 1"
    program = (
        "import sys; from sinter._command._main import main; main(command_line_args=sys.argv[1:])"
    )
    command = [sys.executable, "-c", program, *flags.split(), "--quiet"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Use ppbf-hypergraph" in done.stderr and "ppbf-correlated" in done.stdout


@pytest.mark.parametrize("noise", ["phenomenological", "uniform", "si1000"])
@pytest.mark.parametrize("code", ["rotated", "unrotated"])
@pytest.mark.parametrize(("distance", "rounds"), [(2, 1), (2, 5), (3, 1), (3, 9), (4, 2), (5, 5)])
def test_a_surface_code_never_warns(noise, code, distance, rounds):
    circuit = memory_circuit(code, distance=distance, p=0.005, noise=noise, rounds=rounds)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        for model in (models.model_of(circuit), circuit.detector_error_model()):
            PPBF(model, variant="ppbf-correlated")
    assert not seen


@pytest.mark.parametrize(
    ("kind", "is_css"), [("bicycle code", True), ("memory", True), ("repetition code", False)]
)
def test_errors_in_two_bases_are_the_same_errors(kind, is_css):
    model = errors_of_model(experiment(kind, 5).model())
    split, bases = in_bases(model)
    assert (split.whole() != model.whole()).nnz == 0
    assert bases.mean() == pytest.approx(0.5 * is_css, abs=0.11)
    assert all(len(set(bases[row.indices])) <= 1 for row in split.checks)

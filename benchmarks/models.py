"""Short names for the package's circuits, and ways to sample and read them."""

from pathlib import Path

import numpy as np
import scipy.sparse
import stim

from sinter_ppbf import code_capacity_circuit
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._tools.circuits.memories import memory_circuit
from tests.catalogue import Experiment, erased, memory

circuit_noise = memory


def capacity(code, distance, p, noise="bit-flip"):
    return code_capacity_circuit(code, distance=distance, p=p, noise=noise)


def si1000(distance, p, rounds=None):
    return memory(distance, p, rounds, "si1000")


def heralded(distance, p, rate):
    return erased(memory(distance, p), f"HERALDED_ERASE({rate})")


def noisy_torus(distance, p):
    return memory_circuit("toric", distance=distance, p=p, noise="phenomenological")


def find(folders, pattern):
    return [path for folder in folders for path in sorted(Path(folder).rglob(pattern))]


def in_folders(folders, names=("*",)):
    """The circuits of some .stim files, by name."""
    paths = [path for name in names for path in find(folders, f"{name}.stim")]
    return {path.stem: stim.Circuit.from_file(path) for path in paths}


def model_of(source):
    return (source if isinstance(source, Experiment) else Experiment(source)).model()


def matrices_of(model):
    """The check matrix, the observables' matrix and the probabilities, with a column by error."""
    errors = errors_of_model(model)
    flips = scipy.sparse.csc_matrix(errors.whole().T, dtype=np.uint8)
    return flips[: model.num_detectors], flips[model.num_detectors :], errors.probabilities

"""A test that needs no peer, since whoever draws the faults knows one explanation of their shot.

If the decoder is wrong, and the faults are much likelier than its own explanation, then the error
was *avoidable*. The faults are a rival too, so no gap may lie far above their excess weight.
"""

import numpy as np
import pytest
import scipy.sparse

from sinter_ppbf import PPBF, PPBFDecoder, code_capacity_circuit
from sinter_ppbf._api.sampling.wrapped import Wrapped
from sinter_ppbf._core.model.noise import Noise
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._tools.circuits.memories import memory_circuit
from sinter_ppbf._tools.rare.judge import Judge
from sinter_ppbf._tools.rare.moves import Dice
from sinter_ppbf._tools.rare.splitting import Splitter
from tests.catalogue import matrices

pytestmark = pytest.mark.long

NAME = "ppbf-hypergraph"
MUCH = 4.0  # In log odds. The sums over a class can outweigh less.


def offences(decoder, flips, weights, faults, **options):
    """How many errors were avoidable, and how many have a gap that the faults refute."""
    size = decoder.num_detectors
    shots, actual = np.hsplit(
        (scipy.sparse.csr_matrix(faults, dtype=int) @ flips).toarray() & 1, [size]
    )
    wrong = np.flatnonzero((decoder.decode_batch(shots, **options) != actual).any(axis=1))
    options = {name: values[wrong] for name, values in options.items()}
    found, own, gaps = decoder.decode_batch(
        shots[wrong], return_weights=True, return_gaps=True, **options
    )
    excess = np.where(faults, weights, 0)[wrong].sum(axis=1) - own
    gaps = np.where(found != actual[wrong], gaps, 0).max(axis=1, initial=0)
    return int((excess < -MUCH).sum()), int((gaps > excess.clip(min=0) + MUCH).sum())


def random_model(rng):
    """A code, measured for some rounds. Its sizes and rates vary by orders of magnitude."""
    code = [
        lambda: matrices.toric(rng.integers(3, 8), 2),
        lambda: matrices.toric(3, 3),
        lambda: matrices.bicycle(6, 6, *matrices.GROSS),
        lambda: matrices.bicycle(12, 6, *matrices.GROSS),
        lambda: matrices.hypergraph_product(matrices.gallager(8)),
    ][rng.integers(5)]()
    (checks, columns), rounds = code.hz.shape, int(rng.choice([1, 1, 3, 40]))
    rounds = min(rounds, 2500 // columns)
    in_space = 10 ** rng.uniform(-6, -2) * 10 ** rng.uniform(-0.3, 0.3, columns)
    p = np.append(
        np.tile(in_space, rounds), np.full(checks * (rounds - 1), 10 ** rng.uniform(-5, -1))
    )
    steps = scipy.sparse.eye(rounds, rounds - 1) + scipy.sparse.eye(rounds, rounds - 1, -1)
    blocks = [
        [scipy.sparse.kron(np.eye(rounds), code.hz), scipy.sparse.kron(steps, np.eye(checks))],
        [np.tile(code.logicals(), rounds), None],
    ]
    flips = scipy.sparse.bmat(blocks, "csr", int)
    flips.eliminate_zeros()
    return code, flips, checks * rounds, p


def light_logical(code, rng):
    """A logical error on few qubits."""
    dual = rng.choice(code.logicals())
    forced = PPBF(np.vstack([code.hz, dual]), rng.uniform(1, 1.3, len(dual)), variant=NAME)
    return np.flatnonzero(forced.decode(np.arange(len(code.hz) + 1) == len(code.hz)))


@pytest.mark.parametrize("seed", range(24))
def test_random_models(seed):
    """Each shot has the model's own noise, and about half of a logical error in some round."""
    rng = np.random.default_rng(seed)
    code, flips, size, p = random_model(rng)
    faults, logical, width = (
        rng.random((150, len(p))) < p,
        light_logical(code, rng),
        code.hz.shape[1],
    )
    for row in faults:
        half = rng.permutation(logical)[: len(logical) // 2 + rng.integers(-1, 2)]
        row[half + width * rng.integers(size // len(code.hz))] = True
    decoder = PPBF(flips[:size], error_probabilities=p, faults_matrix=flips[size:], variant=NAME)
    assert offences(decoder, flips.T, np.log(1 / p - 1), faults) == (0, 0)


def test_erasures_in_a_long_run():
    rng, code = np.random.default_rng(0), matrices.toric(4, 2)
    steps = np.eye(50, 49) + np.eye(50, 49, -1)
    h = np.hstack([np.kron(np.eye(50), code.hz), np.kron(steps, np.eye(16))])
    flips = np.vstack([h, np.pad(np.tile(code.logicals(), 50), [(0, 0), (0, 49 * 16)])]).astype(int)
    erasures = rng.random((300, h.shape[1])) < np.where(np.arange(h.shape[1]) < 1600, 0.03, 0.6)
    decoder = PPBF(h, error_probabilities=1e-9, faults_matrix=flips[800:], variant=NAME)
    faults, flips = erasures & (rng.random(erasures.shape) < 0.5), scipy.sparse.csr_matrix(flips.T)
    assert offences(decoder, flips, np.where(erasures, 0, 20.0), faults, erasures=erasures) == (
        0,
        0,
    )


@pytest.mark.parametrize(
    "circuit",
    [
        code_capacity_circuit("color", distance=9, p=1e-3),
        memory_circuit("color", distance=5, p=1e-4, noise="si1000", rounds=1),
    ],
)
def test_the_failures_that_the_estimator_finds(circuit):
    """Those of its first run, which takes no account of time."""
    noise = Noise(errors_of_model(model := circuit.detector_error_model()))
    judge = Judge(noise, Wrapped(PPBFDecoder(variant=NAME), model), None)
    splitter = Splitter(noise, judge, Dice(np.random.default_rng(0)))
    found = splitter.plan(splitter.heat(512), 16, 16).failures
    faults = np.zeros((found.size, len(noise.strikes)), bool)
    np.logical_xor.at(faults, (found.owners, found.errors), True)
    weights = np.log(1 / noise.model.probabilities - 1)
    assert found.size > 10
    assert offences(PPBF(model, variant=NAME), noise.flips, weights, faults) == (0, 0)

"""Every outcome of every move, with its exact probability, on a tiny model."""

import collections
import itertools
import math

import numpy as np
import pytest
import scipy.stats
import stim

from sinter_ppbf._core.model.noise import FaultSets, Noise
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._tools.circuits.independent import with_independent_errors
from sinter_ppbf._tools.rare import moves

MODEL = "error(0.1) D0\nerror(0.3) D0 D1 D2 L0\nerror(0.02) D1 D2\nerror(0.8) D2\nerror(0.05) L0"
NOISE = Noise(errors_of_model(stim.DetectorErrorModel(MODEL)))
MOST = 2  # Faults in a state.
STATES = [s for n in range(MOST + 1) for s in itertools.combinations_with_replacement(range(5), n)]


class EveryOutcome:
    """Dice that follow a script of choices, and note the choices that they pass over."""

    def __init__(self, script, scripts):
        self.script, self.scripts, self.made, self.chance = script, scripts, [], 1.0

    def choose(self, chances):
        if len(self.made) == len(self.script):
            self.scripts += [[*self.made, other] for other in range(1, len(chances))]
            self.script = [*self.script, 0]
        self.made.append(choice := self.script[len(self.made)])
        self.chance *= chances[choice]
        return choice

    def toss(self, chance, count):
        chances = np.broadcast_to(np.minimum(chance, 1), count)
        return np.array([self.choose([1 - x, x]) for x in chances], bool)

    def poisson(self, mean, count):
        chances = scipy.stats.poisson.pmf(range(MOST + 1), mean)
        return np.array([self.choose(chances) for _ in range(count)], int)

    def uniform(self, starts, stops):
        return self.weighted(np.arange(100), starts, stops)

    def weighted(self, running, starts, stops):
        weights = [np.diff(running[a : b + 1]) for a, b in zip(starts, stops, strict=True)]
        return starts + np.array([self.choose(own / own.sum()) for own in weights], int)


def outcomes(change, state):
    found, scripts = collections.Counter(), [[]]
    while scripts:
        dice = EveryOutcome(scripts.pop(), scripts)
        after = change(dice, FaultSets(1, np.zeros(len(state), int), np.array(state, int)))
        found[tuple(sorted(after.errors.tolist()))] += dice.chance
    return found


def chance_of(state, scale):
    return math.prod(
        scipy.stats.poisson.pmf([state.count(e) for e in range(5)], scale * NOISE.strikes)
    )


def flows(change, scale):
    rows = [(outcomes(change, state), chance_of(state, scale)) for state in STATES]
    return np.array([[chance * found[after] for after in STATES] for found, chance in rows])


@pytest.mark.parametrize("move", moves.MOVES)
@pytest.mark.parametrize("share", [0.3, 1.0])
def test_a_move_keeps_detailed_balance(move, share):
    flow = flows(lambda dice, sets: move(NOISE, dice, sets, 1.7, share), 1.7)
    assert np.count_nonzero(np.triu(flow, 1)) > len(STATES)
    np.testing.assert_allclose(flow, flow.T, rtol=1e-12)


def test_adding_faults_back_is_the_reverse_of_thinning():
    down = flows(lambda dice, sets: moves.thin(dice, sets, 1.2 / 1.7), 1.7)
    up = flows(lambda dice, sets: sets.plus(moves.draw(NOISE, dice, 1, 0.5)), 1.2)
    np.testing.assert_allclose(down, up.T, rtol=1e-12)


def test_an_odd_number_of_strikes_has_the_errors_probability():
    sets = moves.draw(NOISE, moves.Dice(np.random.default_rng(0)), 200_000, 1.0)
    happened = (np.bincount(5 * sets.owners + sets.errors, minlength=10**6) & 1).reshape(-1, 5)
    rates = (happened ^ NOISE.is_usual).mean(axis=0)
    np.testing.assert_allclose(rates, [0.1, 0.3, 0.02, 0.8, 0.05], atol=0.004)


@pytest.mark.parametrize("width", [1, 2])
def test_a_pauli_channel_becomes_independent_errors_exactly(width):
    given = np.random.default_rng(width).uniform(0.01, 0.03, 4**width - 1).round(6)
    circuit = stim.Circuit(
        f"PAULI_CHANNEL_{width}({str(given.tolist())[1:-1]}) 0 {'1' * (width - 1)}"
    )
    chances = np.eye(4**width)[0]
    for line in with_independent_errors(circuit):
        index = sum(
            "IXYZ".index(t.pauli_type) << 2 * (width - 1 - t.value) for t in line.targets_copy()
        )
        chances += line.gate_args_copy()[0] * (chances[np.arange(4**width) ^ index] - chances)
    np.testing.assert_allclose(chances[1:], given, rtol=1e-10)


@pytest.mark.parametrize(
    "given",
    [
        (0.25, 0.25, 0.25),
        (0.5, 0, 0),
        (0, 0.9, 0),
        (0.000313901, 9.85961e-08, 0.000313901),  # Independent X and Z, to six digits.
        (1e-4, 1e-4, 0.5 - 1e-4 - (1 - 4e-4) ** 0.5 / 2),  # Twirled amplitude damping.
    ],
)
def test_a_channel_at_the_edge_of_independence_is_taken(given):
    circuit, chances = stim.Circuit(), np.eye(4)[0]
    circuit.append("PAULI_CHANNEL_1", [0], given)
    for line in with_independent_errors(circuit * 2).flattened()[
        : len(with_independent_errors(circuit))
    ]:
        index = "IXYZ".index(line.targets_copy()[0].pauli_type)
        chances += line.gate_args_copy()[0] * (chances[np.arange(4) ^ index] - chances)
    np.testing.assert_allclose(chances[1:], given, rtol=3e-5, atol=1e-15)

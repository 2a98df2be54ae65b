"""Every decoder in the table, on every kind of experiment in the catalogue that it accepts."""

import functools
import itertools
import warnings

import numpy as np
import pytest
import sinter
import stim
from hypothesis import given
from hypothesis import strategies as st

from sinter_ppbf import PPBF, PPBFDecoder
from sinter_ppbf._core.model.heralds import heralds_of
from sinter_ppbf._core.read.model import errors_of_model
from sinter_ppbf._core.table import DECODERS, Ability, names_that
from tests import models
from tests.catalogue import HYPERGRAPHS, KINDS, experiment
from tests.strategies import seeds

ACCURATE = [name for name in names_that(Ability(0)) if DECODERS[name].peer]
SHOTS = 2500
pytestmark = pytest.mark.filterwarnings("ignore:Many of this model")  # `accepted` checks these.


@functools.cache
def case(kind):
    made = experiment(kind, 3)
    sampler = made.circuit.compile_detector_sampler(seed=1)
    shots = min(SHOTS, 500_000 // made.circuit.num_detectors)
    return made.model(), *sampler.sample(shots, separate_observables=True)


def accepted(name, kind, model):
    """A decoder, or None. Only hyperedges may be refused or warned of, and with the cure."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return PPBF(model, variant=name)
        except (ValueError, UserWarning) as refusal:
            abilities = DECODERS[name].abilities
            assert Ability.HYPEREDGES not in abilities and "ppbf-hypergraph" in str(refusal)
            assert kind in HYPERGRAPHS or (kind, Ability.HERALDS in abilities) == (
                "erased gates",
                False,
            )
            return None


@pytest.mark.parametrize("kind", KINDS)
def test_the_correction_explains_the_shot(kind, variant):
    model, events, _ = case(kind)
    if decoder := accepted(variant, kind, model):
        assert not decoder.decode(np.zeros(model.num_detectors)).any()
        flipped = PPBF(models.mirrored(model), variant=variant).decode_batch(events[:40])
        is_unexplained = flipped[:, model.num_observables :] != events[:40]
        if kind == "leakage":  # Its heralds are conditions, which no error need explain.
            is_unexplained[:, heralds_of(errors_of_model(model)).detectors] = False
        assert not is_unexplained.any()


@pytest.mark.parametrize("name", ACCURATE)
@pytest.mark.parametrize("kind", KINDS)
def test_no_more_errors_than_pymatching(kind, name):
    model, events, actual = case(kind)
    if accepted(name, kind, model):
        ours = models.wrong_shots(PPBFDecoder(variant=name), model, events, actual)
        try:
            peer = sinter.BUILT_IN_DECODERS[DECODERS[name].peer]
            theirs = models.wrong_shots(peer, model, events, actual)
        except ValueError:  # It cannot decode this, so we must at least beat predicting nothing.
            assert ours.sum() < actual.any(axis=1).sum() / 2
        else:
            assert models.is_no_worse(ours, theirs)


@st.composite
def tiny_models(draw):
    """A few edges, which may be impossible, and links between them. Two heralds have cases."""
    rng, size = np.random.default_rng(draw(seeds)), draw(st.integers(1, 5))
    ends = [*itertools.combinations(range(size), 2), *((d,) for d in range(size))]
    edges = [
        " ".join([*(f"D{d}" for d in ends[k]), *(f"L{j}" for j in (0, 1) if rng.random() < 0.4)])
        for k in rng.permutation(len(ends))[:5]
    ]
    own = rng.choice([0, 0, 1e-9, 0.01, 0.2, 0.5], len(edges))
    errors = [(p, edge, -1) for p, edge in zip(own, edges, strict=True)]
    if (own > 0).sum() > 1:
        errors.append((0.05, " ^ ".join(rng.choice(np.array(edges)[own > 0], 2, False)), -1))
    for herald in (size, size + 1):
        cases = [f"{edge} ^ D{herald}" for edge in rng.choice(edges, rng.integers(1, 3))]
        p = rng.choice([0.001, 0.1, 0.5])
        errors += [(p, targets, herald) for targets in dict.fromkeys([f"D{herald}", *cases])]
    text = "\n".join(f"error({p}) {targets}" for p, targets, _ in errors)
    model = stim.DetectorErrorModel(f"{text}\nlogical_observable L1")
    return model, np.array([e[0] for e in errors]), np.array([e[2] for e in errors])


@given(tiny=tiny_models())
@pytest.mark.parametrize("name", names_that(Ability(0)))
def test_no_prediction_is_impossible(name, tiny):
    """By brute force. For a decoder that reads heralds, a silent one rules its errors out."""
    model, p, heralds = tiny
    flips, heralds = models.errors_of(model)[p > 0], heralds[p > 0]
    chosen = np.arange(1 << len(flips))[:, None] >> np.arange(len(flips)) & 1
    results = chosen @ flips % 2
    if Ability.HERALDS in DECODERS[name].abilities:
        results = results[~(chosen * (heralds >= 0) * (1 - results[:, heralds])).any(axis=1)]
    shots = np.unique(results[:, :-2], axis=0)
    predicted = np.hstack([shots, PPBF(model, variant=name).decode_batch(shots)])
    assert set(map(tuple, predicted)) <= set(map(tuple, results))

"""`Matching` stands in for `pymatching.Matching`."""

import copy
import pickle

import networkx
import numpy as np
import pymatching
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from sinter_ppbf import PPBF, Matching
from tests import models
from tests.strategies import seeds

CIRCUIT = models.circuit_noise(3, 0.02)
MODEL = models.model_of(CIRCUIT)
H = [[1, 1, 0], [0, 1, 1]]

nodes = st.integers(0, 9)
attributes = st.fixed_dictionaries(
    {
        "fault_ids": st.sets(st.integers(0, 70), max_size=2),
        "weight": st.sampled_from([0, 1, 1, 1, 2.5, 7, -1.5]),
        "merge_strategy": st.sampled_from(
            ["disallow", "independent", "smallest-weight", "replace"]
        ),
    }
)
edits = st.one_of(
    st.tuples(st.just("add_edge"), st.tuples(nodes, nodes), attributes),
    st.tuples(st.just("add_edge"), st.tuples(nodes, nodes), attributes),
    st.tuples(st.just("add_boundary_edge"), st.tuples(nodes), attributes),
    st.tuples(st.just("set_boundary_nodes"), st.tuples(st.sets(nodes, max_size=3)), st.just({})),
    st.tuples(st.just("ensure_num_fault_ids"), st.tuples(st.integers(0, 90)), st.just({})),
    st.tuples(st.just("load_from_check_matrix"), st.just((H, 3.0)), st.just({})),
)


def outcome(call, *arguments, **keywords):
    try:
        return call(*arguments, **keywords)
    except Exception as error:
        return type(error)


def rebuilt(matching):
    """A fresh one, since PyMatching cannot decode again after some of its errors."""
    fresh = pymatching.Matching.from_networkx(
        networkx.empty_graph(matching.num_nodes), min_num_fault_ids=matching.num_fault_ids
    )
    for a, b, data in matching.edges():
        data["fault_ids"] &= set(range(matching.num_fault_ids))
        fresh.add_boundary_edge(a, **data) if b is None else fresh.add_edge(a, b, **data)
    fresh.set_boundary_nodes(matching.boundary)
    return fresh


@settings(max_examples=100)
@given(edits=st.lists(edits, min_size=4, max_size=25), seed=seeds)
def test_edits_and_decodes_in_any_order(edits, seed):
    ours, theirs, rng = Matching(), pymatching.Matching(), np.random.default_rng(seed)
    for name, arguments, keywords in edits:
        assert len({outcome(getattr(m, name), *arguments, **keywords) for m in (ours, theirs)}) == 1
        if rng.random() < 0.1:
            ours = pickle.loads(pickle.dumps(ours))
        assert (ours.edges(), ours.boundary) == (theirs.edges(), theirs.boundary)
        shot = rng.random(rng.integers(theirs.num_detectors, theirs.num_nodes + 1)) < rng.random()
        found, expected = (
            outcome(m.decode, shot, return_weight=True) for m in (ours, rebuilt(theirs))
        )
        if isinstance(expected, type):
            assert found is expected
            continue
        assert (found[0].shape, found[0].dtype) == (expected[0].shape, expected[0].dtype)
        assert found[1] == pytest.approx(expected[1], abs=1e-4)
        packed = np.packbits([shot], 1, "little")
        np.testing.assert_array_equal(ours.decode_batch(packed, bit_packed_shots=True), [found[0]])
        np.testing.assert_array_equal(ours.decode(shot), found[0])


@given(seed=seeds)
def test_without_ties_every_result_is_the_same(seed):
    rng, h = np.random.default_rng(seed), models.check_matrix(models.unrotated_edges(6, 6))
    ours, theirs = (
        cls(h, np.random.default_rng(seed).uniform(1, 3, h.shape[1]))
        for cls in (Matching, pymatching.Matching)
    )
    for matching in (ours, theirs):
        matching.set_boundary_nodes({7, 30})
    shots = rng.random((4, 31)) < 0.2
    shots[:, [7, 30]] = False
    for call in (
        lambda m: m.decode(z=shots[0]),
        lambda m: m.decode_batch(shots, bit_packed_predictions=True),
        lambda m: m.decode_batch(shots.astype(float), return_weights=True)[1].round(2),
        lambda m: np.unique(np.sort(m.decode_to_edges_array(shots[1])), axis=0),
        # Paths that cross can swap partners at no cost, so only their ends are compared.
        lambda m: np.sort(m.decode_to_matched_dets_array(shots[2]).ravel()),
    ):
        found, expected = call(ours), call(theirs)
        assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
        np.testing.assert_allclose(found, expected, atol=0.011)


def test_matched_detectors_by_name():
    for cls in (Matching, pymatching.Matching):
        line = cls(np.eye(5, 6, dtype=int) + np.eye(5, 6, 1, dtype=int))
        assert line.decode_to_matched_dets_dict([1, 0, 0, 1, 1]) == {0: None, 3: 4, 4: 3}


def test_every_constructor_gives_our_class(tmp_path):
    CIRCUIT.to_file(tmp_path / "c.stim")
    MODEL.to_file(tmp_path / "m.dem")
    theirs, events = pymatching.Matching(MODEL), models.sample(MODEL, 200)[0]
    expected = theirs.decode_batch(events, return_weights=True)[1]
    for ours in (
        Matching(MODEL),
        Matching(CIRCUIT),
        Matching.from_detector_error_model(MODEL),
        Matching.from_detector_error_model_file(tmp_path / "m.dem"),
        Matching.from_stim_circuit(CIRCUIT),
        Matching.from_stim_circuit_file(str(tmp_path / "c.stim")),
        Matching.from_networkx(theirs.to_networkx()),
        copy.deepcopy(Matching(MODEL)),
    ):
        assert type(ours) is Matching
        found = ours.decode_batch(events, return_weights=True, threads=2)[1]
        np.testing.assert_allclose(found, expected, atol=1e-4)
    assert type(Matching.from_check_matrix(H, spacelike_weights=2)) is Matching


@pytest.mark.parametrize(
    "call",
    [
        lambda cls: cls(H).decode([1]),
        lambda cls: cls(H).decode("ab"),
        lambda cls: cls(H).decode(None),
        lambda cls: cls(H).decode_batch([1, 1]),
        lambda cls: cls(H).decode_batch([["a", "b"]]),
        lambda cls: cls(H).decode_batch([[1, 1, 0, 0]]),
        lambda cls: cls(H).decode_batch([[131]], bit_packed_shots=True),
        lambda cls: cls(H, -1.0).decode_to_matched_dets_array([1, 0]),
        lambda cls: cls([[1], [1]]).decode([1, 0]),
        lambda cls: cls(MODEL).decode(np.zeros(24), enable_correlations=True),
        lambda cls: cls.from_stim_circuit(MODEL),
        lambda cls: cls.from_detector_error_model(CIRCUIT),
        lambda cls: cls.from_detector_error_model_file("no such file"),
        lambda cls: cls.from_stim_circuit_file("no such file"),
    ],
)
def test_the_same_exceptions(call):
    assert outcome(call, Matching) is outcome(call, pymatching.Matching)


@pytest.mark.parametrize(
    "text", ["error(0.1) D0 D1 D2", "repeat 2 {\nerror[a)b](0.1) D0 ^ D1 L0 D2 D3\n}"]
)
def test_hyperedges_are_refused(text):
    with pytest.raises(ValueError, match=r"D2.* more than two detectors"):
        Matching(stim.DetectorErrorModel(text))


def test_what_only_looks_like_a_hyperedge():
    model = stim.DetectorErrorModel("error[(x) D0 D1 D2](0.1) D0 D1 ^ D2\nerror(0) D0 D1 D2")
    assert Matching(model).num_edges == 2


def test_correlations_survive_pickling_and_follow_edits():
    events = models.sample(MODEL, 500)[0]
    ours = pickle.loads(pickle.dumps(Matching(MODEL, enable_correlations=True)))
    found = ours.decode_batch(events, enable_correlations=True)
    np.testing.assert_array_equal(
        found, PPBF(MODEL, variant="ppbf-correlated").decode_batch(events)
    )
    assert (found != ours.decode_batch(events)).any()
    ours.ensure_num_fault_ids(4)
    ours.add_boundary_edge(5, fault_ids=3, weight=0.01, merge_strategy="replace")
    assert ours.decode(np.arange(24) == 5, enable_correlations=True).tolist() == [0, 0, 0, 1]
    ours.load_from_check_matrix(H)
    assert ours.decode([1, 1], enable_correlations=True).tolist() == [0, 1, 0]


@pytest.mark.parametrize("keyword", ["erasures", "error_probabilities"])
def test_probabilities_by_shot_are_refused(keyword):
    with pytest.raises(ValueError, match="PPBF"):
        Matching([[1, 1, 0], [0, 1, 1]]).decode([1, 0], **{keyword: [0, 1, 1]})


def test_an_edit_through_the_base_class_is_seen():
    matching = Matching([[1, 1, 0], [0, 1, 1]])
    assert matching.decode([1, 0]).tolist() == [1, 0, 0]
    pymatching.Matching.add_edge(matching, 0, 2, 0, weight=9, merge_strategy="replace")
    assert matching.decode([1, 0]).tolist() == [0, 1, 1]


def test_a_subclass_whose_constructor_takes_arguments():
    class Named(Matching):
        def __init__(self, name):
            super().__init__()

    matching = Named.from_detector_error_model(stim.DetectorErrorModel("error(0.1) D0 L0"))
    assert isinstance(matching, Named) and matching.decode([1]).tolist() == [1]


def test_sizes_are_checked_before_anything_is_unrolled():
    loop = "repeat 1000000000000 {\nerror(0.1) D0 D1\nshift_detectors 1\n}"
    circuit = models.circuit_noise(3, 0.01, rounds=10**12)
    for source in (stim.DetectorErrorModel(loop), circuit):
        with pytest.raises(ValueError, match="the limit is"):
            Matching(source)
    with pytest.raises(ValueError, match="the limit is"):
        Matching.from_check_matrix([[1, 1]], repetitions=10**10)

"""`compare_decoders` and `sinter-ppbf compare`."""

import csv
import itertools
import pathlib
import pickle
import re
import shlex
import time

import numpy as np
import pytest
import scipy.stats
import sinter
import stim

from sinter_ppbf import PPBF, PPBFDecoder, code_capacity_circuit, compare_decoders
from sinter_ppbf._api.plugin.samplers import PEERS
from sinter_ppbf._cli import main
from sinter_ppbf._core.read.shot_files import FORMATS
from sinter_ppbf._tools.compare.ratio import Pairs

CIRCUIT = code_capacity_circuit("toric", distance=5, p=0.08)
EVENTS, FLIPS = CIRCUIT.compile_detector_sampler(seed=0).sample(9024, separate_observables=True)
PAGE = (pathlib.Path(__file__).parents[3] / "docs" / "compare.md").read_text("utf-8")


class Spy(sinter.Decoder, sinter.CompiledDecoder):
    """It predicts nothing, notes its shots, and does something before each call."""

    def __init__(self, act=lambda spy, shots: None):
        self.act, self.seen = act, []

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        self.act(self, shots := bit_packed_detection_event_data)
        self.seen += map(bytes, shots)
        return np.zeros((len(shots), 1), np.uint8)


def test_the_counts_are_those_of_a_loop_by_hand():
    names, spy = ["ppbf", "ppbf-exact"], Spy()
    decoders = {"spy": spy} | {name: PPBFDecoder(variant=name) for name in names}
    found = compare_decoders(CIRCUIT, decoders, dets=EVENTS, obs_in=FLIPS, max_disagreements=50)
    predicted = [PPBF(CIRCUIT, variant=name).decode_batch(EVENTS) for name in names]
    ours, theirs = ((own != FLIPS).any(axis=1) for own in predicted)
    _, row, baseline = found.rows
    assert (row["shots"], row["errors"], baseline["errors"]) == (9024, ours.sum(), theirs.sum())
    assert (row["only_it_wrong"], row["only_baseline_wrong"]) == (
        sum(ours > theirs),
        sum(ours < theirs),
    )
    assert 1 < row["ratio_low"] < row["ratio"] == ours.sum() / theirs.sum() < row["ratio_high"]
    assert "The difference is real: ppbf makes more." in str(pickle.loads(pickle.dumps(found)))
    packed = np.packbits(EVENTS, 1, "little")
    assert spy.seen == [*map(bytes, packed)]  # Each once.
    differs = (predicted[0] | predicted[1]).any(axis=1)
    np.testing.assert_array_equal(found.disagreements[0], packed[differs][:50])
    assert row["single_calls"] > 100 and row["median_us"] <= row["p99_us"] <= row["worst_us"]
    assert row["empty_call_us"] > 0 and len(found.latencies["ppbf"]) == row["single_calls"]


def test_the_interval_covers_the_ratio_at_few_errors_and_at_none():
    for means in itertools.product((0.1, 1, 4, 15), (0.3, 2, 15), (0, 1, 15)):
        counts = np.random.default_rng(0).poisson(means, (1500, 3)).tolist()
        truth = (means[0] + means[2]) / (means[1] + means[2])
        held = [low <= truth <= high for _, low, high in (Pairs(1, *x).ratio() for x in counts)]
        assert np.mean(held) >= 0.94
    assert Pairs(9).ratio() == (None, 0, np.inf) and "nothing is known" in Pairs(9).verdict(
        "a", "b"
    )
    _, low, high = Pairs(1, 300, 200, 5000).ratio()
    assert np.log(high / low) / 2 == pytest.approx(1.96 * (500 / 5300 / 5200) ** 0.5, rel=0.1)


def test_the_shots_that_it_asks_for_would_tell():
    text = Pairs(1000, 26, 18, 50).verdict("a", "b")
    times = int(re.search(r"about ([\d,]+) shots", text)[1].replace(",", "")) / 1000
    counts = scipy.stats.poisson.rvs(times * np.array([26, 18, 50]), size=(400, 3), random_state=0)
    assert 0.7 < np.mean([Pairs(1, *own).ratio()[1] > 1 for own in counts.tolist()]) < 0.9


def test_a_slow_decoder_and_a_broken_one_leave_the_others_their_shots(monkeypatch):
    clock = [0.0]
    for name in ("monotonic", "perf_counter"):
        monkeypatch.setattr(time, name, lambda: clock[0])

    def dawdle(_, shots):
        clock[0] += 0.1 * len(shots)

    decoders = {"slow": Spy(dawdle), "broken": Spy(lambda spy, _: 1 / (len(spy.seen) < 300))}
    found = compare_decoders(
        CIRCUIT, decoders | {"a": "ppbf"}, max_shots=5000, max_seconds=9, seed=1
    )
    slow, broken, baseline = found.rows
    assert 20 < slow["shots"] == slow["shared_shots"] < 50 and baseline["shots"] == 5000
    assert slow["batch_us"] == pytest.approx(1e5) and slow["p99_us"] is None
    assert broken["shots"] >= 300 and "ZeroDivisionError" in broken["problem"]


def test_ctrl_c_gives_the_results_so_far():
    def interrupt(spy, _):
        if len(spy.seen) > 2000:
            raise KeyboardInterrupt

    found = compare_decoders(CIRCUIT, {"a": "ppbf", "b": Spy(interrupt)}, max_shots=10**9, seed=1)
    assert found.is_interrupted and found.rows[0]["shared_shots"] == found.rows[1]["shots"] > 2000


def test_a_seed_repeats_and_discards_are_counted():
    decoders = {"picky": PPBFDecoder(variant="ppbf-exact", min_gap=3), "all": "ppbf-exact"}
    one, two = (compare_decoders(CIRCUIT, decoders, max_errors=20, seed=5).rows[0] for _ in "12")
    assert one["shots"] == two["shots"] and one["errors"] == two["errors"] >= 20
    assert one["rate"] == one["errors"] / (one["shots"] - one["discards"]) and one["discards"] > 100


def saved(folder, form, events=EVENTS, flips=FLIPS):
    for name, data in (("dets", events), ("obs", flips)):
        sizes = {"num_detectors" if name == "dets" else "num_observables": data.shape[1]}
        stim.write_shot_data_file(data=data, path=str(folder / name), format=form, **sizes)
    return {
        "dets": folder / "dets",
        "dets_format": form,
        "obs_in": folder / "obs",
        "obs_in_format": form,
    }


@pytest.mark.parametrize("form", FORMATS)
def test_each_of_stims_formats_streams(tmp_path, form):
    (row,) = compare_decoders(CIRCUIT, {"spy": (spy := Spy())}, **saved(tmp_path, form)).rows
    assert spy.seen == [*map(bytes, np.packbits(EVENTS, 1, "little"))]
    assert row["errors"] == FLIPS.any(axis=1).sum()


@pytest.mark.parametrize(
    ("form", "events", "cause"),
    [
        ("b8", EVENTS[:999, :20], "no multiple of 4 bytes"),
        ("b8", EVENTS[:1000], "1,000 shots of detection events, and 9,024"),
        ("b8", np.hstack([EVENTS, FLIPS]), "more bits than that"),
        ("01", EVENTS[:, 1:], "line 1 has 24 characters"),
        ("r8", EVENTS[:, 1:], "does not fit|shots of detection events"),
        ("hits", np.hstack([EVENTS, FLIPS]), "does not fit"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(tmp_path, form, events, cause):
    with pytest.raises(ValueError, match=cause):
        compare_decoders(CIRCUIT, **saved(tmp_path, form, events))


def compare(folder, flags, circuit=CIRCUIT):
    circuit.to_file(folder / "c.stim")
    return main(
        ["compare", "--circuit", str(folder / "c.stim"), "--out_dir", str(folder), *flags.split()]
    )


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_the_command_saves_shots_to_replay_and_overwrites_nothing(tmp_path):
    assert compare(tmp_path, "--max_shots 2000 --seed 1") == 0
    first, _ = table(tmp_path / "comparison.csv")
    replay = (
        f"--dets {tmp_path}/disagreements.b8 --dets_format b8 --obs_in {tmp_path}/disagreements.01"
    )
    assert compare(tmp_path, f"{replay} --obs_in_format 01") == 0
    again, _ = table(tmp_path / "comparison.csv")
    assert again["only_it_wrong"] == first["only_it_wrong"] and int(again["shots"]) < 500
    assert table(tmp_path / "comparison-earlier-1.csv")[0] == first
    assert (tmp_path / "comparison.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--decoders ppbf-hypergraph pymatching", "pymatching would leave it out"),
        ("--decoders BP-OSD", "stimbposd:sinter_decoders"),
        ("--decoders classic-bf", "is a sampler"),
        ("--decoders vacuous --max_shots 0", "max_shots must be"),
        ("--decoders vacuous --dets c.stim", "both dets and obs_in"),
        ("--decoders ppbf vacuous --max_shots 9", "ppbf failed"),
    ],
)
def test_refusals(tmp_path, capsys, flags, cause):
    assert compare(tmp_path, flags, code_capacity_circuit("bicycle", distance=6, p=0.01)) == 1
    assert cause in capsys.readouterr().err


@pytest.mark.long
@pytest.mark.parametrize("peer", PEERS)
def test_the_manuals_line_for_a_peer(tmp_path, peer):
    package, function = PEERS[peer]
    (line,) = re.findall(rf"`(--decoders \S+ --custom_decoders_module_function {function})`", PAGE)
    assert f"pip install {package}" in PAGE
    pytest.importorskip(function.partition(":")[0])
    assert compare(tmp_path, shlex.join([*line.split(), "--max_shots", "300", "--seed", "1"])) == 0
    assert 0 < int(table(tmp_path / "comparison.csv")[0]["errors"]) < 120


@pytest.mark.parametrize("form", [*FORMATS, "array"])
def test_observables_may_be_appended(tmp_path, form):
    both = np.hstack([EVENTS, FLIPS])
    if form != "array":
        sizes = {"num_detectors": 25, "num_observables": 2}
        stim.write_shot_data_file(data=both, path=str(tmp_path / "both"), format=form, **sizes)
        both = tmp_path / "both"
    shots = {"dets": both, "obs_in": both, "dets_format": form, "obs_in_format": form}
    (row,) = compare_decoders(CIRCUIT, {"spy": (spy := Spy())}, **shots).rows
    assert spy.seen == [*map(bytes, np.packbits(EVENTS, 1, "little"))]
    assert row["errors"] == FLIPS.any(axis=1).sum()


def test_shots_that_would_be_misread_are_refused_or_warned_of(tmp_path):
    files = saved(tmp_path, "dets")
    for shots, cause in [
        ({"dets": EVENTS, "obs_in": np.packbits(FLIPS, 1)}, "little-endian"),
        (files | {"dets": files["obs_in"], "obs_in": files["dets"]}, "not swapped"),
        (files | {"obs_in": files["dets"]}, "no observable"),
    ]:
        with pytest.raises(ValueError, match=cause):
            compare_decoders(CIRCUIT, **shots)
    right, wrong = (
        str(compare_decoders(CIRCUIT, dets=EVENTS, obs_in=x)) for x in (FLIPS, FLIPS[::-1])
    )
    assert "chance" not in right and "chance" in wrong and "is real" not in wrong


def test_a_decoder_gains_nothing_by_discarding():
    decoders = {x: PPBFDecoder(variant="ppbf-exact", min_gap=float(x)) for x in ("3", "999", "0")}
    some, none, _ = (found := compare_decoders(CIRCUIT, decoders, dets=EVENTS, obs_in=FLIPS)).rows
    assert some["shared_shots"] == 9024 - some["discards"] < 9000 and some["ratio"] == 1
    assert none["ratio"] is None and "kept no shot in common" in str(found)


def test_a_busy_machine_is_warned_of(monkeypatch):
    monkeypatch.setattr(time, "monotonic", itertools.count().__next__)
    assert "idle machine" in str(compare_decoders(CIRCUIT, ["vacuous"], max_shots=10))


def test_a_decoder_may_write_too_many_bytes():
    class Files:
        def decode_via_files(self, *, obs_predictions_b8_out_path, num_shots, **_):
            obs_predictions_b8_out_path.write_bytes(bytes(3 * num_shots))

    (row,) = compare_decoders(CIRCUIT, {"a": Files()}, dets=EVENTS[:90], obs_in=FLIPS[:90]).rows
    assert row["errors"] == FLIPS[:90].any(axis=1).sum() and row["shots"] == 90

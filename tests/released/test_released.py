"""What each release predicted and stored still holds. The `record` files name their commits."""

import csv
import itertools
import pathlib
import pickle
import shutil

import numpy as np
import pytest
import sinter

from sinter_ppbf import (
    PPBF,
    Comparison,
    ErrorRateEstimate,
    Matching,
    PPBFDecoder,
    compare_decoders,
    fast_samplers,
)
from sinter_ppbf._cli import main
from tests import models
from tests.released import record_fifth, record_fourth, record_second, record_sixth, record_third
from tests.released.record import CHAIN, MODELS, NAMES, SETTINGS, tasks

HERE = pathlib.Path(__file__).parent
ARRAYS = dict(np.load(HERE / "predictions.npz"))
STORED = pickle.loads((HERE / "decoders.pickle").read_bytes())
SECOND = pickle.loads((HERE / "second.pickle").read_bytes())
THIRD = pickle.loads((HERE / "third.pickle").read_bytes())
FOURTH = pickle.loads((HERE / "fourth.pickle").read_bytes())
FIFTH = pickle.loads((HERE / "fifth.pickle").read_bytes())
SIXTH = pickle.loads((HERE / "sixth.pickle").read_bytes())


def on_the_torus(decoder):
    return decoder.decode_batch(ARRAYS["toric-5"], bit_packed_shots=True)


@pytest.mark.parametrize("name", MODELS)
def test_predictions_are_the_same_shot_for_shot(name):
    model = MODELS[name](0.05)
    for setting, options in SETTINGS.items():
        predicted = PPBF(model, **options).decode_batch(ARRAYS[name], bit_packed_shots=True)
        np.testing.assert_array_equal(predicted, ARRAYS[f"{name} {setting}"], setting)


@pytest.mark.parametrize("name", NAMES)
def test_pickles_decode_as_new_decoders_do(name):
    torus, chain, plugin = STORED[name]
    model = MODELS["toric-5"](0.05)
    expected = on_the_torus(PPBF(model, variant=name))
    np.testing.assert_array_equal(on_the_torus(torus), expected)
    np.testing.assert_array_equal(on_the_torus(pickle.loads(pickle.dumps(torus))), expected)

    assert repr(plugin) == repr(PPBFDecoder(variant=name))
    packed = plugin.compile_decoder_for_dem(dem=model).decode_shots_bit_packed(
        bit_packed_detection_event_data=ARRAYS["toric-5"]
    )
    np.testing.assert_array_equal(packed, np.packbits(expected, axis=1, bitorder="little"))

    new = PPBF(**CHAIN, variant=name)
    for bits in itertools.product((0, 1), repeat=8):
        results = [d.decode(np.reshape(bits, (4, 2)), return_weight=True) for d in (chain, new)]
        np.testing.assert_equal(*results)


def test_pickles_keep_their_options():
    torus, plugin = STORED["options"]
    np.testing.assert_array_equal(on_the_torus(torus), ARRAYS["toric-5 ppbf-4"])
    assert repr(plugin) == "sinter_ppbf.PPBFDecoder(depth=4, precision=10, variant='ppbf')"


def test_a_results_file_resumes_with_nothing_collected_again(tmp_path):
    path = pathlib.Path(shutil.copy(HERE / "stats.csv", tmp_path))
    names = [*NAMES, "classic-bf", "pymatching"]
    stats = sinter.collect(
        num_workers=1, tasks=tasks(), decoders=names, max_shots=500, save_resume_filepath=path
    )
    assert [stat.shots for stat in stats] == [500] * 12
    assert path.read_bytes() == (HERE / "stats.csv").read_bytes()


@pytest.mark.parametrize(("name", "variant"), SECOND["PPBF"])
def test_second_releases_matchers_do_all_that_new_ones_do(name, variant):
    old, events = SECOND["PPBF"][name, variant], SECOND["shots"][name]
    model = record_second.MODELS[name]()
    new = PPBF(model, variant=variant)
    erasures = np.arange(model.num_errors) == 0
    for extras in ({}, {"return_gaps": True}, {"erasures": np.tile(erasures, (200, 1))}):
        for decoder in (old, pickle.loads(pickle.dumps(old))):
            np.testing.assert_equal(*(d.decode_batch(events, **extras) for d in (decoder, new)))
    if variant == "ppbf-exact":
        np.testing.assert_array_equal(
            old.decode_batch(events), SECOND["predictions"][name, variant]
        )


def test_second_releases_check_matrix():
    shots = list(itertools.product((0, 1), repeat=9))  # With PyMatching's boundary node.
    decoders = SECOND["chain"], PPBF(**CHAIN, variant="ppbf-correlated")
    np.testing.assert_equal(*(d.decode_batch(shots, return_weights=True) for d in decoders))


def test_second_releases_matchings():
    loaded, edited = SECOND["Matching"]
    new = Matching(record_second.MODELS["circuit"](), enable_correlations=True)
    for correlations in (False, True):
        arguments = {"shots": SECOND["shots"]["circuit"], "enable_correlations": correlations}
        np.testing.assert_array_equal(*(m.decode_batch(**arguments) for m in (loaded, new)))
    assert (edited.edges(), edited.note) == (record_second.edited_matching().edges(), "kept")
    assert edited.decode([1, 0, 0, 1]).tolist() == [0, 1, 0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    ("stored", "name", "variant"),
    [(own, *key) for own in (THIRD, FOURTH, FIFTH, SIXTH) for key in own["PPBF"]],
)
def test_later_releases_decoders(stored, name, variant):
    old, shots = stored["PPBF"][name, variant], stored["shots"][name, variant]
    new = PPBF(**record_fourth.arguments()[name, variant], variant=variant)
    has_gaps = variant in record_third.NAMES[3:] and name not in ("bare", "chain")
    extras = {"return_weights": True, "return_gaps": has_gaps}
    for decoder in (old, pickle.loads(pickle.dumps(old))):
        np.testing.assert_equal(*(d.decode_batch(shots, **extras) for d in (decoder, new)))
    if variant in ("ppbf", "ppbf-literal") or (name, variant) == ("circuit", "ppbf-exact"):
        np.testing.assert_array_equal(old.decode_batch(shots), stored["predictions"][name, variant])
    if name == "bare":
        with pytest.raises(ValueError, match="Give faults_matrix"):
            old.decode_batch(shots, return_gaps=True)


def test_third_releases_other_classes():
    shots, new = THIRD["shots"]["circuit", "ppbf"], Matching(record_second.MODELS["circuit"]())
    np.testing.assert_array_equal(THIRD["Matching"].decode_batch(shots), new.decode_batch(shots))
    assert repr(THIRD["plugin"]) == repr(PPBFDecoder(variant="ppbf-hypergraph"))
    assert str(THIRD["fit"]) == "10.00% (95% interval 9.00% to 11.00%)"


def test_second_releases_samplers():
    assert repr(SECOND["min_gap"]) == repr(PPBFDecoder(variant="ppbf-correlated", min_gap=2.5))
    circuit = models.circuit_noise(3, 0.01)
    task = sinter.Task(circuit=circuit, detector_error_model=models.model_of(circuit))
    picky = fast_samplers({"picky": SECOND["min_gap"]})
    for name, sampler in (SECOND["samplers"] | picky).items():
        compiled = sampler.compiled_sampler_for_task(task)
        stats = sum((compiled.sample(500) for _ in range(6)), sinter.AnonTaskStats())
        assert stats.errors < stats.shots * (0.9 if name == "classic-bf" else 0.25)
        assert (stats.discards > 0) == (name == "picky")


def test_fourth_releases_other_classes():
    shots, new = FOURTH["shots"]["circuit", "ppbf"], Matching(record_second.MODELS["circuit"]())
    np.testing.assert_array_equal(FOURTH["Matching"].decode_batch(shots), new.decode_batch(shots))
    assert repr(FOURTH["plugin"]) == repr(PPBFDecoder(variant="ppbf-hypergraph", min_gap=3.0))
    assert str(FOURTH["fit"]) == "no threshold: the crossings drift with size (d=5,9: 10.00%)"


def test_a_released_circuit_changes_only_under_new_metadata():
    old, new = FOURTH["circuits"], record_fourth.circuit_digests()
    retired = {name for name in old if name.startswith("code=color,noise=si1000")}
    assert old.keys() - new.keys() == retired and len(new) == len(old)
    assert all(new[name] == old[name] for name in old.keys() - retired)
    assert new == FIFTH["circuits"] == SIXTH["circuits"]


@pytest.mark.long
def test_fourth_releases_folder_opens_and_its_colour_rows_stay_apart(tmp_path):
    folder = shutil.copytree(HERE / "fourth", tmp_path / "out")

    def fits(out):
        with open(out / "fits.csv", encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    (old,), refit = fits(folder), ["fit", str(folder / "stats.csv"), "--out_dir", str(tmp_path)]
    assert main(refit) == 0
    (again,) = fits(tmp_path)
    assert list(again)[: len(old)] == list(old)
    for key, cell in old.items():
        assert again[key] == cell or float(again[key]) == pytest.approx(float(cell), rel=1e-3)

    flags = record_fourth.SWEEP.replace("4000", "300").split()
    assert main(["threshold", "--out_dir", str(folder), *flags]) == main(refit) == 0
    assert (folder / "stats.csv").read_bytes().startswith((HERE / "fourth/stats.csv").read_bytes())
    rows = {row["family"]: row for row in fits(tmp_path)}
    assert rows.keys() == {old["family"], "color, superdense-cz, si1000"}
    assert rows[old["family"]]["lambda"] == again["lambda"]


def test_fifth_releases_other_classes():
    shots, new = FIFTH["shots"]["circuit", "ppbf"], Matching(record_second.MODELS["circuit"]())
    np.testing.assert_array_equal(FIFTH["Matching"].decode_batch(shots), new.decode_batch(shots))
    assert repr(FIFTH["plugin"]) == repr(PPBFDecoder(variant="ppbf-hypergraph", min_gap=3.0))
    assert str(FIFTH["fit"]).endswith("11.00%); postselected, with up to 25% of shots discarded")
    found, fields = FIFTH["estimate"], FIFTH["estimate's fields"]
    assert found == ErrorRateEstimate(**fields) == ErrorRateEstimate(*fields.values())
    assert str(found) == "{:.2e} (95% interval {:.2e} to {:.2e})".format(
        found.rate, *found.interval
    )


def test_fifth_releases_folder_opens_and_resumes(tmp_path):
    folder = shutil.copytree(HERE / "fifth", tmp_path / "out")

    def table(path):
        return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))

    assert main(["fit", str(folder / "stats.csv"), "--out_dir", str(folder)]) == 0
    kept = folder / "footprints-earlier-1.csv"
    assert kept.read_bytes() == (HERE / "fifth/footprints.csv").read_bytes()
    estimated = {row["rate"] for row in table(folder / "rates.csv") if row["status"] == "estimated"}
    assert estimated == {row["rate"] for row in table(folder / "estimates.csv")}

    flags = [*record_fifth.SWEEP.split(), *record_fifth.code_files(tmp_path)]
    assert main(["threshold", "--out_dir", str(folder), *flags]) == 0
    for name in ("stats.csv", "estimates.csv"):
        assert (folder / name).read_bytes() == (HERE / "fifth" / name).read_bytes()
    old, new = table(HERE / "fifth/tasks.csv"), table(folder / "tasks.csv")
    assert all(row.items() <= kept.items() for row, kept in zip(old, new[: len(old)], strict=True))
    assert {row["strong_id"] for row in old} == {row["strong_id"] for row in new}
    for name in ("fits.csv", "footprints.csv"):
        old, new = table(HERE / "fifth" / name), table(folder / name)
        assert list(new[0])[: len(old[0])] == list(old[0])
        assert [row["family"] for row in new] == [row["family"] for row in old]
    assert (new[2]["distance"], new[2]["qubits"]) == ("9", "81")  # It had 57.


def test_sixth_releases_other_classes():
    shots, new = SIXTH["shots"]["circuit", "ppbf"], Matching(record_second.MODELS["circuit"]())
    np.testing.assert_array_equal(SIXTH["Matching"].decode_batch(shots), new.decode_batch(shots))
    assert repr(SIXTH["plugin"]) == repr(PPBFDecoder(variant="ppbf-hypergraph-fast"))
    assert SIXTH["fit"] == FIFTH["fit"]
    assert SIXTH["estimate"] == ErrorRateEstimate(*SIXTH["fields"]["estimate"].values())
    found, fields = SIXTH["comparison"], SIXTH["fields"]["comparison"]
    assert str(found) == str(Comparison(*fields.values())) and found.rows == fields["rows"]
    assert "ppbf made 76 errors and pymatching 76" in str(found)
    again = compare_decoders(record_sixth.CIRCUIT, max_shots=600, seed=6)
    assert list(again.rows[0])[: len(found.rows[0])] == list(found.rows[0])
    task = sinter.Task(circuit=record_sixth.CIRCUIT)
    for name in ("pymatching", "classic-bf"):
        assert SIXTH["samplers"][name].compiled_sampler_for_task(task).sample(1).shots == 1


def test_new_pickles_name_no_private_module():
    data = pickle.dumps(SIXTH | {"PPBF": [*SIXTH["PPBF"].values()][:3]})
    assert b"sinter_ppbf" in data and b"sinter_ppbf." not in data
    assert repr(pickle.loads(data)["plugin"]) == repr(SIXTH["plugin"])


def test_sixth_releases_folder_opens_and_resumes(tmp_path):
    folder = shutil.copytree(HERE / "sixth", tmp_path / "out")
    flags = [*record_fifth.SWEEP.split(), *record_fifth.code_files(tmp_path)]
    assert main(["threshold", "--out_dir", str(folder), *flags]) == 0
    record_sixth.CIRCUIT.to_file(tmp_path / "c.stim")
    flags = f"--circuit {tmp_path}/c.stim --dets {folder}/disagreements.b8 --dets_format b8 "
    flags += f"--obs_in {folder}/disagreements.01 --obs_in_format 01"
    assert main(["compare", "--out_dir", str(folder), *flags.split()]) == 0
    for name in ("stats.csv", "estimates.csv", "comparison.csv"):
        kept = folder / name.replace("comparison", "comparison-earlier-1")
        assert kept.read_bytes() == (HERE / "sixth" / name).read_bytes()
    for path in (HERE / "sixth").glob("*.csv"):
        old, new = (own.read_text("utf-8-sig").splitlines() for own in (path, folder / path.name))
        assert new[0].startswith(old[0]) and len(new) >= len(old)

"""`collect_on_cluster`, on a real cluster of processes on loopback."""

import os
import signal
import socket
import subprocess
import sys
import threading

import distributed
import numpy as np
import pytest
import sinter
import stim

from sinter_ppbf import code_capacity_circuit, collect_on_cluster, fast_samplers, sinter_decoders
from sinter_ppbf._cli import main
from sinter_ppbf._tools.collect import scheduler
from tests.tools.collect.spies import Spy

pytestmark = pytest.mark.long

CIRCUIT = code_capacity_circuit("rotated", distance=7, p=0.08)
TASKS = [sinter.Task(circuit=CIRCUIT, json_metadata={"d": 7})]


@pytest.fixture(scope="module")
def client():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(n_workers=2, set_as_default=False, **options) as client:
        yield client


def collect(client, **arguments):
    return collect_on_cluster(
        client=client, **{"tasks": TASKS, "decoders": ["pymatching"], **arguments}
    )


def spy_on(client, spy, **arguments):
    (stats,) = collect(client, decoders=["spy"], custom_decoders={"spy": spy}, **arguments)
    return stats


def test_a_file_passes_between_sinter_and_the_cluster(client, tmp_path):
    path, names = tmp_path / "stats.csv", ["ppbf", "pymatching"]
    local = {
        "num_workers": 1,
        "tasks": TASKS,
        "decoders": names,
        "custom_decoders": sinter_decoders(),
    }
    first = sinter.collect(max_shots=1000, save_resume_filepath=path, **local)
    second = collect(client, decoders=names, max_shots=20_001, save_resume_filepath=path)
    assert {s.strong_id: s.shots for s in second} == {s.strong_id: 20_001 for s in first}
    third = sinter.collect(max_shots=21_000, save_resume_filepath=path, **local)
    assert {s.strong_id: s.shots for s in third} == {s.strong_id: 21_000 for s in first}
    errors = {s.decoder: s.errors for s in second}
    assert 1000 < errors["pymatching"] < errors["ppbf"] < 3500


def test_one_task_spreads_and_compiles_once_per_worker(client, tmp_path):
    client.wait_for_workers(2)
    stats = spy_on(client, Spy(tmp_path), max_shots=100_000)
    workers = [path.name.split("-")[1] for path in tmp_path.glob("compiled-*")]
    assert len(workers) == len(set(workers)) == 2
    assert sum(stats.custom_counts[worker] for worker in workers) == stats.shots == 100_000


def test_a_killed_worker_loses_and_duplicates_nothing(client, tmp_path):
    path = tmp_path / "stats.csv"
    stats = spy_on(client, Spy(tmp_path, dies=True), max_shots=150_000, save_resume_filepath=path)
    assert (tmp_path / "died").exists()
    (saved,) = sinter.read_stats_from_csv_files(path)
    assert stats.shots == saved.shots == 150_000
    assert {count for call, count in saved.custom_counts.items() if len(call) == 32} == {1}


def test_batches_have_their_own_randomness(client, tmp_path):
    coin = stim.Circuit("X_ERROR(0.5) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    tasks = [sinter.Task(circuit=coin, json_metadata=number) for number in range(3)]
    collect(
        client,
        tasks=tasks,
        decoders=["vacuous"],
        max_shots=400_000,
        save_resume_filepath=tmp_path / "s",
    )
    errors = [line.split(",")[1] for line in (tmp_path / "s").read_text().splitlines()[1:]]
    assert len(set(errors)) > 0.6 * len(errors) > 3


@pytest.mark.skipif(sinter.__version__.startswith("1.15"), reason="sinter 1.15 cannot postselect")
def test_task_options_are_honoured(client):
    few = sinter.CollectionOptions(max_shots=777)
    tasks = [
        sinter.Task(circuit=CIRCUIT, json_metadata="few", collection_options=few),
        sinter.Task(circuit=CIRCUIT, json_metadata="picky", postselection_mask=np.uint8([1, 0, 0])),
    ]
    stats = {
        s.json_metadata: s for s in collect(client, tasks=tasks, max_shots=10**9, max_errors=500)
    }
    assert (stats["few"].shots, stats["few"].discards) == (777, 0)
    assert 500 <= stats["picky"].errors < 2000
    assert stats["picky"].discards > 0


def test_a_refused_model_is_an_error_and_keeps_the_file(client, tmp_path):
    path = tmp_path / "stats.csv"
    collect(client, max_shots=100, save_resume_filepath=path)
    saved = path.read_text()
    hyper = stim.Circuit("X_ERROR(0.1) 0\nM 0\n" + "DETECTOR rec[-1]\n" * 3)
    with pytest.raises(ValueError, match="decompose_errors=True"):
        tasks = [sinter.Task(circuit=hyper)]
        collect(client, tasks=tasks, decoders=["ppbf"], max_shots=100, save_resume_filepath=path)
    assert path.read_text() == saved


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"decoders": ["pbpf"]}, "no decoder 'pbpf'"),
        ({"decoders": None}, "names no decoder"),
        ({"tasks": TASKS * 2}, "given twice"),
        ({"max_shots": None}, "has no max_shots"),
        ({"max_batch_size": 0}, "max_batch_size must be"),
        ({"custom_decoders": fast_samplers(), "count_detection_events": True}, "cannot count"),
    ],
)
def test_bad_arguments(client, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        collect(client, **{"max_shots": 10, **arguments})


def test_every_way_of_giving_a_task_has_sinters_identity(client, tmp_path):
    text = str(CIRCUIT).replace("0.08", repr(0.1 / 3))
    circuit = stim.Circuit(text)
    (tmp_path / "c.stim").write_text(text)
    model = circuit.detector_error_model()
    tasks = [
        sinter.Task(circuit=circuit, json_metadata=0),
        sinter.Task(circuit=circuit, detector_error_model=model, json_metadata=1),
        sinter.Task(circuit_path=tmp_path / "c.stim", json_metadata=2),
        sinter.Task(circuit=circuit, decoder="vacuous", json_metadata=(3, 0.1 / 3)),
    ]
    arguments = {"tasks": tasks, "decoders": ["pymatching"], "max_shots": 10}
    local, remote = sinter.collect(num_workers=1, **arguments), collect(client, **arguments)
    assert {stats.strong_id for stats in local} == {stats.strong_id for stats in remote}


def test_rows_of_the_first_release_resume(client, tmp_path):
    """It took the identity of the task before rounding."""
    circuit = stim.Circuit(str(CIRCUIT).replace("0.08", repr(0.1 / 3)))
    model = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    old = sinter.Task(circuit=circuit, detector_error_model=model, decoder="pymatching").strong_id()
    row = sinter.TaskStats(strong_id=old, decoder="pymatching", json_metadata=None, shots=70)
    path = tmp_path / "stats.csv"
    path.write_text(f"{sinter.CSV_HEADER}\n{row.to_csv_line()}\n")
    stats = collect(
        client, tasks=[sinter.Task(circuit=circuit)], max_shots=100, save_resume_filepath=path
    )
    assert [(s.strong_id, s.shots) for s in stats] == [(old, 100)]


def test_counts_a_new_folder_and_rows_of_seven_columns(client, tmp_path):
    path = tmp_path / "new" / "stats.csv"
    tasks = [
        sinter.Task(circuit=CIRCUIT, collection_options=sinter.CollectionOptions(max_shots=50))
    ]
    collect(client, tasks=tasks, save_resume_filepath=path)
    path.write_text(path.read_text().replace(",\n", "\n"))
    (stats,) = collect(
        client,
        tasks=[sinter.Task(circuit=CIRCUIT)],
        max_shots=550,
        count_detection_events=True,
        count_observable_error_combos=True,
        save_resume_filepath=path,
    )
    assert stats.shots == 550 and stats.custom_counts["detectors_checked"] == 500 * 24
    assert 0 < stats.custom_counts["obs_mistake_mask=E"] <= stats.errors


def test_max_batch_size(client, tmp_path):
    stats = spy_on(client, Spy(tmp_path), max_shots=100, max_batch_size=4)
    assert sum(len(call) == 32 for call in stats.custom_counts) >= 25


@pytest.mark.skipif(sys.platform == "win32", reason="stops a process with a signal")
@pytest.mark.parametrize("fate", ["SIGSTOP", "SIGKILL"])
def test_a_scheduler_that_freezes_or_dies(fate, tmp_path, monkeypatch):
    monkeypatch.setattr(scheduler, "ANSWER_SECONDS", 2)
    monkeypatch.setattr(scheduler, "_FAREWELL_SECONDS", 0.5)
    file = tmp_path / "scheduler.json"
    flags = f"--host 127.0.0.1 --port 0 --dashboard-address 127.0.0.1:0 --scheduler-file {file}"
    process = subprocess.Popen(
        [sys.executable, "-m", "distributed.cli.dask_scheduler", *flags.split()]
    )
    try:
        own = distributed.Client(scheduler_file=str(file), set_as_default=False)
        threading.Timer(0.5, os.kill, [process.pid, getattr(signal, fate)]).start()
        with pytest.raises(ConnectionError, match="scheduler has gone"):
            collect(own, max_shots=10)
    finally:
        process.kill()
        process.wait()
    scheduler.try_briefly(own.close)


def sweep(directory, address):
    flags = (
        "--codes rotated --distances 3 5 --error_rates 0.1 --max_shots 300 --decoders pymatching"
    )
    return main(["threshold", "--out_dir", str(directory), "--scheduler", address, *flags.split()])


def test_the_threshold_command_uses_the_cluster(client, tmp_path):
    assert sweep(tmp_path, client.scheduler.address) == 0
    assert [s.shots for s in sinter.read_stats_from_csv_files(tmp_path / "stats.csv")] == [300] * 2


def test_an_unreachable_scheduler(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(scheduler, "CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert sweep(tmp_path, f"tcp://127.0.0.1:{silent.getsockname()[1]}") == 1
    assert "No Dask scheduler answers" in capsys.readouterr().err


def test_a_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match="cluster extra"):
        collect(None, max_shots=1)

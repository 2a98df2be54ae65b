"""`sinter-ppbf circuits` and `sinter-ppbf inspect`."""

import argparse
import pathlib

import pytest
import sinter
import stim

from sinter_ppbf import code_capacity_circuit
from sinter_ppbf._cli import budget, circuits, compare, fit, hardware, main, threshold
from sinter_ppbf._cli import inspect as inspection
from tests import models
from tests.catalogue import experiment

READY = pathlib.Path(__file__).parents[2] / "circuits"


def contents(directory):
    return {path.name: path.read_text() for path in directory.iterdir()}


def test_the_ready_circuits_are_the_generators(tmp_path):
    assert main(["circuits", "--out_dir", str(tmp_path)]) == 0
    assert contents(tmp_path) == contents(READY)
    assert 0 < sum(map(len, contents(READY).values())) < 1_000_000


def test_circuits_overwrites_nothing(tmp_path, capsys):
    mine = tmp_path / "code=toric,noise=bit-flip,d=5,p=0.07.stim"
    mine.write_text("H 0")
    assert main(["circuits", "--out_dir", str(tmp_path)]) == 1
    assert "holds something else" in capsys.readouterr().err
    assert contents(tmp_path) == {mine.name: "H 0"}


def test_circuits_with_rounds_are_named_for_sinter(tmp_path):
    flags = "--noise si1000 --distances 3 --error_rates 0.001 --rounds 2"
    assert main(["circuits", "--out_dir", str(tmp_path), *flags.split()]) == 0
    (path,) = tmp_path.iterdir()
    point = {"code": "rotated", "noise": "si1000", "d": 3, "p": 0.001, "r": 2}
    assert sinter.comma_separated_key_values(str(path)) == point
    assert stim.Circuit.from_file(path).num_detectors == 16


@pytest.mark.parametrize(
    "command", [budget, circuits, compare, fit, hardware, inspection, threshold]
)
def test_every_flag_has_help(command):
    command.add_arguments(parser := argparse.ArgumentParser())
    assert all(action.help for action in parser._actions)
    assert parser.format_help()


@pytest.mark.parametrize("distance", [3, 5])
def test_inspect_sends_colour_codes_to_the_hypergraph_decoder(tmp_path, capsys, distance):
    experiment("colour code, circuit noise", distance).circuit.to_file(tmp_path / "c.stim")
    status, out, _ = inspect(tmp_path / "c.stim", capsys)
    assert status == 0 and "use ppbf-hypergraph" in out and "correlated" not in out


def test_inspect_counts_heralds(tmp_path, capsys):
    models.heralded(3, 0.01, "HERALDED_ERASE(0.1)").to_file(tmp_path / "c.stim")
    assert "heralds: 27, which ppbf-correlated" in inspect(tmp_path / "c.stim", capsys)[1]


def inspect(path, capsys):
    status = main(["inspect", str(path)])
    return status, *capsys.readouterr()


def test_inspect_a_lattice(tmp_path, capsys):
    code_capacity_circuit("rotated", distance=7, p=0.06, noise="depolarizing").to_file(
        tmp_path / "c.stim"
    )
    status, out, _ = inspect(tmp_path / "c.stim", capsys)
    assert status == 0
    assert "2 x rotated planar lattice, 7 by 7; 24 detectors, 43 edges; depth 7; tables" in out
    assert "probabilities: even" in out


def test_inspect_a_general_graph(tmp_path, capsys):
    models.model_of(models.circuit_noise(3, 0.01)).to_file(tmp_path / "m.dem")
    status, out, _ = inspect(tmp_path / "m.dem", capsys)
    assert status == 0
    assert "general graph (no lattice: " in out
    assert "ignored by ppbf" in out


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("suffix", ["stim", "dem"])
def test_inspect_reads_any_encoding(tmp_path, capsys, suffix, encoding, newline):
    circuit = code_capacity_circuit("toric", distance=5, p=0.05)
    text = str(circuit if suffix == "stim" else models.model_of(circuit))
    clean, other = tmp_path / f"clean.{suffix}", tmp_path / f"other.{suffix}"
    clean.write_text(text)
    other.write_text(text, encoding=encoding, newline=newline)
    assert inspect(other, capsys) == (0, inspect(clean, capsys)[1], "")


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("missing.dem", None, "No such file"),
        ("notes.txt", b"", ".stim or .dem"),
        ("bad.stim", b"NOT_A_GATE 0", "not a Stim circuit"),
        ("binary.dem", b"\x89PNG\xff\xfe", "not a Stim detector error model"),
        ("nul.dem", b"error(0.1) D0\n\0error(0.1) D1", "NUL"),
        ("tag.dem", b"error[oops", "not a Stim detector error model"),
        ("huge.dem", b"error(0.1) D99999999999", "limit"),
        ("random.stim", str(stim.Circuit("H 0\nM 0\nDETECTOR rec[-1]")).encode(), "deterministic"),
    ],
)
def test_inspect_refuses_in_one_line(tmp_path, capsys, name, data, cause):
    if data is not None:
        (tmp_path / name).write_bytes(data)
    status, out, err = inspect(tmp_path / name, capsys)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert cause in err

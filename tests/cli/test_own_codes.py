"""A user's `hx` and `hz`, in files and in Python."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import sinter
import stim

from sinter_ppbf import code_capacity_circuit
from sinter_ppbf._cli import main

HAMMING = np.array([[0, 0, 0, 1, 1, 1, 1], [0, 1, 1, 0, 0, 1, 1], [1, 0, 1, 0, 1, 0, 1]])


def planar(d):
    chain, eye = np.eye(d - 1, d, dtype=int) + np.eye(d - 1, d, 1, dtype=int), np.eye
    return {
        "hx": np.hstack([np.kron(chain, eye(d)), np.kron(eye(d - 1), chain.T)]),
        "hz": np.hstack([np.kron(eye(d), chain), np.kron(chain.T, eye(d - 1))]),
    }


def fields(kind, names):
    return {
        f"{name}_{field}": getattr(kind(matrix), field)
        for name, matrix in planar(3).items()
        for field in (*names.split(), "shape")
    }


def test_every_form_of_the_same_matrices_gives_one_circuit(tmp_path):
    sparse = {name: scipy.sparse.csc_matrix(matrix) for name, matrix in planar(3).items()}
    forms = [
        planar(3),
        {name.title(): matrix.astype(bool) for name, matrix in planar(3).items()},
        fields(scipy.sparse.csr_matrix, "data indices indptr"),
        fields(scipy.sparse.csc_matrix, "indices indptr"),
        fields(scipy.sparse.coo_matrix, "row col"),
    ]
    command = ["circuits", "--out_dir", str(tmp_path), "--error_rates", "0.1", "--codes"]
    for form in forms:
        np.savez(tmp_path / "d=3.npz", **form)
        assert main([*command, str(tmp_path / "d=3.npz")]) == 0
    scipy.io.savemat(tmp_path / "d=3.mat", sparse)
    assert main([*command, str(tmp_path / "d=3.mat")]) == 0
    (path,) = tmp_path.glob("*.stim")
    assert sinter.comma_separated_key_values(str(path)).items() >= {"n": 13, "k": 1}.items()
    assert stim.Circuit.from_file(path) == code_capacity_circuit(tuple(sparse.values()), p=0.1)


@pytest.mark.parametrize(
    "flags",
    ["", "--basis X", "--noise depolarizing", "--noise phenomenological --basis X Z --rounds 2d"],
)
def test_each_noise_keeps_the_codes_distance(tmp_path, flags):
    np.savez(tmp_path / "d=5.npz", **planar(5))
    command = f"circuits --out_dir {tmp_path} --error_rates 0.01 --codes {tmp_path}/d=5.npz {flags}"
    assert main(command.split()) == 0
    paths = list(tmp_path.glob("*.stim"))
    assert sum("basis=X" in path.name for path in paths) == ("X" in flags)
    assert all(("r=10" in path.name) == ("2d" in flags) for path in paths)
    assert {len(stim.Circuit.from_file(path).shortest_graphlike_error()) for path in paths} == {5}


def sweep(folder, *flags):
    fixed = (
        f"threshold --out_dir {folder}/out --error_rates 0.05 --max_shots 200 --processes 1 --quiet"
    )
    return main([*fixed.split(), "--codes", *map(str, folder.glob("*.npz")), *flags])


def test_an_edited_file_is_another_code_and_a_light_logical_is_warned_of(tmp_path, capsys):
    for code in ({"hx": HAMMING, "hz": HAMMING}, planar(2)):
        np.savez(tmp_path / "d=3.npz", **code)
        assert sweep(tmp_path) == 0
        assert ("operator on 2 qubits" in capsys.readouterr().err) == (code["hx"] is not HAMMING)
    old, new = sinter.read_stats_from_csv_files(tmp_path / "out" / "stats.csv")
    assert old.json_metadata["matrices"] != new.json_metadata["matrices"]
    assert old.decoder == "ppbf-hypergraph"
    with pytest.warns(UserWarning, match="on 3 qubits"):
        code_capacity_circuit((HAMMING, HAMMING), distance=5, p=0.1)


@pytest.mark.parametrize(
    ("code", "flags", "cause"),
    [
        ({"hx": HAMMING, "hz": HAMMING}, "--decoders pymatching", "no graph for pymatching"),
        (
            {"hx": HAMMING, "hz": HAMMING},
            "--decoders ppbf --noise depolarizing",
            "no graph for ppbf",
        ),
        ({"hx": HAMMING, "hz": np.eye(7)[:1]}, "", "do not commute"),
        ({"hx": [[1, 1]], "hz": [[1, 1]]}, "", "no logical qubit"),
        ({"hx": scipy.sparse.csr_matrix(HAMMING), "hz": HAMMING}, "", "pickled object"),
        ({"H": HAMMING}, "", "no hx, but only: H"),
        ({"hx": HAMMING, "hz": HAMMING.T}, "", "hx has 7 columns"),
        ({"hx": 2 * HAMMING, "hz": HAMMING}, "", "only 0s and 1s"),
        (planar(3), "--noise uniform", "--circuits"),
        (planar(3), "--distances 5", "Leave out --distances"),
    ],
)
def test_refusals(tmp_path, capsys, code, flags, cause):
    np.savez(tmp_path / "d=3.npz", **code)
    assert sweep(tmp_path, *flags.split()) == 1
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.mark.parametrize("code", [HAMMING, HAMMING[:2].tolist(), scipy.sparse.csr_matrix(HAMMING)])
def test_one_matrix_is_no_code(code):
    with pytest.raises(ValueError, match=r"pair of matrices \(hx, hz\)"):
        code_capacity_circuit(code, p=0.1)

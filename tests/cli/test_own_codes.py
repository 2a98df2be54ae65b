"""A user's `hx` and `hz`, in files and in Python."""

import csv

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import sinter
import stim

from sinter_ppbf import code_capacity_circuit
from sinter_ppbf._cli import main
from sinter_ppbf._core.read.codes import css_checks
from sinter_ppbf._tools.circuits.code_capacity import lightest_logical
from sinter_ppbf._tools.circuits.codes import layout_of, layout_of_checks
from sinter_ppbf._tools.results.facts import read_facts
from tests.catalogue import matrices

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
        {f"H_{name[1].upper()}": matrix for name, matrix in planar(3).items()},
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


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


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
    assert main(["fit", str(tmp_path / "out/stats.csv"), "--out_dir", str(tmp_path)]) == 0
    assert f"{old.json_metadata['matrices']} are from before" in capsys.readouterr().err
    assert [row["code"] for row in table(tmp_path / "rates.csv")] == ["[[5,1,3]]"]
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
        ({"hx": HAMMING[0], "hz": HAMMING}, "", "hx has shape (7,)"),
        ({"hx": [], "hz": HAMMING}, "", "numpy.zeros((0, n))"),
        ({"hx": [[1, 1, 0, 0]], "hz": [[1, 0, 1, 0]]}, "", "subsystem code"),
        (planar(3), "--noise uniform", "--circuits. docs/your-code.md"),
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


def save_alist(path, matrix, newline="\n"):
    lists = [np.flatnonzero(own) + 1 for own in (*matrix.T, *matrix)]
    weights = matrix.sum(axis=0), matrix.sum(axis=1)
    lines = [matrix.shape[::-1], map(max, weights), *weights, *([*own, 0] for own in lists)]
    path.write_text(newline.join(" ".join(str(int(x)) for x in line) for line in lines))


SAVERS = {
    "hgp_[[13,1,3]]_h{}.txt": np.savetxt,
    "H{}_13_1_3.csv": lambda path, own: np.savetxt(path, own, "%d", ";", "\r\n"),
    "digits_h{}.txt": lambda path, own: np.savetxt(path, own, "%d", ""),
    "Q{}13.mtx": lambda path, own: scipy.io.mmwrite(path, -scipy.sparse.coo_matrix(own)),
    "lp_l=16_h{}.npz": lambda path, own: scipy.sparse.save_npz(path, scipy.sparse.csc_matrix(own)),
    "d=3,h{}.npy": np.save,
    "box_{}.alist": save_alist,
    "d=3_rows_first_h{}.alist": lambda path, own: save_alist(path, own.T, "\n\n"),
    "d=3_Lx3_Ly3_h{}.txt": np.savetxt,
    "d=3_printed_h{}.txt": lambda path, own: path.write_text(np.array2string(own, 30)),
    "d=3_list_h{}.txt": lambda path, own: path.write_text(str(own.tolist())),
    "d=3_h{}.mtx": lambda path, own: scipy.io.mmwrite(path, own, " from a plane over GF(8)"),
    "d=3_h{}.mat": lambda path, own: scipy.io.savemat(path, {"H": own}),
    "d=3_h{}.npz": np.savez,
}


def circuits(folder, *files):
    flags = f"circuits --out_dir {folder}/out --error_rates 0.1 --codes"
    return main([*flags.split(), *map(str, files)])


@pytest.mark.parametrize("name", SAVERS)
def test_a_file_for_each_matrix_gives_the_same_task(tmp_path, capsys, name):
    np.savez(tmp_path / "d=3.npz", **planar(3))
    files = [tmp_path / name.format(x.upper() if name[0] == "Q" else x) for x in "xz"]
    for path, matrix in zip(files, planar(3).values(), strict=True):
        SAVERS[name](path, matrix)
    np.savetxt(logicals := tmp_path / "hgp_lx.txt", np.ones((1, 13)))
    assert circuits(tmp_path, tmp_path / "d=3.npz") == circuits(tmp_path, logicals, *files) == 0
    assert len(list(tmp_path.glob("out/*"))) == 1
    said = capsys.readouterr().err
    assert ("upper bound" in said) == (name[0] in "Qlb" or "digits" in name)
    assert "hgp_lx.txt is named for logical operators" in said


def test_a_folder_for_each_code(tmp_path):
    for name, d in ("[[13,1,3]]", 3), ("small", 2):
        (folder := tmp_path / "codes" / name).mkdir(parents=True)
        for key, matrix in planar(d).items():
            np.savetxt(folder / f"{key}.txt", matrix)
    assert circuits(tmp_path, tmp_path / "codes") == 0 and len([*tmp_path.glob("out/*")]) == 2


def test_the_logical_operators_of_a_large_code_are_conjugate_pairs():
    code = matrices.hypergraph_product(matrices.gallager(32))
    layout = layout_of_checks(*css_checks((code.hx, code.hz)))
    z, x = (
        np.array(
            [np.isin(range(1600), [qubit for qubit, _ in own]) for own in layout.logicals[b]]
        ).astype(float)
        for b in "ZX"
    )
    assert len(z) >= 64 and not (code.hx @ z.T % 2).any() and not (code.hz @ x.T % 2).any()
    np.testing.assert_array_equal(z @ x.T % 2, np.eye(len(z)))


@pytest.mark.parametrize(
    ("names", "text", "cause"),
    [
        ("a_hx.txt", "1 1 1 1", "no partners"),
        ("x_hx.txt x_hz.txt z_hx.txt", "1 1 1 1", "2 partners"),
        ("hx.txt hz.txt", "0 1 2 3", "list of qubits"),
        ("hx.csv hz.csv", "0,-1\n1,0", "shifts"),
        ("hx.csv hz.csv", "a,b\n1,1", "no title or header"),
        (
            "hx.mtx hz.mtx",
            "%%MatrixMarket matrix array integer general\n% Field: GF(3)\n1 1\n1",
            "GF(3)",
        ),
        ("hx.alist hz.alist", "2 1\n1 2\n1 1\n2\n1\n1\n1", "disagree"),
        ("a.alist", "2 1\n1 2\n1 1\n2\n1\n1\n1 2\n2 2\n2\n2", "GF(4)"),
        ("[[4,1,2]]hx.txt [[4,1,2]]hz.txt", "1 1 1 1", "subsystem code's stabilisers"),
        (
            "hx.mtx hz.mtx",
            "%%MatrixMarket matrix coordinate integer general\n1200000 2400000 1\n1 1 1",
            "the limit is 1,000,000",
        ),
    ],
)
def test_a_file_that_could_be_read_two_ways_is_refused(tmp_path, capsys, names, text, cause):
    for name in names.split():
        (tmp_path / name).write_text(text)
    assert circuits(tmp_path, tmp_path / names.split()[0]) == 1
    assert cause in capsys.readouterr().err


def test_a_name_is_no_formula(tmp_path):
    np.savez(tmp_path / "=1+1.npz", **planar(2))
    assert sweep(tmp_path, "--decoders", "vacuous") == 0
    assert table(tmp_path / "out/tasks.csv")[0]["name"] == "'=1+1"
    assert [own.name for own in read_facts(tmp_path / "out").values()] == ["=1+1"]


def test_a_square_matrix_is_read_in_the_format_that_it_names(tmp_path):
    square = scipy.sparse.csr_matrix(np.vstack([HAMMING, np.zeros((4, 7))]))
    own = {f"hz_{key}": getattr(square, key) for key in ("indices", "indptr", "shape")}
    np.savez(tmp_path / "d=3.npz", hx=HAMMING, hz_format="CSR", **own)
    assert circuits(tmp_path, tmp_path / "d=3.npz") == 0
    (path,) = tmp_path.glob("out/*")
    assert stim.Circuit.from_file(path) == code_capacity_circuit((HAMMING, HAMMING), p=0.1)


@pytest.mark.long
def test_separate_codes_of_one_distance_are_compared(tmp_path, capsys):
    np.savez(tmp_path / "steane.npz", hx=HAMMING, hz=HAMMING)
    np.savez(tmp_path / "planar_[[13,1,3]].npz", **planar(3))
    flags = "--error_rates 0.02 0.05 0.1 0.2 --max_shots 20000 --target 0.03"
    assert sweep(tmp_path, *flags.split()) == 0
    assert "pseudo-threshold" in capsys.readouterr().out
    assert main(["fit", str(tmp_path / "out/stats.csv"), "--out_dir", str(tmp_path / "again")]) == 0
    assert {row["code"] for row in table(tmp_path / "again/rates.csv")} == {
        "[[7,1,≤3]]",
        "[[13,1,3]]",
    }
    rows = table(tmp_path / "out/footprints.csv")
    assert [(row["qubits"], row["status"]) for row in rows[::2]] == [
        ("7", "measured"),
        ("", "measured"),
    ]


def test_the_distance_of_a_dense_code_is_found():
    golay = matrices.golay().hz
    with pytest.warns(UserWarning, match="on 7 qubits"):
        code_capacity_circuit((golay, golay), distance=99, p=0.1)
    assert lightest_logical(layout_of("bicycle", 18), "Z") == (18, "X")


@pytest.mark.parametrize("command", ["threshold", "compare", "inspect"])
def test_every_command_checks_a_decoder_by_what_it_can_do(tmp_path, capsys, command):
    np.savez(tmp_path / "d=3.npz", hx=HAMMING, hz=HAMMING)
    flags = f"--codes {tmp_path}/d=3.npz --noise depolarizing --error_rates 0.1 --decoders ppbf"
    flags += " --depth 4" + f" --out_dir {tmp_path}/out" * (command != "inspect")
    assert main([command, *flags.split()]) == (command != "inspect")
    assert "no graph for ppbf-depth-4" in "".join(capsys.readouterr())

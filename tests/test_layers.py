"""Imports point one way, as in CONTRIBUTING.md's map."""

import ast
import pathlib

import pytest

import sinter_ppbf

ROOT = pathlib.Path(sinter_ppbf.__file__).parent
DECODERS = {path.stem for path in (ROOT / "_decoders").iterdir()} - {"table", "__init__"}
LIBRARIES = ["_native", "_model", "_lattice", "_runtime", "_blossom", "_matching", "_explanations"]


def imports(path):
    for file in path.rglob("*.py") if path.is_dir() else [path.with_suffix(".py")]:
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("sinter_ppbf."):
                yield from ([*node.module.split(".")[1:], alias.name] for alias in node.names)


@pytest.mark.parametrize("name", sorted(DECODERS - {"__pycache__"}))
def test_no_decoder_imports_another(name):
    used = {parts[1] for parts in imports(ROOT / "_decoders" / name) if parts[0] == "_decoders"}
    assert used <= {name, "table"}


@pytest.mark.parametrize("name", LIBRARIES)
def test_libraries_lie_below_the_decoders(name):
    used = {parts[0] for parts in imports(ROOT / name)}
    assert used <= ({name} if name == "_native" else {*LIBRARIES, "_read", "_options"})

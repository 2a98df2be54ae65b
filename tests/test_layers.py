"""Imports point one way, as in CONTRIBUTING.md's map."""

import ast
import graphlib
import pathlib

import pytest

import sinter_ppbf

ROOT = pathlib.Path(sinter_ppbf.__file__).parent
DECODERS = {path.stem for path in (ROOT / "_decoders").iterdir()} - {"__init__"}
LIBRARIES = [
    "_native",
    "_read",
    "_model",
    "_lattice",
    "_runtime",
    "_blossom",
    "_matching",
    "_explanations",
]


def imports(path):
    for file in path.rglob("*.py") if path.is_dir() else [path.with_suffix(".py")]:
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("sinter_ppbf."):
                yield from ([*node.module.split(".")[1:], alias.name] for alias in node.names)


@pytest.mark.parametrize("name", sorted(DECODERS - {"__pycache__"}))
def test_no_decoder_imports_another(name):
    used = {parts[1] for parts in imports(ROOT / "_decoders" / name) if parts[0] == "_decoders"}
    assert used <= {name}


@pytest.mark.parametrize("name", LIBRARIES)
def test_libraries_lie_below_the_decoders(name):
    used = {parts[0] for parts in imports(ROOT / name)}
    assert used <= ({name} if name == "_native" else set(LIBRARIES))


def test_no_import_goes_in_a_circle():
    """Those inside functions, and those for types alone, count too."""
    files = {".".join(f.relative_to(ROOT).with_suffix("").parts): f for f in ROOT.rglob("*.py")}
    files = {name.removesuffix(".__init__"): file for name, file in files.items()}
    graph = {
        name: {
            ".".join(parts) if ".".join(parts) in files else ".".join(parts[:-1])
            for parts in imports(file)
        }
        for name, file in files.items()
    }
    assert "_options" in graph["_ppbf"]
    graphlib.TopologicalSorter(graph).prepare()

"""Imports point one way, as in CONTRIBUTING.md's map.

Those inside functions, and those for types alone, count too.
"""

import ast
import graphlib
import pathlib

import pytest

import sinter_ppbf

ROOT = pathlib.Path(sinter_ppbf.__file__).parent
LAYERS = ["_core", "_algorithms", "_decoders", "_hardware", "_api", "_hook", "_tools", "_cli"]
LAYERS += ["__main__", "_released"]
FILES = {file.relative_to(ROOT).with_suffix("").parts: file for file in ROOT.rglob("*.py")}
del FILES["__init__",]


def imports(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{file} has a relative import"
            for alias in node.names:
                top, *parts = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                names = [(*parts,), (*parts[:-1],), (*parts, "__init__"), (*parts[:-1], "__init__")]
                yield from [name for name in names if name in FILES and top == "sinter_ppbf"][:1]


PAIRS = [(name, used) for name, file in FILES.items() for used in imports(file)]


def within(folder):
    """What each of a folder's own files and folders imports, among the others."""
    graph, depth = {}, len(folder)
    for name, used in PAIRS:
        if name[:depth] == used[:depth] == folder and name[depth] != used[depth]:
            graph.setdefault(name[depth], set()).add(used[depth])
    return graph


def test_a_layer_imports_only_those_below_it():
    assert {name[0] for name in FILES} == set(LAYERS) and "_core" in within(())["_api"]
    for layer, used in within(()).items():
        assert used <= set(LAYERS[: LAYERS.index(layer)]), layer


@pytest.mark.parametrize("folder", sorted({name[:-1] for name in FILES}), ids="/".join)
def test_nothing_in_a_folder_imports_in_a_circle(folder):
    graph = within(folder)
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= graph.keys()


def test_no_decoder_imports_another():
    assert not within(("_decoders",)) and "native" not in within(("_core",))

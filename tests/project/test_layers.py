"""Imports point one way: between folders, and between files. Those inside functions or only for types count too."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

import pytest

from support.tools import ROOT

PACKAGE = ROOT / "compiler" / "sprue"
LAYERS = {
    "": "limits files cache syntax types conversions primitives resolve check "
    "flow llvm casts lower backend embed tools cli",
    "lower": "representation abi debugging units values internals vectorise bodies entries program",
    "flow": "memory ops walk renaming effects ownership verify text building vectorise passes pipeline",
}
FORBIDDEN = {
    "types": {"syntax"},
    "conversions": {"syntax"},
    "llvm": {"conversions", "primitives", "resolve", "check", "flow"},
    "casts": {"primitives", "resolve", "check", "flow"},
}
MAY_USE_LLVMLITE = {"backend", "embed"}
MOST_FILES = 16


def name_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


FILES = {name_of(path): path for path in PACKAGE.rglob("*.py")}


def imported_by(module):
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (
                name if (name := f"{node.module}.{alias.name}") in FILES else node.module for alias in node.names
            )


@pytest.fixture(scope="module")
def graph():
    """The package's own file names the public API lazily, and others take only `__version__` from it."""
    return {each: set(imported_by(each)) - {"sprue"} for each in FILES if each not in ("sprue", "sprue.__main__")}


@pytest.mark.parametrize("folder", LAYERS)
def test_each_part_imports_only_from_those_before_it(folder, graph):
    order, prefix = LAYERS[folder].split(), f"sprue.{folder}." if folder else "sprue."

    def part(module):
        return module.removeprefix(prefix).partition(".")[0] if module.startswith(prefix) else None

    assert {part(module) for module in graph} - {None} == set(order)
    for module, imports in graph.items():
        if own := part(module):
            allowed = {None, *order[: order.index(own) + 1]} - FORBIDDEN.get(own, set())
            assert {each for each in imports if part(each) not in allowed} == set(), module


def test_no_file_is_in_a_cycle(graph):
    assert len(list(TopologicalSorter(graph).static_order())) >= len(graph)


def test_only_the_last_layers_touch_llvmlite(graph):
    users = {module.split(".")[1] for module, imports in graph.items() if any("llvmlite" in each for each in imports)}
    assert users == MAY_USE_LLVMLITE


def test_a_class_name_means_one_thing():
    """The stages' own vocabularies are written with their module, and the Python API's names are fixed."""
    exempt = {"sprue.syntax.tree", "sprue.check.typed", "sprue.flow.ops", "sprue.llvm.ir", "sprue.embed.modules"}
    trees = [ast.parse(path.read_text(encoding="utf-8")) for module, path in FILES.items() if module not in exempt]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


def test_no_folder_is_crowded():
    folders = {path.parent for path in FILES.values()}
    assert [each for each in folders if len(list(each.glob("[!_]*.py"))) > MOST_FILES] == []

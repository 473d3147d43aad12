"""Imports point one way."""

import ast

import pytest

from support.tools import ROOT

PACKAGE = ROOT / "compiler" / "sprue"
LAYERS = [
    "limits",
    "files",
    "cache",
    "syntax",
    "types",
    "conversions",
    "primitives",
    "resolve",
    "check",
    "flow",
    "llvm",
    "casts",
    "lower",
    "backend",
    "embed",
]
LAYERS += ["tools", "cli"]
FORBIDDEN = {"types": {"syntax"}, "conversions": {"syntax"}}
MAY_USE_LLVM = {"backend", "embed"}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_part_has_a_layer():
    assert {path.stem for path in PACKAGE.iterdir() if not path.name.startswith(("__", "py.typed"))} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "__version__"} - FORBIDDEN.get(layer, set())
    for path in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]:
        for name in imported_by(path):
            package, _, rest = name.partition(".")
            assert package != "sprue" or rest.partition(".")[0] in allowed, f"{path} imports {name}"
            assert package != "llvmlite" or layer in MAY_USE_LLVM, f"{path} imports {name}"

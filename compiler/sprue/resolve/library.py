"""Finds declarations in the standard library, which is searched only for a name that nothing else explains.

A file is parsed when one of its names is first wanted. Each declaration is then resolved and checked when it is used.
A function whose first parameter is `self`, with a type, is a method of that built-in type and has no other name.
A name that starts with an underscore is for the library's own files.
"""

from __future__ import annotations

import os
import re
from functools import cache
from importlib.util import find_spec

from sprue.resolve.file_names import define_symbols
from sprue.resolve.index import NameIndex
from sprue.resolve.symbols import BUILT_INS, Scope, Symbol, SymbolKind
from sprue.syntax import tree
from sprue.syntax.diagnostics import Report
from sprue.syntax.parser import parse
from sprue.syntax.source import Source

INDEX = NameIndex()
# A public declaration starts its line.
_DECLARATION = (
    r"(?m)^(?:fn|const|static|type|distinct|struct|class|interface|union|enum) (\w+)(?:\[[^\]]*\])?(\(self:)?"
)
_scopes: dict[Source, Scope] = {}


def folder() -> str:
    spec = find_spec("sprue_library")
    assert spec and spec.origin
    return os.path.dirname(spec.origin)


@cache
def _catalogue() -> dict[tuple[str, bool], list[Source]]:
    """The files that declare each name, as a method or not."""
    found: dict[tuple[str, bool], list[Source]] = {}
    for file_name in sorted(name for name in os.listdir(folder()) if name.endswith(".sprue")):
        with open(os.path.join(folder(), file_name), encoding="utf-8") as stream:
            source = Source(f"<library>/{file_name}", stream.read())
        source.is_library = True
        for name, receiver in dict.fromkeys(re.findall(_DECLARATION, source.text)):
            found.setdefault((name, bool(receiver)), []).append(source)
    return found


@cache
def _symbols(source: Source) -> list[Symbol]:
    file = parse(source, report := Report())
    assert not report.error_count, report.in_order()
    symbols = list(define_symbols(INDEX, file))
    for symbol in symbols:
        if isinstance(node := symbol.declaration, tree.Function) and node.parameters:
            symbol.kind = "method" if node.parameters[0].name.text == "self" else symbol.kind
    _scopes[source] = Scope(BUILT_INS, {each.name: each for each in symbols if each.kind != "method"})
    return symbols


def is_internal(name: str) -> bool:
    return name.startswith("_")


@cache
def _internal_built_in(name: str) -> Symbol | None:
    from sprue.primitives.internals import INTERNALS

    return Symbol(name, "function") if name in INTERNALS else None


def _declared(name: str, is_method: bool) -> list[Symbol]:
    symbols = (each for source in _catalogue().get((name, is_method), ()) for each in _symbols(source))
    return [each for each in symbols if each.name == name and (each.kind == "method") == is_method]


def find(name: str, kinds: frozenset[SymbolKind], is_inside: bool = False) -> Symbol | None:
    if is_internal(name) and not is_inside:
        return None
    if name.startswith("_") and "function" in kinds and (built_in := _internal_built_in(name)):
        return built_in
    return next((each for each in _declared(name, is_method=False) if each.kind in kinds), None)


def methods(name: str, is_inside: bool = False) -> list[Symbol]:
    return _declared(name, is_method=True) if is_inside or not is_internal(name) else []


def names(are_methods: bool = False) -> list[str]:
    return [name for name, is_method in _catalogue() if is_method == are_methods and not is_internal(name)]


def scope_of(source: Source) -> Scope:
    return _scopes[source]

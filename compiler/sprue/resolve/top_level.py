"""Gives each declaration of a program its symbol. They come in any order, so this precedes every use."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.resolve.index import NameIndex
from sprue.resolve.symbols import BUILT_INS, TYPES, Scope, Symbol, SymbolKind
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Report

MethodOwner = tree.Record | tree.Enum | tree.Distinct
_VALUE_KINDS: dict[str, SymbolKind] = {"const": "constant", "static": "static"}


class TopLevel:
    """What the sources so far have declared, for the next one to see.

    An interactive one also keeps top-level variables, and lets a later source declare a name again.
    """

    def __init__(self, is_interactive: bool) -> None:
        self.is_interactive = is_interactive
        self.scope = Scope(BUILT_INS, {})
        self.variables: dict[str, Symbol] = {}
        self.loaded: set[str] = set()  # the real path of each file

    def fork(self) -> TopLevel:
        """A copy that can be added to, and dropped if that fails."""
        forked = TopLevel(self.is_interactive)
        forked.scope = Scope(self.scope.parent, dict(self.scope.symbols))
        forked.variables, forked.loaded = dict(self.variables), set(self.loaded)
        return forked


def is_script(item: tree.Node) -> bool:
    """Whether a file's item is a statement that runs in its turn, and no declaration."""
    return isinstance(item, tree.Statement) and not (isinstance(item, tree.Variable) and item.keyword in _VALUE_KINDS)


def is_conversion(item: tree.Node) -> bool:
    return isinstance(item, tree.Function) and item.kind in ("implicit", "explicit")


def methods_of(item: tree.TypeDeclaration) -> Sequence[tree.Function]:
    return item.methods if isinstance(item, MethodOwner) else ()


def _define_type(index: NameIndex, item: tree.TypeDeclaration) -> Symbol:
    members = [index.define(method.name, "method", method) for method in methods_of(item)]
    if isinstance(item, tree.Record | tree.Bitstruct):
        members += [index.define(field.name, "field", field) for field in item.fields]
    elif isinstance(item, tree.Enum):
        members += [index.define(member.name, "member", member) for member in item.members]
    symbol = index.define(item.name, "type", item)
    symbol.members = {(member.kind, member.name): member for member in members}
    return symbol


def _is_extern(symbol: Symbol) -> bool:
    return isinstance(symbol.declaration, tree.Function) and symbol.declaration.kind == "extern"


def _is_replaceable(top: TopLevel, symbol: Symbol, index: NameIndex) -> bool:
    return top.is_interactive and not any(symbol.span and file.source is symbol.span.source for file in index.files)


def _enter_guesses(top: TopLevel, broken: tree.Broken, index: NameIndex) -> None:
    top.scope.is_open |= broken.may_declare_anything
    for name in broken.names:
        symbol, earlier = index.define(name, "broken", broken), top.scope.symbols.get(name.text)
        if earlier is None or _is_replaceable(top, earlier, index):
            top.scope.symbols[name.text] = symbol


def _enter(top: TopLevel, symbol: Symbol, index: NameIndex, report: Report) -> None:
    name, span = symbol.name, symbol.span
    assert span
    if symbol.kind == "type" and BUILT_INS.find(name, TYPES):
        report.add(Code.DUPLICATE, span, f"`{name}` is a built-in type")
        return
    if earlier := top.scope.symbols.get(name):
        assert earlier.span
        if not _is_replaceable(top, earlier, index):
            # Two files may both declare one C function; the checker sees that they agree.
            if not (_is_extern(earlier) and _is_extern(symbol) and earlier.span.source is not span.source):
                report.add(Code.DUPLICATE, span, f"`{name}` is declared twice, at {earlier.span} and {span}")
            return
    top.scope.symbols[name] = symbol
    if symbol.kind != "type":
        top.variables.pop(name, None)


def declare_files(top: TopLevel, index: NameIndex, report: Report) -> None:
    for file in index.files:
        for item in file.items:
            if isinstance(item, tree.TypeDeclaration):
                _enter(top, _define_type(index, item), index, report)
            elif isinstance(item, tree.Function) and not is_conversion(item):
                _enter(top, index.define(item.name, "function", item), index, report)
            elif isinstance(item, tree.Variable) and not is_script(item):
                _enter(top, index.define(item.name, _VALUE_KINDS[item.keyword], item), index, report)
    for file in index.files:
        for item in file.items:
            if isinstance(item, tree.Broken):
                _enter_guesses(top, item, index)
    for file in index.files:
        index.scopes[file] = Scope(top.scope, {})

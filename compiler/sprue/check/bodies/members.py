"""Notes which declaration a name after a dot means. Only its owner's type can tell."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from sprue.check.context import Context
from sprue.primitives import registry
from sprue.resolve.symbols import Symbol, SymbolKind
from sprue.syntax import tree
from sprue.types.composite import Pointer
from sprue.types.declared import Class, Interface, shown_through
from sprue.types.scalars import Number, Type


@cache
def _built_in(name: str, kind: SymbolKind) -> Symbol:
    return Symbol(name, kind)


def _holders(type_: Type) -> Iterator[Type]:
    """The type, and those that it inherits members from. An override comes before what it overrides."""
    if isinstance(type_, Class):
        yield from type_.lineage()
    elif isinstance(type_, Interface):
        yield from (type_, *reversed(type_.interfaces))
    else:
        yield type_


def _find(cx: Context, type_: Type, name: str, kind: SymbolKind) -> Symbol | None:
    for holder in _holders(type_):
        declared = cx.namespace.symbols.get(holder)
        if declared and (symbol := declared.members.get((kind, name))):
            return symbol
    if kind == "member":
        is_built_in = isinstance(type_, Number) and name in ("min", "max")
    else:
        is_built_in = registry.member_signature(name, type_, is_field=kind == "field") is not None
    return _built_in(name, kind) if is_built_in else None


def note_member(cx: Context, owner: Type, name: tree.Word, kind: SymbolKind) -> None:
    """A dot looks through a pointer, and then through inline members."""
    owner = owner.element if isinstance(owner, Pointer) else owner
    # A type's own text is not that of what is inline in it, and nor are its constants.
    for type_ in [owner] if kind == "member" or name.text == "to_string" else shown_through(owner):
        if symbol := _find(cx, type_, name.text, kind):
            cx.findings.uses[name] = symbol
            return

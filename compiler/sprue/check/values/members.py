"""Which declaration a name after a dot means. Only its owner's type can tell."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from sprue.check.context import Context
from sprue.check.library.bounds import BOUNDS
from sprue.check.namespace import Namespace
from sprue.primitives import registry
from sprue.resolve import library
from sprue.resolve.symbols import FUNCTIONS, Symbol, SymbolKind
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Source
from sprue.types.composite import Array, Composite, List, Pointer, Slice
from sprue.types.declared import (
    Bitstruct,
    Class,
    Enum,
    Fault,
    Implementer,
    Interface,
    Record,
    Struct,
    number_of,
    shown_through,
)
from sprue.types.scalars import FloatType, IntType, Number, Type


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


def declared_member(namespace: Namespace, type_: Type, name: str, kind: SymbolKind) -> Symbol | None:
    for holder in _holders(type_):
        declared = namespace.symbols.get(holder)
        if declared and (symbol := declared.members.get((kind, name))):
            return symbol
    return None


def is_computed_length(namespace: Namespace, type_: Type, name: str) -> bool:
    """A library type's `len` is a method that is written as a field, like a list's."""
    symbol = declared_member(namespace, type_, name, "method") if name == "len" else None
    return bool(symbol and symbol.span and symbol.span.source.is_library)


def _receives(method: tree.Function, pattern: tree.TypeSyntax | None, type_: Type, is_whole: bool = True) -> bool:
    if isinstance(pattern, tree.NamedType):
        return pattern.name in (type_.name, *(each.text for each in method.type_parameters))
    assert isinstance(pattern, tree.CompositeType) and pattern.kind in ("slice", "list"), pattern
    if isinstance(type_, Slice):
        fits = pattern.kind == "slice" and (pattern.const or not type_.const)
    else:
        fits = isinstance(type_, List) if pattern.kind == "list" else is_whole and isinstance(type_, List | Array)
    return fits and isinstance(type_, Slice | List | Array) and _receives(method, pattern.element, type_.element, False)


def library_method(type_: Type, name: str, is_inside: bool = False) -> Symbol | None:
    """The first that takes the type as its `self`. One for a slice takes a list or an array too.

    If only their bounds refuse it, this is the last, for the error to name.
    """
    found = None
    for symbol in library.methods(name, is_inside):
        node = symbol.declaration
        assert isinstance(node, tree.Function)
        if _receives(node, node.parameters[0].type, type_):
            found, bound = symbol, BOUNDS.get(node.type_parameters[0].text) if node.type_parameters else None
            if not bound or bound.admits(type_.element if isinstance(type_, Composite) else type_):
                break
    return found


def numeric_function(type_: Type, name: str) -> Symbol | None:
    """A function of the library's that a number also has as a method: one whose first parameter has a bound."""
    symbol = library.find(name, FUNCTIONS) if isinstance(number_of(type_), Number) else None
    node = symbol and symbol.declaration
    first = node.parameters[0].type if isinstance(node, tree.Function) and node.parameters else None
    return symbol if isinstance(first, tree.NamedType) and first.name in BOUNDS else None


def visible_members(namespace: Namespace, type_: Type, source: Source | None) -> dict[str, bool]:
    """Each name that a dot reaches from a file, and whether it is a method."""
    members = dict.fromkeys(type_.field_names() if isinstance(type_, Record | Bitstruct) else [], False)
    members |= dict.fromkeys(type_.methods if isinstance(type_, Implementer | Interface) else [], True)
    for symbol in (each for holder in _holders(type_) for each in _own_members(namespace, holder)):
        members[symbol.name] = symbol.kind == "method" and not is_computed_length(namespace, type_, symbol.name)
        if symbol.is_hidden_from(source):
            del members[symbol.name]
    for name in registry.member_names(type_):
        members.setdefault(name, registry.member_signature(name, type_, is_field=False) is not None)
    members |= {name: True for name in library.names() if numeric_function(type_, name)}
    return members | {name: True for name in library.names(are_methods=True) if library_method(type_, name)}


def _own_members(namespace: Namespace, type_: Type) -> list[Symbol]:
    declared = namespace.symbols.get(type_)
    return [each for each in declared.members.values() if each.kind != "member"] if declared else []


def members_of_value(namespace: Namespace, owner: Type, source: Source | None) -> dict[str, Symbol]:
    """All that may follow a dot after a value, with what shows through a pointer and through inline members."""
    owner = owner.element if isinstance(owner, Pointer) else owner
    with_fields = [owner, *(owner.inline_members() if isinstance(owner, Struct) else ())]
    found = {}
    for type_ in reversed(shown_through(owner)):
        for name, is_method in visible_members(namespace, type_, source).items():
            kinds: list[SymbolKind] = ["method", "field"] if is_method else ["field", "method"]
            own = (each for kind in kinds if (each := _find(namespace, type_, name, kind)))
            symbol = next(own, None) or library_method(type_, name) or numeric_function(type_, name)
            if symbol and (is_method or type_ in with_fields):
                found[name] = symbol
    return found


def members_of_type(namespace: Namespace, type_: Type) -> dict[str, Symbol]:
    """All that may follow a dot after the type's name."""
    limits = ["min", "max"] if isinstance(type_, IntType | FloatType) else []
    names = type_.members if isinstance(type_, Enum | Fault) else limits
    return {name: symbol for name in names if (symbol := _find(namespace, type_, name, "member"))}


def _find(namespace: Namespace, type_: Type, name: str, kind: SymbolKind) -> Symbol | None:
    if symbol := declared_member(namespace, type_, name, kind):
        return symbol
    if kind == "member":
        is_built_in = isinstance(type_, Number) and name in ("min", "max")
    else:
        is_built_in = registry.member_signature(name, type_, is_field=kind == "field") is not None
    return _built_in(name, kind) if is_built_in else None


def note_member(cx: Context, owner: Type, name: tree.Word, kind: SymbolKind) -> None:
    """A dot looks through a pointer, and then through inline members. This is also where privacy is enforced."""
    owner = owner.element if isinstance(owner, Pointer) else owner
    # A type's own text is not that of what is inline in it, and nor are its constants.
    for type_ in [owner] if kind == "member" or name.text == "to_string" else shown_through(owner):
        if symbol := _find(cx.namespace, type_, name.text, kind):
            cx.findings.uses.append((name, symbol))
            if symbol.span and symbol.is_hidden_from(cx.source):
                message = f"the {kind} `{name.text}` of `{type_}` is private to `{symbol.span.source.name}`"
                cx.error(Code.MEMBER, name.span, message)
            return

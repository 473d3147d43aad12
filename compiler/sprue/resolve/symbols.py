"""What names stand for, and the scopes that hold them.

From the outside in, the scopes are the built-ins; the names that a group of files share; a file's private names; type
parameters; and then a function's parameters or the file's top-level variables, and their blocks.
The library is searched last.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

from sprue.primitives import registry
from sprue.syntax import tree
from sprue.syntax.source import Source, Span
from sprue.types.scalars import BUILTIN_TYPES, NARROW

SymbolKind = Literal[
    "variable",
    "parameter",
    "binding",  # of a `for`, an `if let`, a `while let` or a `case`
    "static",
    "constant",
    "function",
    "type",  # a type parameter too
    "module",  # the name after `import ... as`
    "placeholder",  # `auto` and `void`, which mean something only where a type is written
    "field",
    "method",
    "member",  # of an enum or a fault, or a number type's `min` and `max`
    "broken",  # what text with a syntax error may have declared
]
SPECIAL_FLOATS = {"inf": math.inf, "nan": math.nan}


class Symbol:
    """One declared name. It holds no type, so one symbol serves every check of the body that declares it."""

    __slots__ = ("declaration", "kind", "members", "name", "replaces", "scope", "span")

    def __init__(
        self, name: str, kind: SymbolKind, span: Span | None = None, declaration: tree.Node | None = None
    ) -> None:
        self.name = name
        self.kind = kind
        self.span = span  # of the name where it is declared; None for a built-in
        self.declaration = declaration
        self.replaces: Symbol | None = None  # an earlier local of the same name and scope
        self.members: dict[tuple[SymbolKind, str], Symbol] = {}  # a type's own, without those that it inherits
        self.scope: Scope | None = None  # of a module

    @property
    def type_parameters(self) -> Sequence[tree.Word]:
        node = self.declaration
        return node.type_parameters if isinstance(node, tree.Function | tree.TypeDeclaration) else ()

    def is_hidden_from(self, source: Source | None) -> bool:
        return bool(self.declaration and self.declaration.is_private and self.declaration.span.source is not source)

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name} at {self.span or 'built-in'}>"


class Scope:
    __slots__ = ("is_open", "parent", "symbols")

    def __init__(self, parent: Scope | None, symbols: dict[str, Symbol]) -> None:
        self.parent = parent
        self.symbols = symbols
        self.is_open: bool = bool(parent and parent.is_open)  # whether text that was not read may declare any name

    def find(self, name: str, kinds: frozenset[SymbolKind]) -> Symbol | None:
        """The innermost symbol of one of these kinds."""
        scope: Scope | None = self
        while scope:
            symbol = scope.symbols.get(name)
            if symbol and symbol.kind in kinds:
                return symbol
            scope = scope.parent
        return None

    def outwards(self) -> list[Scope]:
        return [self, *(self.parent.outwards() if self.parent else ())]


TYPES: frozenset[SymbolKind] = frozenset(["type", "placeholder", "broken"])
FUNCTIONS: frozenset[SymbolKind] = frozenset(["function", "broken"])
VALUES: frozenset[SymbolKind] = FUNCTIONS | {"variable", "parameter", "binding", "static", "constant"}
NAMEABLE: frozenset[SymbolKind] = VALUES | {"type", "module"}  # what an expression can name
MODULES: frozenset[SymbolKind] = frozenset(["module", "broken"])


def _built_in(*groups: tuple[SymbolKind, list[str]]) -> dict[str, Symbol]:
    return {name: Symbol(name, kind) for kind, names in groups for name in names}


BUILT_INS = Scope(
    None,
    _built_in(
        ("type", [*BUILTIN_TYPES]),
        ("placeholder", ["auto", "void"]),
        ("function", [*registry.FUNCTIONS]),
        ("constant", [*SPECIAL_FLOATS]),
    ),
)
_HIDEABLE_TYPES = {each.name for each in NARROW}


def fixed_type(name: str) -> Symbol | None:
    """The built-in type of this name, if it is one that no declaration may hide."""
    return None if name in _HIDEABLE_TYPES else BUILT_INS.find(name, TYPES)

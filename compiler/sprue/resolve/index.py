"""The map from each name in the source to its symbol."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.resolve.symbols import Scope, Symbol, SymbolKind
from sprue.syntax import tree
from sprue.syntax.source import Span

Use = tree.Name | tree.NamedType | tree.Word  # a word is a name after a dot, or the module before a type


def name_span(node: Use) -> Span:
    if isinstance(node, tree.NamedType):
        return node.name_span
    return node.bare_span if isinstance(node, tree.Name) else node.span


class NameIndex:
    """A name that could not be resolved has no entry. The checker adds the uses after a dot, which need types."""

    def __init__(self) -> None:
        self.files: list[tree.File] = []
        self.has_gaps = False  # a syntax error, or an import that could not be read
        self.definitions: dict[tree.Word, Symbol] = {}
        self.uses: dict[Use, Symbol] = {}
        self.type_arguments: dict[tree.Index, Sequence[tree.TypeSyntax]] = {}  # of each that is no index after all
        self.callable_variables: dict[tree.Name, Symbol] = {}  # hides the function that is called, if it holds one
        # By what opens each: a file, a function, a block, an arm, a `for` or a `case`.
        self.scopes: dict[tree.File | tree.Node, Scope] = {}

    def define(self, name: tree.Word, kind: SymbolKind, declaration: tree.Node) -> Symbol:
        return self.definitions.setdefault(name, Symbol(name.text, kind, name.span, declaration))

    def applied(self, node: tree.Expression) -> tuple[tree.Expression, Sequence[tree.TypeSyntax]]:
        """An expression without its type arguments, and those."""
        if isinstance(node, tree.Instantiation):
            return node.generic, node.arguments
        if isinstance(node, tree.Index) and node in self.type_arguments:
            return node.sequence, self.type_arguments[node]
        return node, ()

    def name_in(self, node: tree.Expression) -> tree.Name | tree.Word | None:
        """If the expression is a name, with or without a module before it."""
        if isinstance(node, tree.Member) and isinstance(node.owner, tree.Name):
            owner = self.uses.get(node.owner)
            return node.name if owner and owner.kind == "module" else None
        return node if isinstance(node, tree.Name) else None

"""One file of a checked program, and what can be known at a place in it."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from sprue.check import typed
from sprue.check.context import Context
from sprue.check.inspection import StandIn
from sprue.check.values.members import members_of_type, members_of_value
from sprue.resolve import library
from sprue.resolve.symbols import NAMEABLE, Scope, Symbol, SymbolKind
from sprue.syntax import tree
from sprue.syntax.source import Source
from sprue.tools.lsp.reading.nodes import path_to, path_to_cursor, scope_at
from sprue.tools.lsp.reading.words import Words
from sprue.tools.lsp.snapshots import Snapshot
from sprue.types.composite import Pointer
from sprue.types.scalars import ERROR, Type


class Spot(NamedTuple):
    scope: Scope
    contexts: list[Context]  # of the body around it, one for each instance

    def find(self, name: str, kinds: frozenset[SymbolKind] = NAMEABLE) -> Symbol | None:
        return self.scope.find(name, kinds) or library.find(name, kinds)


class FileView:
    def __init__(self, snapshot: Snapshot, source: Source) -> None:
        self.snapshot = snapshot
        self.source = source
        self.names = snapshot.analysis.names
        self.file = snapshot.files.get(source) or tree.File(source, [], None, [], has_errors=True)
        self.lines = snapshot.lines(source)

    @cached_property
    def words(self) -> Words:
        return Words(self.source)

    def contexts(self, path: list[tree.Node]) -> list[Context]:
        known = self.snapshot.inspection.contexts
        return next(
            (known[each] for each in path if isinstance(each, tree.Function) and each in known), None
        ) or known.get(self.file, [])

    def spot(self, offset: int) -> Spot:
        """Of the character there."""
        path = path_to(self.file, offset)
        return Spot(scope_at(self.names, self.file, path, offset), self.contexts(path))

    def cursor_spot(self, offset: int) -> Spot:
        """Of what would be typed there."""
        path = path_to_cursor(self.file, offset, self.words[self.words.before(offset)].span.start)
        return Spot(scope_at(self.names, self.file, path, offset), self.contexts(path))

    def evaluate(self, text: str, spot: Spot) -> typed.Expr | Type | None:
        """None if it has an error, or nothing is known of its type."""
        found = self.snapshot.inspection.evaluate(text, spot.scope, spot.contexts[0]) if spot.contexts else None
        type_ = found.type if isinstance(found, typed.Expr) else found
        type_ = type_.element if isinstance(type_, Pointer) else type_
        return None if type_ is ERROR or isinstance(type_, StandIn) else found

    def members(self, dot: int, spot: Spot) -> dict[str, Symbol] | None:
        """What may follow the dot that is this token. None if that is not known."""
        text = self.words.operand_text(dot - 1)
        if (module := spot.scope.find(text, NAMEABLE)) and module.scope:
            return module.scope.symbols
        owner, namespace = self.evaluate(text, spot), self.snapshot.inspection.namespace
        if not (owner and namespace):
            return None
        if isinstance(owner, Type):
            return members_of_type(namespace, owner)
        return members_of_value(namespace, owner.type, self.source)

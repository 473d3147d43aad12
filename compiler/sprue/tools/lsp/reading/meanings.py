"""What each name in a file means.

The compiler knows that for nearly all. A name in text with a syntax error, or a member of a value whose type is not
known, is looked up from the tokens around it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from sprue.check.values.members import declared_member
from sprue.primitives import registry
from sprue.resolve import library
from sprue.resolve.index import Use, name_span
from sprue.resolve.symbols import FUNCTIONS, NAMEABLE, Scope, Symbol, SymbolKind
from sprue.syntax import tree
from sprue.syntax.highlight import DECLARATIONS, TYPE_DECLARATIONS
from sprue.syntax.source import Span
from sprue.tools.lsp.reading.nodes import nodes_in
from sprue.tools.lsp.reading.views import FileView, Spot
from sprue.types.scalars import Type

_DECLARED_BY: dict[str, SymbolKind] = {"let": "variable", "var": "variable", "const": "constant", "for": "binding"}
_SURELY_DECLARED = NAMEABLE - {"broken"}
_FARTHEST_KEYWORD = 200  # characters before the name that it declares


class Mention(NamedTuple):
    span: Span
    symbols: list[Symbol]  # in a generic, a member may be another in each instance
    is_by_name: bool = False  # its owner's type is not known, so these are all the members of that name
    is_unsure: bool = False  # if so, it means only one of them, or a built-in

    @property
    def is_declaration(self) -> bool:
        declared = self.symbols[0].span
        return bool(declared and declared.source is self.span.source and declared.start == self.span.start)


class Meanings:
    def __init__(self, view: FileView) -> None:
        self.view = view
        self._actuals: dict[Symbol, Symbol] = {}

    def _known(self, offset: int | None = None) -> dict[int, Mention]:
        """By their starts: all, or those whose nodes hold the offset."""
        view, source = self.view, self.view.source
        low, high = (len(source.text), 0) if offset is None else (offset, offset)
        meant: dict[Use, list[Symbol]] = {}
        by_type = [*view.snapshot.analysis.findings.uses, *view.snapshot.inspection.sketches.uses]
        for node, symbol in by_type:
            if (span := node.span).start <= low and high <= span.end and span.source is source:
                meant[node] = [*dict.fromkeys([*meant.get(node, ()), symbol])]
        for table in (view.names.definitions.items(), view.names.uses.items()):
            for node, symbol in table:
                if (span := node.span).start <= low and high <= span.end and span.source is source:
                    meant.setdefault(node, [self._actual(symbol) if symbol.kind == "broken" else symbol])
        return {(span := name_span(node)).start: Mention(span, symbols) for node, symbols in meant.items()}

    def _actual(self, symbol: Symbol) -> Symbol:
        """The parser guesses freely at what broken text declares. With no keyword, it more likely uses the name."""
        view, span = self.view, symbol.span
        if symbol not in self._actuals and span and span.source is view.source:
            before = span.source.text[max(0, span.start - _FARTHEST_KEYWORD) : span.start]  # lexing it all is slow
            is_declared = re.split(r"\W", before.rstrip())[-1] in (*DECLARATIONS, *TYPE_DECLARATIONS)
            outer = None if is_declared else view.spot(span.start).scope.find(symbol.name, _SURELY_DECLARED)
            self._actuals[symbol] = outer or symbol
        return self._actuals.get(symbol, symbol)

    @cached_property
    def mentions(self) -> dict[int, Mention]:
        """In order, by their starts."""
        found, words = self._known(), self.view.words
        for gap in self._gaps():
            self._read_gap(gap, found)
        for index, token in enumerate(words.tokens):
            is_open = token.type == "NAME" and token.span.start not in found
            if is_open and self._is_member(index) and (guess := self._member(index, self.view.spot(token.span.start))):
                found[token.span.start] = guess
        return dict(sorted(found.items()))

    def at(self, offset: int) -> Mention | None:
        """The name that holds the offset, or ends there."""
        if not any(each.isalnum() or each == "_" for each in self.view.source.text[max(offset - 1, 0) : offset + 1]):
            return None
        for mention in self._known(offset).values():
            if mention.span.start <= offset <= mention.span.end:
                return mention
        index = self.view.words.at(offset)
        is_name = index is not None and self.view.words[index].type == "NAME"
        return self.mentions.get(self.view.words[index or 0].span.start) if is_name else None

    def _gaps(self) -> Iterator[Span]:
        for node in nodes_in(self.view.file) if self.view.file.has_errors else ():
            if isinstance(node, tree.Broken | tree.Invalid) and node.span.start < node.span.end:
                yield node.span

    def _read_gap(self, gap: Span, found: dict[int, Mention]) -> None:
        words, spot = self.view.words, self.view.spot(gap.start)
        scopes = [Scope(spot.scope, {})]
        waiting: dict[str, Symbol] = {}  # each comes into scope after its value, or in the block that follows
        is_in_head = False
        for index in range(words.before(gap.start) + 1, words.before(gap.end) + 1):
            token, previous, following = words[index], words[index - 1].value, words[index + 1].value
            is_in_head = token.type == "FN" or (is_in_head and token.type not in ("LBRACE", "SEMICOLON"))
            if token.type == "LBRACE":
                scopes.append(Scope(scopes[-1], {}))
            elif token.type == "RBRACE" and scopes[1:]:
                scopes.pop()
            if token.type in ("LBRACE", "SEMICOLON"):
                scopes[-1].symbols |= waiting
                waiting = {}
            if token.type != "NAME" or token.span.start in found:
                continue
            is_bound = following == ":" and (is_in_head or previous == "case")
            if kind := "parameter" if is_bound else _DECLARED_BY.get(previous):
                is_type = previous == "const" and words[index - 2].value in ("*", "]")
                if not is_type:
                    waiting[token.value] = symbol = Symbol(token.value, kind, token.span)
                    found[token.span.start] = Mention(token.span, [symbol])
                    continue
            if not self._is_member(index) and following != ":" and previous != "fn":
                here = Spot(scopes[-1], [])
                meant = (following == "(" and here.find(token.value, FUNCTIONS)) or here.find(token.value)
                if meant:
                    found[token.span.start] = Mention(
                        token.span, [self._actual(meant) if meant.kind == "broken" else meant]
                    )

    def _is_member(self, index: int) -> bool:
        """Whether the name follows a dot, or is that of an argument."""
        words = self.view.words
        if words[index - 1].type == "DOT":
            return True
        return words[index + 1].type == "COLON" and words[index - 1].type in ("LPAR", "COMMA")

    def _member(self, index: int, spot: Spot) -> Mention | None:
        words, token = self.view.words, self.view.words[index]
        if words[index - 1].type != "DOT":
            call = words.open_call(index)
            symbol = call and self._field(words.callee_text(call), token.value, spot)
            return Mention(token.span, [symbol]) if symbol else None
        if (members := self.view.members(index - 1, spot)) is not None:
            return Mention(token.span, [members[token.value]]) if token.value in members else None
        declared = self._declared_members.get(token.value, [])
        is_built_in = token.value in (*registry.MEMBERS, *library.names(), *library.names(are_methods=True))
        return Mention(token.span, declared, True, is_built_in or len(declared) > 1) if declared else None

    def _field(self, owner: str, name: str, spot: Spot) -> Symbol | None:
        namespace = self.view.snapshot.inspection.namespace
        if namespace and isinstance(type_ := self.view.evaluate(owner, spot), Type):
            return declared_member(namespace, type_, name, "field")
        generic = spot.scope.find(owner, NAMEABLE)
        return generic.members.get(("field", name)) if generic else None

    @cached_property
    def _declared_members(self) -> dict[str, list[Symbol]]:
        found: dict[str, list[Symbol]] = {}
        for symbol in self.view.names.definitions.values():
            if symbol.kind in ("field", "method", "member"):
                found.setdefault(symbol.name, []).append(symbol)
        return found

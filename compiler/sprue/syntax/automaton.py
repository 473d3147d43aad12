"""Runs the grammar's LALR tables over tokens, and calls the builder for each rule that it reduces."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sprue.syntax.builder import TreeBuilder
from sprue.syntax.lexer import END, Token
from sprue.syntax.source import Span
from sprue.syntax.tables import Rule, tables

# The span of one of these is only the part that messages mark, so each is given its whole extent too.
_PHRASES_WITH_EXTENT = frozenset(("item", "statement", "method", "case"))


class Automaton:
    def __init__(self, builder: TreeBuilder) -> None:
        self.builder = builder
        self.tables = tables()
        self.states = [self.tables.start]
        self.values: list[Any] = []  # one for each state but the first
        self._renamed: dict[tuple[int, int, str], int] = {}
        self.last_end = 0  # of the last token shifted

    def feed(self, token: Token) -> bool:
        """Reduce until the token is shifted, or the file is accepted. False if it cannot come here."""
        table, rules, states, kind = self.tables.states, self.tables.rules, self.states, token.type
        while (action := table[states[-1]].get(kind)) is not None:
            if action >= 0:
                states.append(action)
                self.values.append(token)
                self.last_end = token.span.end
                return True
            name, length, method, _, _ = rule = rules[~action]
            if length == 1 and not method and name[0] != "_":  # most reductions only rename an operand
                key = states[-2], states[-1], kind
                states[-1] = self._renamed.get(key) or self._renamed.setdefault(key, self._rename(*key))
                continue
            self._reduce(rule)
            if states[-1] == self.tables.end:
                return True
        return False

    def _rename(self, below: int, top: int, kind: str) -> int:
        """The state after a whole run of such reductions."""
        table, rules = self.tables.states, self.tables.rules
        while (action := table[top].get(kind, 0)) < 0 and top != self.tables.end:
            name, length, method, _, _ = rules[~action]
            if length != 1 or method or name[0] == "_":
                break
            top = table[below][name]
        return top

    def feed_all(self, tokens: Iterable[Token]) -> Token | None:
        """The first token that cannot come where it does."""
        for token in tokens:
            if not self.feed(token):
                return token
        return None

    def _reduce(self, rule: Rule) -> None:
        name, length, method, repetitions, absent = rule
        first = len(self.values) - length
        children = written = self.values[first:]
        del self.values[first:], self.states[first + 1 :]
        if name[0] == "_" and repetitions:
            children[0] += children[1:]  # in place, or a long list would take quadratic time
            children = children[0]
        elif absent or repetitions:
            parts = [child if index in repetitions else [child] for index, child in enumerate(children)]
            for index in absent:
                parts.insert(index, [None])
            children = [child for part in parts for child in part]
        value: Any = getattr(self.builder, method)(children) if method else children
        if name in _PHRASES_WITH_EXTENT:
            value.extent = Span(self.builder.source, written[0].span.start, self.last_end)
        self.values.append(value)
        self.states.append(self.tables.states[self.states[-1]][name])

    def reduce_before(self, kind: str) -> None:
        """Finish the phrases that a token of this kind would end. It must be accepted here."""
        last_end = self.last_end
        self.feed(Token(kind, "", Span(self.builder.source, last_end, last_end)))
        self.pop_to(len(self.values) - 1)

    def pop_to(self, depth: int) -> None:
        del self.values[depth:], self.states[depth + 1 :]

    def next_symbols(self, depth: int) -> dict[str, int]:
        """The table's row for the state above that many values."""
        return self.tables.states[self.states[depth]]

    def accepts(self, *kinds: str) -> bool:
        """Whether tokens of these kinds could come next, in this order. Nothing is changed."""
        table, states = self.tables.states, list(self.states)
        for kind in kinds:
            while (action := table[states[-1]].get(kind)) is not None and action < 0:
                name, length, *_ = self.tables.rules[~action]
                if name == "start":
                    return kind == END
                del states[len(states) - length :]
                states.append(table[states[-1]][name])
            if action is None:
                return False
            states.append(action)
        return True

    def accepted(self) -> set[str]:
        """The kinds of token that could come next."""
        return {kind for kind in self.next_symbols(-1) if kind.isupper() and self.accepts(kind)}

"""Runs the grammar's LALR tables over tokens, and calls the builder for each rule that it reduces.

Some tokens have a second reading, which is tried only where the first is an error. So `private` is a keyword only where
a name could not stand, brackets hold types only where they could not hold an index, and an `if` has a value only
where no statement could start.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from typing import Any

from sprue.syntax import tree
from sprue.syntax.builder import TreeBuilder
from sprue.syntax.lexer import END, Token, bracketed
from sprue.syntax.source import Span
from sprue.syntax.tables import Rule, tables

# The span of one of these is only the part that messages mark, so each is given its whole extent too.
_PHRASES_WITH_EXTENT = frozenset(("item", "declaration", "statement", "method", "case"))
SECOND_READINGS = {"private": ("PRIVATE", "PRIVATE_FIELD"), "test": ("TEST",), "step": ("STEP",), "if": ("IF_VALUE",)}
TYPE_ARGUMENTS = "TYPE_ARGUMENTS"
VALUE_END = "VALUE_END"  # the `}` after a block's value
FORMAT_FIELD = "FORMAT_FIELD"
UNWRITTEN = frozenset(
    [TYPE_ARGUMENTS, VALUE_END, FORMAT_FIELD, *(kind for kinds in SECOND_READINGS.values() for kind in kinds)]
)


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
        return self._reread_word(token) or self._reread_brace(token) or self._reread_brackets(token)

    def _reread_brace(self, token: Token) -> bool:
        """Only inside what may have a value. The builder finds out whether this block's is wanted."""
        if token.type != "RBRACE" or not token.value:
            return False
        marks = (value.type for value in self.values if isinstance(value, Token))
        first = next(marks, None)
        is_result = self.builder.is_snippet and first == "IF"
        may_have_value = is_result or any(each in ("IF_VALUE", "ORELSE") for each in chain([first], marks))
        return may_have_value and self._retry(len(self.values), VALUE_END, [token], token)

    def _reread_word(self, token: Token) -> bool:
        """Try the other readings of the token before this one, and then of this one."""
        runs = [[token]]
        if self.values and isinstance(last := self.values[-1], Token | tree.Name):
            runs.insert(0, [Token("NAME", last.span.text, last.span), token])
        return any(
            self._retry(len(self.values) + 1 - len(run), kind, run, token)
            for run in runs
            for kind in SECOND_READINGS.get(run[0].value, ())
        )

    def _reread_brackets(self, token: Token) -> bool:
        """Try each open index as type arguments, from the outside in."""
        for depth, value in enumerate(self.values):
            if isinstance(value, Token) and value.type == "LSQB" and TYPE_ARGUMENTS in self.next_symbols(depth):
                run = bracketed(value.span)
                if run[-1].span.start >= token.span.start and self._retry(depth, TYPE_ARGUMENTS, run, token):
                    return True
        return False

    def _retry(self, depth: int, kind: str, run: list[Token], refused: Token) -> bool:
        """If the tokens fit there once the first is of this kind, parse them again up to the refused one."""
        if not self.accepts(kind, *(each.type for each in run[1:]), depth=depth):
            return False
        self.pop_to(depth)
        again = [Token(kind, run[0].value, run[0].span), *run[1:]]
        return not self.feed_all(each for each in again if each.span.start <= refused.span.start)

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

    def accepts(self, *kinds: str, depth: int | None = None) -> bool:
        """Whether tokens of these kinds could come next, or after `depth` values, in this order. Nothing is changed."""
        table, states = self.tables.states, self.states[: None if depth is None else depth + 1]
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

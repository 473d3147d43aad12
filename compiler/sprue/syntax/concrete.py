"""The grammar's own tree of a file, which has every token. The formatter reads it."""

from __future__ import annotations

from typing import NamedTuple

from sprue.syntax.automaton import Automaton
from sprue.syntax.builder import TreeBuilder
from sprue.syntax.lexer import Token, tokens
from sprue.syntax.source import Source, Span
from sprue.syntax.tables import Rule

_ONLY_LISTS = frozenset(("", "separated", "statements", "methods", "types"))


class Production:
    """A rule, by its name in the tree's builder, and what it matched. One that matched a single part is left out."""

    __slots__ = ("parts", "rule")

    def __init__(self, rule: str, parts: list[Production | Token]) -> None:
        self.rule = rule
        self.parts = parts


class ConcreteFile(NamedTuple):
    items: list[Production | Token]
    comments: list[Span]


class _Recorder(Automaton):
    def _reduce(self, rule: Rule) -> None:
        name, length, method, _, _ = rule
        first = len(self.values) - length
        children = self.values[first:]
        del self.values[first:], self.states[first + 1 :]
        # A list grows in place, or a long one would take quadratic time.
        parts = children.pop(0) if children and isinstance(children[0], list) else []
        for child in children:
            if isinstance(child, list):
                parts += child
            else:
                parts.append(child)
        if method in _ONLY_LISTS or name == "start":
            self.values.append(parts)
        else:
            self.values.append(parts[0] if len(parts) == 1 else Production(method, parts))
        self.states.append(self.tables.states[self.states[-1]][name])


def parse_concrete(source: Source) -> ConcreteFile | None:
    """None if the grammar refuses the text. Only `parser.parse` says why, and checks literals and limits."""
    recorder = _Recorder(TreeBuilder(source))
    comments: list[Span] = []
    return None if recorder.feed_all(tokens(source, comments)) else ConcreteFile(recorder.values[-1], comments)

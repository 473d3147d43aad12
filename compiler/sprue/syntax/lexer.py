"""Text to tokens. Every character belongs to some token, so there are no lexical errors, only stray tokens."""

from __future__ import annotations

import re
from collections.abc import Iterator

from sprue import limits
from sprue.syntax.source import Source, Span
from sprue.syntax.tables import tables

END = "$END"
_BRACKETS = {"LPAR": 1, "LSQB": 1, "LBRACE": 1, "RPAR": -1, "RSQB": -1, "RBRACE": -1}
_RUN_ENDERS = {"SEMICOLON", "COMMA", "LBRACE", "RBRACE"}


class Token:
    __slots__ = ("span", "type", "value")

    def __init__(self, type_: str, value: str, span: Span) -> None:
        self.type = type_
        self.value = value
        self.span = span


class PastLimit(Exception):
    def __init__(self, span: Span, message: str) -> None:
        super().__init__(message)
        self.span = span


def tokens(source: Source, comments: list[Span] | None = None, start: int = 0) -> Iterator[Token]:
    """From an offset onward. Each comment is added to `comments` as it is passed."""
    terminals, ignored = tables().terminals, tables().ignored
    for match in re.compile(tables().token_pattern).finditer(source.text, start):
        kind, text = match.lastgroup or "", match[0]
        if kind not in ignored:
            yield Token(terminals.get(text, kind), text, Span(source, match.start(), match.end()))
        elif kind == "COMMENT" and comments is not None:
            comments.append(Span(source, match.start(), match.end()))
    end = len(source.text.rstrip())
    yield Token(END, "", Span(source, end, end))


def bracketed(opener: Span) -> list[Token]:
    """From an opening bracket to the one that closes it; or to the end of the statement, if that comes first."""
    found, depth = [], 0
    for token in tokens(opener.source, start=opener.start):
        found.append(token)
        depth += _BRACKETS.get(token.type, 0)
        if not depth or token.type == "SEMICOLON" or len(found) > limits.EXPRESSION_TOKENS:
            break
    return found


def bounded(stream: Iterator[Token]) -> Iterator[Token]:
    """Refuses nesting and endless expressions before any time is spent on them."""
    depth = run = 0
    for token in stream:
        if token.type in _BRACKETS:
            depth = max(0, depth + _BRACKETS[token.type])
        run = 0 if token.type in _RUN_ENDERS else run + 1
        if depth > limits.NESTING:
            raise PastLimit(token.span, f"brackets nest more deeply than the limit of {limits.NESTING}")
        if run > limits.EXPRESSION_TOKENS:
            raise PastLimit(token.span, f"an expression is longer than the limit of {limits.EXPRESSION_TOKENS} tokens")
        yield token

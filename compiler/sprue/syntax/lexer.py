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


def _format_string(text: str, start: int) -> tuple[str, int]:
    """Its kind and its end. One that is unfinished takes the rest of its line, as any string does."""
    from sprue.syntax import format_strings

    try:
        return "FORMAT_STRING", format_strings.scan(text, start)[1]
    except format_strings.Unfinished:
        return "STRAY", end if (end := text.find("\n", start)) >= 0 else len(text)


def tokens(source: Source, comments: list[Span] | None = None, start: int = 0) -> Iterator[Token]:
    """From an offset onward. Each comment is added to `comments` as it is passed."""
    terminals, ignored = tables().terminals, tables().ignored
    pattern = re.compile(tables().token_pattern)
    while match := pattern.match(source.text, start):
        kind, text, start = match.lastgroup or "", match[0], match.end()
        if kind == "FORMAT_STRING":
            kind, start = _format_string(source.text, match.start())
            text = source.text[match.start() : start]
        if kind not in ignored:
            yield Token(terminals.get(text, kind), text, Span(source, match.start(), start))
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

"""Text to tokens. Every character belongs to some token, so there are no lexical errors, only stray tokens."""

from __future__ import annotations

import re
from collections.abc import Iterator

from sprue.syntax.source import Source, Span
from sprue.syntax.tables import tables

END = "$END"


class Token:
    __slots__ = ("span", "type", "value")

    def __init__(self, type_: str, value: str, span: Span) -> None:
        self.type = type_
        self.value = value
        self.span = span


def tokens(source: Source) -> Iterator[Token]:
    terminals, ignored = tables().terminals, tables().ignored
    for match in re.finditer(tables().token_pattern, source.text):
        kind, text = match.lastgroup or "", match[0]
        if kind not in ignored:
            yield Token(terminals.get(text, kind), text, Span(source, match.start(), match.end()))
    end = len(source.text.rstrip())
    yield Token(END, "", Span(source, end, end))

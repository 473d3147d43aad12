"""Source text as a terminal can show it: a line, with a span marked."""

from __future__ import annotations

import unicodedata

from sprue.syntax.source import Span

_CONTEXT = 70  # characters kept on each side of a span in a very long line


def printable(text: str) -> str:
    """Text that cannot move the cursor or change the terminal's state."""
    return "".join(
        "\ufffd" if unicodedata.category(character) in ("Cc", "Cf", "Cs", "Zl", "Zp") else character
        for character in text.replace("\t", "    ")
    )


def columns_of(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF") for each in text)


def excerpt(span: Span) -> tuple[str, str]:
    """The span's first line, and a line of marks to go under it."""
    number, column = span.source.position(span.start)
    line = span.source.line(number)
    end = column - 1 + min(span.end - span.start, _CONTEXT)
    before, marked, after = line[: column - 1], line[column - 1 : end], line[end:]
    before = printable(before if len(before) <= _CONTEXT else "..." + before[-_CONTEXT:])
    after = printable(after if len(after) <= _CONTEXT else after[:_CONTEXT] + "...")
    marked = printable(marked)
    return (before + marked + after).rstrip(), " " * columns_of(before) + "^" * max(1, columns_of(marked))

"""Diagnostics as people read them: the message, the place, and the source line with the span marked."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence

from sprue.syntax.diagnostics import Diagnostic
from sprue.syntax.source import Span

_CONTEXT = 70  # characters kept on each side of a span in a very long line
_RED, _YELLOW, _BLUE, _BOLD = "1;31", "1;33", "1;34", "1"


def printable(text: str) -> str:
    """Text that cannot move the cursor or change the terminal's state."""
    return "".join(
        "\ufffd" if unicodedata.category(character) in ("Cc", "Cf", "Cs", "Zl", "Zp") else character
        for character in text.replace("\t", "    ")
    )


def _width(text: str) -> int:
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
    return (before + marked + after).rstrip(), " " * _width(before) + "^" * max(1, _width(marked))


def render(diagnostic: Diagnostic, colour: bool) -> str:
    def paint(style: str, text: str) -> str:
        return f"\x1b[{style}m{text}\x1b[0m" if colour else text

    accent = _RED if diagnostic.severity == "error" else _YELLOW
    heading = paint(accent, f"{diagnostic.severity}[{diagnostic.code}]")
    lines = [heading + paint(_BOLD, f": {printable(diagnostic.message)}")]
    margin = " " * len(str(diagnostic.line))
    if diagnostic.span.source.text:
        text, marks = excerpt(diagnostic.span)
        lines += [
            f"{margin}{paint(_BLUE, '-->')} {printable(str(diagnostic.span))}",
            paint(_BLUE, f"{margin} |"),
            f"{paint(_BLUE, f'{diagnostic.line} |')} {text}".rstrip(),
            f"{paint(_BLUE, f'{margin} |')} {paint(accent, marks)}",
        ]
    if diagnostic.help:
        lines.append(f"{paint(_BLUE, f'{margin} =')} {paint(_BOLD, 'help')}: {printable(diagnostic.help)}")
    return "\n".join(lines) + "\n\n"


def render_all(diagnostics: Sequence[Diagnostic], colour: bool) -> str:
    return "".join(render(diagnostic, colour) for diagnostic in diagnostics)

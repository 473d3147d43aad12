"""Finds the parts of an f-string, which no pattern can, since its fields hold expressions and so other strings."""

from __future__ import annotations

import re
from typing import NamedTuple

from sprue import limits
from sprue.syntax.tables import tables

ESCAPE = r"\\u\{[0-9a-fA-F]{1,6}\}|\\."
_TEXT = rf'(?:[^"\\\n{{]++|{ESCAPE}|\{{\{{)*+'
_SPECIFICATION = rf'(?:[^"\\\n{{}}]++|{ESCAPE})*+'


class Unfinished(Exception):
    def __init__(self, offset: int, message: str, remedy: str | None = None) -> None:
        super().__init__(message)
        self.offset = offset
        self.remedy = remedy


class Braces(NamedTuple):
    """A field, by its offsets."""

    whole: range
    value: range
    label: range  # the value with its `=`, if it has one
    specification: list[Segment]


Segment = range | Braces  # plain text, or a field


def _unclosed(opener: int) -> Unfinished:
    return Unfinished(opener, "this `{` is never closed", "write `{{` for a brace; an f-string ends on its line")


def _value_end(text: str, opener: int, nesting: int) -> int:
    pattern, position, depth = re.compile(tables().token_pattern), opener + 1, 0
    while (match := pattern.match(text, position)) and "\n" not in match[0]:
        word, position = match[0], match.end()
        if not depth and word in ("}", ":", "="):
            return match.start()
        if match.lastgroup == "FORMAT_STRING":
            position = scan(text, match.start(), nesting + 1)[1]
        elif word == "\\":
            raise Unfinished(match.start(), "unexpected `\\`", "the quotes in an f-string's braces need no escape")
        elif word == "}" or (word in (")", "]") and depth):
            depth -= 1
        elif word in ("(", "[", "{"):
            depth += 1
    raise _unclosed(opener)


def _field(text: str, opener: int, nesting: int) -> Braces:
    if nesting >= limits.FIELD_NESTING:
        raise Unfinished(opener, f"the fields of f-strings nest more deeply than the limit of {limits.FIELD_NESTING}")
    value = range(opener + 1, end := _value_end(text, opener, nesting))
    label = range(0)
    if equals := re.compile(r"= *").match(text, end):
        label = range(value.start, end := equals.end())
    specification: list[Segment] = []
    if text.startswith(":", end):
        specification, end = _parts(text, end + 1, _SPECIFICATION, nesting + 1)
    if not text.startswith("}", end):
        raise _unclosed(opener)
    return Braces(range(opener, end + 1), value, label, specification)


def _parts(text: str, position: int, plain: str, nesting: int) -> tuple[list[Segment], int]:
    parts: list[Segment] = []
    while True:
        match = re.compile(plain).match(text, position)
        assert match
        parts += [range(*match.span())] if match[0] else []
        if not text.startswith("{", match.end()):
            return parts, match.end()
        parts.append(field := _field(text, match.end(), nesting))
        position = field.whole.stop


def scan(text: str, start: int, nesting: int = 0) -> tuple[list[Segment], int]:
    """The plain texts and the fields of the f-string that starts there, and its end. Raises Unfinished."""
    parts, end = _parts(text, start + len('f"'), _TEXT, nesting)
    if not text.startswith('"', end):
        raise Unfinished(start, 'expected a closing `"` before the end of the line', r"write a line break as \n")
    return parts, end + 1

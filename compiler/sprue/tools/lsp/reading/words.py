"""A text as tokens, with those inside its f-strings. This works however broken the text is."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import takewhile

from sprue.syntax import format_strings
from sprue.syntax.automaton import SECOND_READINGS
from sprue.syntax.highlight import KEYWORDS
from sprue.syntax.lexer import END, Token, tokens
from sprue.syntax.recovery.layout import OPENER_OF
from sprue.syntax.source import Source, Span

SOFT_KEYWORDS = sorted(SECOND_READINGS.keys() - KEYWORDS)
_LONGEST_CHAIN = 64  # of members, indices and calls. Each link may be asked about
_LITERALS = ("NUMBER", "STRING", "CHARACTER")
_UNFINISHED_FIELD = re.compile(r'\{\{|\{([^{}":]*)')


def _field_values(parts: list[format_strings.Segment]) -> Iterator[range]:
    for part in parts:
        if isinstance(part, format_strings.Braces):
            yield part.value
            yield from _field_values(part.specification)


def _expanded(token: Token) -> Iterator[Token]:
    """An f-string is a `STRING` for each stretch around its values. Each holds the braces beside it."""
    span, source = token.span, token.span.source
    if token.type == "FORMAT_STRING":
        values = list(_field_values(format_strings.scan(source.text, span.start)[0]))
    else:
        fields = _UNFINISHED_FIELD.finditer(source.text, span.start, span.end)
        values = [range(*field.span(1)) for field in fields if field[1] is not None]
    done = span.start
    for value in values:
        yield Token("STRING", source.text[done : value.start], Span(source, done, value.start))
        yield from (each for each in _between(source, value.start, value.stop) if each.span.end <= value.stop)
        done = value.stop
    if done < span.end:
        yield Token("STRING", source.text[done : span.end], Span(source, done, span.end))


def _between(source: Source, start: int, end: int, comments: list[Span] | None = None) -> Iterator[Token]:
    for token in takewhile(lambda each: each.type != END and each.span.start < end, tokens(source, comments, start)):
        if not token.value.startswith('f"'):
            yield token
        elif token.span.end <= end:
            yield from _expanded(token)


class Words:
    """A token is known by its index. Any index may be asked about."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.comments: list[Span] = []
        self.tokens = list(_between(source, 0, len(source.text), self.comments))
        self._starts = [each.span.start for each in self.tokens]
        self._nothing = Token(END, "", Span(source, 0, 0))

    def __getitem__(self, index: int) -> Token:
        return self.tokens[index] if 0 <= index < len(self.tokens) else self._nothing

    def before(self, offset: int) -> int:
        """The last token that starts before the offset."""
        return bisect_left(self._starts, offset) - 1

    def at(self, offset: int) -> int | None:
        """The token that holds the offset, or a name that ends there."""
        index = bisect_right(self._starts, offset) - 1
        if self[index].type != "NAME" and self[index - 1].type == "NAME" and self[index - 1].span.end == offset:
            return index - 1
        return index if offset < self[index].span.end + (self[index].type == "NAME") else None

    def is_prose(self, offset: int) -> bool:
        """Whether what is typed there would be part of a comment, a string or a character."""
        for comment in self.comments:
            if comment.start < offset < comment.end + (not comment.text.startswith("/*")):
                return True
        token = self[self.before(offset)]
        is_open = token.type in ("STRAY", "FOREIGN") and token.value.startswith(('"', "'", "/*"))
        return (is_open or token.type in ("STRING", "CHARACTER")) and offset < token.span.end + is_open

    @cached_property
    def _open_after(self) -> list[int]:
        """For each token, the innermost bracket that is open after it, or -1. A statement's end closes any `(`."""
        found, opened = [], [-1]
        for index, token in enumerate(self.tokens):
            left_open = {"SEMICOLON": ("LPAR",), "RBRACE": ("LPAR", "LSQB")}.get(token.type, ())
            while self[opened[-1]].type in left_open:
                opened.pop()
            if token.type in OPENER_OF.values():
                opened.append(index)
            elif self[opened[-1]].type == OPENER_OF.get(token.type):
                opened.pop()
            found.append(opened[-1])
        return found

    def _open(self, index: int) -> int:
        return self._open_after[index] if 0 <= index < len(self.tokens) else -1

    def opener(self, closer: int) -> int:
        """Of a `)` or a `]`. One that closes nothing is its own."""
        found = self._open(closer - 1)
        return found if self[found].type == OPENER_OF.get(self[closer].type) else closer

    def _ends_operand(self, index: int) -> bool:
        token = self[index]
        return token.type in ("NAME", "RPAR", "RSQB", "LIST") or token.type.startswith("AT_")

    def operand_text(self, last: int) -> str:
        """Of the name, literal or bracket that ends with this token, with all that it is a member or a call of."""
        first = last
        for _ in range(_LONGEST_CHAIN):
            token = self[first]
            if token.type in ("RPAR", "RSQB"):
                first = self.opener(first)
                if not self._ends_operand(first - 1):
                    break
                first -= 1
            elif token.type == "NAME" and self[first - 1].type == "DOT":
                first -= 2
            elif token.type == "STRING":
                return '""' + self.source.text[token.span.end : self[last].span.end]
            elif token.type in _LITERALS or self._ends_operand(first):
                first -= self[first - 1].type == "NEW"
                break
            else:
                return ""
        else:
            return ""
        return self.source.text[self[first].span.start : self[last].span.end]

    def open_call(self, last: int) -> int | None:
        """The innermost `(` after an operand that is open after this token, within its block."""
        index = self._open(last)
        while self[index].type in ("LPAR", "LSQB"):
            if self[index].type == "LPAR" and self._ends_operand(index - 1):
                return index
            index = self._open(index - 1)
        return None

    def commas(self, opener: int, last: int) -> list[int]:
        """Those of that bracket, up to this token."""
        return [at for at in range(opener, last + 1) if self[at].type == "COMMA" and self._open(at) == opener]

    def callee_text(self, opener: int) -> str:
        """Without a `new` or type arguments."""
        return re.sub(r"^new\s+", "", self.operand_text(self.callee(opener)))

    def callee(self, opener: int) -> int:
        """The token that names what a `(` calls."""
        return self.opener(opener - 1) - 1 if self[opener - 1].type == "RSQB" else opener - 1

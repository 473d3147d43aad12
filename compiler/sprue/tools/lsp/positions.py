"""Between offsets in a text and the protocol's positions.

pygls has its own, but it also ends a line at a form feed, U+2028 and the like, where the protocol does not.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from itertools import accumulate

from lsprotocol import types as lsp

from sprue.syntax.source import BYTE_ORDER_MARK

LINE_END = re.compile(r"\r\n?|\n")


def _units(character: str, encoding: str) -> int:
    if encoding == lsp.PositionEncodingKind.Utf8:
        return len(character.encode(errors="surrogatepass"))
    return 1 + (encoding == lsp.PositionEncodingKind.Utf16 and character > "\uffff")


class Lines:
    def __init__(self, text: str, encoding: str, lacks_mark: bool = False) -> None:
        """`lacks_mark` says that the editor has a byte-order mark before this text."""
        self.text = text
        self.starts = [0, *(match.end() for match in LINE_END.finditer(text))]
        self._lead = _units(BYTE_ORDER_MARK, encoding) * lacks_mark
        self._wide = [] if text.isascii() else [match.start() for match in re.finditer(r"[^\0-\x7f]", text)]
        self._extra = [0, *accumulate(_units(text[offset], encoding) - 1 for offset in self._wide)]

    def _units_before(self, offset: int) -> int:
        return offset + self._extra[bisect_left(self._wide, offset)]

    def place(self, offset: int) -> tuple[int, int]:
        line = bisect_right(self.starts, offset) - 1
        return line, self._units_before(offset) - self._units_before(self.starts[line]) + (0 if line else self._lead)

    def position(self, offset: int) -> lsp.Position:
        return lsp.Position(*self.place(offset))

    def range(self, start: int, end: int) -> lsp.Range:
        return lsp.Range(self.position(start), self.position(end))

    def offset(self, position: lsp.Position) -> int:
        """A position past the end of its line means that end, and one inside a character means its start."""
        if position.line >= len(self.starts):
            return len(self.text)
        start = self.starts[position.line]
        end = match.start() if (match := LINE_END.search(self.text, start)) else len(self.text)
        wanted = self._units_before(start) + max(0, position.character - (0 if position.line else self._lead))
        return start + bisect_right(range(start, end + 1), wanted, key=self._units_before) - 1

    def offsets(self, range_: lsp.Range) -> tuple[int, int]:
        start, end = sorted((self.offset(range_.start), self.offset(range_.end)))
        return start, end

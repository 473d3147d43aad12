"""Writes out the lines, with their comments."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sprue.syntax.excerpts import columns_of
from sprue.tools.formatting.gaps import Gap
from sprue.tools.formatting.measuring import LineStart, Page
from sprue.tools.formatting.words import CLOSERS, END, INDENT, OPENERS, WIDTH

_NO_GAP = Gap()
_MARGIN = 2  # before a comment at the end of a line
_MOST_PADDING = 40  # that aligning it may add


class _Line(NamedTuple):
    indent: int
    text: str
    comment: str = ""
    continued: Sequence[str] = ()


def _lines_before(page: Page, start: LineStart) -> Iterator[_Line]:
    """Comments that stand alone, and blank lines but for those at either end of a file or of brackets."""
    texts, lines = page.words.texts, page.words.gaps[start.word].lines
    is_first, is_closer = not start.word or texts[start.word - 1] in OPENERS, texts[start.word] in CLOSERS
    for at, line in enumerate(lines):
        is_at_edge = (is_first and not at) or ((is_closer or texts[start.word] == END) and at == len(lines) - 1)
        if line:
            yield _Line(start.indent + INDENT * is_closer, line)
        elif start.keeps_blank_lines and not is_at_edge:
            yield _Line(0, "")


def _lines(page: Page) -> Iterator[_Line]:
    words = page.words
    for start, end in zip(page.lines, [*page.lines[1:], None], strict=True):
        if start.word in words.gaps:
            yield from _lines_before(page, start)
        if end:
            leading, after = words.gaps.get(start.word, _NO_GAP).leading, words.gaps.get(end.word, _NO_GAP)
            rest = "".join([words.joints[word] + words.texts[word] for word in range(start.word + 1, end.word)])
            text = (leading and leading + " ") + words.texts[start.word] + rest + "," * (end.word - 1 in page.commas)
            yield _Line(start.indent, text, after.trailing, after.continued)


def _runs(lines: Iterator[_Line]) -> Iterator[tuple[list[_Line], int]]:
    """Neighbours whose comments can share a column, and the width of the longest code among them."""
    run: list[_Line] = []
    least = most = longest_comment = 0
    for line in lines:
        code, comment = line.indent + columns_of(line.text), columns_of(line.comment)
        if run:
            last, widest = run[-1], max(most, code)
            follows = line.comment and last.comment and line.indent == last.indent and not last.continued
            has_room = widest + _MARGIN + max(longest_comment, comment) <= WIDTH
            is_near = widest - min(least, code) <= _MOST_PADDING
            if not (follows and has_room and is_near) or "\n" in line.comment + last.comment:
                yield run, most
                run = []
        if not run:
            least, most, longest_comment = code, code, comment
        least, most, longest_comment = min(least, code), max(most, code), max(longest_comment, comment)
        run.append(line)
    yield run, most


def printed_lines(page: Page) -> Iterator[str]:
    for run, widest in _runs(_lines(page)):
        for line in run:
            text = " " * line.indent + line.text
            if line.comment:
                is_tight = widest + _MARGIN + columns_of(line.comment) == WIDTH + 1
                column = widest + _MARGIN - is_tight
                text += " " * (column - columns_of(text)) + ("\n" + " " * column).join([line.comment, *line.continued])
            yield text + "\n"

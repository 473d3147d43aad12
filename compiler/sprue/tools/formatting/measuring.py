"""The lines so far, and what would fit on the last of them. Each answer takes constant time."""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

from sprue.tools.formatting.words import CLOSERS, INDENT, OPENERS, WIDTH, WordRow

ASSIGNMENTS = frozenset(("=", "+=", "-=", "*=", "/=", "div=", "%=", "&=", "|=", "^=", "<<=", ">>="))
_NEVER_FIRST = ASSIGNMENTS | CLOSERS | {"{", ",", ";", ":"}


class LineStart(NamedTuple):
    word: int
    indent: int
    keeps_blank_lines: bool


class Page:
    def __init__(self, words: WordRow, kept_breaks: set[int]) -> None:
        self.words = words
        self.lines: list[LineStart] = []
        self.commas: set[int] = set()  # the words that gain one, each at the end of a line
        self.line_start = 0
        self.indent = 0
        count, forced = len(words.texts), kept_breaks | words.after_comment
        self._breaks_up_to = list(accumulate(int(index in forced) for index in range(count)))
        self._run_ends = list(range(count))
        for index in range(count - 1, 0, -1):
            if not self.may_start_line(index):
                self._run_ends[index - 1] = self._run_ends[index]

    def start_line(self, word: int, indent: int, keeps_blank_lines: bool = False) -> None:
        self.lines.append(LineStart(word, indent, keeps_blank_lines))
        self.line_start, self.indent = word, indent

    def may_start_line(self, word: int) -> bool:
        words = self.words
        text = words.texts[word]
        if word in words.after_comment:
            return True
        if words.texts[word - 1] in OPENERS:
            return text not in CLOSERS
        return text == "." or (words.joints[word] != "" and text not in _NEVER_FIRST)

    def width(self, first: int, last: int) -> int:
        return self.words.ends[last] - self.words.starts[first]

    def run_end(self, word: int, stop: int) -> int:
        """The last word that must be on this one's line, if a line may end after `stop`."""
        return min(self._run_ends[word], stop)

    def reach(self, first: int, last: int, stop: int) -> int:
        """The last word that should share a line with these. So of two brackets, the wider is the one to be opened."""
        is_rest_narrower = self.words.ends[stop] - self.words.ends[last] <= self.width(first, last)
        return stop if is_rest_narrower else self.run_end(last, stop)

    def fits(self, first: int, last: int, stop: int, indent: int | None = None) -> bool:
        """Whether the words can go unbroken on the current line; or, with an `indent`, on a new one."""
        if self._breaks_up_to[first] != self._breaks_up_to[last]:
            return False
        start, indent = (self.line_start, self.indent) if indent is None else (first, indent)
        end = stop if stop == last else self.reach(first, last, stop)
        is_hopeless = indent + INDENT >= WIDTH  # more lines would only be further in
        return is_hopeless or indent + self.width(start, end) + (end in self.commas) <= WIDTH

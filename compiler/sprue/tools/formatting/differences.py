"""The lines that formatting changed."""

from __future__ import annotations

import re
from collections.abc import Iterator
from difflib import Match, SequenceMatcher
from itertools import accumulate

_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_WHAT_MAY_CHANGE = str.maketrans("", "", " \t\f\r\n,")


class _Alignment(SequenceMatcher[str]):
    """Pairs equal lines that have as much code before them. difflib's own search takes quadratic time."""

    def __init__(self, old: list[str], new: list[str]) -> None:
        super().__init__()
        self.old = old
        self.new = new

    def get_matching_blocks(self) -> list[Match]:
        old, new = self.old, self.new
        blocks: list[Match] = []
        left = right = lead = 0  # `lead` is how much more code the old side has passed
        while left < len(old) and right < len(new):
            if not lead and old[left] == new[right]:
                is_adjacent = blocks and left - blocks[-1].a == right - blocks[-1].b == blocks[-1].size
                size = blocks.pop().size if is_adjacent else 0
                blocks.append(Match(left - size, right - size, size + 1))
                left, right = left + 1, right + 1
            elif lead < 0 or (not lead and _code_size(new[right])):
                lead, left = lead + _code_size(old[left]), left + 1
            else:
                lead, right = lead - _code_size(new[right]), right + 1
        return [*blocks, Match(len(old), len(new), 0)]


def _code_size(line: str) -> int:
    return len(line.translate(_WHAT_MAY_CHANGE))


def _lines_range(start: int, end: int) -> str:
    return f"{start + (end > start)},{end - start}"


def _marked(mark: str, lines: list[str]) -> Iterator[str]:
    for line in lines:
        yield mark + line + "\n" * (not line.endswith("\n"))
        if not line.endswith(("\r", "\n")):
            yield "\\ No newline at end of file\n"


def line_edits(before: str, after: str) -> Iterator[tuple[int, int, str]]:
    """The start and the end of each run of lines that changed, and its new text."""
    old, new = _LINE.findall(before), _LINE.findall(after)
    starts = [0, *accumulate(map(len, old))]
    for tag, old_start, old_end, new_start, new_end in _Alignment(old, new).get_opcodes():
        if tag != "equal":
            yield starts[old_start], starts[old_end], "".join(new[new_start:new_end])


def unified_diff(name: str, before: str, after: str) -> Iterator[str]:
    old, new = _LINE.findall(before), _LINE.findall(after)
    name += "\t" * (" " in name)  # or `patch` would end it at the space
    yield from (f"--- {name}\n", f"+++ {name}\n")
    for hunk in _Alignment(old, new).get_grouped_opcodes():
        yield f"@@ -{_lines_range(hunk[0][1], hunk[-1][2])} +{_lines_range(hunk[0][3], hunk[-1][4])} @@\n"
        for tag, old_start, old_end, new_start, new_end in hunk:
            yield from _marked(" " if tag == "equal" else "-", old[old_start:old_end])
            yield from _marked("+", [] if tag == "equal" else new[new_start:new_end])

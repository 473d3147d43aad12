"""What a function's lines gain when the object file is to tell of its source."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence

from sprue.llvm.locations import Location


def _is_call(line: str) -> bool:
    return (line.startswith("  call ") or " = call " in line) and '@"llvm.' not in line


def _at(location: Location, lines: Iterable[str]) -> Iterator[str]:
    for line in lines:
        is_located = _is_call(line) if location.is_quiet else not line.endswith(":")
        yield f"{line}, !dbg {location}" if is_located else line


class LocatedLines:
    """It follows a builder's lines as they grow. A debugger stops at `opening`, in the function's own scope."""

    def __init__(self, lines: Sequence[str], opening: Location) -> None:
        self._lines = lines
        self._opening = self._current = opening
        self._changes = {0: opening}  # by the line from which each applies
        self._asides: dict[int, list[str]] = {}  # by the line that they come before
        self._prologues = sys.maxsize  # the line at which they start

    @property
    def attributes(self) -> str:
        """It keeps its callers' frames, and is in one section, so that one symbol gives the address of all the code."""
        return f'"disable-tail-calls"="true" section ".text" !dbg {self._opening.scope.node}'

    def locate(self, location: Location) -> None:
        self._changes[len(self._lines)] = self._current = location

    def locate_one(self, location: Location) -> None:
        self._changes |= {len(self._lines): location, len(self._lines) + 1: self._current}

    def begin_prologue(self) -> None:
        """At a trap there, the function has not begun."""
        self._prologues = min(self._prologues, len(self._lines))
        self.locate(self._opening._replace(column=0))

    def add_aside(self, lines: Sequence[str], before: int | None) -> None:
        """Before that line, with no location; or else here."""
        position, lines = (len(self._lines), [*_at(self._current, lines)]) if before is None else (before, lines)
        self._asides.setdefault(position, []).extend(lines)

    def text(self, first_jump: str) -> Iterator[str]:
        """A debugger stops at the first instruction with a location, so that one comes after the first asides.

        It takes code with no line to go on from that before it in memory, so the prologues come first.
        """
        location = self._opening
        yield from self._asides.get(0, ())
        if not location.is_quiet:  # alone in its block, a jump is sure to be emitted
            yield from ("  br label %opened", "opened:")
        yield from _at(location, [first_jump])
        starts, prologues, body = sorted({*self._changes, *self._asides}), list[str](), list[str]()
        for start, end in zip(starts, [*starts[1:], len(self._lines)], strict=True):
            body += self._asides.get(start, ()) if start else ()
            location = self._changes.get(start, location)
            (prologues if start >= self._prologues else body).extend(_at(location, self._lines[start:end]))
        yield from (*prologues, *body)

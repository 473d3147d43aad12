"""Errors and warnings, as data and as people read them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sprue import limits
from sprue.syntax.codes import Code
from sprue.syntax.source import Source, Span, UnreadableSource

_RED, _YELLOW, _BLUE, _BOLD = "1;31", "1;33", "1;34", "1"
_MOST_LISTED = 8
_LONGEST_QUOTE = 60


class Note(NamedTuple):
    """Another place that bears on a diagnostic."""

    file: str
    line: int
    column: int
    message: str


def note_at(span: Span, message: str) -> Note:
    return Note(span.source.name, *span.source.position(span.start), message)


class Diagnostic:
    """Its public attributes are `file`, `line`, `column`, `severity`, `code`, `message`, `help` and `notes`."""

    notes: Sequence[Note] = ()  # of one that an earlier release pickled

    def __init__(
        self, code: Code, span: Span, message: str, help: str | None = None, notes: Sequence[Note] = ()
    ) -> None:
        self.span = span
        self.file = span.source.name
        self.line, self.column = span.source.position(span.start)
        self.code: str = code.value
        self.severity = "warning" if self.code.startswith("W") else "error"
        self.message = message
        self.help = help
        self.notes = notes

    def __repr__(self) -> str:
        return f"{self.span}: {self.severity}[{self.code}]: {self.message}"

    def to_json(self) -> dict[str, object]:
        fields = {name: getattr(self, name) for name in ("file", "line", "column", "severity", "code", "message")}
        return {**fields, "notes": [note._asdict() for note in self.notes]} if self.notes else fields


class CompileError(Exception):
    """A program was refused. `diagnostics` lists its errors and warnings in source order."""

    def __init__(self, diagnostics: Sequence[Diagnostic]) -> None:
        super().__init__(diagnostics)
        self.diagnostics = list(diagnostics)

    def __str__(self) -> str:
        return render_all(self.diagnostics, colour=False).rstrip()


class Report:
    """Collects diagnostics. Past a limit it raises CompileError, since more would help nobody."""

    def __init__(self, room: int = limits.DIAGNOSTICS) -> None:
        self.diagnostics: list[Diagnostic] = []
        self.error_count = 0
        self._room = room

    def add(self, code: Code, span: Span, message: str, help: str | None = None, notes: Sequence[Note] = ()) -> None:
        self.diagnostics.append(Diagnostic(code, span, message, help, notes))
        self.error_count += self.diagnostics[-1].severity == "error"
        if self.error_count >= self._room:
            self.diagnostics.append(Diagnostic(Code.LIMIT, span, f"stopping after {limits.DIAGNOSTICS} errors"))
            raise CompileError(self.in_order())

    def attempt(self) -> Report:
        """An empty report that counts on toward this one's limit."""
        return Report(self._room - self.error_count)

    def keep(self, attempt: Report) -> None:
        self.diagnostics += attempt.diagnostics
        self.error_count += attempt.error_count

    def in_order(self) -> list[Diagnostic]:
        unique = {(item.file, item.line, item.column, item.message): item for item in self.diagnostics}
        return sorted(unique.values(), key=lambda item: (item.file, item.line, item.column))

    def raise_errors(self) -> None:
        if self.error_count:
            raise CompileError(self.in_order())


def unreadable(name: str, error: UnreadableSource) -> CompileError:
    span = error.span or Span(Source(name, ""), 0, 0)
    return CompileError([Diagnostic(Code.UNREADABLE, span, str(error), error.remedy)])


def count_of(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def one_of(words: Sequence[str], conjunction: str = "or") -> str:
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def can_quote(text: str) -> bool:
    """Whether source text is short enough for a message."""
    return len(text) <= _LONGEST_QUOTE and "\n" not in text


def some_of(words: Sequence[str]) -> str:
    """The first few, for a list that may be very long."""
    return one_of([*words[:_MOST_LISTED], *["others"] * (len(words) > _MOST_LISTED)], "and")


def did_you_mean(name: str, candidates: Iterable[str]) -> str | None:
    from difflib import get_close_matches
    from itertools import islice

    # Bounded, so that a thousand errors in a huge program stay quick.
    alike = islice((each for each in candidates if abs(len(each) - len(name)) <= 2), 300)
    close = get_close_matches(name, list(alike), n=1, cutoff=0.7) if len(name) < 64 else []
    return f"did you mean `{close[0]}`?" if close else None


def render(diagnostic: Diagnostic, colour: bool) -> str:
    from sprue.syntax.excerpts import excerpt, printable  # most runs have nothing to report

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
    remarks = [("note", f"{note.message} at {note.file}:{note.line}:{note.column}") for note in diagnostic.notes]
    for label, text in remarks + ([("help", diagnostic.help)] if diagnostic.help else []):
        lines.append(f"{paint(_BLUE, f'{margin} =')} {paint(_BOLD, label)}: {printable(text)}")
    return "\n".join(lines) + "\n\n"


def render_all(diagnostics: Sequence[Diagnostic], colour: bool) -> str:
    return "".join(render(diagnostic, colour) for diagnostic in diagnostics)

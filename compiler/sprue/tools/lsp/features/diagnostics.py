"""A file's errors and warnings, those of its imports, and the hints that an editor with no inlay hints can show."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from lsprotocol import types as lsp

from sprue.resolve import library
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Diagnostic, Note
from sprue.syntax.source import Span
from sprue.tools.lsp.buffers import imports_in, key_of, uri_of
from sprue.tools.lsp.loop_notes import LoopNote
from sprue.tools.lsp.reading.conversions import Explainer, implicit_in
from sprue.tools.lsp.reading.views import FileView
from sprue.tools.lsp.snapshots import is_in_library

_SEVERITIES = {"error": lsp.DiagnosticSeverity.Error, "warning": lsp.DiagnosticSeverity.Warning}
_MOST_FOR_AN_IMPORT = 10
_WORD = re.compile(r"\w+|.")
_Related = lsp.DiagnosticRelatedInformation


class _Placer:
    def __init__(self, view: FileView) -> None:
        self.view = view
        self.snapshot = view.snapshot
        self.folder = os.path.join(os.path.dirname(view.source.name), "")
        self.named = {each.name: each for each in view.snapshot.sources.values()}

    @cached_property
    def _imports(self) -> dict[str, Span]:
        """For each file that this one leads to, by key, the import that leads there most directly."""
        found: dict[str, Span] = {}
        reached: list[tuple[Span | None, str]] = [(None, self.snapshot.key(self.view.source))]
        for first, key in reached:
            for span, path in imports_in(self.snapshot.sources[key]) if key in self.snapshot.sources else ():
                if (imported := key_of(path)) not in found:
                    found[imported] = first or span
                    reached.append((found[imported], imported))
        return found

    def _span(self, note: Note) -> Span | None:
        if not (source := self.named.get(note.file)):
            return None
        start = self.snapshot.lines(source).starts[note.line - 1] + note.column - 1
        word = _WORD.match(source.text, start)
        return Span(source, start, word.end() if word else start)

    def _related(self, note: Note) -> _Related:
        message = note.message + " here" * note.message.endswith("used")
        if span := self._span(note):
            return _Related(self.snapshot.location(span), message)
        position = lsp.Position(note.line - 1, note.column - 1)
        uri = uri_of(os.path.join(library.folder(), os.path.basename(note.file)))
        return _Related(lsp.Location(uri, lsp.Range(position, position)), message)

    def _place(self, diagnostic: Diagnostic) -> Span | None:
        """Of one in another file: the use that called for its instance, or else the import."""
        uses = (span for note in diagnostic.notes if (span := self._span(note)) and span.source is self.view.source)
        if use := next(uses, None):
            return use
        is_root = self.view.source.path == self.snapshot.root.path
        place = self._imports.get(
            self.snapshot.key(diagnostic.span.source), Span(self.view.source, 0, 0) if is_root else None
        )
        return place if diagnostic.severity == "error" else None

    def diagnostics(self) -> Iterator[lsp.Diagnostic]:
        own, counts = self.snapshot.key(self.view.source), Counter[int]()
        is_library = is_in_library(own)  # which may do what no program may
        for each in self.snapshot.analysis.diagnostics:
            if is_library and each.code != Code.SYNTAX.value:
                continue
            span: Span | None = each.span
            message = f"{each.message}\nhelp: {each.help}" if each.help else each.message
            related = list(map(self._related, each.notes))
            if self.snapshot.key(each.span.source) != own and (span := self._place(each)):
                counts[span.start] += 1
                span = span if counts[span.start] <= _MOST_FOR_AN_IMPORT else None
                message = f"{each.span}: {message}"
                related.insert(0, _Related(self.snapshot.location(each.span), each.message))
            if span:
                message = message.replace(self.folder, "") if len(self.folder) > 1 else message
                yield lsp.Diagnostic(
                    self.view.lines.range(span.start, span.end),
                    message,
                    _SEVERITIES[each.severity],
                    each.code,
                    source="sprue",
                    related_information=related or None,
                )


def _hint(range_: lsp.Range, code: str, message: str, related: list[_Related] | None = None) -> lsp.Diagnostic:
    return lsp.Diagnostic(
        range_, message, lsp.DiagnosticSeverity.Hint, code, source="sprue", related_information=related
    )


def _loop_hints(view: FileView, loops: list[LoopNote]) -> Iterator[lsp.Diagnostic]:
    for start, end, is_scalar, text, obstacle in loops:
        if is_scalar:
            source = obstacle and view.snapshot.sources.get(obstacle[0])
            places = [view.snapshot.location(Span(source, *obstacle[1:]))] if obstacle and source else []
            related = [_Related(each, "this stands in the way") for each in places]
            yield _hint(view.lines.range(start, end), "scalar-loop", text, related or None)


def _loss_hints(view: FileView) -> Iterator[lsp.Diagnostic]:
    explainer = Explainer()
    for group in implicit_in(view, 0, len(view.source.text), has_sketches=False):
        for each in group:
            if lost := explainer.lost(each):
                message = f"implicit conversion from `{each.source}` to `{each.target}` can lose {'; '.join(lost)}"
                yield _hint(view.snapshot.range(each.span), "lossy-conversion", message)


def diagnostics(view: FileView, loops: list[LoopNote], has_loss_hints: bool) -> list[lsp.Diagnostic]:
    return [*_Placer(view).diagnostics(), *_loop_hints(view, loops), *(_loss_hints(view) if has_loss_hints else ())]

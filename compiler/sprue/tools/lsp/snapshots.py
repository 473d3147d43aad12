"""One check of a file and its imports, as they were at one moment."""

from __future__ import annotations

import os
import weakref
from collections.abc import Mapping, Sequence
from functools import cached_property

from lsprotocol import types as lsp

from sprue import limits
from sprue.check.inspection import Inspection
from sprue.check.program import Analysis, Checker
from sprue.conversions.rules import RuleSet
from sprue.resolve import library
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Diagnostic
from sprue.syntax.source import BYTE_ORDER_MARK, Source, Span
from sprue.tools.lsp.buffers import Buffer, Edit, disk_stamp, edited, key_of, uri_of
from sprue.tools.lsp.positions import LINE_END, Lines


def _stamp(path: str, buffers: Mapping[str, Buffer]) -> object:
    return buffers.get(key_of(path)) or disk_stamp(path)


def _path_of(source: Source) -> str:
    return source.path or os.path.join(library.folder(), os.path.basename(source.name))


def is_in_library(key: str) -> bool:
    return os.path.dirname(key) == key_of(library.folder())


def _without_echoes(analysis: Analysis) -> Analysis:
    """A mended head is a guess, so nothing is said of its block, or of a use of what that declares."""
    if not (mended := [span for file in analysis.names.files for span in file.mended]):
        return analysis
    guessed = {
        each for each in analysis.names.definitions.values() if each.span and any(at.holds(each.span) for at in mended)
    }
    uses = [node.span for node, symbol in analysis.names.uses.items() if symbol in guessed]

    def is_echo(span: Span) -> bool:
        return any(each.holds(span) for each in mended) or any(span.holds(each) for each in uses)

    kept = [
        each
        for each in analysis.diagnostics
        if each.code in (Code.SYNTAX.value, Code.LIMIT.value) or not is_echo(each.span)
    ]
    return analysis._replace(diagnostics=kept)


class Snapshot:
    """Its analysis is good only while it lives."""

    def __init__(
        self, root: Buffer, buffers: Mapping[str, Buffer], rules: RuleSet, encoding: str, failure: str | None = None
    ) -> None:
        """`buffers` stand in for files, by key. With a `failure`, nothing is checked, and that is the one error."""
        self.root = root
        self.rules = rules
        self.encoding = encoding
        self._buffers = {**buffers, root.key: root}
        self._stamps: dict[str, object] = {}
        self._keys: dict[Source, str] = {}
        self._lines: dict[Source, Lines] = {}
        self._uris: dict[Source, str] = {}
        source = Source(root.path, root.text, root.path)
        if len(root.text.encode(errors="replace")) > limits.SOURCE_BYTES:
            failure = f"this file is larger than the limit of {limits.SOURCE_BYTES >> 20} MiB"
        checked = Source(root.path, "") if failure else source
        checker = Checker(rules)
        weakref.finalize(self, checker.discard).atexit = False
        self.analysis = _without_echoes(checker.analyse(checked, texts=self, keeps_bodies=True))
        if failure:
            self.analysis.diagnostics.append(Diagnostic(Code.LIMIT, Span(source, 0, 0), failure))
        self.files: dict[Source, tree.File] = (
            {} if failure else {each.source: each for each in self.analysis.names.files}
        )
        self.sources = {self.key(each): each for each in (*self.files, source)}
        self._buffers = {key: each for key, each in self._buffers.items() if key in self.sources}

    def get(self, path: str, /) -> str | None:
        """The loader asks this about each import."""
        self._stamps[path] = stamp = _stamp(path, self._buffers)
        return stamp.text if isinstance(stamp, Buffer) else None

    def is_current(self, root: Buffer | None, buffers: Mapping[str, Buffer]) -> bool:
        return root == self.root and all(_stamp(path, buffers) == stamp for path, stamp in self._stamps.items())

    def after(self, edits: Mapping[str, Sequence[Edit]]) -> Snapshot:
        """What the program would be with these edits, by key."""
        buffers = {
            key: Buffer(self.uri(source), _path_of(source), key, edited(source.text, edits.get(key, ())))
            for key, source in self.sources.items()
        }
        return Snapshot(buffers[self.root.key], buffers, self.rules, self.encoding)

    @cached_property
    def inspection(self) -> Inspection:
        return Inspection(self.analysis)

    def key(self, source: Source) -> str:
        if source not in self._keys:
            self._keys[source] = self.root.key if source.path == self.root.path else key_of(_path_of(source))
        return self._keys[source]

    def uri(self, source: Source) -> str:
        if source not in self._uris:
            buffer = self._buffers.get(self.key(source))
            self._uris[source] = buffer.uri if buffer else uri_of(_path_of(source))
        return self._uris[source]

    def lines(self, source: Source) -> Lines:
        if source not in self._lines:
            buffer = self._buffers.get(self.key(source))
            has_mark = bool(buffer and buffer.text.startswith(BYTE_ORDER_MARK))
            self._lines[source] = Lines(source.text, self.encoding, has_mark)
        return self._lines[source]

    def range(self, span: Span) -> lsp.Range:
        return self.lines(span.source).range(span.start, span.end)

    def location(self, span: Span) -> lsp.Location:
        return lsp.Location(self.uri(span.source), self.range(span))

    def text_edits(self, source: Source, edits: Sequence[Edit]) -> list[lsp.TextEdit]:
        """New lines end as the buffer's first one does."""
        buffer = self._buffers.get(self.key(source))
        first = buffer and LINE_END.search(buffer.text)
        line_end, lines = first[0] if first else "\n", self.lines(source)
        return [lsp.TextEdit(lines.range(start, end), new.replace("\n", line_end)) for start, end, new in edits]

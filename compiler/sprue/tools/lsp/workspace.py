"""The open buffers, the files around them, and an up-to-date check of each."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property, partial
from urllib.parse import quote, unquote

from sprue.conversions.rules import RuleSet
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import CompileError, Report
from sprue.syntax.parser import parse
from sprue.syntax.source import Source
from sprue.tools.lsp.buffers import Buffer, disk_stamp, imports_in, key_of, path_of, read_buffer
from sprue.tools.lsp.loop_notes import LoopNote
from sprue.tools.lsp.reading.meanings import Meanings
from sprue.tools.lsp.reading.outlines import Heading, outline
from sprue.tools.lsp.reading.views import FileView
from sprue.tools.lsp.snapshots import Snapshot

_SKIPPED_FOLDERS = ("node_modules", "__pycache__", "site-packages")


class Summary:
    """What can be known of a file by itself."""

    def __init__(self, buffer: Buffer, stamp: object) -> None:
        self.buffer = buffer
        self.stamp = stamp
        self.source = Source(buffer.path, buffer.text, buffer.path)

    @cached_property
    def imports(self) -> list[str]:
        return [path for _, path in imports_in(self.source)]

    @cached_property
    def headings(self) -> list[Heading]:
        with suppress(CompileError):
            return outline(parse(self.source, Report()))
        return []


class Document:
    def __init__(self, buffer: Buffer) -> None:
        self.buffer = buffer
        self.meanings: Meanings | None = None  # of its last check
        self.loops: list[LoopNote] | None = None  # of that check, once they are known
        self.checked: Buffer | None = None
        self.host: str | None = None  # the path of a file that imports it, and that declares names that it uses


def _sprue_files(folder: str, names: Iterable[str]) -> list[str]:
    return [os.path.join(folder, name) for name in sorted(names) if name.endswith(".sprue")]


class Project:
    def __init__(self, rules: RuleSet) -> None:
        self.rules = rules
        self.encoding = "utf-16"
        self.folders: list[str] = []
        self._documents: dict[str, Document] = {}  # the one that was edited last comes last
        self._summaries: dict[str, Summary] = {}

    @property
    def documents(self) -> list[Document]:
        return list(reversed(self._documents.values()))

    @property
    def buffers(self) -> dict[str, Buffer]:
        return {each.buffer.key: each.buffer for each in self._documents.values()}

    def document(self, uri: str) -> Document | None:
        return self._documents.get(unquote(uri, errors="surrogateescape"))

    def open(self, uri: str, text: str, version: int) -> None:
        path = path_of(uri) or os.path.join([*self.folders, os.curdir][0], f"<{quote(uri, safe='', errors='replace')}>")
        self.put(Document(Buffer(uri, path, key_of(path), text, version)))

    def put(self, document: Document) -> None:
        self.close(document.buffer.uri)
        self._documents[unquote(document.buffer.uri, errors="surrogateescape")] = document

    def close(self, uri: str) -> None:
        self._documents.pop(unquote(uri, errors="surrogateescape"), None)

    def summary(self, path: str, buffers: dict[str, Buffer]) -> Summary | None:
        stamp = buffers.get(key := key_of(path)) or disk_stamp(path)
        if key not in self._summaries or self._summaries[key].stamp != stamp:
            self._summaries.pop(key, None)
            if buffer := buffers.get(key) or read_buffer(path):
                self._summaries[key] = Summary(buffer, stamp)
        return self._summaries.get(key)

    def _summarise(self, paths: Iterable[str]) -> list[Summary]:
        buffers = self.buffers
        found = (self.summary(path, buffers) for path in [*(each.path for each in buffers.values()), *paths])
        return list(dict.fromkeys(filter(None, found)))

    def _near(self, path: str) -> Iterator[str]:
        """The files beside this one, and in the folders of the workspace that lie above it."""
        folder, child = os.path.dirname(path), ""
        while not child or (folder != child and any(f"{folder}/".startswith(f"{each}/") for each in self.folders)):
            with suppress(OSError):
                yield from _sprue_files(folder, os.listdir(folder))
            folder, child = os.path.dirname(folder), folder or os.curdir

    def everything(self) -> list[Summary]:
        """The open buffers, the files beside them, and those in the workspace's folders."""
        paths = [path for each in self.buffers.values() for path in self._near(each.path)]
        for top in self.folders:
            for folder, folders, names in os.walk(top):
                folders[:] = sorted(each for each in folders if each[0] != "." and each not in _SKIPPED_FOLDERS)
                paths += _sprue_files(folder, names)
        found = self._summarise(paths)
        self._summaries = {each.buffer.key: each for each in found}
        return found

    def _program(self, root: Summary, summary_of: Callable[[str], Summary | None]) -> dict[str, Summary]:
        found, pending = {root.buffer.key: root}, [root]
        while pending:
            for path in pending.pop().imports:
                if (imported := summary_of(path)) and imported.buffer.key not in found:
                    found[imported.buffer.key] = imported
                    pending.append(imported)
        return found

    def programs_with(self, keys: Collection[str], roots: Iterable[Summary]) -> list[dict[str, Summary]]:
        """The files of each program that holds one of these, with its root first. The largest program comes first."""
        summary_of = cache(partial(self.summary, buffers=self.buffers))
        programs = (self._program(each, summary_of) for each in roots)
        return sorted((each for each in programs if any(key in each for key in keys)), key=len, reverse=True)

    def check(self, root: Buffer, failure: str | None = None) -> Snapshot:
        views = (each.meanings.view for each in self._documents.values() if each.meanings)
        known = (each.snapshot for each in views if not failure and self._holds(each.snapshot, root))
        return next(known, None) or Snapshot(root, self.buffers, self.rules, self.encoding, failure)

    def _holds(self, snapshot: Snapshot, root: Buffer | None) -> bool:
        return snapshot.rules is self.rules and snapshot.is_current(root, self.buffers)

    def _root(self, document: Document) -> Buffer | None:
        if document.host is None:
            return document.buffer
        host = self.summary(document.host, self.buffers)
        return host.buffer if host else None

    def is_checked(self, document: Document) -> bool:
        meanings = document.meanings if document.checked is document.buffer else None
        return meanings is not None and self._holds(meanings.view.snapshot, self._root(document))

    def _host_of(self, alone: Snapshot) -> Snapshot | None:
        """A file sees the names of one that plainly imports it, so it may make sense only as a part of that."""

        def unknown(snapshot: Snapshot) -> list[str]:
            errors = (each for each in snapshot.analysis.diagnostics if each.code == Code.UNKNOWN_NAME.value)
            return [each.span.text for each in errors if snapshot.key(each.span.source) == key]

        key = alone.root.key
        if names := unknown(alone):
            for program in self.programs_with([key], self._summarise(self._near(alone.root.path))):
                others = (each for other, each in program.items() if other not in alone.sources)
                if any(heading.name in names for each in others for heading in each.headings):
                    whole = self.check(next(iter(program.values())).buffer)
                    if key in whole.sources and len(unknown(whole)) < len(names):
                        return whole
        return None

    def snapshot_for(self, document: Document) -> Snapshot:
        if (
            document.host
            and (root := self._root(document))
            and document.buffer.key in (whole := self.check(root)).sources
        ):
            return whole
        alone = self.check(document.buffer)
        return self._host_of(alone) or alone

    def keep(self, document: Document, snapshot: Snapshot) -> Meanings:
        buffer = document.checked = document.buffer
        document.host = None if snapshot.root.key == buffer.key else snapshot.root.path
        document.loops = None
        document.meanings = Meanings(FileView(snapshot, snapshot.sources[buffer.key]))
        return document.meanings

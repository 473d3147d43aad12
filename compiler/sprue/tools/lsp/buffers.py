"""Texts as the editor or the disk has them, and the names by which each knows them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import quote, unquote_to_bytes, urlsplit

from lsprotocol import types as lsp

from sprue.resolve.loader import imported_path
from sprue.syntax import literals
from sprue.syntax.lexer import tokens
from sprue.syntax.source import Source, Span, UnreadableSource, decode, read_bytes
from sprue.tools.lsp.positions import Lines

Edit = tuple[int, int, str]  # the start and the end of what is replaced, and the new text


class Buffer(NamedTuple):
    uri: str
    path: str  # an untitled one has a made-up path, which its imports start from
    key: str  # the real path, by which two names of one file are known to be the same
    text: str
    version: int | None = None  # None unless it is open

    def changed(self, changes: Iterable[lsp.TextDocumentContentChangeEvent], version: int, encoding: str) -> Buffer:
        text = self.text
        for change in changes:
            if isinstance(change, lsp.TextDocumentContentChangePartial):
                start, end = Lines(text, encoding).offsets(change.range)
                text = text[:start] + change.text + text[end:]
            else:
                text = change.text
        return self._replace(text=text, version=version)


def edited(text: str, edits: Iterable[Edit]) -> str:
    parts, done = list[str](), 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        parts += text[done:start], new
        done = end
    return "".join([*parts, text[done:]])


def key_of(path: str) -> str:
    try:
        return os.path.realpath(path)
    except (OSError, ValueError):  # it holds a NUL, or a link went away meanwhile
        return path


def path_of(uri: str) -> str | None:
    with suppress(ValueError):
        parts = urlsplit(uri)
        if parts.scheme == "file" and parts.path.strip("/") and b"\0" not in (path := unquote_to_bytes(parts.path)):
            return os.fsdecode(path)
    return None


def uri_of(path: str) -> str:
    """It keeps the links that the path goes through, unless a `..` leads out of one."""
    tidy = os.path.abspath(path)
    return "file://" + quote(os.fsencode(tidy if key_of(tidy) == key_of(path) else key_of(path)))


def disk_stamp(path: str) -> tuple[int, ...] | None:
    """It changes when the file does."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def read_buffer(path: str) -> Buffer | None:
    with suppress(UnreadableSource):
        if os.path.isfile(path):  # a pipe would never end
            return Buffer(uri_of(path), path, key_of(path), decode(path, read_bytes(path)).text)
    return None


def imports_in(source: Source) -> Iterator[tuple[Span, str]]:
    """Each import's string, and the path that it means. This needs no tree."""
    previous, last = "", source.text.rfind("import")
    for token in tokens(source):
        if previous == "IMPORT" and token.type == "STRING":
            with suppress(literals.BadLiteral):
                yield token.span, imported_path(source, literals.string(token.value).decode())
        if token.span.start > last:
            return
        previous = token.type

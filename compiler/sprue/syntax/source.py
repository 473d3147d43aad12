"""Source text, places in it, and the one function that decodes it."""

from __future__ import annotations

import codecs
import re
from bisect import bisect_right
from functools import cached_property

from sprue import limits

BYTE_ORDER_MARK = "\ufeff"


class Source:
    """A file's text, with LF line ends. `name` is how messages call it; `path` is None unless it is on disk."""

    is_library = False  # if so, its errors and traps are put down to the code that uses it

    def __init__(self, name: str, text: str, path: str | None = None) -> None:
        self.name = name
        self.path = path
        self.text = text.removeprefix(BYTE_ORDER_MARK).replace("\r\n", "\n").replace("\r", "\n")

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column, from 1. A column counts characters."""
        line = bisect_right(self._line_starts, offset)
        return line, offset - self._line_starts[line - 1] + 1

    def line(self, number: int) -> str:
        start = self._line_starts[number - 1]
        end = self.text.find("\n", start)
        return self.text[start : end if end >= 0 else None]


class Span:
    __slots__ = ("end", "source", "start")

    def __init__(self, source: Source, start: int, end: int) -> None:
        self.source = source
        self.start = start
        self.end = end

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    def holds(self, other: Span) -> bool:
        """Whether the other starts inside this one."""
        return other.source is self.source and self.start <= other.start < self.end

    def __str__(self) -> str:
        line, column = self.source.position(self.start)
        return f"{self.source.name}:{line}:{column}"


class UnreadableSource(Exception):
    """`span` is the place in the file, if it could be opened."""

    def __init__(self, message: str, remedy: str | None = None, span: Span | None = None) -> None:
        super().__init__(message)
        self.remedy = remedy
        self.span = span


def read_bytes(path: str) -> bytes:
    try:
        with open(path, "rb") as stream:
            return stream.read(limits.SOURCE_BYTES + 1)
    except IsADirectoryError:
        raise UnreadableSource(f"cannot read `{path}`: it is a folder, not a file") from None
    except OSError as error:
        raise UnreadableSource(f"cannot read `{path}`: {error.strerror}") from None
    except ValueError:
        raise UnreadableSource(f"cannot read {path!r}: a file name cannot hold a NUL") from None


def decode(name: str, data: bytes, path: str | None = None) -> Source:
    if len(data) > limits.SOURCE_BYTES:
        raise UnreadableSource(f"`{name}` is larger than the limit of {limits.SOURCE_BYTES >> 20} MiB")
    remedy = "save the file as UTF-8"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        raise UnreadableSource(f"`{name}` is UTF-32", remedy)
    encoding = "UTF-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "UTF-8"
    if encoding == "UTF-8" and b"\0" in data[:8]:
        raise UnreadableSource(f"`{name}` is a binary file, or UTF-16 with no byte-order mark", remedy)
    try:
        return Source(name, data.decode(encoding), path)
    except UnicodeDecodeError as error:
        if encoding == "UTF-8" and b"\0" in data:
            raise UnreadableSource(f"`{name}` is a binary file, not Sprue source") from None
        offset = len(Source(name, data[: error.start].decode(encoding)).text)
        span = Span(Source(name, data.decode(encoding, "replace"), path), offset, offset + 1)
        cause = "; it may be in a legacy code page" if encoding == "UTF-8" else ""
        message = f"`{name}` is not valid {encoding} (byte 0x{data[error.start]:02X}){cause}"
        raise UnreadableSource(message, remedy, span) from None

"""Adds to an object file the table from which `callers.sprue` prints a trap's callers. That file gives its format."""

from __future__ import annotations

import struct

from sprue.backend.callers.chains import Caller
from sprue.backend.callers.dwarf import CallMap
from sprue.backend.elf import with_section
from sprue.lower.units.callers import CODE_SYMBOL, TABLE_SECTION

_WORD = 4


def _table(calls: CallMap) -> bytes:
    ranges, rest = bytearray(struct.pack("<I", len(calls.starts))), bytearray()
    links: dict[object, int] = {}

    def link(key: object, data: bytes) -> int:
        if key not in links:
            links[key] = 1 + 2 * len(calls.starts) + len(rest) // _WORD
            rest.extend(data + bytes(-len(data) % _WORD))
        return links[key]

    def line(caller: Caller) -> int:
        text = f"{caller}\n".encode(errors="surrogateescape")
        return link(text, struct.pack("<2I", 0, len(text)) + text)

    for start, chain in zip(calls.starts, calls.chains, strict=True):
        call = 0
        for caller in reversed(chain):
            call = link((call, caller), struct.pack("<2I", call, line(caller)))
        ranges += struct.pack("<iI", start, call)
    return bytes(ranges + rest)


def with_call_table(code: bytes) -> bytes:
    return with_section(code, TABLE_SECTION, _table(CallMap(code, CODE_SYMBOL)))

"""Reads the symbols of a 64-bit little-endian ELF object."""

from __future__ import annotations

from struct import Struct

_SECTION_TABLE = Struct("<40xQ12xH")  # its offset and count, in the file's header
_SECTION = Struct("<4xI16xQQI20x")  # kind, offset, size, and the section that holds its names
_SYMBOL = Struct("<I2xH16x")  # where its name starts, and the section that defines it
_SYMBOL_TABLE = 2


def undefined_symbols(code: bytes) -> set[str]:
    table, count = _SECTION_TABLE.unpack_from(code)
    sections = list(_SECTION.iter_unpack(code[table : table + count * _SECTION.size]))
    starts = [
        sections[names][1] + name
        for kind, offset, size, names in sections
        if kind == _SYMBOL_TABLE
        for name, home in _SYMBOL.iter_unpack(code[offset : offset + size])
        if name and not home
    ]
    return {code[start : code.index(0, start)].decode(errors="surrogateescape") for start in starts}

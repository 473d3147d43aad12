"""The little that is done to a 64-bit little-endian ELF object without importing a library for it."""

from __future__ import annotations

from struct import Struct

_SECTION_TABLE = Struct("<40xQ12xHH")  # its offset, its count and the section of its names, in the file's header
_SECTION = Struct("<II16xQQI20x")  # where its name starts, kind, offset, size, and the section that holds its names
_EXTENT, _EXTENT_OFFSET = Struct("<QQ"), 24  # that offset and size alone
_SYMBOL = Struct("<I2xH16x")  # where its name starts, and the section that defines it
_SYMBOL_TABLE = 2


def _sections(code: bytes) -> list[tuple[int, ...]]:
    table, count, _ = _SECTION_TABLE.unpack_from(code)
    return list(_SECTION.iter_unpack(code[table : table + count * _SECTION.size]))


def _name_at(code: bytes, start: int) -> str:
    return code[start : code.index(0, start)].decode(errors="surrogateescape")


def undefined_symbols(code: bytes) -> set[str]:
    sections = _sections(code)
    return {
        _name_at(code, sections[names][2] + name)
        for _, kind, offset, size, names in sections
        if kind == _SYMBOL_TABLE
        for name, home in _SYMBOL.iter_unpack(code[offset : offset + size])
        if name and not home
    }


def with_section(code: bytes, name: str, content: bytes) -> bytes:
    """Gives new content to a section that has no relocations."""
    (table, _, names), sections = _SECTION_TABLE.unpack_from(code), _sections(code)
    index = [_name_at(code, sections[names][2] + each[0]) for each in sections].index(name)
    changed = bytearray(code + bytes(-len(code) % 8))
    _EXTENT.pack_into(changed, table + index * _SECTION.size + _EXTENT_OFFSET, len(changed), len(content))
    return bytes(changed + content)

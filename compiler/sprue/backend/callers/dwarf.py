"""Reads from an object file's DWARF which calls of the source each address is in."""

from __future__ import annotations

import io
import posixpath
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any, NamedTuple

from elftools.elf.elffile import ELFFile

from sprue.backend.callers.chains import Caller

_FUNCTIONS = ("DW_TAG_subprogram", "DW_TAG_inlined_subroutine")

_Place = tuple[int, int, int]  # the number of a file, a line and a column


class _Running(NamedTuple):
    """A function's code, on its own or inlined."""

    name: str | None  # None if it is hidden
    outer: tuple[Caller, ...]


def _text(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def _number(entry: Any, name: str) -> int:
    return int(entry.attributes[name].value) if name in entry.attributes else 0


class CallMap:
    """Addresses count from `symbol`, a function in the object's `.text`."""

    def __init__(self, code: bytes, symbol: str) -> None:
        self.starts: list[int] = []
        self.chains: list[tuple[Caller, ...]] = []  # from each start to the next, with the innermost first
        file: Any = ELFFile(io.BytesIO(code))
        origin = file.get_section_by_name(".symtab").get_symbol_by_name(symbol)[0]["st_value"]
        self._dwarf = file.get_dwarf_info()
        for unit in self._dwarf.iter_CUs():  # a module has one at most
            if lines := self._dwarf.line_program_for_CU(unit):
                self._read(unit, lines, origin)

    def chain_at(self, address: int) -> tuple[Caller, ...]:
        index = bisect_right(self.starts, address)
        return self.chains[index - 1] if index else ()

    def _read(self, unit: Any, lines: Any, origin: int) -> None:
        folders = [b"", *lines["include_directory"]]
        self._files = ["", *(_text(posixpath.join(folders[each.dir_index], each.name)) for each in lines["file_entry"])]
        self._unit, self._base = unit, _number(unit.get_top_DIE(), "DW_AT_low_pc")
        rows = (each.state for each in lines.get_entries() if each.state and not each.state.end_sequence)
        places = {row.address: (row.file, row.line, row.column) for row in rows}
        # Outer ones come first, so the last to open at an address is the innermost.
        ranges = sorted(self._ranges(), key=lambda each: each[0])[::-1]
        open_: list[tuple[int, _Running]] = []
        place = (0, 0, 0)
        for address in sorted({*places, *(bound for low, high, _ in ranges for bound in (low, high))}):
            while open_ and open_[-1][0] <= address:
                open_.pop()
            while ranges and ranges[-1][0] == address:
                open_.append(ranges.pop()[1:])
            place = places.get(address, place)
            chain = self._chain(open_[-1][1], place) if open_ else ()
            if not self.chains or chain != self.chains[-1]:
                self.starts.append(address - origin)
                self.chains.append(chain)

    def _chain(self, running: _Running, place: _Place) -> tuple[Caller, ...]:
        file, line, column = place
        if running.name is None or not column:
            return running.outer
        return Caller(running.name, self._files[file], line, column), *running.outer

    def _ranges(self) -> Iterator[tuple[int, int, _Running]]:
        around: list[_Running | None] = [None]  # for each level of the tree, the function that it is in
        for entry in self._unit.iter_DIEs():
            if entry.is_null():
                around.pop()
                continue
            running = around[-1]
            if entry.tag in _FUNCTIONS and (bounds := self._bounds(entry)):
                running = self._running(entry, running)
                yield from ((low, high, running) for low, high in bounds if low < high)
            if entry.has_children:
                around.append(running)

    def _bounds(self, entry: Any) -> list[tuple[int, int]]:
        if "DW_AT_ranges" in entry.attributes:
            listed = self._dwarf.range_lists().get_range_list_at_offset(_number(entry, "DW_AT_ranges"), self._unit)
            return [(self._base + each.begin_offset, self._base + each.end_offset) for each in listed]
        low = _number(entry, "DW_AT_low_pc")
        return [(low, low + _number(entry, "DW_AT_high_pc"))] if "DW_AT_low_pc" in entry.attributes else []

    def _running(self, entry: Any, caller: _Running | None) -> _Running:
        file, line, column = (_number(entry, f"DW_AT_call_{each}") for each in ("file", "line", "column"))
        if "DW_AT_abstract_origin" in entry.attributes:
            entry = entry.get_DIE_from_attribute("DW_AT_abstract_origin")
        name = None if "DW_AT_artificial" in entry.attributes else _text(entry.attributes["DW_AT_name"].value)
        return _Running(name, self._chain(caller, (file, line, column)) if caller else ())

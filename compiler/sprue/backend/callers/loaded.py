"""The callers of a trap in the JIT's code. Its DWARF is read only when they are asked for."""

from __future__ import annotations

import ctypes
import os
from bisect import bisect_left
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from sprue.backend.callers.chains import Caller, abridged, chain_text

if TYPE_CHECKING:
    from sprue.backend.callers.dwarf import CallMap

_WORD = ctypes.sizeof(ctypes.c_size_t)


class LoadedCode(NamedTuple):
    code: bytes
    symbol: str
    address: int  # of that symbol. None of the code is further from it than the object file is long


described: dict[int, LoadedCode] = {}  # all that is loaded now
printer = ctypes.c_void_p()  # what the runtime calls at a trap that ends the process, if anything


@lru_cache(maxsize=8)
def _call_map(code: bytes, symbol: str) -> CallMap:
    from sprue.backend.callers.dwarf import CallMap

    return CallMap(code, symbol)


class ReturnAddresses:
    """A copy of what the runtime's `return_addresses` gave. It outlasts the code that they point into."""

    def __init__(self, found: int | None) -> None:
        data = ctypes.string_at(found + _WORD, _WORD * ctypes.c_size_t.from_address(found).value) if found else b""
        self._addresses = data
        ordered = sorted(set(memoryview(data).cast("P")))
        self._near = [
            each
            for each in list(described.values())
            if bisect_left(ordered, each.address - len(each.code)) < bisect_left(ordered, each.address + len(each.code))
        ]

    def _chain_at(self, address: int) -> tuple[Caller, ...]:
        """A call ends just before its return address."""
        near = (each for each in self._near if abs(address - each.address) < len(each.code))
        chains = (_call_map(each.code, each.symbol).chain_at(address - 1 - each.address) for each in near)
        return next(filter(None, chains), ())

    def callers(self) -> tuple[Caller, ...]:
        addresses = memoryview(self._addresses).cast("P")
        chains = {each: self._chain_at(each) for each in set(addresses)}
        return abridged(list(chain.from_iterable(map(chains.__getitem__, addresses))))


def _print(found: int) -> None:
    with suppress(OSError, MemoryError, ImportError):  # the program may have used up memory or descriptors
        os.write(2, chain_text(ReturnAddresses(found).callers()).encode(errors="surrogateescape"))


def print_at_traps() -> None:
    """Only for a process that the program owns: another may hold the GIL for ever, or have ended Python."""
    function = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(_print)
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(function))
    printer.value = ctypes.cast(function, ctypes.c_void_p).value

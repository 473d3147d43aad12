"""Calls into compiled code that turn a trap into an exception."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress

from sprue.backend import jit
from sprue.backend.callers.loaded import ReturnAddresses
from sprue.backend.errors import MissingOptionLibrary
from sprue.backend.targets import Linking, host_target
from sprue.check import typed
from sprue.embed.errors import Trap
from sprue.llvm.locations import Detail
from sprue.lower import representation as rep
from sprue.lower.abi.guarded import ARGUMENTS, RESULT
from sprue.lower.program import lowering
from sprue.lower.units import library
from sprue.lower.units.unit import Options, Unit

LEVEL = 3
_PRINTERS = ("core.print_line", "process.print_text", "files.write_channel")

Entry = Callable[["ctypes.Array[ctypes.c_char] | int"], "int | None"]

_ENTRY = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)  # raises what a signal's handler has raised
_free = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(("free", ctypes.CDLL(None)))


def lowering_here(program: typed.Program, streams: bool | None = None) -> AbstractContextManager[Unit]:
    options = Options(links_runtime=True, vectorises=True, streams=streams, detail=Detail.CALLS)
    return lowering(program, host_target().machine, options)


def compiled(unit: Unit, linking: Linking) -> jit.Image:
    try:
        return jit.compile_unit(unit, LEVEL, linking)
    except MissingOptionLibrary as error:
        raise OSError(str(error)) from None


def may_print(unit: Unit) -> bool:
    return bool(unit.externs) or any(library.PREFIX + each in unit.module.declarations for each in _PRINTERS)


def flush_python_output() -> None:
    """Sprue prints through libc, so what Python has buffered must go first."""
    with suppress(AttributeError, OSError, ValueError):  # missing, broken or closed
        sys.stdout.flush()


def entry(code: jit.Library, symbol: str) -> Entry:
    return _ENTRY(code.address(symbol))


def call(target: Entry, arguments: bytes = b"") -> bytes:
    """Bytes that start with the result."""
    block = (ctypes.c_char * (ARGUMENTS + len(arguments))).from_buffer_copy(bytes(ARGUMENTS) + arguments)
    message = target(block)
    if message:
        raise caught(message, *(ctypes.c_size_t * 2).from_buffer(block))
    return block.raw[RESULT:]


def caught(message: int, place: int, addresses: int | None) -> Trap:
    """The trap that a guarded entry reported in two string objects and its return addresses."""
    file, line, column = _read_string(place).decode(errors="surrogateescape").rsplit(":", 2)
    trap = Trap(take_string(message).decode(errors="backslashreplace"), file, int(line), int(column))
    trap._addresses = ReturnAddresses(addresses)
    _free(addresses)
    return trap


def _read_string(address: int) -> bytes:
    length = ctypes.c_size_t.from_address(address + rep.DETAIL).value
    return (ctypes.c_char * length).from_address(address).raw


def take_string(address: int) -> bytes:
    """The bytes of a string object that nothing else refers to, which is then freed."""
    try:
        return _read_string(address)
    finally:
        if ctypes.c_size_t.from_address(address + rep.COUNT).value:
            _free(address + rep.COUNT)

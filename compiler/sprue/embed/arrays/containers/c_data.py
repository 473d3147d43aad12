"""Arrow's C data interface, for columns of plain numbers. By it Polars shares its buffers, with or without pyarrow."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from ctypes import POINTER, c_char_p, c_int64, c_size_t
from functools import cache
from typing import Any

import numpy

from sprue.backend.targets import host_target
from sprue.embed import builtins
from sprue.embed.arrays.containers import foreign
from sprue.embed.arrays.containers.bitmaps import Bitmap
from sprue.embed.arrays.containers.columns import ArrowChunk, Column
from sprue.embed.arrays.containers.parts import Section
from sprue.embed.float_modes import in_default_modes

_CODES = ("b1", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8")
_FORMATS = {numpy.dtype(code): letter.encode() for code, letter in zip(_CODES, "bcCsSiIlLefg", strict=True)}
DTYPES = {dtype.name: dtype for dtype in _FORMATS if dtype.kind != "b"}  # Arrow packs its bools
_NULLABLE = 2
_BYTE = numpy.dtype(numpy.uint8)
_ENDING = [(name, c_size_t) for name in ("children", "dictionary", "release", "private_data")]

_Release = ctypes.PYFUNCTYPE(None, c_size_t)
_GetNext = ctypes.PYFUNCTYPE(ctypes.c_int, c_size_t, c_size_t)
_add_reference = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_IncRef", ctypes.pythonapi))


class _Schema(ctypes.Structure):
    _fields_ = (
        *((name, c_char_p) for name in ("format", "name", "metadata")),
        *((name, c_int64) for name in ("flags", "n_children")),
        *_ENDING,
    )


class _Array(ctypes.Structure):
    _fields_ = (
        *((name, c_int64) for name in ("length", "null_count", "offset", "n_buffers", "n_children")),
        ("buffers", POINTER(c_size_t)),
        *_ENDING,
    )

    # These are reached through the class, since an array can outlive the module's globals.
    _as_function, _address_of = _Release, staticmethod(ctypes.addressof)

    def __del__(self) -> None:
        if self.release:  # whoever takes the content clears this
            self._as_function(self.release)(self._address_of(self))


class _Stream(ctypes.Structure):
    _fields_ = tuple((name, c_size_t) for name in ("get_schema", "get_next", "get_last_error", "release"))


def read(values: Any, dtype: numpy.dtype[Any]) -> list[Column]:
    """Each chunk, in place."""
    capsule = values.__arrow_c_stream__()
    address = foreign.capsule_content(capsule, b"arrow_array_stream")
    get_next = _GetNext(_Stream.from_address(address).get_next)
    chunks: list[Column] = []
    while True:
        array = _Array()
        if status := get_next(address, ctypes.addressof(array)):
            raise OSError(status, f"cannot read the chunks of a {type(values).__name__}")
        if not array.release:
            return chunks
        length, offset, (validity, data) = array.length, array.offset, array.buffers[:2]
        nulls = None
        if validity and array.null_count:
            nulls = Bitmap(foreign.borrow(array, validity, _BYTE, [(offset + length + 7) // 8]), length, offset)
        chunks.append(Column(Section(foreign.borrow(array, data + offset * dtype.itemsize, dtype, [length])), nulls))


def _write_releases() -> str:
    """A built-in function that gives the address of the `release` for a schema (0) or an array (1).

    A callback into Python would not do, since one may come while an exception is raised, or as the interpreter ends.
    """
    from sprue.llvm import ir
    from sprue.llvm.builder import Builder
    from sprue.llvm.module import Module
    from sprue.lower.abi import python

    module, addresses = Module(host_target().machine), []
    for kind in (_Schema, _Array):
        builder = Builder(module, ir.function(f"release{kind.__name__}", ir.VOID, ir.PTR))
        [struct] = builder.arguments
        builder.store(ir.NULL, builder.offset(struct, kind.release.offset))
        python.drop_reference(builder, builder.load(ir.PTR, builder.offset(struct, kind.private_data.offset)))
        builder.ret()
        addresses.append(ir.address_of(builder.callee.symbol))
    builder, [choice] = python.define_builtin(module, builtins.SYMBOL, 1)
    chosen = builder.select(builder.icmp("eq", builder.call(python.TO_NUMBER, [choice]), 0), *addresses)
    builder.ret(builder.call(python.FROM_NUMBER, [builder.as_integer(chosen)]))
    return str(module)


@cache
@in_default_modes
def _releases() -> Callable[[int], int]:
    return builtins.load("arrow_releases", (), host_target(), _write_releases)


class Export:
    """A chunk, for one consumer to take while this object lives."""

    def __init__(self, chunk: ArrowChunk, dtype: numpy.dtype[Any]) -> None:
        addresses = (c_size_t * 2)(*(0 if each is None else each.ctypes.data for each in chunk.buffers))
        owner, release = (chunk, addresses), _releases()
        self._schema = _Schema(_FORMATS[dtype], b"", None, _NULLABLE, release=release(0))
        _add_reference(owner)
        self._array = _Array(chunk.length, chunk.null_count, 0, 2, 0, addresses, 0, 0, release(1), id(owner))

    def __arrow_c_array__(self, requested_schema: object = None) -> tuple[object, object]:
        return (
            foreign.new_capsule(ctypes.addressof(self._schema), b"arrow_schema", None),
            foreign.new_capsule(ctypes.addressof(self._array), b"arrow_array", None),
        )

"""Carries a value of any type to Python: compiled code writes it to the text buffer, and `Reader` reads it back.

A scalar is its bytes. A sequence of scalars is a length and their bytes. Any other sequence has a 1 before each
element and a 0 at the end, since a `to_string` can change a list while it is written. An optional is a flag and
perhaps its content. An unbounded integer is its word and perhaps its limbs. The rest is text, after its length.
"""

from __future__ import annotations

from functools import partial
from io import BytesIO
from typing import Any

from sprue.check import typed
from sprue.embed import scalars
from sprue.lower import counting, formatting, ir, sequences
from sprue.lower import representation as rep
from sprue.lower.frame import Frame
from sprue.lower.ir import Value
from sprue.types.composite import Array, List, Optional, Slice, Vector
from sprue.types.declared import underlying
from sprue.types.layout import size_of
from sprue.types.scalars import BOOL, I64, I128, SCALARS, STR, BigIntType, Type

_Sequence = Array | Vector | Slice | List


def write(frame: Frame, value: Value, type_: Type) -> None:
    type_ = underlying(type_)
    emit = partial(_write, type_)
    frame.call(frame.unit.helper("transfer", type_, "void", [value.type], emit, "noinline"), "void", value)


def _write(type_: Type, frame: Frame, value: Value) -> None:
    builder = frame.builder
    if type_ in SCALARS:
        _write_bytes(frame, _spill(frame, value, type_), ir.word(size_of(type_)))
    elif isinstance(type_, BigIntType):
        write(frame, value, I128)
        with builder.when(rep.is_on_heap(builder, value)):
            limbs = builder.cast("inttoptr", builder.cast("trunc", value, "i64"), "ptr")
            signed_count = builder.load("i64", builder.offset(limbs, rep.DETAIL))
            write(frame, signed_count, I64)
            count = builder.intrinsic("abs", "i64", [signed_count, ir.FALSE])
            _write_bytes(frame, limbs, builder.binary("mul", count, 8))
    elif isinstance(type_, Optional):
        present = rep.has_content(builder, value, type_)
        write(frame, present, BOOL)
        with builder.when(present):
            write(frame, rep.content(builder, value, type_), type_.element)
    elif isinstance(type_, _Sequence):
        _write_sequence(frame, _spill(frame, value, type_) if isinstance(type_, Vector) else value, type_)
    else:
        mark = frame.runtime("core.text_mark", "i64")
        formatting.write(frame, value, type_)
        text = frame.runtime("core.take_string", "ptr", mark)
        _write_counted(frame, *sequences.view(frame, text, STR), 1)
        counting.release(frame, text, STR)


def _spill(frame: Frame, value: Value, type_: Type) -> Value:
    slot = frame.slot(type_)
    rep.store(frame.builder, value, slot, type_)
    return slot


def _write_bytes(frame: Frame, data: Value, size: Value) -> None:
    frame.runtime("core.write_bytes", "void", frame.builder.pair(data, size))


def _write_counted(frame: Frame, data: Value, length: Value, stride: int) -> None:
    write(frame, length, I64)
    _write_bytes(frame, data, frame.builder.binary("mul", length, stride))


def _write_sequence(frame: Frame, value: Value, type_: _Sequence) -> None:
    element = type_.element
    if underlying(element) in SCALARS:
        _write_counted(frame, *sequences.view(frame, value, type_), size_of(element))
        return
    for address, _ in sequences.walk(frame, value, type_):
        write(frame, ir.TRUE, BOOL)
        # A copy is held, in case a `to_string` takes the element out of its list.
        item = rep.load(frame.builder, _spill(frame, rep.load(frame.builder, address, element), element), element)
        counting.retain(frame, item, element)
        write(frame, item, element)
        counting.release(frame, item, element)
    write(frame, ir.FALSE, BOOL)


class Reader:
    def __init__(self, data: bytes, program: typed.Program) -> None:
        self._take = BytesIO(data).read
        self._program = program

    def read(self, type_: Type) -> Any:
        type_ = underlying(type_)
        if type_ in SCALARS:
            return self._scalars(type_, 1)[0]
        if isinstance(type_, BigIntType):
            return self._unbounded()
        if isinstance(type_, Optional):
            return self.read(type_.element) if self.read(BOOL) else None
        if not isinstance(type_, _Sequence):
            return self._take(self.read(I64)).decode(errors="surrogateescape")
        if underlying(type_.element) in SCALARS:
            return self._scalars(type_.element, self.read(I64))
        items = []
        while self.read(BOOL):
            items.append(self.read(type_.element))
        return items

    def _scalars(self, type_: Type, count: int) -> list[Any]:
        decode, size = scalars.decoder(type_, self._program), size_of(type_)
        return [decode(self._take(size)) for _ in range(count)]

    def _unbounded(self) -> int:
        word: int = self.read(I128)
        if word >> 64 != rep.HEAP_TAG:
            return word
        signed_count = self.read(I64)
        magnitude = int.from_bytes(self._take(8 * abs(signed_count)), "little")
        return -magnitude if signed_count < 0 else magnitude

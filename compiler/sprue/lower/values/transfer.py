"""Writes a value of any type as bytes, for Python to read back.

A scalar is its bytes. A sequence of scalars is a length and their bytes. Any other sequence has a 1 before each
element and a 0 at the end, since a `to_string` can change a list while it is written. An optional is a flag and
perhaps its content. An unbounded integer is its word and perhaps its limbs. The rest is text, after its length.
"""

from __future__ import annotations

from functools import partial

from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.frame import Frame
from sprue.lower.values import counting, formatting, sequences
from sprue.types.composite import Array, List, Optional, Slice, Vector
from sprue.types.declared import underlying
from sprue.types.layout import size_of
from sprue.types.scalars import BOOL, I64, I128, SCALARS, STR, BigIntType, Type

_Sequence = Array | Vector | Slice | List


def encode(frame: Frame, value: Value, type_: Type) -> Value:
    """A new string of the bytes."""
    mark = frame.runtime("core.text_mark")
    write(frame, value, type_)
    return frame.runtime("core.take_string", mark)


def write(frame: Frame, value: Value, type_: Type) -> None:
    type_ = underlying(type_)
    emit = partial(_write, type_)
    frame.call_helper("transfer", type_, ir.VOID, emit, value, attributes="noinline")


def _write(type_: Type, frame: Frame, value: Value) -> None:
    builder = frame.builder
    if type_ in SCALARS:
        _write_bytes(frame, frame.spill(value, type_), ir.word(size_of(type_)))
    elif isinstance(type_, BigIntType):
        write(frame, value, I128)
        with builder.when(rep.is_on_heap(builder, value)):
            limbs = rep.limbs_of(builder, value)
            signed_count = builder.load(ir.I64, builder.offset(limbs, rep.DETAIL))
            write(frame, signed_count, I64)
            count = builder.intrinsic("abs", ir.I64, [signed_count, ir.FALSE])
            _write_bytes(frame, limbs, builder.binary("mul", count, 8))
    elif isinstance(type_, Optional):
        present = rep.has_content(builder, value, type_)
        write(frame, present, BOOL)
        with builder.when(present):
            write(frame, rep.content(builder, value, type_), type_.element)
    elif isinstance(type_, _Sequence):
        _write_sequence(frame, frame.spill(value, type_) if isinstance(type_, Vector) else value, type_)
    else:
        mark = frame.runtime("core.text_mark")
        formatting.write(frame, value, type_)
        text = frame.runtime("core.take_string", mark)
        _write_counted(frame, *sequences.view(frame, text, STR), 1)
        counting.release(frame, text, STR)


def _write_bytes(frame: Frame, data: Value, size: Value) -> None:
    frame.runtime("core.write_bytes", frame.builder.pair(data, size))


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
        with counting.held(frame, rep.load(frame.builder, address, element), element) as item:
            write(frame, item, element)
    write(frame, ir.FALSE, BOOL)

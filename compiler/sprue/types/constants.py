"""The values of constants, and their bytes.

| Type | Value |
|---|---|
| untyped | an exact number |
| integer, `bool`, enum, bitstruct, fault, `typeid` | an `int` |
| float | its bits, so that a NaN keeps its payload |
| `str` | `bytes` |
| array, vector, struct | a tuple of values |
| optional | `()` or `(value,)` |
| union | `(member index, value)` |
| pointer, slice, `extern fn` | an address as an `int`, `Storage`, or `CAddress` |
| function | the `DeclaredFunction` |
"""

from __future__ import annotations

from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any, NamedTuple

from sprue.types import exact
from sprue.types.composite import Array, Optional, Slice, Vector
from sprue.types.declared import Bitstruct, Enum, Struct, Union, underlying
from sprue.types.layout import layout_of, size_of, tag_type
from sprue.types.scalars import (
    F64,
    I32,
    I64,
    I128,
    INT,
    UNTYPED_FLOAT,
    BigIntType,
    FloatType,
    IntType,
    Type,
)

Constant = Any


class Storage(NamedTuple):
    """Read-only memory that holds a constant: an array, a vector, or a string's bytes and a NUL."""

    type: Type
    value: Constant


class CAddress(NamedTuple):
    """Where C finds a function or a variable. Only the linker knows the number."""

    declaration: Any


class Reference(NamedTuple):
    """A part of a constant that only lowering can turn into bytes."""

    offset: int
    type: Type
    value: Constant


def default_type(type_: Type, value: exact.Exact) -> Type:
    """The type of an untyped constant that has no context."""
    if type_ is UNTYPED_FLOAT:
        return F64
    return next((candidate for candidate in (I32, I64, I128) if candidate.min <= value <= candidate.max), INT)


def exact_value(type_: Type, value: Constant) -> exact.Exact:
    return exact.decode(type_, value) if isinstance(type_, FloatType) else value


def number_text(type_: Type, value: Constant) -> str:
    """A number for a message; a very long one is abridged."""
    if isinstance(type_, FloatType):
        return exact.shortest_text(type_, value)
    if isinstance(value, float):
        return repr(value)
    rational = Fraction(value)
    if rational.denominator == 1 and abs(rational) < (10**16 if type_ is UNTYPED_FLOAT else 10**60):
        return f"{rational}.0" if type_ is UNTYPED_FLOAT else str(rational)
    with localcontext(prec=24):
        return f"{(Decimal(rational.numerator) / rational.denominator).normalize():g}"


def to_bytes(type_: Type, value: Constant) -> tuple[bytearray, list[Reference]]:
    data = bytearray(size_of(type_))
    references: list[Reference] = []

    def write(type_: Type, value: Constant, offset: int) -> None:
        type_ = underlying(type_)
        layout = layout_of(type_)
        if isinstance(type_, Array | Vector):
            stride = size_of(type_.element)
            for index, item in enumerate(value if stride else ()):
                write(type_.element, item, offset + index * stride)
        elif isinstance(type_, Struct):
            for field, item, field_offset in zip(type_.fields, value, layout.offsets, strict=True):
                if size_of(field.type):
                    write(field.type, item, offset + field_offset)
        elif isinstance(type_, Optional):
            if value:
                write(type_.element, value[0], offset)
                data[offset + layout.offsets[1]] = 1
        elif isinstance(type_, Union):
            write(type_.members[value[0]], value[1], offset)
            write(tag_type(type_), value[0], offset + layout.offsets[1])
        elif isinstance(type_, BigIntType | Slice) or not isinstance(value, int):
            references.append(Reference(offset, type_, value))
        elif isinstance(type_, IntType) and type_.is_narrow:
            data[offset] = value % (1 << type_.bits)
        else:
            data[offset : offset + layout.size] = (value % (1 << 8 * layout.size)).to_bytes(layout.size, "little")

    write(type_, value, 0)
    return data, references


def from_bytes(type_: Type, data: bytes, offset: int = 0) -> Constant:
    """The value of numbers, pointers, and arrays, vectors and structs of them."""
    type_ = underlying(type_)
    layout = layout_of(type_)
    if isinstance(type_, Array | Vector):
        stride = size_of(type_.element)
        return tuple([from_bytes(type_.element, data, offset + index * stride) for index in range(type_.length)])
    if isinstance(type_, Struct):
        places = zip(type_.fields, layout.offsets, strict=True)
        return tuple([from_bytes(field.type, data, offset + field_offset) for field, field_offset in places])
    backing = type_.backing if isinstance(type_, Enum | Bitstruct) else type_
    bits = int.from_bytes(data[offset : offset + layout.size], "little")
    if isinstance(backing, IntType):
        return backing.wrap(bits)
    return bits % (1 << backing.bits) if isinstance(backing, FloatType) else bits

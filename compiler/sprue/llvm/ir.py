"""LLVM's types, values and constants. Each type is one object, compared by identity."""

from __future__ import annotations

import re
from functools import cache
from typing import NamedTuple

from sprue.types import exact
from sprue.types.scalars import BOOL, F16, F32, F64, FloatType, IntType, Type


class IRType:
    """`str()` gives LLVM's spelling."""

    lanes: int | None = None  # unless it is a vector

    def __init__(self, text: str, bits: int, suffix: str | None = None) -> None:
        self.text = text
        self.bits = bits  # of one lane
        self.suffix = suffix or text  # as in the name of an overloaded intrinsic
        self.lane = self

    def __repr__(self) -> str:
        return self.text

    @property
    def is_wide(self) -> bool:
        """Whether it is too wide for every CPU to pass it in the same registers."""
        return self.bits * (self.lanes or 0) > 128

    def with_lane(self, lane: IRType) -> IRType:
        """`lane`, or a vector of it if this is a vector."""
        return vector(lane, self.lanes) if self.lanes else lane


class Int(IRType):
    pass


class Float(IRType):
    def __init__(self, text: str, number: FloatType) -> None:
        super().__init__(text, number.bits, f"f{number.bits}")
        self.number = number


class Vector(IRType):
    def __init__(self, lane: IRType, lanes: int) -> None:
        assert lane.lanes is None and not isinstance(lane, Pair)
        super().__init__(f"<{lanes} x {lane}>", lane.bits, f"v{lanes}{lane.suffix}")
        self.lane, self.lanes = lane, lanes


class Pair(IRType):
    def __init__(self, first: IRType, second: IRType) -> None:
        super().__init__(f"{{{first}, {second}}}", 0)
        self.parts = first, second

    @property
    def is_wide(self) -> bool:
        return any(each.is_wide for each in self.parts)


@cache
def array(element: IRType, count: int) -> IRType:
    return IRType(f"[{count} x {element}]", 0)


@cache
def integer(bits: int) -> IRType:
    return Int(f"i{bits}", bits)


@cache
def vector(lane: IRType, lanes: int) -> IRType:
    return Vector(lane, lanes)


@cache
def pair(first: IRType, second: IRType) -> IRType:
    return Pair(first, second)


I1, I8, I16, I32, I64, I128 = map(integer, (1, 8, 16, 32, 64, 128))
HALF, FLOAT, DOUBLE = Float("half", F16), Float("float", F32), Float("double", F64)
PTR = IRType("ptr", 64, "p0")
VOID = IRType("void", 0)
_COMPUTED_IN = {F32: FLOAT, F64: DOUBLE}


def is_held_as_bits(type_: FloatType) -> bool:
    """LLVM's own types for the narrow floats call library helpers, flush subnormals or round twice."""
    return type_ not in _COMPUTED_IN


def scalar_type(type_: Type) -> IRType:
    """The register type of a fixed-width number or `bool`. A narrow one is extended to a byte, `i4` by its sign."""
    if type_ is BOOL:
        return I1
    if isinstance(type_, FloatType) and not is_held_as_bits(type_):
        return _COMPUTED_IN[type_]
    assert isinstance(type_, IntType | FloatType)
    return integer(max(type_.bits, 8))


class Value(NamedTuple):
    type: IRType
    text: str

    def __str__(self) -> str:
        return f"{self.type.text} {self.text}"

    def with_attribute(self, attribute: str | None) -> str:
        return f"{self.type.text} {attribute} {self.text}" if attribute else str(self)


class Signature(NamedTuple):
    result: IRType
    parameters: tuple[IRType, ...]


class Callee(NamedTuple):
    """A function, by its symbol or its address."""

    target: str | Value
    signature: Signature

    @property
    def symbol(self) -> str:
        assert isinstance(self.target, str)
        return self.target


def function(target: str | Value, result: IRType, *parameters: IRType) -> Callee:
    return Callee(target, Signature(result, parameters))


NOTHING = Value(VOID, "")
NULL = Value(PTR, "null")
TRUE = Value(I1, "true")
FALSE = Value(I1, "false")
_UNSAFE_BYTE = re.compile(rb'[^ -~]|["\\]')


def constant(type_: IRType, number: exact.Exact) -> Value:
    """A number of this type, in every lane. An integer wraps; a float is rounded once."""
    if isinstance(type_.lane, Float):
        return constant_bits(type_, exact.encode(type_.lane.number, number))
    assert isinstance(number, int)
    return constant_bits(type_, number)


def constant_bits(type_: IRType, bits: int) -> Value:
    lane = type_.lane
    if isinstance(lane, Int):
        half = 1 << (lane.bits - 1)
        text = str((bits + half) % (2 * half) - half)
    elif lane is DOUBLE:
        text = f"0x{bits:016X}"
    else:
        assert isinstance(lane, Float)
        # LLVM spells a float as a double, which loses a NaN's payload.
        text = f"bitcast (i{lane.bits} {bits} to {lane})"
    return Value(type_, f"splat ({lane} {text})" if type_.lanes else text)


def constant_vector(lanes: list[Value]) -> Value:
    text = f"splat ({lanes[0]})" if len(set(lanes)) == 1 else f"<{', '.join(map(str, lanes))}>"
    return Value(vector(lanes[0].type, len(lanes)), text)


def word(number: int) -> Value:
    return constant_bits(I64, number)


def zero(type_: IRType) -> Value:
    return Value(type_, "zeroinitializer")


def poison(type_: IRType) -> Value:
    return Value(type_, "poison")


def quoted(data: bytes) -> str:
    return '"' + _UNSAFE_BYTE.sub(lambda match: b"\\%02X" % match[0][0], data).decode() + '"'


def address_of(symbol: str) -> Value:
    return Value(PTR, "@" + quoted(symbol.encode(errors="surrogateescape")))

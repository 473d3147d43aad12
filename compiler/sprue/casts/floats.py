"""Small operations on `float` and `double` values that the conversions share."""

from __future__ import annotations

from fractions import Fraction

from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.machine import Machine
from sprue.types.exact import Exact
from sprue.types.scalars import FloatType


def float_type(value: Value) -> FloatType:
    assert isinstance(value.type.lane, ir.Float)
    return value.type.lane.number


def overflow_threshold(type_: FloatType) -> int:
    """The least magnitude that rounds to infinity."""
    return type_.max + (1 << (type_.bias - type_.precision))


def has_half_instructions(machine: Machine) -> bool:
    return machine.architecture == "aarch64" or machine.has("f16c")


def from_bits(builder: Builder, bits: Value) -> Value:
    return builder.cast("bitcast", bits, {32: ir.FLOAT, 64: ir.DOUBLE}[bits.type.bits])


def absolute(builder: Builder, value: Value) -> Value:
    return builder.intrinsic("fabs", value.type, [value])


def fenced(builder: Builder, value: Value) -> Value:
    """The same value, which LLVM no longer fuses with what made it."""
    return builder.intrinsic("arithmetic.fence", value.type, [value])


def with_sign_of(builder: Builder, value: Value, sign: Value) -> Value:
    return builder.intrinsic("copysign", value.type, [value, sign])


def zero_if_nan(builder: Builder, value: Value) -> Value:
    return builder.select(builder.fcmp("ord", value, 0), value, 0)


# Each of these is one x86 instruction, which `llvm.maxnum` and `llvm.minnum` are not. They are for x86 only:
# on AArch64 LLVM makes them `fmaxnm` and `fminnm`, which let a signalling NaN through.


def at_least(builder: Builder, value: Value, bound: Exact) -> Value:
    """NaN becomes the bound."""
    return builder.select(builder.fcmp("ogt", value, bound), value, bound)


def at_most(builder: Builder, value: Value, bound: Exact) -> Value:
    """NaN is kept."""
    return builder.select(builder.fcmp("ogt", value, bound), bound, value)


def positive(builder: Builder, value: Value) -> Value:
    """NaN and negative numbers become a fraction, which truncates to zero. A bound of zero would compile to a mask."""
    return at_least(builder, value, Fraction(1, 2))
